"""Real attacks, and real logs without any, with the default options."""

import pytest
from scipy import stats

from scripts.real_logs import ATTACKS, QUIET, both_halves, coverage, delay_s, monitor_attack
from sigraim.monitoring.records import State
from tests.monitoring.skies import states


def test_jammertest_is_held_through_the_steady_spoofing_and_no_longer(real_data):
    report = monitor_attack(real_data, ATTACKS["Jammertest, static"], timeline=True)
    assert delay_s(report, 347) <= 6
    assert len(report.events) <= 5
    assert coverage(report, 347, 2460) >= 0.9
    assert max(each.end_s for each in (*report.events, *report.alarms)) < 2460 + 60
    assert report.events[0].start_time.startswith("2024-09-12T10:25:0")
    assert not any(State.AVAILABLE in states(series, 353, 2460) for series in report.series)
    assert not any(alarm.ended == "open" for alarm in report.alarms)


@pytest.mark.parametrize(
    ("name", "max_delay_s", "max_events"),
    [("Jammertest, convoy", 10, 5), ("TEXBAT ds2", 6, 1), ("NEO-M8", 10, 3)],
)
def test_each_stretch_of_an_attack_is_an_event(real_data, name, max_delay_s, max_events):
    report = monitor_attack(real_data, ATTACKS[name])
    assert len(report.events) <= max_events
    for start_s, end_s in ATTACKS[name].stretches:
        assert delay_s(report, start_s) <= max_delay_s
        assert coverage(report, start_s, end_s) >= 0.8


@pytest.mark.parametrize(
    ("name", "availability"),
    [
        ("mosaic-X5, static", 0.99),
        ("NetR9, station GRAS", 0.99),
        ("Field A", 0.99),
        ("mosaic-X5, moving", 0.8),
        ("Berlin, street canyon", 0),
    ],
)
def test_logs_without_an_attack_keep_the_promises(real_data, name, availability):
    for run in both_halves(real_data / QUIET[name], drops=10):
        assert (
            stats.poisson.sf(len(run.report.events) - 1, run.report.after_warm_up_s / 6000) > 0.01
        )
        assert run.report.p_value > 0.01
        assert run.main_band.availability >= availability
        assert all(run.band_drops + run.series_drops)
