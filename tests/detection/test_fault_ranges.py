"""No fault inside a range escapes the search for the worst."""

import numpy as np
import pytest
from scipy import linalg, stats

import sigraim
from sigraim.detection.change import Change, Gaussian
from sigraim.detection.detectors import DETECTORS
from sigraim.detection.task import Batch, Task
from sigraim.detection.worst_fault import worst_faults
from tests.helpers import STANDARD


def search_for_one_series(task, series):
    """A detector that misses just one series has the sharpest peak that any detector can have."""
    correlation = linalg.toeplitz(task.change.rho ** np.arange(task.m))
    law = stats.multivariate_normal(cov=correlation)

    def log_density(fault):
        return law.logpdf((series - fault.mean) / fault.std) - task.m * np.log(fault.std) - 20

    def log_miss(batch, thresholds):
        return np.array([log_density(each.change.actual) for each in batch.tasks])

    (worst,) = worst_faults(Batch([task]), np.zeros(1), log_miss)
    return worst.log_miss, log_density


@pytest.mark.parametrize("rho", [0.1, 0.7])
@pytest.mark.parametrize("mean", [1.1, 2.03, 3.7, 4.9])
def test_the_sharpest_peak_along_the_mean_is_covered(mean, rho):
    change = Change(STANDARD, Gaussian(0, 2), Gaussian(1, 0.8), Gaussian(5, 0.8), rho)
    found, log_density = search_for_one_series(Task(change, 6, 60, 0.01), np.full(6, mean))
    peak = log_density(Gaussian(mean, 0.8))
    assert peak - 1e-12 <= found <= peak + 0.01


@pytest.mark.parametrize("std", [1.05, 1.3, 2.1, 3.3, 3.9])
def test_the_sharpest_peak_along_the_spread_is_covered(std):
    change = Change(STANDARD, Gaussian(0, 2), Gaussian(0, 1), Gaussian(0, 4))
    found, log_density = search_for_one_series(Task(change, 6, 60, 0.01), np.tile([std, -std], 3))
    peak = log_density(Gaussian(0, std))
    assert peak - 1e-12 <= found <= peak + 0.01


@pytest.mark.parametrize(("low", "high"), [(2, 6.2), (1.8, 6), (3, 7), (1, 5), (3.5, 4.6)])
def test_under_a_falling_variance_the_end_further_from_the_centre_decides(low, high):
    change = Change(STANDARD, Gaussian(3, 0.5), Gaussian(low, 0.5), Gaussian(high, 0.5))
    (figures,) = DETECTORS["fma"].bound(Batch([Task(change, 6, 60, 0.01)]))
    # The LLR is its top less 1.5 (x - 4)^2.
    top = stats.norm.logpdf(4, 3, 0.5) - stats.norm.logpdf(4)
    level = (6 * top - figures.threshold) / (1.5 * 0.5**2)
    misses = stats.ncx2.sf(level, 6, 6 * ((np.array([low, high]) - 4) / 0.5) ** 2)
    assert figures.pmd == pytest.approx(misses.max(), rel=1e-3, abs=0)


def test_an_approximate_threshold_that_breaks_alpha_does_not_pass_for_a_range_either():
    change = Change(STANDARD, Gaussian(0, 3), Gaussian(0, 20), Gaussian(0, 30))
    (figures,) = DETECTORS["fma"].edgeworth(Batch([Task(change, 6, 600, 1e-4)]))
    # The LLR is 4 x^2 / 9 - ln 3, and m_alpha holds 100 windows that share no sample.
    window_alarm = stats.chi2.sf((figures.threshold + 6 * np.log(3)) * 9 / 4, 6)
    assert stats.binom.sf(0, 100, window_alarm) > 1e-4
    assert figures.pmd < 0.1
    assert not figures.meets(0.1)


@pytest.mark.parametrize("name", DETECTORS)
@pytest.mark.parametrize("rho", [0, 0.5])
def test_a_whole_number_as_threshold_gives_the_bound_of_its_float(name, rho):
    fault = Gaussian(2, 1.5)
    batch = Batch([Task(Change(Gaussian(0, 1), fault, fault, rho=rho), 4, 60, 1e-3)])
    log_miss = DETECTORS[name].log_miss_bound
    assert log_miss(batch, np.array([3])) == log_miss(batch, np.array([3.0]))


@pytest.mark.parametrize("name", DETECTORS)
def test_true_errors_over_a_range_take_a_whole_number_as_threshold(name):
    change = Change(Gaussian(0, 1), Gaussian(2, 1), Gaussian(1, 1), Gaussian(1, 1.3))
    requirement = sigraim.Requirement(4, 60, 1e-2, 1e-2, (sigraim.Metric("x", "sam", 1, change),))
    assert sigraim.true_errors(requirement, name, 3) == sigraim.true_errors(requirement, name, 3.0)
