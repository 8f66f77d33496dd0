"""Read a delimited text table as people save it, row by row, with line numbers for errors."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import chain

from sigraim.errors import InputError
from sigraim.gnss.time import DAY_S
from sigraim.notices import Notice
from sigraim.readers import warnings
from sigraim.readers.source import PathLike, Source, open_source
from sigraim.readers.tables.batches import Batches, Lines
from sigraim.readers.tables.cells import name_key, parse_number, split_unit
from sigraim.readers.tables.dates import (
    SHORT_DATE,
    DayOrder,
    Timestamp,
    day_and_month,
    is_date,
    is_timestamp,
    parse_timestamp,
    shows_year_first,
    with_year_first,
)
from sigraim.readers.tables.dialect import Dialect, is_comment, sniff, split

MAX_TITLE_LINES = 1000

_SAMPLE_LINES = 200
_SHORTEST_DATE = len("1.1.24")
_MAX_LISTED_COLUMNS = 30


class Row:
    """One row of a table. `line` counts from 1, and `written` is the number of cells in it."""

    __slots__ = ("_table", "cells", "line", "written")

    def __init__(self, table: TextTable, line: int, cells: list[str]):
        self._table = table
        self.line = line
        self.cells = cells
        self.written = len(cells)

    def error(self, message: str, column: int | None = None) -> InputError:
        """An error that names the file, this line and the column."""
        key = None if column is None else self._table.label(column)
        return InputError(message, path=self._table.name, line=self.line, key=key)

    def text(self, column: int) -> str:
        return self.cells[column]

    def optional_number(self, column: int) -> float:
        """The cell's finite number, or NaN if it is blank or says NaN or NA."""
        text = self.cells[column]
        mark = self._table.decimal_mark
        if mark == "." and "_" not in text:
            try:
                if math.isfinite(number := float(text)):
                    return number
            except ValueError:
                pass
        try:
            return parse_number(text, mark)
        except ValueError as error:
            raise self.error(str(error), column) from None

    def number(self, column: int) -> float:
        """The cell's finite number. A blank is an error."""
        number = self.optional_number(column)
        if math.isnan(number):
            raise self.error("a number is missing.", column)
        return number

    def timestamp(self, column: int, date_column: int | None = None) -> Timestamp | None:
        """The cell's date or time of day, or None if it holds neither. The date may stand apart."""
        text = self.cells[column]
        if ":" not in text:
            if len(text) < _SHORTEST_DATE or not (is_date(text) or is_timestamp(text)):
                return None
        elif date_column is not None and self.cells[date_column] and text.index(":") <= 2:
            text = f"{self.cells[date_column]} {text}"
        columns = [column] if date_column is None else [date_column, column]
        if self._table.year_first(self, text, columns):
            text = with_year_first(text)
        stamp = parse_timestamp(text, self._table.day_first(self, text, columns))
        if stamp is None:
            raise self.error(
                f"{text[:40]!r} is not a time. Write seconds, or a date as 2024-03-19 12:00:00.",
                column,
            )
        return stamp

    def seconds(self, column: int) -> float:
        """A number as it stands, a date and time in seconds since 1970, or a time of day."""
        stamp = self.timestamp(column)
        if stamp is None:
            return self.number(column)
        if stamp.day is None:
            return self._table.past_midnight(stamp.seconds)
        return stamp.day * DAY_S + stamp.seconds


