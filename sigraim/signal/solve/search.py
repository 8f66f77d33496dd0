"""The first candidate that passes, by the methods that judge many candidates at once."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from sigraim.detection.floor import log_floor
from sigraim.detection.task import Batch, Figures, Task
from sigraim.signal.assess import Assessment, assess_all, figures_of
from sigraim.signal.requirement import Method, Requirement
from sigraim.signal.solve.candidates import Candidates

# A batch of this many candidates costs little more than one.
_PROBES = 25
_FIRST_BLOCK = 32
_MAX_BLOCK = 2048
# Past those that are all tried, each stretch that is probed ends this many times further on.
_STRETCH_GROWTH = 100

Item = TypeVar("Item")
# For each index: ln of its miss probability over the budget. It passes if that is at most zero.
Excess = Callable[[Sequence[int]], list[float]]


class Verdict(NamedTuple):
    """One metric's figures at one candidate, and their excess over the budget."""

    figures: Figures
    excess: float

    @property
    def passes(self) -> bool:
        return self.excess <= 0


def _verdict(figures: Figures, max_pmd: float) -> Verdict:
    """A figure within the budget may fail all the same, as an approximation that is not proven."""
    excess = figures.log_pmd - math.log(max_pmd)
    return Verdict(figures, excess if excess > 0 or figures.meets(max_pmd) else math.inf)


@dataclass(frozen=True)
class Search:
    """For the deciding detector of `requirement`. `tick` is called as work gets done.

    The first `all_tried` candidates are each tried. Beyond them, risk is taken to fall steadily.
    """

    requirement: Requirement
    candidates: Candidates
    seed: int
    tick: Callable[[], None]
    all_tried: int = 0

    def first_passing(self, method: Method) -> int | None:
        """The first candidate at which every metric that is judged passes."""
        if len(self.candidates.judged) > 1 and not self.requirement.calibrated:
            # Most often the metric that is the worst now decides, and the others need no search.
            alone = self.candidates._replace(judged=(self._worst_metric(method),))
            index = replace(self, candidates=alone).first_passing(method)
            if index is None or all(each.passes for each in self.verdicts([index], method)[0]):
                return index
        return self._first(lambda indices: self.excess(indices, method))

    def excess(self, indices: Sequence[int], method: Method) -> list[float]:
        """For each of these candidates, that of its worst metric."""
        return [max(each.excess for each in row) for row in self.verdicts(indices, method)]

    def first_allowed(self) -> int | None:
        """The first candidate that the floor does not rule out."""
        log_budget = math.log(self.requirement.max_pmd)

        def excess(indices: Sequence[int]) -> list[float]:
            floors = log_floor(Batch(self.tasks(indices))).tolist()
            return [max(row) - log_budget for row in self._by_candidate(floors)]

        return self._first(excess)

    def verdicts(self, indices: Sequence[int], method: Method) -> list[list[Verdict]]:
        """For each of these candidates, a verdict for each metric that is judged."""
        self.tick()
        if self.requirement.calibrated:
            edited = [self.candidates.at(index).requirement for index in indices]
            return [self._judged(each) for each in assess_all(edited, explain=False)]
        return self._by_candidate(self.judge(self.tasks(indices), method))

    def judge(self, tasks: Sequence[Task], method: Method) -> list[Verdict]:
        """Only the deciding detector is computed, which is far quicker than an assessment."""
        figures = figures_of(
            self.requirement.detector, Batch(tasks), method, self.seed, running=False
        )
        return [_verdict(each, self.requirement.max_pmd) for each in figures]

    def tasks(self, indices: Sequence[int]) -> list[Task]:
        """Those of the judged metrics, one candidate after another."""
        edited = (self.candidates.at(index).requirement for index in indices)
        return [
            each.task(each.metrics[place]) for each in edited for place in self.candidates.judged
        ]

    def _worst_metric(self, method: Method) -> int:
        requirement, places = self.requirement, self.candidates.judged
        verdicts = self.judge([requirement.task(requirement.metrics[p]) for p in places], method)
        excesses = [verdict.excess for verdict in verdicts]
        return places[excesses.index(max(excesses))]

    def _judged(self, assessment: Assessment) -> list[Verdict]:
        results = (assessment.metrics[place] for place in self.candidates.judged)
        return [_verdict(each.figures, each.max_pmd) for each in results]

    def _by_candidate(self, items: list[Item]) -> list[list[Item]]:
        width = len(self.candidates.judged)
        return [items[start : start + width] for start in range(0, len(items), width)]

    def _first(self, excess: Excess) -> int | None:
        size = self.candidates.size
        if not self.all_tried:
            return first_by_probes(range(size), excess)
        start = min(size, self.all_tried)
        found = _first_of_all(start, excess)
        while found is None and start < size:
            stop = min(size, _STRETCH_GROWTH * start)
            found = first_by_probes(range(start, stop), excess)
            start = stop
        return found


def first_by_probes(indices: range, excess: Excess) -> int | None:
    """The first index that passes, by ever finer even probes from one end to the other.

    Passes may lie in a valley between two probes, as when a high alpha costs correlated samples
    their bound. So until one is found, the probes close in on the lowest excess.
    """
    found = None
    while indices:
        last = len(indices) - 1
        tried = sorted({indices[round(last * step / (_PROBES - 1))] for step in range(_PROBES)})
        values = excess(tried)
        passing = [place for place, value in enumerate(values) if value <= 0]
        if passing:
            hit = passing[0]
            found = tried[hit]
            indices = range(tried[hit - 1] + 1, found) if hit else range(0)
        elif found is None and len(tried) < len(indices) and min(values) < max(values):
            best = values.index(min(values))
            indices = range(tried[max(best - 1, 0)], tried[min(best + 1, len(tried) - 1)] + 1)
        else:
            break
    return found


def _first_of_all(count: int, excess: Excess) -> int | None:
    """Skips no index. Blocks grow, since an early answer is the usual case."""
    start = 0
    while start < count:
        block = range(start, min(count, start + min(start + _FIRST_BLOCK, _MAX_BLOCK)))
        for index, value in zip(block, excess(block), strict=True):
            if value <= 0:
                return index
        start = block.stop
    return None
