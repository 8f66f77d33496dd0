"""The Shewhart test (9): alarm when one sample's LLR reaches the threshold.

See Egea-Roca et al., Performance Bounds for Finite Moving Average Change Detection Applied to GNSS.
"""

import math

import numpy as np

from sigraim.detection.correlated import added_spread, misses
from sigraim.detection.correlated.thresholds import of_samples
from sigraim.detection.solver import Solver, by_correlation
from sigraim.detection.task import Batch, Detector, Figures, Task, log_share_of
from sigraim.detection.warnings import NEAR_EDGE, ONLY_BOUNDS
from sigraim.detection.window_sum import WindowSum, rounded
from sigraim.types import Floats

_EDGE_GAP = 1e-8  # Relative. Any nearer, and the rounding of the threshold shows in alpha.


def _log_all_quiet(batch: Batch, thresholds: Floats) -> Floats:
    log_quiet: Floats = batch.m * rounded(WindowSum(batch.fault_llr, 1).logcdf(thresholds))
    return log_quiet


def closed_form(batch: Batch) -> list[Figures]:
    """For independent samples, both probabilities are exact."""
    law = WindowSum(batch.nominal_llr, 1)
    threshold = law.isf(log_share_of(batch.alpha, batch.m_alpha))
    figures = batch.figures(threshold, _log_all_quiet(batch, threshold), "exact")
    # Under a falling variance, rounding the threshold up can leave much of alpha unspent.
    near_edge = (law.curvature < 0) & (law.edge - threshold < _EDGE_GAP * np.abs(law.edge))
    for row in np.flatnonzero(near_edge).tolist():
        figures[row] = figures[row]._replace(pfa_kind="bound", note=NEAR_EDGE)
    return figures


def false_alarm(task: Task, threshold: float) -> float:
    """The chance that any of m_alpha nominal samples reaches the threshold."""
    log_quiet = WindowSum(task.change.under_nominal, 1).logcdf(threshold)[0]
    return -math.expm1(task.m_alpha * log_quiet)


def log_miss(task: Task, threshold: float) -> float:
    """ln of the chance that none of m faulty samples does."""
    return float(_log_all_quiet(Batch([task]), np.array([threshold]))[0])


def run(llr: Floats, m: int, state: Floats | None) -> tuple[Floats, Floats]:
    """The statistic is the LLR itself, and the state is empty."""
    return llr, llr[:0]


_log_miss = by_correlation(_log_all_quiet, misses.of_samples, added_spread.of_samples)

DETECTOR = Detector(
    name="shewhart",
    label="Shewhart",
    bound=Solver(closed_form, of_samples, _log_miss),
    edgeworth=Solver(closed_form, of_samples, _log_miss, ONLY_BOUNDS),
    run=run,
    truth=None,
    log_miss_bound=_log_miss,
    exact_false_alarm=false_alarm,
    summed_samples=lambda m: 1,
)