class TextTable:
    """A table whose delimiter, header and decimal mark are found from its content.

    Iterate over it once for its rows. Titles, comments, blank rows and repeats of the header are
    left out. So is a short last row without a line ending, if the table `may_be_cut`.

    Attributes:
        name: What to call the file in messages.
        columns: The header's names as written, or () if there is no header.
        width: The number of columns.
        notes: What had to be guessed of the rows so far.
    """

    def __init__(self, source: Source, expected: Collection[str] = (), *, may_be_cut: bool = False):
        self.name = source.name
        self._source = source
        self._may_be_cut = may_be_cut
        batches = Batches(source)
        head: list[str] = []
        dialect: Dialect | None = None
        for batch in batches:
            head += batch.lines
            if any("\0" in line for line in head[:_SAMPLE_LINES]):
                raise source.error("holds binary data, not a text table.")
            dialect = sniff(head[:_SAMPLE_LINES], expected) or sniff(
                head[:MAX_TITLE_LINES], expected
            )
            if dialect or len(head) >= MAX_TITLE_LINES:
                break
        if dialect is None:
            raise source.error("holds no rows of numbers.")
        self._dialect = dialect
        batches.put_back(head[dialect.first_row_index :])
        self._batches = batches
        self._day_order = DayOrder()
        self._year_first: bool | None = None
        self._first_short_date = ""
        self.notes: list[Notice] = []
        self._last_time_of_day_s: float | None = None
        self.columns = dialect.columns
        self.width = dialect.width
        self.decimal_mark = dialect.decimal_mark

    def error(self, message: str) -> InputError:
        """An error that names the file and the header's line."""
        index = self._dialect.header_index
        return InputError(message, path=self.name, line=None if index is None else index + 1)

    def label(self, column: int) -> str:
        """What to call a column in messages: its name, or else its number from 1."""
        if self.columns and self.columns[column]:
            return self.columns[column]
        return f"column {column + 1}"

    def unit(self, column: int) -> str:
        """The unit in brackets after the column's name, or "" if there is none."""
        return split_unit(self.columns[column])[1] if self.columns else ""

    def find(self, *names: str) -> int | None:
        """The index of the first of these names that the header has, or None.

        Letter case, spaces, punctuation and a unit in brackets do not matter: "time_s" and "time"
        both find "Time (s)".
        """
        with_unit = [name_key(column) for column in self.columns]
        without_unit = [name_key(split_unit(column)[0]) for column in self.columns]
        for wanted in map(name_key, names):
            for keys in (with_unit, without_unit):
                found = [i for i, key in enumerate(keys) if key == wanted and self.columns[i]]
                if len(found) > 1:
                    raise self.error(f"{len(found)} columns are named {self.columns[found[0]]!r}.")
                if found:
                    return found[0]
        return None

    def column(self, *names: str) -> int:
        """Like `find`, but a missing column is an error. A name such as "3" counts from 1."""
        found = self.find(*names)
        if found is not None:
            return found
        if names[0].isdecimal() and len(names[0]) < 9 and 1 <= int(names[0]) <= self.width:
            return int(names[0]) - 1
        raise self.error(f"there is no column {names[0]!r}. {self.describe_columns()}")

    def describe_columns(self) -> str:
        """A sentence that lists the columns, for an error."""
        if not self.columns:
            return f"The table has no header, and its columns are numbered 1 to {self.width}."
        more = ", ..." if self.width > _MAX_LISTED_COLUMNS else ""
        listed = ", ".join(map(repr, self.columns[:_MAX_LISTED_COLUMNS]))
        return f"The columns are {listed}{more}."

    def __iter__(self) -> Iterator[Row]:
        return chain.from_iterable(self.batches())

    def batches(self) -> Iterator[Iterator[Row]]:
        """The rows, grouped as they arrived."""
        first_line = self._dialect.first_row_index + 1
        for batch in self._batches:
            yield self._rows(batch, first_line)
            first_line += len(batch.lines)

    def year_first(self, row: Row, text: str, columns: list[int]) -> bool:
        """How to read a date such as 24-03-25. The next date shows which part is the day."""
        if self._year_first is not None or not SHORT_DATE.search(text):
            return bool(self._year_first)
        if self._first_short_date:  # No other date was in sight, so the year was taken to be last.
            if shows_year_first(self._first_short_date, text):
                raise row.error(
                    f"{text[:40]!r} seems to have the year first, which the rows before it did not "
                    "show. Write the year in four digits.",
                    columns[-1],
                )
            return False
        self._first_short_date = text
        shown = (shows_year_first(text, later) for later in self._texts_ahead(columns))
        self._year_first = next((each for each in shown if each is not None), None)
        if self._year_first is None:
            advice = "write the year in four digits"
            label = self.label(columns[0])
            self.notes.append(warnings.time_read_as(label, "dates with the year last", advice))
        return bool(self._year_first)

    def day_first(self, row: Row, text: str, columns: list[int]) -> bool:
        """How to read a date such as 05/03/2024. If need be, the rest of the table is searched."""
        order = self._day_order
        numbers = day_and_month(text) if order.day_first is None else None
        if numbers is not None and numbers[0] != numbers[1]:
            for later in self._texts_ahead(columns):
                order.see(later)
                if order.day_first is not None:
                    break
            else:
                raise row.error(
                    f"{text[:40]!r} may have the day or the month first, and no other row shows "
                    "which. Write dates as 2024-03-05 or 5 Mar 2024.",
                    columns[-1],
                )
        return order.day_first is not False

    def _texts_ahead(self, columns: list[int]) -> Iterator[str]:
        """These cells of each row, joined, as far as the table can be searched."""
        for line in self._batches.look_ahead():
            cells = split(line, self._dialect.delimiter)
            if len(cells) > max(columns) and not is_comment(line):
                yield " ".join(cells[each] for each in columns)

    def _rows(self, batch: Lines, first_line: int) -> Iterator[Row]:
        lines = batch.lines
        delimiter, width, header = self._dialect.delimiter, self.width, list(self.columns)
        for number, line in enumerate(lines, first_line):
            cells = split(line, delimiter)
            if not any(cells) or cells == header or is_comment(line) or line == "\x1a":
                continue
            row = Row(self, number, cells)
            if len(cells) != width:
                last = batch.unterminated and number == first_line + len(lines) - 1
                if self._may_be_cut and last and len(cells) < width:
                    self._source.skipped["cut-off last row"] += 1
                    continue
                # Spreadsheets add and drop empty cells at the end of a row. Between spaces,
                # nothing shows which cell is the missing one.
                if any(cells[width:]) or delimiter == " ":
                    raise row.error(f"this row has {len(cells)} cells, but the table has {width}.")
                row.cells = cells[:width] + [""] * (width - len(cells))
            yield row

    def past_midnight(self, seconds: float) -> float:
        """A time of day, on the day that puts it nearest to the one before."""
        if self._last_time_of_day_s is not None:
            seconds += DAY_S * round((self._last_time_of_day_s - seconds) / DAY_S)
        self._last_time_of_day_s = seconds
        return seconds


@contextmanager
def open_table(path: PathLike, expected: Collection[str] = ()) -> Iterator[TextTable]:
    """Open a table in a file, or on standard input for "-".

    `expected` holds column names that the caller knows. They tell the header from title rows.
    """
    with open_source(path) as source:
        yield TextTable(source, expected)
