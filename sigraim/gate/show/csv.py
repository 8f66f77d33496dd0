"""For a spreadsheet: every file has at least one row, and `status` is that of the file."""

from __future__ import annotations

from collections.abc import Sequence

from sigraim.gate.entry import Entry
from sigraim.gate.show.overview import status
from sigraim.output.csv_format import show_csv, table_lines

_ALWAYS = ("path", "status", "metric", "detector", "threshold", "pfa", "pmd", "available", "error")


def write(entries: Sequence[Entry]) -> None:
    rows = [
        {"path": entry.path, "status": status(entry), "name": entry.name, **row}
        for entry in entries
        for row in entry.csv_rows() or [{"error": " ".join(map(str, entry.problems))}]
    ]
    columns = list(dict.fromkeys([*_ALWAYS, *(column for row in rows for column in row)]))
    show_csv(table_lines(columns, ([row.get(column) for column in columns] for row in rows)))
