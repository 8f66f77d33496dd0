"""The states of a metric that a detector catches, as a straight line in their shift and std.

The search asks this of millions of rays, so it cannot compute a miss probability for each. It need
not: the metrics are tuned to a change in the mean alone or in the spread alone, and the bounds of
Egea-Roca et al., Performance Bounds for Finite Moving Average Change Detection Applied to GNSS,
(30) and (36), can then be solved for the state that just meets the budget.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import gammaincinv, lambertw, ndtri_exp

from sigraim.detection.change import MAX_SHIFT, Gaussian
from sigraim.detection.raised import log_pmds_at
from sigraim.detection.task import Batch, Detector, Task
from sigraim.types import Floats

Line = tuple[float, float]
"""A weight and a level: a state is caught if |shift| + weight * std >= level."""

_ROUND_UP = 1 + 1e-7  # Covers the slack with which the detectors round their figures up.
_LEAST_SHIFT = 1e-3  # In nominal standard deviations.
_HALVINGS = 20  # Of the logarithm of the shift, which leaves it 0.003% too large at most.


def best_tuned(nominal: Gaussian, task: Task, rho: float, in_mean: bool) -> Gaussian:
    """The tuned change with which the CUSUM's bound catches most, whatever the ray.

    Its test asks that the mean LLR of a window reach h / m. The level that this sets on the window
    is lowest for the change whose own mean LLR is h / m. The FMA and the Shewhart test are the same
    for any tuned change. Correlated samples count as fewer independent ones.
    """
    mean_llr = (math.log(task.m_alpha) - math.log(task.alpha)) / task.m * (1 + rho) / (1 - rho)
    if in_mean:
        return Gaussian(nominal.mean + _short(nominal.std * math.sqrt(2 * mean_llr)), nominal.std)
    # The ratio v of the variances has v - 1 - ln v = 2 h / m.
    ratio = -lambertw(-math.exp(-1 - 2 * mean_llr), -1).real
    return Gaussian(nominal.mean, nominal.std * math.sqrt(ratio))


def _short(value: float) -> float:
    """With the digits that are printed, so that a detector built from the page is this one."""
    return float(f"{value:.4g}")


def catch_lines(
    detector: Detector, batch: Batch, max_pmds: Sequence[float], thresholds: Floats | None = None
) -> list[Line]:
    """For each task, the states whose bound on a miss is within its `max_pmd`.

    `thresholds` may be higher than those of the detector's bound.
    """
    if thresholds is None:
        thresholds = np.array([each.threshold for each in batch.solved(detector.bound)])
    columns = zip(batch.tasks, thresholds.tolist(), max_pmds, strict=True)
    lines = [_line(detector, *row) for row in columns]
    if rows := [row for row in np.flatnonzero(batch.rho).tolist() if max_pmds[row] < 1]:
        tasks, log_limits = batch.part(rows).tasks, np.log(max_pmds)[rows]
        shifts = _least_shifts(detector, tasks, thresholds[rows], log_limits)
        for row, shift in zip(rows, shifts, strict=True):
            lines[row] = 0.0, shift
    return lines


def _line(detector: Detector, task: Task, threshold: float, max_pmd: float) -> Line:
    """For independent samples. A miss needs each of some windows to stay under the threshold."""
    if max_pmd == 1:
        return 0.0, -math.inf
    samples = detector.summed_samples(task.m) if detector.summed_samples else task.m
    log_quiet = math.log(max_pmd) / (task.m // samples) * _ROUND_UP
    llr, std = task.change.under_nominal, task.change.nominal.std
    if not llr.curvature:
        alarm_shift = std * (threshold / samples - llr.offset) / abs(llr.slope)
        return float(ndtri_exp(log_quiet)) / math.sqrt(samples), alarm_shift
    alarm_squares = (threshold - samples * llr.edge) / llr.curvature
    quiet_squares = 2 * float(gammaincinv(samples / 2, math.exp(log_quiet)))
    return 1.0, std * math.sqrt(alarm_squares / quiet_squares) if quiet_squares else math.inf


def _least_shifts(
    detector: Detector, tasks: Sequence[Task], thresholds: Floats, log_max_pmds: Floats
) -> list[float]:
    """For correlated samples whose spread no ray changes, by bisection on the detector's bound."""

    def shifted(task: Task, log_stds: float) -> Task:
        nominal = task.change.nominal
        return task.with_fault(
            Gaussian(nominal.mean + nominal.std * math.exp(log_stds), nominal.std)
        )

    most = math.log(MAX_SHIFT / 2)
    missed, caught = np.full(len(tasks), math.log(_LEAST_SHIFT)), np.full(len(tasks), most)
    for _ in range(_HALVINGS):
        middle = (missed + caught) / 2
        batch = Batch(list(map(shifted, tasks, middle.tolist(), strict=True)))
        meets = log_pmds_at(detector, batch, thresholds) <= log_max_pmds
        missed, caught = np.where(meets, missed, middle), np.where(meets, middle, caught)
    stds = [task.change.nominal.std for task in tasks]
    return [float(each) for each in np.where(caught < most, np.exp(caught) * stds, np.inf)]
