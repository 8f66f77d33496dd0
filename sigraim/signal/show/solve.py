"""The answers of `solve`: the lines that make the file pass, then every detector's value."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from sigraim.detection.detectors import DETECTORS
from sigraim.output import numbers
from sigraim.output.blocks import Block, Table, Text
from sigraim.signal.requirement import Requirement
from sigraim.signal.results import Assessment
from sigraim.signal.show.advice import file_lines, range_remarks
from sigraim.signal.show.data import answer_fields
from sigraim.signal.solve import Answer

# What is asked for, and the word for its tightest value.
_QUESTIONS = {
    "tta": ("time to alert", "shortest"),
    "alpha": ("false-alarm budget", "lowest"),
    "beta": ("integrity budget", "lowest"),
    "change": ("change", "smallest"),
    "cn0": ("C/N0", "lowest"),
    "tolerable_error": ("tolerable error", "smallest"),
}


def solve_blocks(
    as_written: Requirement,
    requirement: Requirement,
    answers: Sequence[Answer],
    followed: Assessment | None,
    seed: int,
) -> Iterator[Block]:
    """`requirement` is the file `as_written`, with the detector and method that were asked for.

    `followed` is the file with the deciding detector's answers in it, if it has them all.
    """
    deciding = [answer for answer in answers if answer.detector == requirement.detector]
    yield _headline(requirement, deciding, followed)
    if followed:
        yield Text("Put this in the file, in place of the same keys. All other keys stay.")
        lines = file_lines(requirement, deciding) + _detector_lines(as_written, requirement)
        yield from (Text(f"  {line}") for line in lines)
        yield from map(Text, range_remarks(requirement, deciding))
        if requirement.method == "exact" and seed:
            yield Text(f"Check it with --seed {seed}.")
    for metric in dict.fromkeys(answer.metric for answer in answers):
        yield Text()
        if metric and len(requirement.metrics) > 1:
            yield Text(metric, "strong")
        yield from _comparison(requirement, [each for each in answers if each.metric == metric])
    if len(answers) > len(deciding):
        yield Text("* decides the verdict. For another detector's lines, add --detector NAME.")


def _headline(
    requirement: Requirement, deciding: Sequence[Answer], followed: Assessment | None
) -> Text:
    subject, tightest = _QUESTIONS[deciding[0].target]
    method: str = "calibrated" if requirement.calibrated else requirement.method
    if requirement.multipath:
        method = "estimate"
    if followed and any(result.is_extrapolated for result in followed.metrics):
        method += ", extrapolated"
    judge = f"({DETECTORS[requirement.detector].label}, {method})"
    if not followed:
        names = ", ".join(each.metric for each in deciding if each.metric and each.value is None)
        place = f" in {names}" if names else ""
        return Text(f"NO SOLUTION: no {subject}{place} was found that is available {judge}", "bad")
    if deciding[0].target == "change":
        return Text(f"SOLVED: the smallest change that is available {judge}", "good")
    return Text(f"SOLVED: the {tightest} {subject} is {_value_text(deciding[0])} {judge}", "good")


def _detector_lines(as_written: Requirement, requirement: Requirement) -> list[str]:
    """An answer for another detector or method than the file's holds only with that one."""
    lines = []
    if requirement.detector != as_written.detector:
        lines.append(f'type = "{requirement.detector}"')
    if requirement.method != as_written.method:
        lines.append(f'method = "{requirement.method}"')
    return ["# in [detector]", *lines] if lines else []


def _comparison(requirement: Requirement, answers: Sequence[Answer]) -> Iterator[Block]:
    rows = []
    labels_by_note = defaultdict(list)
    for answer in answers:
        label = DETECTORS[answer.detector].label
        is_marked = answer.detector == requirement.detector and len(answers) > 1
        risk = "-" if answer.log_pmd is None else numbers.from_log(answer.log_pmd)
        name = f"{label} *" if is_marked else label
        rows.append([name, _value_text(answer), risk, answer.pmd_kind or "-"])
        if answer.note:
            labels_by_note[answer.note].append(label)
    if requirement.multipath:
        yield Table(["Detector", "Tightest"], [row[:2] for row in rows], "lr")
    else:
        yield Table(["Detector", "Tightest", "Miss probability", "Figure"], rows, "lrrl")
    for note, labels in labels_by_note.items():
        yield Text(f"{', '.join(labels)}: {note}")


def _value_text(answer: Answer) -> str:
    if answer.value is None:
        return "none in range"
    return f"{answer.value:.15g} {answer.unit}" if answer.unit else numbers.budget(answer.value)


def solution_fields(requirement: Requirement, answer: Answer) -> dict[str, Any]:
    risk = answer.integrity_risk(requirement.allocation.receiver_faults)
    return {**answer_fields(answer), "integrity_risk": risk}


def solution_row(requirement: Requirement, answer: Answer) -> dict[str, Any]:
    """For CSV, whose cells have one line."""
    text = answer.text and "; ".join(answer.text.splitlines())
    return {**solution_fields(requirement, answer), "text": text}
