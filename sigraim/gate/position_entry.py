"""A position report as an entry of the gate."""

from __future__ import annotations

from collections.abc import Mapping

from sigraim.config.document import Document
from sigraim.gate.entry import Entry, Finding
from sigraim.output.blocks import Block, Text
from sigraim.position.api import run_study
from sigraim.position.file.load import build_study
from sigraim.position.show.data import json_fields, summary_row
from sigraim.position.show.text import blocks, summary, warnings_of
from sigraim.types import Progress

_ASSUMPTIONS = (
    "At most one satellite is faulty at a time.",
    "Range errors are independent and Gaussian, with zero mean and the stated sigma.",
    "Alpha is per test. Beta is the chance of a miss given a fault, and the horizontal and the "
    "vertical each get all of it.",
    "The slope levels leave out the noise in the position; only the bounds are proven.",
    "Availability over a period is sampled in time and place, and can miss short outages.",
)


def position_entry(document: Document, progress: Progress | None = None) -> Entry:
    """The verdict of a position file that holds its own geometry."""
    report = run_study(document, build_study(document), progress)
    warnings = warnings_of(report)

    def with_warnings() -> list[Block]:
        return [*blocks(report), *(Text(text, "warning") for text in warnings)]

    def rows() -> list[Mapping[str, object]]:
        return [summary_row(report)]

    return Entry(
        path=document.path,
        kind="position",
        name=report.study.name,
        findings=[Finding("position", report.available, " ".join([summary(report), *warnings]))],
        blocks=with_warnings,
        json_fields=lambda: json_fields(report),
        csv_rows=rows,
        assumptions=lambda: _ASSUMPTIONS,
    )
