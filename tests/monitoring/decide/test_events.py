"""Events on whole bands, in logs that are made to mislead."""

import numpy as np
import pytest

from sigraim.monitoring.records import Event, State
from tests.monitoring.skies import (
    HAND_WRITTEN,
    VERSION_1,
    VERSION_2,
    bands,
    shift,
    states,
    watch,
)

LOST = np.nan
L1 = " 1C"


def spans(report):
    return [(event.kind, event.bands, event.ended) for event in report.events]


def availability(report):
    return {band.band: band.availability for band in report.bands}


def test_a_quiet_sky_is_available_throughout():
    report = watch(bands())
    assert report.passed(max_blind=0)
    assert availability(report) == {"L1": 1, "L2": 1}


@pytest.mark.parametrize(("change_db", "kind"), [(-7, "drop"), (-2.5, "drop"), (2.5, "rise")])
def test_a_step_of_one_band_is_one_event_and_leaves_the_other_band_alone(change_db, kind):
    report = watch(shift(bands(), 400, 600, change_db, L1))
    (event,) = report.events
    assert (event.kind, event.bands, event.signals, event.ended) == (kind, ["L1"], 18, "recovered")
    assert 400 <= event.start_s <= 405
    assert 599 <= event.end_s <= 606
    assert event.change_db == pytest.approx(change_db, abs=0.5)
    assert all(alarm.in_event and alarm.end_s <= event.end_s for alarm in report.alarms)
    assert availability(report)["L2"] == 1
    for series in report.series:
        inside = states(series, event.start_s, event.end_s)
        assert (State.AVAILABLE in inside) == (series.signal == "2L")
        assert State.AVAILABLE in states(series, 700, 800)


def test_one_faded_satellite_is_an_alarm_and_no_event():
    report = watch(shift(bands(), 400, 600, -15, "G03"))
    assert not report.events
    assert [(alarm.satellite, alarm.in_event) for alarm in report.alarms] == [("G03", False)] * 2


def test_a_spoofer_that_raises_one_system_as_it_lowers_another_is_seen():
    columns = shift(shift(bands(), 400, 600, 4, "E"), 400, 600, -4, "R")
    (event,) = watch(columns).events
    assert (event.bands, event.signals) == (["L1"], 12)
    assert (event.start_s, event.end_s) == pytest.approx((403, 602), abs=3)


def test_jamming_and_then_an_hour_of_steady_spoofing_is_never_learned():
    columns = shift(bands(length=4800), 400, 450, LOST)
    shift(shift(columns, 450, 4200, 6, "G"), 450, 4200, LOST, "R")
    report = watch(columns)
    (event,) = report.events
    assert (event.kind, event.held, event.ended) == ("loss", True, "recovered")
    assert event.end_s == pytest.approx(4203, abs=4)
    assert not any(State.AVAILABLE in states(series, 406, 4200) for series in report.series)
    assert all(State.AVAILABLE in states(series, 4500, 4800) for series in report.series)
    assert "open" not in [alarm.ended for alarm in report.alarms]


def test_a_spoofer_that_lifts_only_the_weak_signals_is_held():
    columns = bands(length=900)
    for name, values in columns.items():
        shift(columns, 400, None, max(46 - values.mean(), 0) * 1.4, name)
    assert spans(watch(columns)) == [("rise", ["L1", "L2"], "open")]


@pytest.mark.parametrize("change_db", [-7, 2.5])
def test_a_level_that_never_returns_is_not_outwaited(change_db):
    heard = []
    report = watch(shift(bands(length=8000), 400, None, change_db, L1), on_record=heard.append)
    assert [(event.end_s, event.ended) for event in report.events] == [(7999, "open")]
    assert [(each.held, each.ended) for each in heard if isinstance(each, Event)] == [
        (False, "open"),
        (True, "open"),
    ]
    assert availability(report)["L1"] == pytest.approx(380 / 7977, abs=0.001)


def test_short_lulls_are_bridged_and_long_ones_are_not():
    columns = bands()
    for start, stop in ((400, 440), (450, 490), (560, 600)):
        shift(columns, start, stop, -8)
    times_s = [time_s for each in watch(columns).events for time_s in (each.start_s, each.end_s)]
    assert times_s == pytest.approx([401, 493, 561, 603], abs=2)


@pytest.mark.parametrize(("length_s", "events"), [(40, 2), (400, 1)])
def test_a_longer_event_waits_through_a_longer_lull(length_s, events):
    columns = shift(shift(bands(), 700 - length_s, 700, -8), 760, 800, -8)
    assert len(watch(columns).events) == events


def test_a_loss_that_only_the_shorter_window_sees_is_told_at_once():
    head, _, metric = HAND_WRITTEN.partition("[metric]")
    slow = metric.replace('"1 Hz"', '"0.2 Hz"')  # Three of its samples take 15 s.
    heard, columns = [], shift(bands(), 401, 409, LOST)
    report = watch(columns, f"{head}[[metric]]{slow}[[metric]]{metric}", on_record=heard.append)
    assert spans(report) == [("loss", ["L1", "L2"], "recovered")]
    assert [each.ended for each in heard if isinstance(each, Event)] == ["open", "recovered"]
    assert not watch(columns, f"{head}[[metric]]{slow}").events


