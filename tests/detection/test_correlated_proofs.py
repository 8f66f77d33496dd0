"""The bounds for correlated samples claim no more than the steps of docs/correlation.md prove.

They are loose, so a simulation would pass them with a step broken. Here each step is worked out
the long way: sample by sample, and with integrals and determinants in place of closed forms.
The conditioning on no earlier alarm is simulated, in test_conditioning.py.
"""

import itertools
import math

import numpy as np
import pytest
from scipy import linalg, stats

from sigraim.detection.change import Change, Gaussian
from sigraim.detection.correlated.thresholds import _lowest_on_rise, of_windows
from sigraim.detection.detectors import DETECTORS
from sigraim.detection.task import Batch, Task
from tests.helpers import STANDARD

TUNED = [(3, 1), (-3, 1), (0, 3), (0, 0.3), (2, 1.5), (2, 0.5), (-2, 0.5)]
GRID, SPACING = np.linspace(-25, 25, 401, retstep=True)
CENTRE = np.abs(GRID) < 3  # ln g is a parabola, so it is fitted here and carried far beyond.
NOMINAL = SPACING * stats.norm.pdf(GRID)


def bound(name, task):
    return DETECTORS[name].bound(Batch([task]))[0]


def quiet_chance(tuned, threshold, mean, std):
    """That a sample of this mean and std has an LLR under the threshold."""
    precision = tuned.std**-2
    constant = -precision * tuned.mean**2 / 2 - math.log(tuned.std) - threshold
    excess = np.poly1d([(1 - precision) / 2, precision * tuned.mean, constant])
    edges = [-1e3, *np.sort(excess.roots), 1e3]
    return sum(
        stats.norm.cdf(high, mean, std) - stats.norm.cdf(low, mean, std)
        for low, high in itertools.pairwise(edges)
        if excess((low + high) / 2) < 0
    )


@pytest.mark.parametrize("tuned", TUNED)
def test_a_change_of_both_mean_and_spread_gets_only_the_union_bound(tuned):
    fault = Gaussian(*tuned)
    threshold = bound("shewhart", Task(Change(STANDARD, fault, fault, rho=0.5), 5, 20, 0.3))[0]
    each = 1 - quiet_chance(fault, threshold, 0, 1)
    both_change = fault.mean != 0 and fault.std != 1
    spent = 20 * each if both_change else stats.binom.sf(0, 20, each)
    assert spent == pytest.approx(0.3, rel=1e-6)


def pinsker_distance(rho, samples):
    """From the Kullback-Leibler divergence of the dense covariance from the identity."""
    divergence = -np.linalg.slogdet(linalg.toeplitz(rho ** np.arange(samples)))[1] / 2
    return math.sqrt(divergence / 2)


@pytest.mark.parametrize(("rho", "m", "m_alpha"), [(5e-4, 30, 20), (1e-4, 60, 5), (2e-5, 40, 100)])
def test_a_faint_correlation_pays_for_its_distance_from_independence(rho, m, m_alpha):
    """Theorem 1 is for independent samples: both a window's chance and the period's may move."""
    fault, alpha = Gaussian(2, 1.5), 0.3
    task = Task(Change(STANDARD, fault, fault, rho=rho), m, m_alpha, alpha)
    each = math.exp(of_windows(Batch([task])).log_share[0])
    assert each > alpha / m_alpha  # So the union bound does not cover it.
    if_independent = stats.binom.sf(0, m_alpha, each + pinsker_distance(rho, m))
    assert 0.998 * alpha < if_independent + pinsker_distance(rho, m_alpha + m - 1) <= alpha


def llr_of(fault, samples):
    return stats.norm.logpdf(samples, fault.mean, fault.std) - stats.norm.logpdf(samples)


def step_from(samples, rho):
    """From each sample, the chance of each point of the grid as the next one."""
    return SPACING * stats.norm.pdf(GRID, rho * samples[:, None], math.sqrt(1 - rho**2))


def threshold_by_union(fault, rho, share):
    tilts, kappa = np.linspace(0.5, 0.995, 200), (1 + rho) / (1 - rho)
    moments = np.exp(np.outer(tilts, llr_of(fault, GRID))) @ NOMINAL
    all_lengths = 1 / (moments ** (-1 / kappa) - 1)
    return np.min(kappa / tilts * np.log(all_lengths / share))


