"""The answers of `solve` as a table."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from sigraim.detection.detectors import DETECTORS
from sigraim.output import numbers
from sigraim.output.blocks import Block, Table, Text
from sigraim.signal.requirement import Requirement
from sigraim.signal.solve import Answer

_QUESTIONS = {
    "tta": "shortest time to alert",
    "alpha": "lowest false-alarm budget",
    "beta": "lowest integrity budget",
    "change": "smallest change",
}


def solve_blocks(requirement: Requirement, answers: Sequence[Answer]) -> Iterator[Block]:
    target = answers[0].target
    for metric in dict.fromkeys(answer.metric for answer in answers):
        part = [answer for answer in answers if answer.metric == metric]
        title = f"{_QUESTIONS[target]} that is available, by method {requirement.method}"
        yield Text(f"{metric}: the {title}" if metric else f"The {title}", "strong")
        rows = [
            [
                DETECTORS[answer.detector].label + " *" * (answer.detector == requirement.detector),
                answer.text or "none exists",
                "-" if answer.log_pmd is None else numbers.from_log(answer.log_pmd),
                answer.pmd_kind or "-",
            ]
            for answer in part
        ]
        yield Table(["Detector", "Tightest", "Risk", "Figure"], rows, "llrl")
        yield Text()
        labels_by_note = defaultdict(list)
        for answer in filter(lambda answer: answer.note, part):
            labels_by_note[answer.note].append(DETECTORS[answer.detector].label)
        yield from (Text(f"{', '.join(names)}: {note}") for note, names in labels_by_note.items())
    if target == "change":
        yield Text("The detector is tuned to this change, and it is also the actual one.")
    yield Text("* decides the verdict. All other keys stay as in the file.")
