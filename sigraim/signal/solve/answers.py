"""Each detector's answer: the first candidate that passes, as lines for the file."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context, Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from sigraim.detection.detectors import DETECTORS
from sigraim.detection.task import Batch, Figures, Kind
from sigraim.errors import InputError, suggest
from sigraim.progress import part_of
from sigraim.signal.assess import Assessment, assess, figures_of, in_metric_terms, of_both_tests
from sigraim.signal.metres.design import multipath_of
from sigraim.signal.requirement import Requirement
from sigraim.signal.solve import metres
from sigraim.signal.solve.candidates import (
    Candidate,
    Candidates,
    budget_candidates,
    change_candidates,
    tta_candidates,
)
from sigraim.signal.solve.search import Found, Search
from sigraim.types import Progress
lazy from sigraim.signal.show.python import answer_dict

_TARGETS_IN_METRES = ("cn0", "tolerable_error")
TARGETS = ("tta", "alpha", "beta", "change", *_TARGETS_IN_METRES)

# The search for a time to alert ends at an hour, which no operation can wait, or at this multiple
# of the file's own time if that is longer.
_MAX_TTA_S = 3600
_MAX_TTA_GROWTH = 10
# Risk need not fall as the window grows, so this many windows are each tried.
_WINDOWS_ALL_TRIED = 10_000
# A correlated metric, or a range of faults, costs about this many plain ones.
# A fault with a correlation time of its own costs as many times more again.
_COST_OF_CORRELATION = 20
_MIN_LOG_BETA = -690.0  # Just above 1e-300, the least that a file can hold.
_BETA_DIGITS = 4
# Covers the rounding of exp and log between a risk and the budget that must hold it.
_BETA_MARGIN = 1 + 1e-12
# The length of a search is not known ahead. After this many steps, it shows as half done.
_STEPS_TO_HALF = 10
_END_OF_RANGE = "This is the end of the range searched."


class Answer(NamedTuple):
    """One detector's tightest value of a key.

    Attributes:
        target: "tta", "alpha", "beta", "change", "cn0" or "tolerable_error".
        detector: The detector that passes with this value.
        metric: For a change, the metric's name. The file passes once every metric has its change.
        value: In `unit`, or None if no value passes. For a change, the first number of `text`.
        unit: Such as "s" or "dB-Hz"; empty for a probability.
        text: The lines to put in the file, each in place of the one with its key. A change has a
            second line, for `actual`, if the file has that key.
        log_pmd: ln of the chance of a miss with this value, for the worst of the metrics. None
            with a [[threat]], whose misses are at the budget by design.
        pmd_kind: What kind of figure that is, such as "bound".
        note: A remark on the search or on the figure.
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

    def to_dict(self) -> dict[str, Any]:
        """The answer as in `solve --format json`, in plain values."""
        return answer_dict(self)

    def __repr__(self) -> str:
        return f"<Answer for {self.target}, by {self.detector}: {self.text!r}>"

    def integrity_risk(self, fault_probability: float) -> float | None:
        return None if self.log_pmd is None else fault_probability * math.exp(self.log_pmd)


class Solved(NamedTuple):
    """An answer, and the requirement that the file is with that answer in it, if there is one."""

    answer: Answer
    requirement: Requirement | None = None


