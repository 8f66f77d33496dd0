"""The first rung of a ladder that passes, by the methods that judge many rungs at once."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from sigraim.detection.floor import log_floor
from sigraim.detection.task import Batch, Figures, Task
from sigraim.signal.assess import assess_all, figures_of
from sigraim.signal.ladders import Ladder
from sigraim.signal.requirement import Method, Requirement

# A batch of this many rungs costs little more than one.
_PROBES = 25
# A calibrated change can pass only within a range, since a deep drop is noisy. Probes lie closer.
_CALIBRATED_PROBES = 65
_FIRST_BLOCK = 32
_MAX_BLOCK = 2048
# Past the rungs that are all tried, each stretch that is probed ends this many times further on.
_STRETCH_GROWTH = 100

Item = TypeVar("Item")
Passes = Callable[[Sequence[int]], list[bool]]


class Verdict(NamedTuple):
    """One metric's figures at one rung."""

    figures: Figures
    passes: bool


@dataclass(frozen=True)
class Search:
    """A ladder for the deciding detector of `requirement`. `tick` is called as work gets done.

    The first `all_tried` rungs are each tried. Beyond them, risk is taken to fall rung by rung.
    """

    requirement: Requirement
    ladder: Ladder
    seed: int
    tick: Callable[[], None]
    all_tried: int = 0

    def first_passing(self, method: Method) -> int | None:
        def passes(indices: Sequence[int]) -> list[bool]:
            rows = self.verdicts(indices, method)
            return [all(verdict.passes for verdict in row) for row in rows]

        return self._first(passes)

    def first_allowed(self) -> int | None:
        """The first rung that the floor does not rule out."""
        log_budget = math.log(self.requirement.beta)

        def allowed(indices: Sequence[int]) -> list[bool]:
            floors = log_floor(Batch(self.tasks(indices))).tolist()
            return [max(row) <= log_budget for row in self._by_rung(floors)]

        return self._first(allowed)

    def verdicts(self, indices: Sequence[int], method: Method) -> list[list[Verdict]]:
        """For each of these rungs, a verdict for each metric that is judged."""
        self.tick()
        if self.requirement.calibrated:
            edited = [self.ladder.rung(index).requirement for index in indices]
            results = [each.metrics[at] for each in assess_all(edited) for at in self.ladder.judged]
            return self._by_rung([Verdict(each.figures, each.available) for each in results])
        return self._by_rung(self.judge(self.tasks(indices), method))

    def judge(self, tasks: Sequence[Task], method: Method) -> list[Verdict]:
        """Only the deciding detector is computed, which is far quicker than an assessment."""
        figures = figures_of(
            self.requirement.detector, Batch(tasks), method, self.seed, running=False
        )
        return [Verdict(each, each.meets(self.requirement.beta)) for each in figures]

    def tasks(self, indices: Sequence[int]) -> list[Task]:
        """Those of the judged metrics, rung after rung."""
        edited = (self.ladder.rung(index).requirement for index in indices)
        return [each.task(each.metrics[place]) for each in edited for place in self.ladder.judged]

    def _by_rung(self, items: list[Item]) -> list[list[Item]]:
        width = len(self.ladder.judged)
        return [items[start : start + width] for start in range(0, len(items), width)]

    def _first(self, passes: Passes) -> int | None:
        size = self.ladder.size
        if not self.all_tried:
            probes = _CALIBRATED_PROBES if self.requirement.calibrated else _PROBES
            return first_by_probes(range(size), passes, probes)
        start = min(size, self.all_tried)
        found = _first_of_all(start, passes)
        while found is None and start < size:
            stop = min(size, _STRETCH_GROWTH * start)
            found = first_by_probes(range(start, stop), passes)
            start = stop
        return found


def first_by_probes(indices: range, passes: Passes, probes: int = _PROBES) -> int | None:
    """The first index that passes, by ever finer even probes from one end to the other."""
    found = None
    while indices:
        last = len(indices) - 1
        tried = sorted({indices[round(last * step / (probes - 1))] for step in range(probes)})
        verdicts = passes(tried)
        if True not in verdicts:
            break
        hit = verdicts.index(True)
        found = tried[hit]
        indices = range(tried[hit - 1] + 1, found) if hit else range(0)
    return found


def _first_of_all(count: int, passes: Passes) -> int | None:
    """Skips no index. Blocks grow, since an early answer is the usual case."""
    start = 0
    while start < count:
        block = range(start, min(count, start + min(start + _FIRST_BLOCK, _MAX_BLOCK)))
        verdicts = passes(block)
        if True in verdicts:
            return block[verdicts.index(True)]
        start = block.stop
    return None
