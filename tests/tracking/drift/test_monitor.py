import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sigraim.errors import InputError
from sigraim.tracking.drift import (
    DriftModel,
    DriftMonitor,
    MonitorSettings,
    Scenario,
    nonlinear_example,
    run_scenario,
    thresholds,
)
from sigraim.tracking.drift.scenario import proportion


def scalar(memory):
    return DriftModel(
        dynamics=memory,
        process_covariance=1,
        observation=1,
        observation_covariance=1,
        initial_mean=0,
    )


@pytest.fixture(scope="module")
def white():
    """With no memory, Y is white with variance 2, so OL's figures are known exactly."""
    settings = MonitorSettings(steps=30, alpha=0.1, m_alpha=10, calibration_runs=4000)
    scenario = Scenario(scalar(0), settings, [1.0], (3.0,), 4, 30, m=3, runs=4000, rate_hz=2)
    return run_scenario(scenario)


def test_measured_figures_match_the_exact_ones_of_white_noise(white):
    point = next(p for p in white.points if p.detector == "ol")
    square = 2 * point.thresholds["ol"][0] + 1
    false, hit = stats.chi2.sf(square, 1), stats.ncx2.sf(square, 1, 9 / 2)
    assert 0.075 < 1 - (1 - false) ** 10 <= 0.1
    assert point.pfa.value == pytest.approx(1 - (1 - false) ** 10, abs=0.02)
    (found,) = point.detections
    for estimate, exact in (
        (point.false_alarm_interval_s, 1 / false / 2),
        (found.pmd, (1 - hit) ** 3),
        (found.delay_s, (1 - hit) / hit / 2),
    ):
        assert abs(estimate.value - exact) < estimate.high - estimate.low < 0.2 * exact
    assert found.runs == pytest.approx(4000 * (1 - false) ** 3, abs=40)


def test_every_curve_keeps_its_budget_on_fresh_runs(white):
    assert len(white.curves) > 40
    for point in white.curves:
        assert point.pfa.value < point.alpha + 3 * (point.alpha / 4000) ** 0.5


def test_ell_leads_on_slow_changes_and_ol_on_drastic_ones():
    model, direction = nonlinear_example()
    settings = MonitorSettings(20, 0.2, 20, calibration_runs=300, particles=200)
    result = run_scenario(Scenario(model, settings, direction, (1, 10), 5, 10, m=10, runs=200))
    slow, drastic = ({p.detector: p.detections[i].pmd for p in result.points} for i in (0, 1))
    assert slow["ell"].high < slow["ol"].low
    assert drastic["ol"].high < 0.05 < 0.9 < drastic["ell"].low
    assert max(slow["ell-or-ol"].value, drastic["ell-or-ol"].value) < 0.4
    assert all(point.pfa.low <= 0.2 for point in result.points)


def test_the_monitor_dates_a_change():
    rng = np.random.default_rng(0)
    monitor = DriftMonitor(scalar(0), MonitorSettings(40, 0.01, 40), rng)
    seen = np.zeros((2, 30))
    seen[1, 20:] = 4.6
    seen[:, 5] = np.nan
    found = monitor.first_alarms(seen)
    assert (found.alarm[0], found.change[0], found.change[1]) == (-1, -1, 20)
    assert 20 < found.alarm[1] < 25
    with pytest.raises(InputError, match="hold for 40 steps"):
        monitor.first_alarms(np.zeros((1, 41)))


def test_a_monitor_that_could_never_alarm_is_refused():
    settings = MonitorSettings(20, 0.1, 20, calibration_runs=100, particles=2)
    monitor = DriftMonitor(nonlinear_example()[0], settings, np.random.default_rng(0))
    with pytest.raises(InputError, match="more particles"):
        monitor.first_alarms(np.zeros((1, 5)))


def test_chebyshev_thresholds_are_three_deviations_up():
    settings = MonitorSettings(3, 1e-9, 3, calibration_runs=40_000, rule="chebyshev")
    monitor = DriftMonitor(scalar(0), settings, np.random.default_rng(0))
    assert monitor.thresholds("ol")["ol"] == pytest.approx([3 * stats.chi2(1).std() / 2] * 3, 0.04)


def test_a_budget_that_the_runs_cannot_support_is_refused():
    with pytest.raises(InputError, match="at least 5,990"):
        MonitorSettings(10, 1e-3, 10, calibration_runs=5989)


@given(st.floats(1e-3, 0.9), st.integers(0, 5000))
def test_the_level_is_the_lowest_with_95_percent_confidence(risk, spare):
    runs = thresholds.fewest_runs(risk) + spare
    crossings = thresholds.allowed_crossings(runs, risk)
    # The chance of passing an order statistic has a beta law.
    assert stats.beta.cdf(risk, crossings + 1, runs - crossings) >= 0.95 - 1e-9
    assert not stats.beta.cdf(risk, crossings + 2, runs - crossings - 1) > 0.95 + 1e-9


@given(st.integers(1, 25), st.integers(0, 20))
def test_window_peaks_see_every_stretch(length, spare):
    scores = np.random.default_rng(spare).random((3, length + spare))
    stretches = np.lib.stride_tricks.sliding_window_view(scores, length, axis=1)
    assert np.array_equal(thresholds.window_peaks(scores, length), stretches.max(axis=2))


@pytest.mark.parametrize("events", [0, 7, 50])
def test_intervals_match_scipys(events):
    assert proportion(events, 50)[1:] == pytest.approx(stats.binomtest(events, 50).proportion_ci())
