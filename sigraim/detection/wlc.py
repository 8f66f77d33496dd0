"""The window-limited CUSUM (10): a CUSUM that looks back m samples at most.

Its statistic is never above the CUSUM's nor below the FMA's, so it has the CUSUM's bounds.

Equations and theorems are numbered as in Egea-Roca et al., "Performance Bounds for Finite Moving
Average Change Detection Applied to GNSS".
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from sigraim.detection import cusum
from sigraim.detection.exact import barrier
from sigraim.detection.exact.windowed import WindowedTruth
from sigraim.detection.sliding import run_windowed, window_best_suffixes
from sigraim.detection.task import Task


class _WlcTruth(WindowedTruth):
    def log_miss(self, task: Task, threshold: float) -> float:
        """The first window is quiet if the sums back from its end all stay under the threshold."""
        return barrier.log_miss(task, threshold, held_at_zero=False)


DETECTOR = replace(
    cusum.DETECTOR,
    name="wlc",
    label="WLC",
    run=partial(run_windowed, window_best_suffixes),
    truth=_WlcTruth(any_length=True),
    run_capped=None,
)
