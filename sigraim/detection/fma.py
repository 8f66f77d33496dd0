"""The finite moving average (12): alarm when the last m LLRs sum to the threshold.

See Egea-Roca et al., Performance Bounds for Finite Moving Average Change Detection Applied to GNSS.
"""

from functools import partial

import numpy as np

from sigraim.detection.correlated.thresholds import of_windows
from sigraim.detection.edgeworth import approximate_risk, extreme_value_threshold
from sigraim.detection.exact.windowed import WindowedTruth
from sigraim.detection.sliding import run_windowed, window_sums
from sigraim.detection.solver import Solver, log_window_miss
from sigraim.detection.task import Batch, Detector, Figures, log_share_of
from sigraim.detection.warnings import NO_THRESHOLD, ONLY_BOUNDS, THRESHOLD_TOO_LOW


def bound(batch: Batch) -> list[Figures]:
    """Corollary 1: h from 1 - P0(S < h)^m_alpha = alpha, and the risk P1(S < h)."""
    threshold = batch.nominal_sum.isf(log_share_of(batch.alpha, batch.m_alpha))
    return batch.figures(threshold, log_window_miss(batch, threshold), "bound")


def edgeworth(batch: Batch) -> list[Figures]:
    """Corollary 4."""
    bounds, threshold = bound(batch), extreme_value_threshold(batch)
    approximations = approximate_risk(batch, np.nan_to_num(threshold))
    results = []
    for proven, figures, level in zip(bounds, approximations, threshold, strict=True):
        if np.isnan(level):
            figures = proven._replace(note=NO_THRESHOLD)
        elif level < proven.threshold:
            figures = figures._replace(log_pmd_proven=0.0, note=THRESHOLD_TOO_LOW)
        results.append(figures)
    return results


DETECTOR = Detector(
    name="fma",
    label="FMA",
    bound=Solver(bound, of_windows, log_window_miss),
    edgeworth=Solver(edgeworth, of_windows, log_window_miss, ONLY_BOUNDS),
    run=partial(run_windowed, window_sums),
    truth=WindowedTruth(any_length=False),
    log_miss_bound=log_window_miss,
    summed_samples=lambda m: m,
    can_be_calibrated=True,
)
