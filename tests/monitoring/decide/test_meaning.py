"""An event must mean what it says: its kind, its figures, its times and what it suspects."""

import numpy as np
import pytest

import sigraim as api
from sigraim.monitoring.records import State
from tests.monitoring.skies import VERSION_2, bands, ranging, shift, states, watch, write_log

LOST = np.nan


def test_a_jam_within_the_warm_up_is_a_drop_and_its_end_is_no_rise():
    (event,) = watch(shift(bands(length=500), 2, 15, -15, " 1C")).events
    assert (event.kind, event.signals, event.ended) == ("drop", 18, "recovered")
    assert event.change_db == pytest.approx(-15, abs=1)
    assert event.end_s <= 21


def test_a_level_that_is_wrong_from_the_start_is_an_event_until_it_is_right():
    report = watch(shift(bands(length=2000), 0, 1500, 9, " 1C"))
    (event,) = report.events
    assert (event.kind, event.start_s, event.ended) == ("rise", 0, "recovered")
    assert 1499 <= event.end_s <= 1505
    assert "off-calibrated-level" in [each.code for each in report.warnings]
    assert all(State.AVAILABLE in states(series, 1700, 2000) for series in report.series)


def test_the_end_of_a_slow_ramp_is_the_end_of_its_event():
    (event,) = watch(shift(bands(length=3500), 0, 3000, -0.004 * np.arange(3000))).events
    assert (event.kind, event.ended) == ("drop", "recovered")
    assert event.end_s == pytest.approx(3002, abs=3)


@pytest.mark.parametrize("cuts", [(), (48_011, 48_100, 49_000)])
@pytest.mark.parametrize("lasting_db", [-3, 3])
def test_a_jam_on_top_of_a_lasting_step_is_an_event_of_its_own(lasting_db, cuts):
    columns = shift(shift(bands(length=2500), 300, None, lasting_db), 2000, 2060, -15)
    step, jam = watch(columns, cuts=cuts).events
    assert (step.ended, jam.kind, jam.ended) == ("open", "drop", "recovered")
    assert (jam.start_s, jam.end_s, jam.change_db) == pytest.approx((2002, 2063, -15), abs=3)


def test_jamming_and_then_spoofing_are_the_phases_of_one_event():
    columns = shift(bands(length=700), 200, 300, -10)
    observed = ranging(columns)
    shift(observed["pseudorange_m"], 300, 450, 1.2 * np.arange(150))
    shift(observed["pseudorange_m"], 450, None, 180)
    (event,) = watch(columns, observed=observed).events
    assert [phase.suspected for phase in event.phases] == ["interference", "spoofing"]
    times_s = [time_s for phase in event.phases for time_s in (phase.start_s, phase.end_s)]
    assert times_s == pytest.approx([201, 302, 303, 453], abs=3)
    assert event.suspected == "spoofing"
    assert ["code-carrier" in phase.signs for phase in event.phases] == [False, True]


@pytest.mark.parametrize(("has_epochs", "suspected"), [(True, "interference"), (False, "no data")])
def test_only_a_gap_in_the_log_itself_is_no_data(sigraim, tmp_path, has_epochs, suspected):
    columns, time_s = bands(length=500), np.arange(500.0)
    if has_epochs:
        shift(columns, 200, 260, LOST)
    else:
        time_s[200:] += 60
    log = write_log(tmp_path / "log.csv", columns, time_s=time_s)
    (event,) = api.monitor(VERSION_2, log).events
    assert [phase.suspected for phase in event.phases] == [event.suspected] == [suspected]
    assert ("strong jamming" in sigraim("monitor", VERSION_2, log).out) == has_epochs


def test_an_overshoot_after_a_jam_names_no_spoofer(sigraim, tmp_path):
    columns = shift(shift(bands(length=500), 200, 260, LOST), 260, 275, 6)
    text = sigraim("monitor", VERSION_2, write_log(tmp_path / "log.csv", columns)).out
    assert "above their earlier level" in text
    assert "spoof" not in text.partition("Checks that ran")[0]


def test_lost_sentences_are_no_event_and_hold_none():
    rng, columns = np.random.default_rng(0), bands()
    for system in "GER":
        for start in np.flatnonzero(rng.random(1200) < 0.25):
            shift(columns, start, start + 1, LOST, system)
    for start in (300, 500, 700):
        shift(columns, start, start + 8, LOST, "E")
    (event,) = watch(shift(columns, 900, 915, -20)).events
    assert (event.start_s, event.end_s) == pytest.approx((901, 919), abs=3)


def with_encrypted(columns):
    return {name.replace("2L", "2W"): values for name, values in columns.items()}


def test_flex_power_is_named_and_holds_nothing():
    report = watch(shift(with_encrypted(bands()), 300, 800, 6, " 2W"))
    assert not report.events
    assert "likely flex power" in " ".join(report.notes)


@pytest.mark.parametrize(("which", "change_db"), [(" 2W", -7), ("G", 6)])
def test_jamming_or_a_repeater_is_no_flex_power(which, change_db):
    (event,) = watch(shift(with_encrypted(bands()), 300, 800, change_db, which)).events
    assert "L2" in event.bands
    assert event.start_s <= 305
