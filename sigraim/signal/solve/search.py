"""The first candidate that passes.

The quick methods judge many candidates at once. By the exact method one figure can cost seconds,
but the answer lies between what the floor allows and what the bound proves. The exact risk runs
nearly parallel to its bound, so the gap between the two at one candidate says which to try next.
"""

import itertools
import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from sigraim.detection.detectors import DETECTORS
from sigraim.detection.exact.figures import MAX_EXACT_WINDOW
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
_STEEP_STRETCH_GROWTH = 3
# After so many answers that the whole range of faults rejects, every candidate is judged on it.
_MAX_SCREENINGS = 12

# For each index: ln of its miss probability over the budget. It passes if that is at most zero.
Excess = Callable[[Sequence[int]], list[float]]

# Risk need not fall as the window grows. So if no more windows are in doubt, each is tried.
_MAX_WINDOWS_ALL_TRIED = 12
# After so many guesses from the gap, plain bisection takes over.
_MAX_GUESSES = 6
# ln of a typical exact risk over its bound, for the first guess.
_TYPICAL_GAP = -1.0


class Verdict(NamedTuple):
    """One metric's figures at one candidate, and their excess over the budget."""

    figures: Figures
    excess: float

    @property
    def passes(self) -> bool:
        return self.excess <= 0


class Found(NamedTuple):
    """The first candidate that passes and its worst metric's figures, or two Nones."""

    place: int | None
    figures: Figures | None
    note: str | None = None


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

    def find(self) -> Found:
        """By the requirement's own method."""
        if self.requirement.combine == "any" and len(self.candidates.judged) > 1:
            return self._first_of_any_metric()
        method = self.requirement.method
        if method == "exact":
            if DETECTORS[self.requirement.detector].truth:
                return _first_exact(self)
            method = "bound"  # A detector without a `truth` has exact figures as its bounds.
        index = self.first_passing(method)
        if index is None:
            return Found(None, None)
        (verdicts,) = self.verdicts([index], method)
        return Found(index, max((each.figures for each in verdicts), key=lambda each: each.log_pmd))

    def _first_of_any_metric(self) -> Found:
        alone = (self.candidates._replace(judged=(place,)) for place in self.candidates.judged)
        found = [replace(self, candidates=candidates).find() for candidates in alone]
        return min(found, key=lambda each: math.inf if each.place is None else each.place)

    def first_passing(self, method: Method) -> int | None:
        """The first candidate at which every metric that is judged passes."""
        if len(self.candidates.judged) > 1 and not self.requirement.calibrated:
            # Most often the metric that is the worst now decides, and the others need no search.
            alone = self.candidates._replace(judged=(self._worst_metric(method),))
            index = replace(self, candidates=alone).first_passing(method)
            if index is None or all(each.passes for each in self.verdicts([index], method)[0]):
                return index
        if len(self.candidates.judged) == 1 and self.tasks([0])[0].change.actual_to:
            return self._first_over_range(method)
        return self._first(lambda indices: self.excess(indices, method))

    def _first_over_range(self, method: Method) -> int | None:
        """A range is costly to judge, and no candidate passes it that fails one of its faults.

        So the search runs on a few faults, and only its answer is judged on the whole range. If
        that fails, its worst fault joins the few.
        """
        change = self.tasks([0])[0].change
        faults = [change.fault_nearest(change.nominal)]
        known: dict[int, float] = {}  # For each candidate tried, the highest excess so far.
        faults_tried: Counter[int] = Counter()

        def excess(indices: Sequence[int]) -> list[float]:
            self.tick()
            todo = [
                (index, task.with_fault(fault))
                for index, task in zip(indices, self.tasks(indices), strict=True)
                if known.get(index, 0) <= 0
                for fault in faults[faults_tried[index] :]
            ]
            verdicts = self.judge([task for _, task in todo], method) if todo else []
            for (index, _), verdict in zip(todo, verdicts, strict=True):
                known[index] = max(known.get(index, -math.inf), verdict.excess)
                faults_tried[index] += 1
            return [known[index] for index in indices]

        for _ in range(_MAX_SCREENINGS):
            if (index := self._first(excess)) is None:
                return None
            ((verdict,),) = self.verdicts([index], method)
            if verdict.passes:
                return index
            known[index] = verdict.excess
            if (worst := verdict.figures.worst_actual) and worst not in faults:
                faults.append(worst)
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

    def _by_candidate[Item](self, items: list[Item]) -> list[list[Item]]:
        width = len(self.candidates.judged)
        return [items[start : start + width] for start in range(0, len(items), width)]

    def _first(self, excess: Excess) -> int | None:
        size = self.candidates.size
        if not self.all_tried:
            return first_by_probes(range(size), excess)
        start = min(size, self.all_tried)
        found = _first_of_all(start, excess)
        # With a fault's own correlation, the cost of a window grows with the cube of its length.
        is_steep = any(metric.added_spread for metric in self.requirement.metrics)
        while found is None and start < size:
            stop = min(size, (_STEEP_STRETCH_GROWTH if is_steep else _STRETCH_GROWTH) * start)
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


