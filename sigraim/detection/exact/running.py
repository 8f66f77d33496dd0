"""The risk of a windowed detector for a fault that starts once its window has filled.

The window that holds the whole fault is drawn given that it raises no alarm. Nominal samples go
before it, and the share of paths on which the windows in between stay quiet too scales the
worst-case risk down.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from sigraim.detection.exact.segments import Tilted
from sigraim.detection.task import OutOfReach, Task
from sigraim.detection.window_sum import WindowSum
from sigraim.types import Floats

_PATHS = 40_000
_MAX_SAMPLES = 4 * 10**6
_MAX_PROPOSALS = 2 * 10**6
_BLOCK_SAMPLES = 2**17
_MAX_POOL = 2**15
_MIN_LOG_RISK = -1e4
_MIN_MISSES = 20  # With fewer, the standard error itself is not to be trusted.


def running_share(
    over_windows: Callable[[Floats, int], Floats],
    task: Task,
    threshold: float,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """The running risk over the worst-case risk, and the standard error of that ratio."""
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
