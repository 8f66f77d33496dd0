"""Alarms and availability of single series."""

import numpy as np
import pytest

import sigraim as api
from sigraim.monitoring.records import State
from tests.monitoring.skies import (
    DETECTORS,
    HAND_WRITTEN,
    VERSION_1,
    VERSION_2,
    assessed,
    bands,
    noise,
    one_series,
    shift,
    states,
    watch,
)

ALL_KINDS = [VERSION_1, VERSION_2, *DETECTORS]


def among_others(values):
    """With two healthy series, so that its gaps are no loss of the whole sky."""
    return {"G05 1C": values, "G06 1C": one_series(len(values)), "G07 1C": one_series(len(values))}


def endings(report):
    return [alarm.ended for alarm in report.alarms]


@pytest.mark.parametrize("kind", ALL_KINDS)
def test_a_fault_is_caught_in_time_and_its_alarm_lasts_as_long_as_it_does(kind):
    (alarm,) = watch(shift({"G05": one_series()}, 400, 700, -7), kind).alarms
    assert 400 <= alarm.start_s <= 405
    assert 699 <= alarm.end_s <= 706
    assert alarm.ended == "recovered"
    assert alarm.change_db == pytest.approx(-7, abs=1)


def test_a_second_fault_right_after_the_first_is_caught_too():
    columns = shift(shift({"G05": one_series()}, 400, 500, -7), 508, 600, -7)
    starts_s = [alarm.start_s for alarm in watch(columns).alarms]
    assert starts_s == pytest.approx([403, 511], abs=2)


def test_a_lasting_fault_is_never_cleared_in_silence():
    assert endings(watch(shift({"G05": one_series(900)}, 400, None, -7))) == ["open"]
    columns = shift({"G05": one_series(1500)}, 400, None, -7)
    report = watch(columns)
    (alarm,) = report.alarms
    assert (alarm.ended, alarm.held, alarm.end_s - alarm.start_s) == ("relearned", True, 600)
    assert "taken as normal: G05" in report.warnings[0]
    (alarm,) = watch(columns, "fma").alarms
    assert (alarm.ended, alarm.held) == ("open", True)


@pytest.mark.parametrize("kind", [VERSION_1, VERSION_2])
def test_a_fade_too_slow_for_the_baseline_is_caught(kind):
    values = one_series() - np.clip((np.arange(1200) - 400) / 15, 0, 10)
    assert 490 < watch({"G05": values}, kind).alarms[0].start_s < 520


@pytest.mark.parametrize("kind", [VERSION_1, VERSION_2])
def test_a_fault_that_starts_in_a_gap_is_caught_and_one_that_ends_in_a_gap_says_so(kind):
    values = one_series(2000)
    values[420:] -= 7
    values[400:650] = values[700:900] = values[1000:1700] = np.nan
    report = watch(among_others(values), kind)
    (alarm,) = report.alarms
    assert (alarm.start_s, alarm.end_s) == pytest.approx((653, 1000), abs=2)
    assert alarm.ended == "signal lost"
    assert any("hold time, at a level that was taken as normal: G05" in n for n in report.notes)


@pytest.mark.parametrize("kind", [VERSION_2, "fma"])
def test_an_alarm_does_not_stand_on_a_series_that_is_gone_at_the_end(kind):
    columns = shift(among_others(one_series()), 900, None, -9, "G05")
    assert endings(watch(shift(columns, 1000, None, np.nan, "G05"), kind)) == ["signal lost"]


def test_a_setting_satellite_counts_against_availability_for_the_hold_time_only():
    values = one_series(6000)
    values[1000:5000] = np.nan
    report = watch(among_others(values))
    assert not report.events
    assert report.series[0].seconds[State.NOT_MONITORED] == pytest.approx(600 + 2 * 20, abs=10)


def test_a_series_noisier_than_its_calibration_is_unavailable():
    report = watch({"G05": 44 + 6 * (one_series() - 44)}, VERSION_1)
    assert report.availability < 0.25
    assert any("Noisier than calibrated" in warning for warning in report.warnings)