def solve(
    requirement: Requirement, target: str, seed: int = 0, progress: Progress | None = None
) -> list[Solved]:
    """An answer for each detector and, for a change, for each metric."""
    if target not in TARGETS:
        raise ValueError(f'cannot solve for "{target}". {suggest(target, TARGETS)}')
    if requirement.calibrated and target == "tta":
        raise InputError(
            "a calibration holds for its own time to alert alone. Run sigraim calibrate with "
            "another --tta, or solve for alpha, beta or change."
        )
    if target in _TARGETS_IN_METRES and not requirement.multipath:
        raise InputError(f"solving for {target} needs a file with [receiver] and [[threat]].")
    if target == "change" and requirement.multipath:
        raise InputError("a [[threat]] sets the changes. Solve for tolerable_error or cn0.")
    detectors = [requirement.detector] if requirement.calibrated else list(DETECTORS)
    results: list[Solved] = []
    for done, detector in enumerate(detectors):
        tick = _ticker(part_of(progress, done / len(detectors), (done + 1) / len(detectors)))
        questions = Questions(requirement.using(detector), seed, tick)
        if requirement.multipath:
            results.append(questions.in_metres(target))
        elif target == "change":
            results += map(questions.change, range(len(requirement.metrics)))
        elif target == "tta":
            results.append(questions.tta(_MAX_TTA_S, _WINDOWS_ALL_TRIED))
        elif target == "alpha":
            results.append(questions.alpha())
        else:
            results.append(questions.beta())
    return results


def as_followed(results: Sequence[Solved]) -> Assessment | None:
    """The file with one detector's answers in it, for its warnings. None if an answer is missing.

    To be quick, it is judged by the bound in place of the exact method.
    """
    edits = [result.requirement for result in results if result.requirement]
    if not edits or (len(edits) < len(results) and edits[0].combine == "each"):
        return None
    followed = edits[0]
    if results[0].answer.target == "change":
        metrics = tuple((each.requirement or followed).metrics[n] for n, each in enumerate(results))
        followed = replace(followed, metrics=metrics)
    return assess(without_exact(followed))


def without_exact(requirement: Requirement) -> Requirement:
    """With the bound in place of the exact method. What passes by the bound passes by that too."""
    return requirement.using(method="bound") if requirement.method == "exact" else requirement


def _ticker(progress: Progress | None) -> Callable[[], None]:
    """Each call moves the progress further towards its end."""
    steps = itertools.count()

    def tick() -> None:
        if progress:
            step = next(steps)
            progress(step, step + _STEPS_TO_HALF)

    return tick


