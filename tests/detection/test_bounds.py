import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from sigraim.detection.change import Change, Gaussian
from sigraim.detection.detectors import DETECTORS
from sigraim.detection.edgeworth import EdgeworthSeries
from sigraim.detection.floor import log_floor
from sigraim.detection.task import Batch, Task
from sigraim.detection.window_sum import WindowSum
from tests.helpers import STANDARD, powers_of_ten, reference, task_of, tasks


def bounds(task):
    return {name: detector.bound(Batch([task]))[0] for name, detector in DETECTORS.items()}


@given(tasks, st.floats(1.01, 100))
def test_risk_falls_as_alpha_grows(task, factor):
    strict = bounds(task._replace(alpha=task.alpha / factor))
    for name, figures in bounds(task).items():
        assert figures.threshold <= strict[name].threshold
        assert figures.log_pmd <= strict[name].log_pmd


@settings(max_examples=100)
@given(tasks)
def test_figures_are_finite_and_the_floor_is_under_every_detector(task):
    floor = log_floor(Batch([task]))[0]
    for figures in bounds(task).values():
        assert math.isfinite(figures.threshold)
        assert -math.inf < figures.log_pmd <= 0
        assert floor <= figures.log_pmd


@given(tasks, st.floats(-1e3, 1e3), powers_of_ten(-8, 8), st.sampled_from([-1, 1]))
def test_shifting_rescaling_or_mirroring_a_metric_changes_nothing(task, shift, scale, sign):
    states = (task.change.nominal, task.change.tuned, task.change.actual)
    moved = Change(*(Gaussian((sign * s.mean + shift) * scale, s.std * scale) for s in states))
    after = bounds(task._replace(change=moved))
    for name, figures in bounds(task).items():
        assert after[name].threshold == pytest.approx(figures.threshold, rel=1e-6, abs=1e-7)
        assert after[name].log_pmd == pytest.approx(figures.log_pmd, rel=1e-6, abs=1e-6 * task.m)


@pytest.mark.parametrize("ratio", [1 + 1e-15, 1 - 1e-15, 1 + 1e-12, 1 - 1e-10])
def test_nearly_equal_variances_give_the_figures_of_equal_ones(ratio):
    def figures(std):
        return bounds(Task(Change(STANDARD, Gaussian(4, std), Gaussian(4, std)), 20, 10**9, 1e-15))

    for near, equal in zip(figures(ratio).values(), figures(1).values(), strict=True):
        assert near.threshold == pytest.approx(equal.threshold, rel=1e-7)
        assert near.log_pmd == pytest.approx(equal.log_pmd, rel=1e-7)


def test_floor_when_the_period_is_shorter_than_the_window():
    change = Change(STANDARD, Gaussian(1, 1), Gaussian(1, 1))
    # Level ceil(9 / 4) * alpha = 0.05, and a shift of 3: Phi(1.644854 - 3), from tables.
    assert math.exp(log_floor(Batch([Task(change, 9, 4, 0.05 / 3)]))[0]) == pytest.approx(
        0.087685, rel=1e-5
    )
    assert log_floor(Batch([Task(change, 9, 4, 0.4)]))[0] == -math.inf


def test_a_fault_that_changes_nothing_is_missed_as_often_as_no_false_alarm_comes():
    task = Task(Change(STANDARD, Gaussian(1, 1), STANDARD), 6, 6, 0.25)
    assert math.exp(log_floor(Batch([task]))[0]) == pytest.approx(0.75)
    assert bounds(task)["shewhart"].pmd == pytest.approx(0.75)


def test_edgeworth_gives_the_corrected_figures_of_case_3():
    batch = Batch([task_of(next(r for r in reference("bounds.csv") if r["name"] == "case3"))])
    fma = DETECTORS["fma"].edgeworth(batch)[0]
    assert (round(fma.threshold, 2), round(fma.pmd, 4)) == (5.52, 0.0086)
    assert fma.pmd_kind == fma.pfa_kind == "approximation"


def test_edgeworth_series_converges_on_the_exact_law_at_its_order():
    def error(m):
        law = WindowSum(Change(STANDARD, Gaussian(1, 2), STANDARD).under_nominal, m)
        return abs(
            EdgeworthSeries(law).log_tail(np.array([2.0]), 1) - law.logsf(law.mean + 2 * law.std)
        )[0]

    assert error(10**6) / error(10**4) == pytest.approx(100**-1.5, rel=0.3)


@pytest.mark.parametrize("name", ["fma", "cusum"])
def test_a_series_under_beta_does_not_pass_where_the_exact_law_is_over_it(name):
    fault = Gaussian(0, 0.3)
    task = Task(Change(STANDARD, fault, fault), 32, 60, 0.01)
    figures = DETECTORS[name].edgeworth(Batch([task]))[0]
    llr = task.change.under_fault
    true_risk = stats.chi2.sf((figures.threshold - task.m * llr.offset) / llr.curvature, task.m)
    assert figures.pmd < true_risk / 1.1
    assert not figures.meets(math.sqrt(figures.pmd * true_risk))


@settings(max_examples=50)
@given(tasks, powers_of_ten(-12, -0.5))
def test_edgeworth_is_never_available_where_the_proven_bound_is_not(task, beta):
    for name, proven in bounds(task).items():
        figures = DETECTORS[name].edgeworth(Batch([task]))[0]
        assert math.isfinite(figures.threshold)
        assert -math.inf < figures.log_pmd <= 0
        assert proven.meets(beta) or not figures.meets(beta)