class _ExactTrial(NamedTuple):
    """The exact result at one candidate. `gap` is ln of its risk less ln of the worst bound."""

    figures: Figures
    passes: bool
    gap: float


def _first_exact(search: Search) -> Found:
    proven = search.first_passing("bound")
    allowed = search.first_allowed()
    if allowed is None:
        return Found(None, None)
    stop = search.candidates.size if proven is None else proven
    in_doubt = _within_reach(search, range(allowed, stop))
    trials: dict[int, _ExactTrial] = {}
    one_by_one = bool(search.all_tried) and len(in_doubt) <= _MAX_WINDOWS_ALL_TRIED
    if one_by_one:
        index = _try_each(search, in_doubt, trials)
    else:
        index = _close_in(search, in_doubt, trials, ends_in_a_pass=in_doubt.stop == proven)
    note = _skipped_note(trials) if search.all_tried and not one_by_one else None
    if index is not None:
        return Found(index, trials[index].figures, note)
    if proven is not None:
        return Found(proven, _trial(search, proven).figures, note)
    return Found(None, None, note)


def _within_reach(search: Search, indices: range) -> range:
    """Less the candidates whose windows are all so long that the exact method gives the bound."""

    def is_too_long(index: int) -> bool:
        return all(task.m > MAX_EXACT_WINDOW for task in search.tasks([index]))

    return indices[: bisect_left(indices, True, key=is_too_long)]


def _trial(search: Search, index: int) -> _ExactTrial:
    """No metric's exact risk is above its bound, so most metrics need not be computed."""
    tasks = search.tasks([index])
    log_bounds = [verdict.figures.log_pmd for verdict in search.judge(tasks, "bound")]
    worst_first = sorted(range(len(tasks)), key=lambda place: -log_bounds[place])
    verdicts = []
    for place in worst_first:
        search.tick()
        verdicts += search.judge([tasks[place]], "exact")
        worst = max(verdicts, key=lambda verdict: verdict.figures.log_pmd)
        bounds_left = [log_bounds[other] for other in worst_first[len(verdicts) :]]
        if not worst.passes or max(bounds_left, default=-math.inf) <= worst.figures.log_pmd:
            break
    return _ExactTrial(worst.figures, worst.passes, worst.figures.log_pmd - max(log_bounds))


def _try_each(search: Search, indices: range, trials: dict[int, _ExactTrial]) -> int | None:
    for index in indices:
        trials[index] = _trial(search, index)
        if trials[index].passes:
            return index
    return None


def _close_in(
    search: Search, in_doubt: range, trials: dict[int, _ExactTrial], ends_in_a_pass: bool
) -> int | None:
    """Narrow the candidates in doubt until a pass lies next to a failure."""
    first, found, gap = in_doubt.start, None, _TYPICAL_GAP
    while in_doubt:
        if search.all_tried and not ends_in_a_pass:
            # Long windows cost the most, and may fail again: stride out from the short end.
            index = min(2 * in_doubt.start - first, in_doubt[-1])
        elif len(trials) < _MAX_GUESSES:
            index = _guess(search, in_doubt, gap)
        else:
            index = in_doubt[len(in_doubt) // 2]
        trials[index] = _trial(search, index)
        gap = trials[index].gap
        if trials[index].passes:
            found, ends_in_a_pass = index, True
            in_doubt = range(in_doubt.start, index)
        else:
            in_doubt = range(index + 1, in_doubt.stop)
    return found


def _guess(search: Search, in_doubt: range, gap: float) -> int:
    """The first candidate that would pass if the risk kept this gap to its bound; else the last."""
    index = first_by_probes(
        in_doubt, lambda at: [each + gap for each in search.excess(at, "bound")]
    )
    return in_doubt[-1] if index is None else index


def _skipped_note(trials: dict[int, _ExactTrial]) -> str:
    log_risks = [trials[index].figures.log_pmd for index in sorted(trials)]
    if all(later <= earlier for earlier, later in itertools.pairwise(log_risks)):
        return f"Not every window was tried; over {len(log_risks)} that were, risk fell."
    return "Risk does not fall steadily with the window: one not tried may pass."
