"""For scripts. `available` is null where nothing was judged."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from sigraim.gate.entry import Entry
from sigraim.gate.show.overview import error_text, overall_status
from sigraim.output.json_format import show_json


def write(entries: Sequence[Entry]) -> None:
    worst = overall_status(entries)
    available = None if worst == "skipped" else worst == "available"
    show_json({"available": available, "files": [_fields(entry) for entry in entries]})


def _fields(entry: Entry) -> dict[str, Any]:
    if entry.problems:
        problems = [asdict(problem) for problem in entry.problems]
        return {"path": entry.path, "error": error_text(entry), "problems": problems}
    fields = {"path": entry.path, "kind": entry.kind, "name": entry.name}
    if entry.skipped:
        return {**fields, "skipped": True, "reason": entry.skipped}
    return {**fields, "available": entry.available, **entry.json_fields()}
