import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import sigraim
from sigraim.detection.change import Change, Gaussian
from sigraim.detection.detectors import DETECTORS
from sigraim.detection.exact import run_length, scan
from sigraim.detection.exact.figures import exact_figures, figures_at
from sigraim.detection.floor import log_floor
from sigraim.detection.task import Batch, Task
from tests.helpers import STANDARD, changes, powers_of_ten, reference, toml_of

CASES = {row["name"]: row for row in reference("bounds.csv")}


def task_for(mean, std, m, m_alpha, alpha):
    return Task(Change(STANDARD, Gaussian(mean, std), Gaussian(mean, std)), m, m_alpha, alpha)


def exact(name, task):
    return exact_figures(DETECTORS[name], task, 0, False)


@pytest.mark.parametrize("row", reference("cusum.csv"), ids=lambda row: row["name"])
def test_cusum_agrees_with_r(row):
    change = Change(STANDARD, Gaussian(row["tuned_shift"], 1), Gaussian(row["actual_shift"], 1))
    figures = exact("cusum", Task(change, int(row["m"]), int(row["m_alpha"]), row["alpha"]))
    assert figures.threshold == pytest.approx(row["threshold"], rel=1e-5)
    assert figures.pmd == pytest.approx(row["pmd"], rel=1e-4)


@pytest.mark.parametrize(
    "row", reference("true-errors.csv"), ids=lambda r: r["name"] + r["detector"]
)
def test_true_errors_agree_with_the_reference(row):
    requirement = sigraim.loads(toml_of(CASES[row["name"]]))
    figures = sigraim.true_errors(requirement, row["detector"], row["threshold"])
    for name in ("pfa", "pmd", "pmd_running"):
        error = math.hypot(row[f"{name}_stderr"], getattr(figures, f"{name}_stderr", 0))
        # The file gives four digits.
        assert getattr(figures, name) == pytest.approx(row[name], abs=4 * error, rel=5e-4)


def first_alarm_rate(change, m, threshold, rng, runs=100_000):
    """Draws an alarming window directly, and counts how often no earlier one overlaps it."""
    llr = change.under_nominal
    direction = rng.standard_normal((runs, m))
    if llr.curvature:
        law = stats.chi2(m)
        tail, quantile = (law.sf, law.isf) if llr.curvature > 0 else (law.cdf, law.ppf)
        chance = tail((threshold - m * llr.offset) / llr.curvature)
        radius = np.sqrt(quantile(chance * rng.random(runs)))
        window = direction * (radius / np.linalg.norm(direction, axis=1))[:, None]
    else:
        chance = stats.norm.sf(threshold, m * llr.offset, math.sqrt(m) * llr.slope)
        mean = stats.norm.isf(chance * rng.random(runs)) / math.sqrt(m)
        window = direction + (mean - direction.mean(axis=1))[:, None]
    path = change.llr(np.hstack([rng.standard_normal((runs, m)), window]))
    sums = np.lib.stride_tricks.sliding_window_view(path, m, axis=1).sum(axis=2)
    return chance * np.mean(sums[:, :-1].max(axis=1) < threshold)


@pytest.mark.parametrize("alpha", [1e-4, 1e-8, 1e-12])
@pytest.mark.parametrize("tuned", [(2, 1), (0, 4), (0, 0.3)])
def test_a_rare_fma_threshold_spends_most_of_alpha_and_no_more(tuned, alpha):
    task = task_for(*tuned, 10, 10**6, alpha)
    figures = exact("fma", task)
    rate = first_alarm_rate(task.change, task.m, figures.threshold, np.random.default_rng(5))
    assert 0.9 < rate * task.m_alpha / alpha < 1
    assert figures.pfa_stderr / figures.pfa < 0.007


@pytest.mark.parametrize("alpha", [1e-1, 1e-6, 1e-12])
@pytest.mark.parametrize("tuned", [(4, 1), (0, 8), (4, 1.5), (3, 0.3)])
def test_sampling_a_long_wlc_agrees_with_quadrature_of_the_cusum(tuned, alpha):
    task = task_for(*tuned, 200, 10**5, alpha)
    cusum = exact("cusum", task)
    wlc = scan.false_alarm(True, task, cusum.threshold, np.random.default_rng(3), precision=0.015)
    assert 0.999 * alpha < cusum.pfa <= alpha
    assert wlc.value == pytest.approx(cusum.pfa, abs=4 * wlc.stderr)


def test_the_standard_error_is_the_scatter_between_seeds():
    task = task_for(2, 1.5, 6, 600, 1e-6)
    results = [scan.false_alarm(True, task, 15, np.random.default_rng(s), 0.05) for s in range(150)]
    scatter = np.std([result.value for result in results])
    assert np.mean([result.stderr for result in results]) == pytest.approx(scatter, rel=0.2)


def test_the_cusums_worst_stretch_is_not_the_first():
    task = task_for(0.5, 1, 6, 20, 0.01)
    llr = task.change.llr(np.random.default_rng(0).standard_normal((160, 40_000)))
    quiet = np.maximum.accumulate(DETECTORS["cusum"].run(llr, 6, None)[0], axis=0) < 3
    start = run_length.worst_start(task, 3)
    observed = quiet[start - 1].mean() - quiet[start + 19].mean()
    assert figures_at(DETECTORS["cusum"], task, 3, 0).pfa == pytest.approx(observed, rel=0.06)
    assert observed > 1.3 * (1 - quiet[19].mean())


def test_a_large_change_makes_the_cusum_a_shewhart_test():
    task = task_for(12, 1, 3, 60, 0.01)
    assert exact("cusum", task).threshold == exact("shewhart", task).threshold < 0


@settings(max_examples=8)
@given(changes, st.integers(1, 8), powers_of_ten(0, 6).map(int), powers_of_ten(-8, -0.2))
def test_exact_figures_lie_between_the_bound_and_the_floor(change, m, m_alpha, alpha):
    task = Task(change, m, m_alpha, alpha)
    for name, detector in DETECTORS.items():
        bound, figures = detector.bound(Batch([task]))[0], exact(name, task)
        assert figures.threshold <= bound.threshold
        assert figures.pfa <= alpha
        assert log_floor(Batch([task]))[0] - 1e-6 <= figures.log_pmd <= bound.log_pmd


def test_past_the_size_limit_the_bound_is_given_and_that_is_said():
    figures = exact("wlc", task_for(0.3, 1, 1001, 10**4, 0.01))
    assert (figures.pfa_kind, figures.pmd_kind) == ("bound", "bound")
    assert "m is over 1,000" in figures.note
