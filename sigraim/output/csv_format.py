"""CSV that a spreadsheet opens without running any of it."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache

from sigraim.output.blocks import no_ci_command, printable


@lru_cache(maxsize=4096)
def _text_cell(text: str) -> str:
    text = printable(text)
    if text.lstrip().startswith(("=", "+", "-", "@", "::")):
        text = "'" + text
    text = no_ci_command(text)
    # Semicolons too: some locales split at them, and would find a formula behind one.
    if any(character in text for character in ',;"'):
        return '"' + text.replace('"', '""') + '"'
    return text


def csv_cell(value: object) -> str:
    """One cell. Pass numbers as numbers: text that starts with a minus sign is escaped."""
    if isinstance(value, float):
        return float.__repr__(value)
    if isinstance(value, str):
        return _text_cell(value)
    return "" if value is None else str(value).lower()


def table_lines(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """The header and each row, as lines with their newlines."""
    yield ",".join(map(csv_cell, headers)) + "\n"
    for row in rows:
        yield ",".join(map(csv_cell, row)) + "\n"


def record_lines(records: Sequence[Mapping[str, object]]) -> Iterator[str]:
    """The same for rows that all have the same keys, which become the header."""
    return table_lines(list(records[0]), (list(record.values()) for record in records))


def with_warnings(lines: Iterable[str], warnings: Sequence[str]) -> Iterable[str]:
    """If there are warnings, adds a last column that holds them in the first row."""
    lines = iter(lines)
    if not warnings:
        yield from lines
        return
    headers = next(lines).rstrip("\n")
    first_row = next(lines, "," * headers.count(",")).rstrip("\n")
    yield f"{headers},warnings\n"
    yield f"{first_row},{csv_cell(' '.join(warnings))}\n"
    for line in lines:
        yield line.rstrip("\n") + ",\n"


def show_csv(lines: Iterable[str]) -> None:
    """Print the lines on standard output."""
    sys.stdout.writelines(lines)
