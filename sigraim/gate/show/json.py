"""For scripts. `available` is null where nothing was judged."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from sigraim.gate.entry import Entry, Outcome
from sigraim.output.json_format import envelope, show_json


def write(outcome: Outcome) -> None:
    is_sampled = any(entry.is_sampled for entry in outcome.entries)
    seed = outcome.seed if is_sampled else None
    show_json(
        {
            **envelope(_common_path(outcome.paths), outcome.all_warnings, seed),
            "available": None if outcome.status == "skipped" else outcome.status == "available",
            "files": [_fields(entry) for entry in outcome.entries],
        }
    )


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
            "error": "\n".join(map(str, entry.problems)),
            "problems": [asdict(problem) for problem in entry.problems],
        }
    fields = {"path": entry.path, "kind": entry.kind, "name": entry.name}
    if entry.skipped:
        return {**fields, "skipped": True, "reason": entry.skipped}
    verdict = {"available": entry.available, "warnings": list(entry.warnings)}
    return {**fields, **entry.json_fields(), **verdict}
