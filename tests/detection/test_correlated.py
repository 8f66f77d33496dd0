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


@pytest.mark.parametrize("name", ["fma", "shewhart"])
@pytest.mark.parametrize("tuned", [(-2, 1), (0, 3), (0, 0.2), (2, 1.5)])
def test_a_faint_correlation_gives_nearly_the_independent_figures(name, tuned):
    def figures(rho):
        fault = Gaussian(*tuned)
        return bound(name, Task(Change(STANDARD, fault, fault, rho=rho), 50, 600, 1e-4))

    assert figures(1e-9).threshold == pytest.approx(figures(0).threshold, rel=1e-4)
    assert figures(1e-9).log_pmd == pytest.approx(figures(0).log_pmd, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("rho", [0.3, 0.9])
def test_the_cusums_threshold_covers_segments_of_every_length(rho):
    fault = Gaussian(1.5, 1)
    threshold = bound(
        "cusum", Task(Change(STANDARD, fault, fault, rho=rho), 6, 100, 0.01)
    ).threshold
    lengths = np.arange(1, 600)
    covariance = linalg.toeplitz(rho ** np.arange(len(lengths)))
    variances = np.diagonal(covariance.cumsum(axis=0).cumsum(axis=1))
    chances = stats.norm.sf(threshold, -lengths * 1.5**2 / 2, 1.5 * np.sqrt(variances))
    assert 1e-7 < chances.sum() < 0.01 / 100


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


def test_nothing_is_claimed_where_false_alarms_come_within_a_correlation_time():
    change = Change(STANDARD, Gaussian(30, 1), Gaussian(30, 1), rho=0.99)
    figures = bound("fma", Task(change, 50, 60, 0.5))
    assert figures.pmd == 1
    assert "No miss probability" in figures.note
