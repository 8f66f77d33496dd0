import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats

from sigraim.detection.change import Change, Gaussian, llr_law
from sigraim.detection.correlated.window_sum import CorrelatedSum
from sigraim.detection.detectors import DETECTORS
from sigraim.detection.floor import log_floor
from sigraim.detection.task import Batch, Task
from sigraim.detection.window_sum import SLACK, WindowSum
from tests.helpers import STANDARD, changes, powers_of_ten

rhos = powers_of_ten(-1, 4).map(lambda samples: math.exp(-1 / samples))
correlated_tasks = st.builds(
    lambda change, rho, *rest: Task(Change(STANDARD, change.tuned, change.actual, rho=rho), *rest),
    changes,
    rhos,
    powers_of_ten(0, 1).map(int) | powers_of_ten(0, 6).map(int),
    powers_of_ten(0, 9).map(int),
    powers_of_ten(-15, -0.1),
)


def law_of(llr, m, rho, first_mean=0.0, first_variance=1.0):
    return CorrelatedSum(*(np.array([x], float) for x in (llr, m, rho, first_mean, first_variance)))


def bound(name, task):
    return DETECTORS[name].bound(Batch([task]))[0]


def log_tail_by_eigenvalues(llr, m, rho, first_mean, first_variance, level, upper):
    """Ruben's series of chi-square laws, on the eigenvalues of the dense covariance."""
    decay = rho ** np.arange(m)
    covariance = linalg.toeplitz(decay) + (first_variance - 1) * np.outer(decay, decay)
    values, vectors = np.linalg.eigh(covariance)
    squares = (vectors.T @ (first_mean * decay - llr.vertex)) ** 2 / values
    base, ratios = values.min(), 1 - values.min() / values
    orders = np.arange(1, 6000)[:, None]
    g = (ratios**orders + orders * squares * (1 - ratios) * ratios ** (orders - 1)).sum(axis=1) / 2
    weights = np.zeros(len(g))
    weights[0] = math.exp(np.log(1 - ratios).sum() / 2 - squares.sum() / 2)
    for k in range(1, len(weights)):
        weights[k] = g[:k] @ weights[k - 1 :: -1][:k] / k
    assert weights[-1] < 1e-45
    law = stats.chi2(m + 2 * np.arange(len(weights)))
    tail = law.sf if upper == (llr.curvature > 0) else law.cdf
    return math.log(weights @ tail((level - m * llr.edge) / llr.curvature / base))


@pytest.mark.parametrize(
    ("tuned", "m", "rho", "log_probability"),
    [
        (Gaussian(0, 3), 60, 0.67, -55),
        (Gaussian(0, 3), 2, 0.9, -1),
        (Gaussian(3, 2), 13, 0.5, -30),
        (Gaussian(0, 0.2), 6, 0.6, -25),
        (Gaussian(1, 0.5), 3, 0.4, -12),
        (Gaussian(0.3, 1.5), 1, 0.3, -0.7),
    ],
)
def test_threshold_and_miss_agree_with_a_series_on_the_eigenvalues(tuned, m, rho, log_probability):
    nominal, fault = (llr_law(STANDARD, tuned, state) for state in (STANDARD, tuned))
    level = law_of(nominal, m, rho).isf(np.array([log_probability], float))
    reached = log_tail_by_eigenvalues(nominal, m, rho, 0, 1, level[0], upper=True)
    assert log_probability - 1e-8 < reached <= log_probability
    miss = law_of(fault, m, rho, -0.4, 0.8).logcdf(level)[0]
    expected = log_tail_by_eigenvalues(fault, m, rho, -0.4, 0.8, level[0], upper=False)
    assert miss - expected == pytest.approx(SLACK * min(1, -expected), abs=SLACK / 10)


@pytest.mark.parametrize("rho", [0.99, 1 - 1e-6])
@pytest.mark.parametrize("level", [1e-9, 2.1, 150.0])
def test_two_nearly_equal_samples_agree_with_mpmath(rho, level):
    """u1^2 + u2^2 is (1 + rho) v^2 + (1 - rho) w^2, for independent v and w."""

    def below(angle):
        scale = 1 + mp.mpf(rho) * mp.cos(2 * angle)
        return -mp.expm1(-level / (2 * scale))

    with mp.workdps(60):
        angles = [0, *(mp.pi / 2 * (1 - mp.mpf(4) ** -k) for k in range(1, 9)), mp.pi / 2]
        expected = float(mp.log(mp.quad(below, angles, maxdegree=5) * 2 / mp.pi))
    log_below = law_of((1, 0, 0, 0), 2, rho).logcdf(np.array([level]))[0]
    assert expected <= log_below == pytest.approx(expected, rel=2 * SLACK)


@given(changes, powers_of_ten(0, 6).map(int), st.floats(-60, -0.1))
def test_without_correlation_the_law_is_the_independent_one(change, m, log_probability):
    level = law_of(change.under_nominal, m, 0).isf(np.array([log_probability]))
    independent = WindowSum(change.under_nominal, m)
    assert level == pytest.approx(independent.isf(log_probability), abs=1e-7 * independent.std[0])
    expected = WindowSum(change.under_fault, m).logcdf(level)
    log_miss = law_of(change.under_fault, m, 0).logcdf(level)
    assert expected <= log_miss == pytest.approx(expected, rel=1e-4, abs=1e-7)


