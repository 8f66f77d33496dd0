"""The first candidate that passes by the exact method, where one figure can cost seconds.

The answer lies between what the floor allows and what the bound proves. The exact risk runs nearly
parallel to its bound. So the gap between the two at one candidate says which to try next.
"""

from __future__ import annotations

import itertools
import math
from bisect import bisect_left
from typing import NamedTuple

from sigraim.detection.exact.figures import MAX_EXACT_WINDOW
from sigraim.detection.task import Figures
from sigraim.signal.solve.search import Search, first_by_probes

# Risk need not fall as the window grows. So if no more windows are in doubt, each is tried.
_MAX_WINDOWS_ALL_TRIED = 12
# After so many guesses from the gap, plain bisection takes over.
_MAX_GUESSES = 6
# ln of a typical exact risk over its bound, for the first guess.
_TYPICAL_GAP = -1.0


class _ExactTrial(NamedTuple):
    """The exact result at one candidate. `gap` is ln of its risk less ln of the worst bound."""

    figures: Figures
    passes: bool
    gap: float


class Found(NamedTuple):
    """The first candidate that passes and its worst metric's figures, or two Nones."""

    place: int | None
    figures: Figures | None
    note: str | None = None


def first_exact(search: Search) -> Found:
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
