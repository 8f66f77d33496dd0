"""Real attacks, and real logs without any, with the default options."""

import pytest
from scipy import stats

import sigraim as api
from scripts.real_logs import (
    ATTACKS,
    JAMMERTEST_STRETCHES,
    QUIET,
    STEADY_SPOOFER,
    both_halves,
    clean_reports,
    coverage,
    delay_s,
    monitor_attack,
    spoofed,
)
from sigraim.monitoring.records import State
from tests.monitoring.skies import states


def test_jammertest_is_held_through_the_steady_spoofing_and_no_longer(real_data):
    report = monitor_attack(real_data, ATTACKS["Jammertest, Bleik"], timeline=True)
    assert delay_s(report, 347) <= 6
    assert len(report.events) <= 5
    assert coverage(report, *STEADY_SPOOFER, spoofed(report)) == 1
    for start_s, end_s in JAMMERTEST_STRETCHES:
        assert coverage(report, start_s, end_s) >= 0.9
        assert not any(State.AVAILABLE in states(x, start_s + 6, end_s) for x in report.series)
    for genuine in ((560, 640), (960, 1150)):
        assert coverage(report, *genuine, spoofed(report)) == 0
    assert max(each.end_s for each in (*report.events, *report.alarms)) < 2460 + 60
    assert report.events[0].start_time.startswith("2024-09-12T10:25:0")
    assert not any(alarm.ended == "open" for alarm in report.alarms)


@pytest.mark.parametrize(
    ("name", "max_delay_s", "max_events"),
    [("Jammertest, convoy", 10, 5), ("TEXBAT ds2", 6, 1), ("NEO-M8", 10, 3)],
)
def test_each_stretch_of_an_attack_is_an_event(real_data, name, max_delay_s, max_events):
    report = monitor_attack(real_data, ATTACKS[name])
    # The convoy's phone is 8 dB stronger before the part that it is calibrated on.
    calibrated_from_s = ATTACKS[name].quiet[1]
    assert sum(each.start_s >= calibrated_from_s for each in report.events) <= max_events
    assert not spoofed(report)
    for start_s, end_s in ATTACKS[name].stretches:
        assert delay_s(report, start_s) <= max_delay_s
        assert coverage(report, start_s, end_s) >= 0.8


@pytest.mark.parametrize("name", ["TEXBAT ds7", "Lab spoofer", "Beirut phone"])
def test_a_spoofer_is_suspected_within_10_s(real_data, name):
    report, (stretch,) = monitor_attack(real_data, ATTACKS[name]), ATTACKS[name].stretches
    assert 0 <= spoofed(report)[0].start_s - stretch[0] <= 10
    assert coverage(report, *stretch) >= 0.9


def test_each_pass_of_a_jammer_is_an_event_that_fits_its_figures(real_data):
    report = monitor_attack(real_data, ATTACKS["Jammertest, passes"])
    deep = [event for event in report.events if event.change_db < -15]
    assert [event.start_s for event in deep] == pytest.approx([436, 889, 1444], abs=6)
    assert all(x.end_s - x.start_s < 60 and x.change_db < -2 and x.signals for x in report.events)


def test_interference_and_cities_are_no_spoofing(real_data):
    city = clean_reports(real_data / "urban/tst19_m8t/rover.obs.gz", "6 s", static=False)
    assert not any(map(spoofed, [monitor_attack(real_data, ATTACKS["Hanoi"]), *city]))


def test_a_log_that_starts_spoofed_has_an_event_until_the_sky_is_genuine(real_data):
    name, start_s, end_s = ATTACKS["Jammertest, Bleik"].quiet
    fitted = api.calibrate(real_data / name, start=start_s, end=end_s)
    (event,) = api.monitor(fitted.requirement, real_data / name, start=2060).events
    assert (event.start_s, event.end_s) == pytest.approx((2060, 2465), abs=5)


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