@settings(max_examples=6)
@given(st.lists(correlated_tasks, min_size=15, max_size=15))
def test_figures_are_finite_and_above_the_floor_and_the_same_in_any_batch(tasks):
    floors = log_floor(Batch(tasks))
    for name in ("fma", "cusum", "shewhart"):
        column = DETECTORS[name].bound(Batch(tasks))
        assert column[0][:3] == pytest.approx(bound(name, tasks[0])[:3], rel=1e-6)
        for figures, floor in zip(column, floors, strict=True):
            assert math.isfinite(figures.threshold)
            assert floor <= figures.log_pmd <= 0


KINDS_OF_CHANGE = [(-2, 1), (0, 3), (0, 0.3), (2, 1.5), (1, 0.5)]


@pytest.mark.parametrize("name", DETECTORS)
@pytest.mark.parametrize("tuned", KINDS_OF_CHANGE)
def test_as_the_correlation_fades_the_figures_go_to_the_independent_ones(name, tuned):
    fault = Gaussian(*tuned)
    tasks = [Task(Change(STANDARD, fault, fault, rho=rho), 6, 60, 0.01) for rho in (0, 1e-3, 1e-9)]
    independent, faint, fainter = DETECTORS[name].bound(Batch(tasks))
    assert faint.pmd == pytest.approx(independent.pmd, rel=0.1)
    assert fainter.pmd == pytest.approx(independent.pmd, rel=2e-5)
    assert fainter.threshold == pytest.approx(independent.threshold, abs=2e-5)


@pytest.mark.parametrize("rho", [0.02, 0.3, 0.8])
@pytest.mark.parametrize("tuned", [(0.3, 1), (0, 1.2), (0.3, 1.2), *KINDS_OF_CHANGE])
def test_a_settled_cusum_alarms_no_more_often_than_its_share_of_alpha(tuned, rho):
    """Small changes come nearest to the bound, since their sums overshoot the least."""
    fault, share = Gaussian(*tuned), 0.05
    threshold = bound("cusum", Task(Change(STANDARD, fault, fault, rho=rho), 6, 1, share)).threshold
    rng = np.random.default_rng(0)
    sample, statistic, alarms = rng.standard_normal(300), np.zeros(300), []
    for noise in rng.standard_normal((1200, 300)):
        sample = rho * sample + math.sqrt(1 - rho**2) * noise
        llr = (sample**2 - ((sample - fault.mean) / fault.std) ** 2) / 2 - math.log(fault.std)
        statistic = np.maximum(statistic, 0) + llr
        alarms.append(np.mean(statistic >= threshold))
    assert np.mean(alarms[600:]) < share
    if tuned == (0.3, 1):
        assert np.mean(alarms[600:]) > share / 3


def shewhart_miss_once_settled(change, threshold):
    """Definition (7) for m = 1, long after the start, by iterating the density on a grid."""
    rho, top = change.rho, (threshold - change.under_nominal.offset) / change.under_nominal.slope
    grid = top - (np.arange(600) + 0.5) * (top + 6) / 600
    fresh = math.sqrt(1 - rho**2)
    step, density = stats.norm.pdf(grid[:, None], rho * grid, fresh), stats.norm.pdf(grid)
    for _ in range(200):
        density = step @ density
        density /= density.sum()
    return density @ stats.norm.cdf(top, rho * grid + (1 - rho) * change.actual.mean, fresh)


@pytest.mark.parametrize("name", ["fma", "shewhart"])
def test_the_bound_covers_the_conditioning_on_no_earlier_alarm(name):
    change = Change(STANDARD, Gaussian(3, 1), Gaussian(16, 1), rho=0.8)
    figures = bound(name, Task(change, 1, 10, 0.05))
    llr = change.under_nominal
    unconditional = stats.norm.cdf((figures.threshold - llr.offset) / llr.slope, 0.2 * 16)
    true_miss = shewhart_miss_once_settled(change, figures.threshold)
    assert unconditional * 1.003 < true_miss < figures.pmd < 1.3 * true_miss


@pytest.mark.parametrize("name", ["fma", "shewhart"])
def test_a_signal_that_is_faulty_from_the_start_counts_where_it_is_worse(name):
    """A shift far past a falling variance's band is seen only while it passes through."""
    change = Change(STANDARD, Gaussian(3, 0.6), Gaussian(9, 0.6), rho=0.9)
    assert bound(name, Task(change, 8, 1000, 0.01)).pmd > 0.999


@pytest.mark.parametrize(("rho", "alpha"), [(0.05, 0.95), (0.3, 0.9), (0.8, 0.5)])
def test_the_bound_covers_the_conditioning_where_false_alarms_are_frequent(rho, alpha):
    change = Change(STANDARD, Gaussian(3, 1), Gaussian(3 / (1 - rho), 1), rho=rho)
    figures = bound("shewhart", Task(change, 1, 10, alpha))
    true_miss = shewhart_miss_once_settled(change, figures.threshold)
    assert math.exp(figures.log_pmd_unconditional) < true_miss < figures.pmd < 0.5


def test_nothing_is_claimed_where_false_alarms_come_within_a_correlation_time():
    change = Change(STANDARD, Gaussian(30, 2), Gaussian(30, 2), rho=0.99)
    figures = bound("fma", Task(change, 50, 60, 0.5))
    assert figures.pmd == 1
    assert "No miss probability" in figures.note
