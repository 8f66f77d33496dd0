import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from sigraim.detection import worst_fault
from sigraim.detection.change import Change, Gaussian
from sigraim.detection.detectors import DETECTORS
from sigraim.detection.exact.figures import exact_figures, figures_at
from sigraim.detection.floor import log_floor
from sigraim.detection.task import Batch, Task
from tests.helpers import STANDARD, powers_of_ten, states

faults = st.builds(Gaussian, st.floats(-6, 6), powers_of_ten(-0.8, 0.8))
# At a mean of 3, more spread first hides the shift and then shows by itself.
INSIDE = Task(Change(STANDARD, Gaussian(3, 1.3), Gaussian(3, 0.5), Gaussian(5, 9)), 6, 60, 0.01)


def grid_of(task, points):
    low, high = task.change.fault_range
    means, stds = np.linspace(low.mean, high.mean, points), np.geomspace(low.std, high.std, points)
    return [task.with_fault(Gaussian(mean, std)) for mean in means for std in stds]


@pytest.mark.parametrize(("rho", "examples"), [(0, 30), (0.7, 8)])
def test_no_fault_in_a_range_is_worse_than_the_one_reported(rho, examples):
    @settings(max_examples=examples)
    @given(states, faults, faults, st.integers(1, 40), powers_of_ten(-8, -1))
    def check(tuned, one, other, m, alpha):
        task = Task(Change(STANDARD, tuned, one, other, rho), m, 600, alpha)
        for name in ("fma", "cusum", "shewhart"):
            (figures,) = DETECTORS[name].bound(Batch([task]))
            tasks = [task.with_fault(figures.worst_actual), *grid_of(task, 7)]
            named, *others = DETECTORS[name].bound(Batch(tasks))
            assert task.change.fault_nearest(figures.worst_actual) == figures.worst_actual
            assert named.log_pmd == pytest.approx(figures.log_pmd, rel=2e-4, abs=2e-4)
            assert max(each.log_pmd for each in others) <= figures.log_pmd + 1e-8
            assert log_floor(Batch([task]))[0] <= figures.log_pmd

    check()


def highest_miss_by_scipy(threshold):
    """An LLR is `scale` (x - centre)^2 + lowest; scipy gives the law, and its own search."""
    scale, centre = (1 - 1.3**-2) / 2, -3 / (1.3**2 - 1)
    lowest = stats.norm.logpdf(centre, 3, 1.3) - stats.norm.logpdf(centre)

    def caught(std):
        level = (threshold - 6 * lowest) / (scale * std**2)
        return -stats.ncx2.cdf(level, 6, 6 * ((3 - centre) / std) ** 2)

    found = optimize.minimize_scalar(caught, bounds=(0.5, 9))
    return found.x, -found.fun


def test_the_worst_fault_need_not_be_at_a_corner():
    (figures,) = DETECTORS["fma"].bound(Batch([INSIDE]))
    std, miss = highest_miss_by_scipy(figures.threshold)
    assert 1 < std < 8
    assert (figures.worst_actual.mean, figures.worst_actual.std) == pytest.approx(
        (3, std), rel=0.02
    )
    assert miss <= figures.pmd <= miss * 1.001


def test_a_search_that_is_cut_short_still_gives_a_bound(monkeypatch):
    monkeypatch.setattr(worst_fault, "_MAX_FAULTS_TRIED", 5)
    figures = figures_at(DETECTORS["fma"], INSIDE, 2.0, 0)
    assert figures.pmd >= highest_miss_by_scipy(2.0)[1]
    assert figures.pmd_kind == "bound"


@pytest.mark.parametrize("name", DETECTORS)
def test_the_exact_method_covers_a_range(name):
    detector = DETECTORS[name]
    figures = exact_figures(detector, INSIDE, 0, False)
    assert figures.pmd_kind == "exact"
    assert figures.pmd <= detector.bound(Batch([INSIDE]))[0].pmd
    for std in (1, 2, 3, 4, 6):
        task = INSIDE.with_fault(Gaussian(3, std))
        if detector.truth:
            assert detector.truth.log_miss(task, figures.threshold) <= figures.log_pmd


def test_edgeworth_passes_a_range_only_where_the_exact_law_does():
    (figures,) = DETECTORS["fma"].edgeworth(Batch([INSIDE]))
    assert not figures.meets(highest_miss_by_scipy(figures.threshold)[1] * 0.99999)
