"""The true error probabilities of the FMA and the WLC."""

import math
from dataclasses import dataclass

import numpy as np

from sigraim.detection import shewhart
from sigraim.detection.exact import barrier, scan
from sigraim.detection.exact.segments import Tilted
from sigraim.detection.sliding import window_best_suffixes, window_sums
from sigraim.detection.task import Batch, FalseAlarm, OutOfReach, Task
from sigraim.detection.window_sum import WindowSum, rounded

_PATHS = 40_000
_MAX_SAMPLES = 4 * 10**6
_MAX_PROPOSALS = 2 * 10**6
_BLOCK_SAMPLES = 2**17
_MAX_POOL = 2**15
_MIN_LOG_RISK = -1e4
_MIN_MISSES = 20  # With fewer, the standard error itself is not to be trusted.


@dataclass(frozen=True)
class WindowedTruth:
    """`any_length` tells the WLC from the FMA. With one sample, both are the Shewhart test."""

    any_length: bool

    def lowest_threshold(
        self, task: Task, enough: float, rng: np.random.Generator
    ) -> tuple[float, FalseAlarm]:
        if task.m == 1:
            single = shewhart.closed_form(Batch([task]))[0]
            return single.threshold, FalseAlarm(single.pfa, single.pfa_kind)
        return scan.lowest_threshold(self.any_length, task, enough, rng)

    def false_alarm(self, task: Task, threshold: float, rng: np.random.Generator) -> FalseAlarm:
        if task.m == 1:
            return FalseAlarm(shewhart.false_alarm(task, threshold), "exact")
        return scan.false_alarm(self.any_length, task, threshold, rng)

    def worst_start(self, task: Task, threshold: float) -> int:
        """The statistic is stationary, so the worst stretch starts with the first window."""
        return task.m - 1

    def log_miss(self, task: Task, threshold: float) -> float:
        """One window ends within a fault that starts at the first sample."""
        if self.any_length:  # It is quiet if the sums back from its end all stay under h.
            return barrier.log_miss(task, threshold, held_at_zero=False)
        # It is quiet if its whole sum is, so the FMA's bound is exact.
        return float(rounded(WindowSum(task.change.under_fault, task.m).logcdf(threshold))[0])

    def log_running_miss(
        self, task: Task, threshold: float, log_miss: float, rng: np.random.Generator
    ) -> tuple[float, float | None]:
        if task.m == 1:
            return log_miss, None
        share, stderr = _running_share(self.any_length, task, threshold, rng)
        return log_miss + math.log(share), stderr / share


def _running_share(
    any_length: bool, task: Task, threshold: float, rng: np.random.Generator
) -> tuple[float, float]:
    """The risk once the window has filled over the worst-case risk, and that ratio's std error.

    The window that holds the whole fault is drawn given that it raises no alarm. Nominal samples
    go before it, and the ratio is the share of paths whose windows in between stay quiet too.
    """
    over_windows = window_best_suffixes if any_length else window_sums
    change, m = task.change, task.m
    law = WindowSum(change.under_fault, m)
    if law.logcdf(threshold)[0] < _MIN_LOG_RISK:
        raise OutOfReach("a miss is too rare to sample")
    tilted = Tilted(change.under_fault, min(0.0, float(law.saddle_point(threshold)[0])))
    block = max(16, _BLOCK_SAMPLES // (2 * m))
    wanted, pool = min(_PATHS, _MAX_SAMPLES // m), min(_MAX_POOL, 10 * block)
    trials = quiet = drawn = 0
    for _ in range(_MAX_PROPOSALS // pool):
        segments = tilted.draw(np.full(pool, m), rng)
        excess = segments.total - threshold
        segments = segments.pick(
            (excess < 0) & (rng.standard_exponential(pool) > tilted.tilt * excess)
        )
        normal = rng.standard_normal((2 * m, len(segments.total)))
        segments.shape(normal[m:])
        llr = np.concatenate(
            [change.under_nominal.of(normal[:m]), change.under_fault.of(normal[m:])]
        )
        silent = over_windows(llr, m) < threshold
        trials += int((silent[0] & silent[-1]).sum())
        quiet += int(silent.all(axis=0).sum())
        drawn += len(segments.total)
        if drawn >= wanted:
            break
    if quiet < _MIN_MISSES:
        raise OutOfReach("too few sampled paths were misses")
    # One more of each outcome keeps the error above zero when every path is quiet.
    smoothed = (quiet + 1) / (trials + 2)
    return quiet / trials, math.sqrt(smoothed * (1 - smoothed) / trials)
