"""The bounds for correlated samples claim no more than the steps of docs/correlation.md prove.

They are loose, so a simulation would pass them with a step broken. Here each step is worked out
the long way: sample by sample, term by term, and with integrals in place of closed forms.
"""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from sigraim.detection.change import Change, Gaussian
from sigraim.detection.correlated.conditioning import Alarms, given_no_alarm
from sigraim.detection.detectors import DETECTORS
from sigraim.detection.task import Batch, Task
from tests.helpers import STANDARD

TUNED = [(3, 1), (-3, 1), (0, 3), (0, 0.3), (2, 1.5), (2, 0.5), (-2, 0.5)]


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


@pytest.mark.parametrize("rho", [0.2, 0.8])
@pytest.mark.parametrize("tuned", TUNED)
def test_the_cusums_segments_spend_alpha_at_the_best_tilt(tuned, rho):
    fault = Gaussian(*tuned)
    threshold = bound("cusum", Task(Change(STANDARD, fault, fault, rho=rho), 6, 100, 0.01))[0]
    x, step = np.linspace(-30, 30, 1201, retstep=True)
    tilts, kappa = np.linspace(0.5, 0.995, 100)[:, None], (1 + rho) / (1 - rho)
    log_densities = tilts * stats.norm.logpdf(x, *tuned) + (1 - tilts) * stats.norm.logpdf(x)
    moments = step * np.exp(log_densities).sum(axis=1, keepdims=True)
    by_length = (np.exp(-tilts * threshold) * moments ** np.arange(1, 4000)) ** (1 / kappa)
    assert 100 * by_length.sum(axis=1).min() == pytest.approx(0.01, rel=0.01)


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


def lowest_provable(log_miss, chances, length, decay, rho):
    """Steps 2 to 6 for each chance of an alarm, over every q that is a power of two."""
    lowest = np.zeros(len(chances))
    lengths = np.arange(40 if decay else 1)[:, None, None]
    for q in 2.0 ** np.arange(1, 41):
        memory = next(n for n in itertools.count(1) if q * rho ** (2 * n) <= 0.1) / 0.9
        segments = (chances * decay**lengths) ** (1 - 1 / q)
        rates = segments.sum(axis=0) * np.geomspace(1, 4, 100)[:, None]
        exponents = np.minimum((memory + length + lengths - 1) * rates, 100)
        holds = (np.exp(exponents) * segments).sum(axis=0) <= -np.expm1(-rates)
        # The true lowest rate may lie one step of this grid further down.
        bounds = memory * rates / 4 ** (1 / 99) + (1 - 1 / q) * log_miss
        lowest = np.minimum(lowest, bounds.min(axis=0, initial=0, where=holds))
    return lowest


@pytest.mark.parametrize(
    ("length", "decay", "rho"), [(1, 0, 0.1), (1, 0, 0.7), (8, 0, 0.3), (1, 0.5, 0.3)]
)
@pytest.mark.parametrize("log_miss", [-1.0, -12.0])
def test_the_allowance_for_no_earlier_alarm_is_one_that_the_proof_gives(
    length, decay, rho, log_miss
):
    chances = np.geomspace(1e-4, 0.2, 30)
    ones = np.ones_like(chances)
    alarms = Alarms(ones, np.log(chances), length * ones, decay * ones)
    claimed, _ = given_no_alarm(log_miss * ones, alarms, rho * ones)
    provable = lowest_provable(log_miss, chances, length, decay, rho)
    assert (claimed >= provable).all()
    assert (claimed[0], claimed[-1]) == pytest.approx((provable[0], 0), rel=0.02)