@dataclass(frozen=True)
class Questions:
    """The answers for a requirement's own detector and method."""

    requirement: Requirement
    seed: int = 0
    tick: Callable[[], None] = lambda: None

    def tta(self, max_tta_s: int, windows_all_tried: int) -> Solved:
        limit_s = max(Fraction(max_tta_s), _MAX_TTA_GROWTH * self.requirement.tta_s)
        candidates = tta_candidates(self.requirement, limit_s)
        changes = [metric.sampled_change for metric in self.requirement.metrics]
        if any(change.is_correlated or change.actual_to for change in changes):
            windows_all_tried //= _COST_OF_CORRELATION
        if any(change.added for change in changes):
            windows_all_tried = math.ceil(windows_all_tried / _COST_OF_CORRELATION)
        found = Search(self.requirement, candidates, self.seed, self.tick, windows_all_tried).find()
        notes = [found.note] if found.note else []
        if found.place is None:
            longest_s = candidates.at(candidates.size - 1).value
            notes.append(f"No time to alert up to {longest_s:,.10g} s passes.")
        elif found.place >= windows_all_tried:
            notes.append(f"The first {windows_all_tried:,} windows were all tried; then a sample.")
        return self._solved("tta", None, candidates, found._replace(note=" ".join(notes)))

    def alpha(self) -> Solved:
        return self._tightest("alpha", None, budget_candidates(self.requirement, "alpha"))

    def beta(self) -> Solved:
        requirement = self.requirement
        if requirement.calibrated:  # Its thresholds, and so its risks, move with beta.
            return self._tightest("beta", None, budget_candidates(requirement, "beta"))
        figures = []
        for metric in requirement.metrics:
            self.tick()
            batch = Batch([requirement.task(metric)])
            (own,) = figures_of(
                requirement.detector, batch, requirement.method, self.seed, running=False
            )
            figures.append(in_metric_terms(own, metric))
        return beta_that_holds(requirement, figures)

    def change(self, place: int) -> Solved:
        """For the metric at this place in the requirement."""
        name = self.requirement.metrics[place].name
        return self._tightest("change", name, change_candidates(self.requirement, place))

    def in_metres(self, target: str) -> Solved:
        """For a requirement with threats."""
        requirement, note = self.requirement, None
        if target == "tolerable_error":
            return solved_by(target, metres.tolerable_error(requirement))
        if target == "cn0":
            candidates = metres.cn0_candidates(requirement)
        elif target == "tta":
            limit_s = max(Fraction(_MAX_TTA_S), _MAX_TTA_GROWTH * requirement.tta_s)
            candidates = tta_candidates(requirement, limit_s)
        else:
            candidates = budget_candidates(requirement, "alpha" if target == "alpha" else "beta")
        place = metres.first_tolerable(candidates, self.tick)
        if place is None:
            note = f"Not even {candidates.at(candidates.size - 1).text} passes."
            return Solved(Answer(target, requirement.detector, None, note=note))
        if place == 0:
            note = _END_OF_RANGE
            if target == "cn0" and any(multipath_of(requirement).stated_stds):
                note += " A nominal std must not be under the thermal noise."
        return solved_by(target, candidates.at(place), note)

    def _tightest(self, target: str, metric: str | None, candidates: Candidates) -> Solved:
        found = Search(self.requirement, candidates, self.seed, self.tick).find()
        if found.place == 0:
            found = found._replace(note=_END_OF_RANGE)
        return self._solved(target, metric, candidates, found)

    def _solved(
        self, target: str, metric: str | None, candidates: Candidates, found: Found
    ) -> Solved:
        detector, figures = self.requirement.detector, found.figures
        if found.place is None or figures is None:
            return Solved(Answer(target, detector, metric, note=found.note))
        value, unit, text, edited = candidates.at(found.place)
        if any(edited.metrics[place].tests > 1 for place in candidates.judged):
            figures = of_both_tests(figures)
        note = found.note or figures.note
        answer = Answer(
            target, detector, metric, value, unit, text, figures.log_pmd, figures.pmd_kind, note
        )
        return Solved(answer, edited)


def solved_by(target: str, candidate: Candidate, note: str | None = None) -> Solved:
    """An answer in metres, which has no miss probability of its own."""
    value, unit, text, edited = candidate
    return Solved(Answer(target, edited.detector, None, value, unit, text, note=note), edited)


def beta_that_holds(requirement: Requirement, figures: Sequence[Figures]) -> Solved:
    """The lowest beta that these figures meet: the deciding risk times the margin, rounded up."""

    def log_pmd_to_hold(each: Figures) -> float:
        proven = each.log_pmd_proven
        return each.log_pmd if proven is None else max(each.log_pmd, proven)

    detector, allocation = requirement.detector, requirement.allocation
    worst = (min if requirement.combine == "any" else max)(figures, key=log_pmd_to_hold)
    log_pmd = log_pmd_to_hold(worst)
    log_risk = max(allocation.log_risk(log_pmd) + math.log(allocation.margin), _MIN_LOG_BETA)
    risk = Decimal(math.exp(log_risk) * _BETA_MARGIN)
    beta = Context(prec=_BETA_DIGITS, rounding=ROUND_CEILING).plus(risk)
    if not (log_pmd < 0 and beta < 1):
        return Solved(Answer("beta", detector, None, note=worst.note))
    note = "This is the least that a file can hold." if log_risk == _MIN_LOG_BETA else None
    text = allocation.budget_line(f"{beta:.{_BETA_DIGITS - 1}e}")
    unit = "/h" if allocation.per_hour else ""
    answer = Answer(
        "beta", detector, None, float(beta), unit, text, worst.log_pmd, worst.pmd_kind, note
    )
    return Solved(answer, replace(requirement, beta=float(beta)))