def test_just_after_a_rise_a_drop_would_be_missed_so_the_series_is_unavailable():
    (series,) = watch(shift({"G05": one_series()}, 296, None, 3)).series
    assert states(series, 301, 302) == {State.UNAVAILABLE}


@pytest.mark.parametrize(("kind", "warm_up_s"), [(VERSION_2, 23), ("fma", 5), ("cusum", 0)])
def test_warm_up_and_gaps_are_not_monitored(kind, warm_up_s):
    values = one_series(400)
    values[100:110] = np.nan
    series = watch(among_others(values), kind).series[0]
    assert series.seconds[State.NOT_MONITORED] == pytest.approx(warm_up_s + 9, abs=2)
    assert sum(series.seconds) == 400
    assert series.availability <= 1 - 7 / (400 - warm_up_s)
    assert series.windows == 6


@pytest.mark.parametrize("kind", ALL_KINDS)
def test_dropped_epochs_do_not_switch_a_test_off(kind):
    values = one_series()
    values[600:] -= 10
    values[::3] = np.nan
    report = watch({"G05": values}, kind, all_signals=False)
    (alarm,) = report.alarms
    assert 600 <= alarm.start_s <= 605
    assert states(report.series[0], 30, 600) == {State.AVAILABLE}


def test_a_window_too_short_to_meet_beta_is_unavailable():
    tight = HAND_WRITTEN.replace('"34 dB-Hz"', '"41.3 dB-Hz"')
    assert assessed(tight).available
    assert not assessed(tight.replace('"6 s"', '"4 s"')).available
    values = one_series()
    values[600::3] = np.nan
    (series,) = watch({"G05": values}, tight).series
    assert states(series, 30, 600) == {State.AVAILABLE}
    assert states(series, 606, 1200) == {State.UNAVAILABLE}


def test_a_series_far_from_a_hand_written_nominal_state_is_named():
    values = 44 + np.random.default_rng(0).standard_normal(1200)
    assert "figures do not hold: G05" in watch({"G05": values + 8}, "fma").warnings[0]
    assert not watch({"G05": values}, "fma").notes


def test_a_log_more_correlated_than_the_file_says_gets_a_warning_with_a_value_that_mends_it():
    columns = {"G05": 44 + noise(np.random.default_rng(0), 5000)}
    (warning,) = watch(columns, "fma").warnings
    key = warning[warning.index("correlation_time") : warning.index(", or run")]
    assert float(key.split('"')[1].removesuffix(" s")) == pytest.approx(-1 / np.log(0.8), rel=0.25)
    assert not watch(columns, f"{HAND_WRITTEN}{key}\n").warnings


def test_a_fault_is_not_taken_for_correlation():
    values = 44 + 0.3 * np.random.default_rng(0).standard_normal(300)
    assert not watch(shift({"G05": values}, 200, 250, -4), "fma").warnings


def test_more_series_than_channels_get_the_true_budget():
    text = VERSION_2.read_text().replace("channels = 1", "channels = 12")
    (warning,) = (each for each in watch(bands(), text).warnings if "channels" in each)
    assert "24 series" in warning
    assert "budget is 0.02, and not 0.01" in warning
    enough = watch(bands(), text.replace("channels = 12", "channels = 24"))
    assert not any("channels" in each for each in enough.warnings)


def test_a_blind_band_does_not_hide_behind_one_that_is_available():
    report = watch({**bands(), "G01 5Q": one_series() - 25})
    assert report.passed()
    assert "For most of the time, no test at all was available on L5." in report.warnings


def test_alarms_on_series_that_never_run_a_whole_period_count_against_the_promise():
    values = one_series()
    for start in range(50, 1150, 50):
        values[start : start + 8] -= 9
        values[start + 30 : start + 35] = np.nan
    report = watch(among_others(values), VERSION_1)
    assert report.alarm_count == 22
    assert report.promised_alarm_count == pytest.approx(0.01 * 3 * 1177 / 60, rel=0.05)
    assert report.p_value < 1e-9


def test_the_report_still_unpacks_as_four():
    series, alarms, notes, end_s = report = watch({"G05": one_series()})
    assert isinstance(report, api.MonitorReport)
    assert (len(series), alarms, notes, end_s) == (1, [], report.notes, 1199)