def threshold_by_eigenfunction(fault, rho, share):
    kappa = (1 + rho) / (1 - rho)
    weights, step = np.exp(llr_of(fault, GRID) / kappa), step_from(GRID, rho)
    g = np.ones_like(GRID)
    for _ in range(200):
        g = step @ (weights * g) / (NOMINAL @ (weights * g))
    assert (step @ (weights * g) / g)[len(GRID) // 2] <= 1 + 1e-9
    samples = np.sinh(np.linspace(-7, 7, 30_001))
    rising = samples[llr_of(fault, samples) > 0]
    lowest_log_g = np.polyval(np.polyfit(GRID[CENTRE], np.log(g[CENTRE]), 2), rising).min()
    return kappa * (math.log(NOMINAL @ (weights * g) / share) - lowest_log_g)


def threshold_by_bowl(fault, rho, share):
    tilts, samples = 1 - np.geomspace(1e-4, 0.5, 200), GRID[CENTRE]
    weighted = np.exp(np.outer(llr_of(fault, GRID), tilts) + rho * GRID[:, None] ** 2 / 4)
    log_rise = np.log(step_from(samples, rho) @ weighted) - rho * samples[:, None] ** 2 / 4
    far_and_near = np.sinh(np.linspace(-7, 7, 501))[:, None]
    holds = (np.polyval(np.polyfit(samples, log_rise, 2), far_and_near) <= 0).all(axis=0)
    return np.min(np.log(NOMINAL @ weighted / share) / tilts, initial=np.inf, where=holds)


@pytest.mark.parametrize("rho", [0.01, 0.2, 0.8])
@pytest.mark.parametrize("tuned", [*TUNED, (0.5, 1), (0.5, 1.2)])
def test_the_cusums_threshold_is_the_lowest_of_the_three_that_are_proven(tuned, rho):
    fault = Gaussian(*tuned)
    threshold = bound("cusum", Task(Change(STANDARD, fault, fault, rho=rho), 6, 100, 1e-7))[0]
    ways = (threshold_by_union, threshold_by_eigenfunction, threshold_by_bowl)
    proven = min(way(fault, rho, 1e-7 / 100) for way in ways)
    # sigraim tries fewer tilts, which may leave its threshold some per cent higher.
    assert 0.999 * proven < threshold < 1.1 * proven


def test_the_union_decides_where_a_lower_threshold_would_leave_the_miss_unproven():
    fault = Gaussian(0.5, 1.2)
    figures = bound("cusum", Task(Change(STANDARD, fault, fault, rho=0.8), 6, 100, 1e-4))
    assert figures.threshold == pytest.approx(threshold_by_union(fault, 0.8, 1e-6), rel=1e-3)


def log_all_quiet(task, threshold, before):
    """By decoupling or by the best single sample, after a sample in the state `before`."""
    rho, actual = task.change.rho, task.change.actual
    means, stds = [before.mean], [before.std]
    for _ in range(task.m):
        means.append(actual.mean + rho * (means[-1] - actual.mean))
        stds.append(math.sqrt((rho * stds[-1]) ** 2 + (1 - rho**2) * actual.std**2))
    means, stds = np.array(means[1:]), np.array(stds[1:])
    log_quiet = np.log(quiet_chance(task.change.tuned, threshold, means, stds))
    highest = np.max(rho * stds[:-1] / stds[1:], initial=rho)
    return min(log_quiet.sum() * (1 - highest) / (1 + highest), log_quiet.min())


@pytest.mark.parametrize(("m", "rho"), [(2, 0.8), (12, 0.4), (30, 0.9), (300, 0.9)])
@pytest.mark.parametrize("tuned", TUNED)
def test_the_shewhart_miss_is_that_of_its_samples_taken_one_by_one(tuned, m, rho):
    for actual in (Gaussian(*tuned), Gaussian(tuned[0] + 0.7, 0.6 * tuned[1])):
        task = Task(Change(STANDARD, Gaussian(*tuned), actual, rho=rho), m, 10, 0.05)
        figures = bound("shewhart", task)
        proven = max(log_all_quiet(task, figures.threshold, each) for each in (STANDARD, actual))
        assert figures.log_pmd_unconditional >= proven - 1e-9
        if m <= 30:  # A longer window is bounded in blocks, which may cost a little.
            assert figures.log_pmd_unconditional == pytest.approx(proven, rel=1e-4, abs=1e-9)


@pytest.mark.parametrize(("tuned", "actual"), [((2, 1.5), (-2.6, 1)), ((-2, 0.5), (-2.1, 0.5))])
def test_a_block_of_samples_is_bounded_by_its_quietest(tuned, actual):
    """Here the gradual onset is the worse, and its samples differ within a block."""
    task = Task(Change(STANDARD, Gaussian(*tuned), Gaussian(*actual), rho=0.9), 300, 10, 0.05)
    figures = bound("shewhart", task)
    assert figures.log_pmd_unconditional >= log_all_quiet(task, figures.threshold, STANDARD)


@pytest.mark.parametrize("tuned", TUNED)
@pytest.mark.parametrize("vertex", [-12, -2, 0, 0.5, 3])
def test_the_least_of_g_where_the_llr_is_positive_is_that_of_a_grid(tuned, vertex):
    tuned = Gaussian(*tuned)
    task = Task(Change(STANDARD, tuned, tuned), 6, 60, 0.01)
    # As in the eigenfunction, ln g bends the way the LLR does, or rises the way it does.
    a = 0.1 * np.sign(tuned.std - 1)
    b = -2 * a * vertex if a else 0.1 * tuned.mean
    u = np.linspace(-40, 40, 80_001)
    u = u[stats.norm.logpdf(u, tuned.mean, tuned.std) >= stats.norm.logpdf(u)]
    assert _lowest_on_rise(task, a, b) == pytest.approx((a * u**2 + b * u).min(), abs=5e-3)
