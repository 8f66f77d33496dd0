"""For a spreadsheet: every file has at least one row, and `status` is that of the file."""

from __future__ import annotations

from collections.abc import Iterator

from sigraim.gate.entry import Entry, Outcome
from sigraim.output.csv_format import show_csv, table_lines

_ALWAYS = ("path", "status", "metric", "detector", "threshold", "pfa", "pmd", "available", "error")


def write(outcome: Outcome) -> None:
    rows = [row for entry in outcome.entries for row in _rows(entry, outcome)]
    used = dict.fromkeys([*_ALWAYS, *(column for row in rows for column in row)])
    columns = [*(column for column in used if column != "warnings"), "warnings"]
    show_csv(table_lines(columns, ([row.get(column) for column in columns] for row in rows)))


def _rows(entry: Entry, outcome: Outcome) -> Iterator[dict[str, object]]:
    about_file = {"path": entry.path, "status": entry.status, "name": entry.name}
    warnings = " ".join([*entry.warnings, *outcome.warnings])
    for row in entry.csv_rows() or [{"error": " ".join(map(str, entry.problems))}]:
        yield {**about_file, **row, "warnings": warnings}
