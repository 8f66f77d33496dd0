"""Faults larger than the actual one that are missed too often.

A larger fault is easier to catch only if it changes the mean alone or the spread alone. Where both
can change, more spread can hide a shift, and a shift can carry the samples out of the narrow band
that a test for a falling variance watches. This is a scan for such faults, and proves no absence.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from sigraim.detection.change import Gaussian
from sigraim.detection.detectors import DETECTORS
from sigraim.detection.exact.figures import true_log_miss
from sigraim.detection.task import Batch, Figures, LogMiss, Task
from sigraim.signal.requirement import Method, Metric

Key = Literal["mean", "std"]

# How far past the actual fault: in nominal std for a mean, and in ln of the factor for a std.
_DISTANCES: dict[Key, list[float]] = {
    "mean": np.geomspace(0.1, 1000, 16).tolist(),
    "std": np.geomspace(0.05, math.log(100), 16).tolist(),
}
_SUBDIVISIONS = 6  # Of the steps in which the verdict flips, and of those beside the worst.
_AS_BAD = 1e-3  # Miss probabilities within this share of each other count as equal.


class LargerFaults(NamedTuple):
    """Faults whose `key` is from `first` to `last` are missed too often, and `worst` the most.

    The values are in the metric's unit. `last` is None if the scan ended before they did.
    """

    key: Key
    first: float
    last: float | None
    worst: float
    log_pmd: float


class Judged(NamedTuple):
    """A metric that passes, and its deciding figures. Their `worst_actual` is in `task`'s terms."""

    metric: Metric
    task: Task
    figures: Figures
    max_pmd: float


@dataclass
class _FaultPath:
    """Ever larger faults of one metric, and ln of the miss probability by their distance."""

    judged: Judged
    start: Gaussian
    key: Key
    sign: float
    log_miss: dict[float, float] = field(default_factory=dict)

    def fault(self, distance: float) -> Gaussian:
        if self.key == "std":
            return Gaussian(self.start.mean, self.start.std * math.exp(self.sign * distance))
        shift = self.sign * distance * self.judged.task.change.nominal.std
        return Gaussian(self.start.mean + shift, self.start.std)

    def missed(self, distance: float) -> bool:
        return self.log_miss[distance] > math.log(self.judged.max_pmd)

    def finer_distances(self) -> Iterator[float]:
        worst = max(self.log_miss, key=self.log_miss.__getitem__)
        for near, far in itertools.pairwise(sorted(self.log_miss)):
            if self.missed(near) != self.missed(far) or (worst and worst in (near, far)):
                yield from (
                    near + (far - near) * k / _SUBDIVISIONS for k in range(1, _SUBDIVISIONS)
                )

    def result(self) -> LargerFaults | None:
        missed = sorted(filter(self.missed, self.log_miss))
        if not missed:
            return None

        def value(distance: float) -> float:
            state = self.judged.metric.unfiltered(self.fault(distance))
            return state.mean if self.key == "mean" else state.std

        # Of faults that are all but equally bad, the nearest is named.
        highest = max(self.log_miss.values())
        worst = next(each for each in missed if self.log_miss[each] > highest - _AS_BAD)
        last = None if missed[-1] == max(self.log_miss) else value(missed[-1])
        return LargerFaults(self.key, value(missed[0]), last, value(worst), self.log_miss[worst])


def _paths(judged: Judged) -> Iterator[_FaultPath]:
    """The directions in which a larger fault may be harder. A range states where faults end."""
    if not (judged.metric.kind.changes_mean and judged.metric.kind.changes_spread):
        return
    change = judged.task.change
    start, (low, high) = judged.figures.worst_actual or change.actual, change.fault_range
    shift, growth = start.mean - change.nominal.mean, start.std - change.nominal.std
    llr, at_start = change.under_nominal, {0.0: judged.figures.log_pmd}
    if low.mean == high.mean and (llr.curvature < 0 or shift * llr.slope < 0):
        yield _FaultPath(judged, start, "mean", math.copysign(1, shift), dict(at_start))
    if low.std == high.std and growth:
        yield _FaultPath(judged, start, "std", math.copysign(1, growth), dict(at_start))


def _scan(points: Sequence[tuple[_FaultPath, float]], log_miss: LogMiss) -> None:
    """Enter the miss probability of each point in its path."""
    tasks: dict[int, Task] = {}
    for row, (path, distance) in enumerate(points):
        with suppress(ValueError):  # The fault is beyond the limits of a change.
            tasks[row] = path.judged.task.with_fault(path.fault(distance))
    if tasks:
        thresholds = np.array([points[row][0].judged.figures.threshold for row in tasks])
        values = log_miss(Batch(list(tasks.values())), thresholds).tolist()
        for row, value in zip(tasks, values, strict=True):
            path, distance = points[row]
            path.log_miss[distance] = value


def larger_faults(
    metrics: Sequence[Judged], detector: str, method: Method
) -> list[tuple[LargerFaults, ...]]:
    """For each metric, the larger faults that this detector misses too often."""
    log_miss = DETECTORS[detector].log_miss_bound
    if method == "exact":
        log_miss = partial(true_log_miss, DETECTORS[detector])
    by_metric = [list(_paths(judged)) for judged in metrics]
    paths = list(itertools.chain.from_iterable(by_metric))
    _scan([(path, distance) for path in paths for distance in _DISTANCES[path.key]], log_miss)
    _scan([(path, distance) for path in paths for distance in path.finer_distances()], log_miss)
    return [tuple(filter(None, (path.result() for path in own))) for own in by_metric]