def test_events_of_two_bands_that_overlap_are_one():
    report = watch(shift(shift(bands(), 400, 500, -8, L1), 480, 600, 5, " 2L"))
    assert spans(report) == [("drop", ["L1", "L2"], "recovered")]
    assert report.events[0].raised_db == pytest.approx(5, abs=0.7)


@pytest.mark.parametrize("db_per_s", [0.03, 0.1, 0.14, 0.3])
def test_a_slow_ramp_of_jamming_is_seen_and_its_end_is_too(db_per_s):
    ramp_db = np.minimum(db_per_s * np.arange(500), 12)
    (event,) = watch(shift(bands(), 400, 900, -ramp_db, L1)).events
    assert (event.kind, event.ended) == ("drop", "recovered")
    assert db_per_s * (event.start_s - 400 - 6) < 3.5  # Within 6 s of the fade threshold.
    assert event.end_s == pytest.approx(903, abs=3)


def test_a_ramp_too_slow_for_any_test_ends_as_unavailable():
    report = watch(shift(bands(length=4000), 0, None, -0.004 * np.arange(4000)))
    assert not report.passed()
    assert "Far from the calibrated level" in " ".join(report.warnings)


@pytest.mark.parametrize("start", [0, 3, 8, 15, 22])
@pytest.mark.parametrize("change_db", [-8, 6])
def test_an_attack_from_the_start_or_during_warm_up_does_not_pass(start, change_db):
    report = watch(shift(bands(length=400), start, None, change_db))
    assert not report.passed()
    assert report.availability < 0.02


def test_after_an_attack_that_was_there_from_the_start_the_calibrated_level_is_normal():
    report = watch(shift(bands(), 0, 300, -10))
    assert spans(report) == [("drop", ["L1", "L2"], "recovered")]
    assert all(State.AVAILABLE in states(series, 400, 1200) for series in report.series)


@pytest.mark.parametrize("kind", [VERSION_1, VERSION_2, "fma"])
@pytest.mark.parametrize("with_epochs", [True, False])
def test_a_blackout_is_a_loss_with_any_file(kind, with_epochs):
    if with_epochs:
        report = watch(shift(bands(), 400, 463, LOST), kind)
    else:
        time_s = np.arange(1200.0)
        time_s[400:] += 63
        report = watch(bands(), kind, time_s=time_s)
    (event,) = report.events
    assert (event.kind, event.signals, event.change_db) == ("loss", 24, None)
    assert (event.start_s, event.end_s) == pytest.approx((405, 466), abs=1)
    assert 60 <= report.blind_s <= 63 + 30


def test_a_gap_of_years_is_quick_and_blind():
    time_s = np.arange(1200.0)
    time_s[600:] += 1e8
    report = watch(bands(), time_s=time_s)
    assert spans(report) == [("loss", ["L1", "L2"], "recovered")]
    assert report.blind_s == pytest.approx(1e8, abs=200)


@pytest.mark.parametrize("kind", [VERSION_1, "fma"])
def test_signals_that_come_back_weak_keep_a_loss_standing(kind):
    columns = shift(shift(bands(), 400, 430, LOST), 430, None, -8)
    assert spans(watch(columns, kind)) == [("loss", ["L1", "L2"], "open")]


def test_three_signals_have_no_band_test_but_their_loss_is_an_event():
    columns = dict(list(bands().items())[:3])
    report = watch(shift(columns, 400, 500, -8))
    assert (len(report.alarms), report.events, report.bands[0].monitored_s) == (3, [], 0)
    assert spans(watch(shift(columns, 800, None, LOST))) == [("loss", ["L1"], "open")]


@pytest.mark.parametrize("kind", [VERSION_2, "fma"])
def test_what_is_ordinary_is_no_event(kind):
    columns = bands()
    for number in range(1, 7):
        shift(columns, 200 + 100 * number, None, LOST, f"R0{number}")  # GLONASS sets.
        shift(columns, 0, 15 * number, LOST, f"E0{number}")  # Galileo is acquired.
    shift(columns, 500, 503, LOST)
    columns["J01 5Q"] = np.where(np.arange(1200) < 700, 44.0, LOST)  # A band's only satellite.
    assert not watch(columns, kind).events


@pytest.mark.parametrize("kind", [VERSION_2, "fma"])
@pytest.mark.parametrize("change_db", [LOST, -10])
def test_one_satellite_with_many_signals_is_no_band(kind, change_db):
    columns = bands()
    l2 = [columns.pop(f"G0{number} 2L") for number in range(1, 7)]
    columns |= dict(zip(["G01 2L", "G01 2W", "G01 2S", "G02 2L", "G02 2W"], l2, strict=False))
    assert not watch(shift(columns, 400, None, change_db, "G01"), kind).events


def test_two_metrics_report_a_loss_once():
    head, _, metric = HAND_WRITTEN.partition("[metric]")
    heard = []
    report = watch(
        shift(bands(), 400, 460, LOST), head + 2 * f"[[metric]]{metric}", on_record=heard.append
    )
    told = [each.ended for each in heard if isinstance(each, Event)]
    assert (len(report.events), len(report.series), told) == (1, 48, ["open", "recovered"])
