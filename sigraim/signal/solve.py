"""Design questions: the tightest value of one key that is still available."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from decimal import ROUND_CEILING, Context, Decimal
from typing import NamedTuple

import numpy as np

from sigraim.detection.detectors import DETECTORS
from sigraim.detection.exact.figures import MAX_EXACT_WINDOW
from sigraim.detection.floor import log_floor
from sigraim.detection.task import Batch, Figures, Kind, Task
from sigraim.errors import suggest
from sigraim.signal.assess import Assessment, figures_of
from sigraim.signal.ladders import Ladder, alpha_ladder, change_ladder, tta_ladder
from sigraim.signal.requirement import Method, Requirement
from sigraim.types import Progress

TARGETS = ("tta", "alpha", "beta", "change")
WINDOWS_TRIED = 10_000
_EXACT_WINDOWS_TRIED = 12
_FAN = 24
_LOWEST_LOG_BETA = -690.0

Passes = Callable[[Sequence[int]], list[bool]]


class Answer(NamedTuple):
    """The tightest `value`, or None if none passes. `text` is the line to put in the file.

    A change is solved for each metric by itself, and the other keys for all metrics at once.
    `log_pmd` is then the risk of the worst.
    """

    target: str
    detector: str
    metric: str | None
    value: float | None = None
    unit: str | None = None
    text: str | None = None
    log_pmd: float | None = None
    pmd_kind: Kind | None = None
    note: str | None = None


def solve(
    requirement: Requirement, target: str, seed: int = 0, progress: Progress | None = None
) -> list[Answer]:
    """An answer for each detector."""
    if target not in TARGETS:
        raise ValueError(f'cannot solve for "{target}". {suggest(target, TARGETS)}')
    requirement.require_uncalibrated("solve")
    answers = []
    for done, detector in enumerate(DETECTORS):
        if progress:
            progress(done, len(DETECTORS))
        answers += _Search(requirement.using(detector), seed, WINDOWS_TRIED).answers(target)
    return answers


def nearest(assessment: Assessment) -> list[Answer]:
    """For each key, the nearest value that would make this assessment pass.

    To be quick this searches by the bound even for the exact method, which then passes too.
    """
    requirement = assessment.requirement
    if requirement.calibrated:
        return []
    quick = requirement.using(method="bound") if requirement.method == "exact" else requirement
    search = _Search(quick, 0, windows_tried=300)
    failing = [result.metric.name for result in assessment.metrics if not result.available]
    answers = [
        *search.answers("tta"),
        *(answer for answer in search.answers("alpha") if (answer.value or 1) <= 0.5),
        _beta_answer(requirement.detector, [result.figures for result in assessment.metrics]),
        *search.change_answers(failing[:3]),
    ]
    return [answer for answer in answers if answer.value is not None]


def _worst(figures: Sequence[Figures]) -> Figures:
    return max(figures, key=lambda each: each.log_pmd)


def _beta_answer(detector: str, figures: Sequence[Figures]) -> Answer:
    worst = _worst(figures)
    proven = [each.log_pmd_proven for each in figures if each.log_pmd_proven is not None]
    log_risk = max(worst.log_pmd, *proven, _LOWEST_LOG_BETA)
    risk = Decimal(math.exp(log_risk) * (1 + 1e-12))
    beta = Context(prec=4, rounding=ROUND_CEILING).plus(risk)
    if beta >= 1:
        return Answer("beta", detector, None)
    note = "This is the least that a file can hold." if log_risk == _LOWEST_LOG_BETA else None
    text = f"beta = {beta:.3e}"
    return Answer(
        "beta", detector, None, float(beta), "", text, worst.log_pmd, worst.pmd_kind, note
    )


def _first_passing(low: int, high: int, passes: Passes, fan: int) -> int | None:
    """The first index from `low` to `high` that passes, by ever finer even probes."""
    found = None
    while low <= high:
        probes = sorted({round(low + (high - low) * k / fan) for k in range(fan + 1)})
        if found is not None and fan == 1:
            probes = [(low + high) // 2]
        verdicts = passes(probes)
        hit = verdicts.index(True) if True in verdicts else len(probes)
        low = probes[hit - 1] + 1 if hit else low
        if hit < len(probes):
            found, high = probes[hit], probes[hit] - 1
    return found


def _first_of_each(size: int, each_up_to: int, passes: Passes) -> int | None:
    """As `_first_passing`, but skipping none of the first `each_up_to`."""
    low = 0
    while low < min(size, each_up_to):
        block = range(low, min(size, each_up_to, 2 * low + 32))
        if True in (verdicts := passes(block)):
            return block[verdicts.index(True)]
        low = block.stop
    while low < size:
        high = min(size - 1, 100 * low)
        if (found := _first_passing(low, high, passes, _FAN)) is not None:
            return found
        low = high + 1
    return None


class _Search:
    """The search for one detector."""

    def __init__(self, requirement: Requirement, seed: int, windows_tried: int) -> None:
        self.requirement, self.seed, self.windows_tried = requirement, seed, windows_tried

    def answers(self, target: str) -> list[Answer]:
        requirement = self.requirement
        if target == "change":
            return self.change_answers([metric.name for metric in requirement.metrics])
        if target == "beta":
            tasks = list(map(requirement.task, requirement.metrics))
            return [_beta_answer(requirement.detector, self._figures(tasks, requirement.method))]
        ladder = tta_ladder(requirement) if target == "tta" else alpha_ladder(requirement)
        return [self._climb(target, None, ladder)]

    def change_answers(self, names: Sequence[str]) -> list[Answer]:
        return [
            self._climb("change", metric.name, change_ladder(self.requirement, metric))
            for metric in self.requirement.metrics
            if metric.name in names
        ]

    def _figures(self, tasks: Sequence[Task], method: Method) -> list[Figures]:
        return figures_of(self.requirement.detector, Batch(tasks), method, self.seed, running=False)

    def _judge(self, ladder: Ladder, method: Method | None) -> Passes:
        """Whether rungs pass by a method; with None, whether the floor allows them to."""
        beta = self.requirement.beta

        def passes(indices: Sequence[int]) -> list[bool]:
            tasks = [task for index in indices for task in ladder.rung(index).tasks]
            if method:
                verdicts = np.array([each.meets(beta) for each in self._figures(tasks, method)])
            else:
                verdicts = log_floor(Batch(tasks)) <= math.log(beta)
            return [bool(row.all()) for row in verdicts.reshape(len(indices), -1)]

        return passes

    def _quickly(self, target: str, ladder: Ladder, method: Method | None) -> int | None:
        # Risk need not fall as the window grows, so short windows are all tried.
        if target == "tta":
            return _first_of_each(ladder.size, self.windows_tried, self._judge(ladder, method))
        return _first_passing(0, ladder.size - 1, self._judge(ladder, method), _FAN)

    def _climb(self, target: str, metric: str | None, ladder: Ladder) -> Answer:
        method, detector = self.requirement.method, self.requirement.detector
        index, note = self._quickly(target, ladder, "bound" if method == "exact" else method), None
        if method == "exact" and DETECTORS[detector].truth:
            # The answer lies between what the floor allows and what the bound proves.
            allowed = self._quickly(target, ladder, None)
            if allowed is not None and target == "tta":
                index, note = self._exact_window(ladder, allowed, index)
            elif allowed is not None:
                high = ladder.size - 1 if index is None else index
                index = _first_passing(allowed, high, self._judge(ladder, "exact"), fan=1)
        if target == "tta" and (index is None or index >= self.windows_tried):
            note = (
                note or f"The first {self.windows_tried:,} windows were all tried; then a sample."
            )
        if index is None:
            return Answer(target, detector, metric, note=note)
        if index == 0 and target != "tta":
            note = "This is the end of the range searched."
        rung = ladder.rung(index)
        worst = _worst(self._figures(rung.tasks, method))
        return Answer(
            target, detector, metric, *rung[:3], worst.log_pmd, worst.pmd_kind, note or worst.note
        )

    def _exact_window(
        self, ladder: Ladder, low: int, proven: int | None
    ) -> tuple[int | None, str | None]:
        """Each exact window costs up to seconds, so long ranges are sampled, and that is said."""
        risks: dict[int, float] = {}

        def passes(indices: Sequence[int]) -> list[bool]:
            for index in indices:
                risks[index] = _worst(self._figures(ladder.rung(index).tasks, "exact")).log_pmd
            return [risks[index] <= math.log(self.requirement.beta) for index in indices]

        def past_limit(indices: Sequence[int]) -> list[bool]:
            return [
                min(task.m for task in ladder.rung(i).tasks) > MAX_EXACT_WINDOW for i in indices
            ]

        limit = _first_passing(0, ladder.size - 1, past_limit, _FAN) or ladder.size
        high = min(limit, ladder.size if proven is None else proven)
        skipped, found, index = False, proven, low
        while index < high:
            if passes([index])[0]:
                found = index
                break
            one_by_one = high - low <= _EXACT_WINDOWS_TRIED
            stride = 1 if one_by_one else max(1, min(index - low, high - 1 - index))
            index, skipped = index + stride, skipped or stride > 1
        last_failed = max((i for i in risks if found is None or i < found), default=low - 1)
        while found is not None and min(found, high) - last_failed > 1:
            middle = (last_failed + min(found, high)) // 2
            found, last_failed = (middle, last_failed) if passes([middle])[0] else (found, middle)
        if not skipped:
            return found, None
        tried = [risks[index] for index in sorted(risks)]
        if all(later <= earlier for earlier, later in itertools.pairwise(tried)):
            return found, f"Not every window was tried; over {len(tried)} that were, risk fell."
        return found, "Risk does not fall steadily with the window: one not tried may pass."
