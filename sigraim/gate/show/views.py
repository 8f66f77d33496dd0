"""The gate's outcome as the views that every command has: table, JSON and CSV."""

import importlib
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from typing import Any

from sigraim.gate.entry import Entry, GateOutcome
from sigraim.gate.show.measures import margin_value, measure_fields
from sigraim.gate.show.overview import (
    brief_blocks,
    distinct_problems,
    full_blocks,
    is_shown_in_full,
)
from sigraim.gate.show.review import review_fields
from sigraim.output.blocks import Block
from sigraim.output.csv_format import table_lines
from sigraim.output.views import Views

_ALWAYS = ("path", "status", "metric", "detector", "threshold", "pfa", "pmd", "available", "error")
_LAST = ("id", "margin", "warnings")


def gate_views(outcome: GateOutcome) -> Views:
    entries = outcome.entries
    judged = [entry for entry in entries if not entry.skipped]
    return Views(
        path=_common_path(outcome.paths),
        blocks=lambda: _blocks(outcome),
        json_fields=lambda: {
            "available": None if outcome.status == "skipped" else outcome.status == "available",
            "files": [_fields(entry) for entry in entries],
            **(review_fields(outcome.review) if outcome.review else {}),
        },
        figure=judged[0].figure if len(judged) == 1 else None,
        csv_lines=lambda: _csv_lines(outcome),
        # Imported only when asked for, so that a plain check does not pay for XML.
        document=lambda name: importlib.import_module(f"{__package__}.{name}").document(outcome),
        seed=outcome.seed if any(entry.is_sampled for entry in entries) else None,
        notices=outcome.all_warnings,
        warnings_by_file={None: outcome.warnings, **{each.path: each.warnings for each in entries}},
        errors=[text for _, text in distinct_problems(entries)],
    )


def _blocks(outcome: GateOutcome) -> Iterable[Block]:
    """A broken file has only its errors, and those go to standard error."""
    if len(outcome.entries) == 1 and outcome.status == "error" and not outcome.review:
        return []
    if is_shown_in_full(outcome):
        return full_blocks(outcome, with_problems=False)
    return brief_blocks(outcome)


def _common_path(paths: Sequence[str]) -> str:
    if len(paths) == 1:
        return paths[0]
    try:
        return os.path.commonpath(paths) or os.curdir
    except ValueError:  # Some are absolute and some not, or they lie on different drives.
        return os.curdir


def _fields(entry: Entry) -> dict[str, Any]:
    if entry.problems:
        return {
            "path": entry.path,
            "id": entry.id,
            "error": "\n".join(map(str, entry.problems)),
            "problems": [asdict(problem) for problem in entry.problems],
        }
    fields = {"path": entry.path, "id": entry.id, "kind": entry.kind, "name": entry.name}
    if entry.skipped:
        return {**fields, "skipped": True, "reason": entry.skipped}
    verdict = {"available": entry.available, "warnings": list(entry.warnings)}
    return {**fields, **entry.json_fields(), **measure_fields(entry), **verdict}


def _csv_lines(outcome: GateOutcome) -> Iterator[str]:
    """Every file has at least one row, and `status` is that of the file."""
    rows = [row for entry in outcome.entries for row in _rows(entry, outcome)]
    used = dict.fromkeys([*_ALWAYS, *(column for row in rows for column in row)])
    columns = [*(column for column in used if column not in _LAST), *_LAST]
    return table_lines(columns, ([row.get(column) for column in columns] for row in rows))


def _rows(entry: Entry, outcome: GateOutcome) -> Iterator[dict[str, object]]:
    about_file = {"path": entry.path, "status": entry.status, "name": entry.name}
    added = {"id": entry.id, "margin": margin_value(entry)}
    warnings = " ".join([*entry.warnings, *outcome.warnings])
    for row in entry.csv_rows() or [{"error": " ".join(map(str, entry.problems))}]:
        yield {**about_file, **row, **added, "warnings": warnings}
