"""Logs in which no test fires, and which must not pass all the same."""

import numpy as np
import pytest

from sigraim.monitoring.records import State
from tests.monitoring.skies import HAND_WRITTEN, VERSION_2, bands, shift, states, watch

LOST = np.nan


def without(part):
    return {name: values for name, values in bands(length=400).items() if part not in name}


def test_a_band_that_is_jammed_away_from_the_start_does_not_pass():
    report = watch(without(" 1C"))
    assert (report.passed(), report.availability) == (False, 0)
    assert [(band.band, band.availability) for band in report.bands] == [("L1", 0), ("L2", 0)]
    assert "calibrated signals were there: L1 for 400 s." in " ".join(report.warnings)


def test_a_selection_of_signals_misses_none():
    report = watch(without(" 1C"), all_signals=False)
    assert report.passed()
    assert [band.band for band in report.bands] == ["L2"]


@pytest.mark.parametrize(("part", "label"), [("E0", "L1 Galileo"), (" 2L", "L2")])
def test_a_missing_constellation_or_small_band_is_a_warning(part, label):
    report = watch(without(part))
    assert report.passed()
    assert f"were there: {label} for 400 s." in " ".join(report.warnings)


def test_a_band_that_is_lost_one_signal_at_a_time_ends_as_blind():
    columns = bands(length=1500)
    for index, name in enumerate(name for name in columns if " 1C" in name):
        columns[name][100 + 30 * index :] = LOST
    report = watch(columns)
    assert not report.passed()
    assert not any(State.AVAILABLE in states(each, 600, 1500) for each in report.series)


@pytest.mark.parametrize("cuts", [(), (5003, 8111, 9000)])
def test_values_that_stand_still_are_not_available(cuts):
    columns = bands(length=900)
    for values in columns.values():
        values[300:700] = values[300]
    report = watch(columns, cuts=cuts)
    # They have stood still once the window and the baseline agree, at 323 s, and 30 s more.
    assert report.blind_s == 700 - 353
    assert "every signal repeated its C/N0" in " ".join(report.warnings)
    assert all(states(each, 760, 900) == {State.AVAILABLE} for each in report.series)


def test_one_signal_that_moves_shows_a_working_receiver():
    columns = bands(length=400)
    for values in list(columns.values())[1:]:
        values[:] = values[0]
    assert watch(columns).blind_s == 0


@pytest.mark.parametrize("cuts", [(), (9700, 10001, 12222)])
def test_an_event_holds_the_series_of_every_metric(cuts):
    calibrated = VERSION_2.read_text().replace("[metric]", '[[metric]]\nname = "fitted"')
    start = calibrated.index("[[metric]]")
    written = HAND_WRITTEN[HAND_WRITTEN.index("[metric]") :].replace("[metric]", "[[metric]]")
    text = calibrated[:start] + written + calibrated[start:]
    report = watch(shift(bands(length=700), 400, 500, 5, " 1C"), text, cuts)
    assert [(event.kind, event.bands) for event in report.events] == [("rise", ["L1"])]
    nominal = [each for each in report.series if each.metric != "fitted" and "04" in each.satellite]
    assert len(nominal) == 4
    for series in nominal:
        assert states(series, 100, 400) == states(series, 600, 700) == {State.AVAILABLE}
        assert (State.AVAILABLE in states(series, 406, 500)) == (series.signal == "2L")
