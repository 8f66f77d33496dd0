"""Work out how a text table was saved from its first lines: delimiter, header, decimal mark."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from sigraim.readers.tables.cells import MISSING, decimal_mark_of, is_value, name_key, split_unit
from sigraim.readers.tables.dates import is_date

WHITESPACE = " "
COMMENT_MARKS = ("#", "%", "//")

_UNITS = frozenset(
    {"", "s", "sec", "seconds", "ms", "ns", "m", "km", "deg", "degrees", "rad", "db", "dbhz"}
    | {"hz", "chip", "chips", "utc"}
)
# Such as #N/A, #DIV/0! and #NAME?, in any language. They start a row, not a comment.
_SPREADSHEET_ERROR = re.compile(r"#(N/?[ADV]\b|[^\sa-z,;!?#]{2,12}[!?])")
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'(?:"([^"]*)"|(\S+))(\s+[(\[][^()\[\]]*[)\]](?!\S))?')


@dataclass(frozen=True)
class Dialect:
    """How a table was saved. The indexes count its lines from 0."""

    delimiter: str
    decimal_mark: str
    columns: tuple[str, ...]  # Empty without a header.
    width: int
    header_index: int | None
    first_row_index: int


def split(line: str, delimiter: str) -> list[str]:
    """The trimmed cells of one line."""
    if delimiter == WHITESPACE:
        if '"' in line or "(" in line or "[" in line:
            return [quoted + bare + unit for quoted, bare, unit in _WORD.findall(line)]
        return line.split()
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = line.split(delimiter)
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def is_comment(line: str) -> bool:
    text = line.lstrip()
    return text.startswith(COMMENT_MARKS) and not _SPREADSHEET_ERROR.match(text)


def sniff(lines: Sequence[str], expected: Collection[str] = ()) -> Dialect | None:
    """The dialect of these lines, or None if none of them is a row of values.

    `expected` holds column names that tell the header from a title with as many cells.
    """
    body = {
        index: line
        for index, line in enumerate(lines)
        if any(map(str.isdigit, line)) and not is_comment(line)
    }
    if not body:
        return None
    # Titles stand at the top, so the later lines show best what a row looks like.
    typical = list(body.values())[len(body) // 2 :]
    delimiter = _delimiter(typical, lines)
    rows = [cells for line in typical if any(map(is_value, cells := split(line, delimiter)))]
    if not rows:
        return None
    width = _most_common(map(len, rows))
    numeric = _numeric_columns(rows)
    cells_by_line = {index: split(line, delimiter) for index, line in body.items()}
    first = next((i for i, cells in cells_by_line.items() if _is_row(cells, width, numeric)), None)
    if first is None:
        return None
    mark = _decimal_mark(cells_by_line.values(), delimiter, typical)
    header = _header(lines[:first], delimiter, rows, {name_key(name) for name in expected})
    if header is None:
        return Dialect(delimiter, mark, (), width, None, first)
    header_index, names = header
    start = header_index + 1
    below = split(lines[start], delimiter)
    if start < first and all(map(_is_unit, below)):
        for column, unit in enumerate(below[: len(names)]):
            if name_key(unit):
                names[column] += f" ({unit.strip('()[]')})"
        start += 1
    return Dialect(delimiter, mark, tuple(names), len(names), header_index, start)


def _most_common(numbers: Iterable[int]) -> int:
    return Counter(numbers).most_common(1)[0][0]


def _numeric_columns(rows: list[list[str]]) -> set[int]:
    """The columns that hold a value somewhere, and text in at most half of the rows."""
    with_value = {i for cells in rows for i, cell in enumerate(cells) if is_value(cell)}
    return {i for i in with_value if sum(_is_text(row, i) for row in rows) <= len(rows) / 2}


def _is_row(cells: list[str], width: int, numeric: set[int]) -> bool:
    """Whether these cells are a row of values, rather than a title or the header."""
    return (
        len(cells) > width / 2
        and any(map(is_value, cells))
        and not any(_is_text(cells, i) for i in numeric)
    )


def _decimal_mark(rows: Iterable[list[str]], delimiter: str, typical: list[str]) -> str:
    proven = {decimal_mark_of(cell) for cells in rows for cell in cells}
    if "." in proven:
        return "."
    # Spreadsheets separate by semicolons where the comma is the decimal mark.
    if "," in proven or (delimiter == ";" and "," in "".join(typical)):
        return ","
    return "."


def _is_text(cells: list[str], index: int) -> bool:
    return (
        index < len(cells) and cells[index].casefold() not in MISSING and not is_value(cells[index])
    )


def _is_unit(cell: str) -> bool:
    return name_key(cell) in _UNITS or not split_unit(cell)[0]


def _delimiter(rows: list[str], lines: Sequence[str]) -> str:
    bare = [_QUOTED.sub("x", row) for row in rows]

    def value_share(delimiter: str) -> float:
        cells = [cell for row in rows for cell in split(row, delimiter) if cell]
        dates = sum(map(is_date, cells)) if delimiter == "," else 0
        return (sum(map(is_value, cells)) + dates) / max(len(cells), 1)

    def in_most_rows(delimiter: str) -> bool:
        return 2 * sum(delimiter in row for row in bare) > len(bare)

    for delimiter in ";|":
        if in_most_rows(delimiter):
            return delimiter
    if in_most_rows("\t") and not in_most_rows(",\t"):
        cells = [cell for row in rows for cell in split(row, "\t")]
        mixed = any(not is_value(c) and c and all(map(is_value, c.split())) for c in cells)
        return WHITESPACE if mixed else "\t"
    if not in_most_rows(","):
        return WHITESPACE
    if all(re.fullmatch(r"\s*[+-]?\d+(,\d+)?\s*", row) for row in rows):
        # 44,5 is one number under a header of one name, and two numbers otherwise.
        titles = [line for line in lines if any(map(str.isalpha, line)) and not is_comment(line)]
        return ";" if titles and not any("," in title for title in titles) else ","
    spaced = any(" " in row.strip() for row in bare) and not in_most_rows(", ")
    # Between spaces, a comma can only be a decimal mark.
    words = [word for row in bare for word in row.split() if "," in word]
    decimal = sum(map(is_value, words)) > len(words) / 2
    if spaced and decimal and value_share(WHITESPACE) >= value_share(","):
        return WHITESPACE
    return ","


def _header(
    above: Sequence[str], delimiter: str, rows: list[list[str]], expected: set[str]
) -> tuple[int, list[str]] | None:
    """The index and cells of the line, above the first row, that best names the columns."""
    filled = _most_common(max(i for i, cell in enumerate(row) if cell) + 1 for row in rows)
    best: tuple[int, list[str]] | None = None
    best_score = (0, 0)
    for index, line in enumerate(above):
        cells = split(line.lstrip("#%/ ") if is_comment(line) else line, delimiter)
        words = [cell for cell in cells if cell and not is_value(cell)]
        known = sum(
            name_key(word) in expected or name_key(split_unit(word)[0]) in expected
            for word in words
        )
        # One name may be blank, as above the row numbers that pandas and R write.
        fits = sum(map(bool, cells)) >= max(filled - 1, min(filled, 2))
        if is_comment(line) or delimiter == WHITESPACE:
            fits = len(cells) == filled or (known > 1 and not is_comment(line))
        if not words or not (fits or known > 1):
            continue
        if best is not None and all(map(_is_unit, cells)):
            continue
        score = (known, min(len(words), filled))
        if score >= best_score:
            best, best_score = (index, cells), score
    return best
