"""The window-limited CUSUM (10): a CUSUM that looks back m samples at most.

Its statistic is never above the CUSUM's nor below the FMA's, so it has the CUSUM's bounds.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from sigraim.detection import cusum
from sigraim.detection.exact import barrier
from sigraim.detection.exact.windowed import WindowedTruth
from sigraim.detection.sliding import run_windowed, window_best_suffixes
from sigraim.detection.task import Task


class _Truth(WindowedTruth):
    def log_miss(self, task: Task, threshold: float) -> float:
        """The first window is quiet if the sums back from its end all stay under the threshold."""
        return barrier.log_miss(task, threshold, held_at_zero=False)


DETECTOR = replace(
    cusum.DETECTOR,
    name="wlc",
    label="WLC",
    run=partial(run_windowed, window_best_suffixes),
    truth=_Truth(any_length=True),
    run_capped=None,
)
