"""The time of each row of a metric table, with its date where the table gives one."""

import math
import re
import time
from typing import NamedTuple

from sigraim.gnss.time import DAY_S, GPS_EPOCH, WEEK_S, gps_from_unix
from sigraim.readers import warnings
from sigraim.readers.tables.cells import MISSING, name_key
from sigraim.readers.tables.delimited import Row, TextTable

TIME_OF_WEEK = ("tow", "gps_tow", "sow", "tow_s")
TIME_NAMES = (
    *("time_s", "time", "t_s", "t", "timestamp", "datetime", "seconds", "elapsed_s", "gps_time"),
    *("gpst", "utc", "utc_time", "time_utc", *TIME_OF_WEEK, "time_ms", "t_ms", "timestamp_ms"),
    *("gps_millis", "unix_millis", "time_ns", "unix_time", "unix_time_millis", "utc_time_millis"),
    "date",
)

_WEEK_NAMES = ("week", "gps_week", "wn", "wnc")
_UNITS_S = {
    spelling: seconds
    for seconds, spellings in {
        1.0: "s sec seconds",
        1e-3: "ms msec millis",
        1e-6: "us \u03bcs micros",
        1e-9: "ns nanos",
        60.0: "min minutes",
        3600.0: "h hours",
        86400.0: "d days",
    }.items()
    for spelling in spellings.split()
}
_TIME_SCALES = ("", "utc", "gps", "gpst")
_NEAR_ROLLOVER_S = 600
_MAX_TIME_S = 1e13
_MIN_MILLISECONDS = 1e11  # As seconds since 1970 or 1980, this would be after the year 5000.
_MIN_DOUBTFUL_STEP_S = 100  # Milliseconds of a log at 10 Hz or slower step by so much.
_HHMMSS = re.compile(r"\d{5,6}([.,]\d*)?")
_MAX_FIRST_STEP_S, _MAX_MISSING = 10, 20  # A longer step over a minute may be one of plain seconds.
_NAME_THE_UNIT = "put the unit in the header, as in time (s) or time (ms)"
# A spreadsheet counts days from 1900. These are the years 1968 to 2105, and steps below 43 s.
_SPREADSHEET_DAYS, _MAX_SPREADSHEET_STEP = (25_000, 75_000), 5e-4


class RowTime(NamedTuple):
    """If it `is_dated`, `clock_s` is in seconds of GPS time. It is NaN for a blank."""

    clock_s: float
    is_dated: bool


class RowTimes:
    """Reads one column of times, with a column of dates or GPS weeks beside it if there is one."""

    def __init__(self, table: TextTable, column: int):
        self._table = table
        self._column = column
        self._unit_s = _unit_s(table, column)
        self._scale = _scale(table.label(column))
        of_week = column == table.find(*TIME_OF_WEEK)
        self._week_column = table.find(*_WEEK_NAMES) if of_week else None
        self._date_column = None if table.find("date") == column else table.find("date")
        self._rollover = _Rollover(WEEK_S if of_week else None)
        self._last: tuple[str, RowTime] | None = None
        self._is_bare = self._unit_s is None and not of_week  # Only the numbers tell what they are.
        self._hhmmss: _Hhmmss | None = None
        self._numbers = 0

    def of(self, row: Row, series_is_new: bool) -> RowTime:
        text = row.cells[self._column]
        beside = self._date_column if self._week_column is None else self._week_column
        key = text if beside is None else f"{row.cells[beside]} {text}"
        if self._last is None or key != self._last[0]:
            self._last = key, self._parsed(row, text, series_is_new)
        return self._last[1]

    def _parsed(self, row: Row, text: str, series_is_new: bool) -> RowTime:
        if text.casefold() in MISSING:
            return RowTime(math.nan, False)
        stamp = row.timestamp(self._column, self._date_column)
        if stamp is None:
            return self._from_number(row, series_is_new)
        if stamp.day is None:
            return RowTime(self._table.past_midnight(stamp.seconds), False)
        midnight_s = stamp.day * DAY_S
        if stamp.is_gps or self._scale == "gps":
            return RowTime(midnight_s + stamp.seconds - GPS_EPOCH.timestamp(), True)
        return RowTime(gps_from_unix(midnight_s) + stamp.seconds, True)

    def _from_number(self, row: Row, series_is_new: bool) -> RowTime:
        number = row.number(self._column)
        if self._is_bare and (clock_s := self._from_bare(row, number)) is not None:
            return RowTime(clock_s, False)
        clock_s = number * (self._unit_s or 1)
        if self._unit_s is None and _steps_like_days(self._rollover.latest_s, clock_s):
            raise row.error(
                "may be a spreadsheet's date, in days. Put the unit in the header: "
                "time (d) or time (s).",
                self._column,
            )
        if abs(clock_s) > _MAX_TIME_S:
            raise row.error(
                "is too large for seconds. Put the unit in the header: time (ns).", self._column
            )
        if self._week_column is not None:
            return RowTime(row.optional_number(self._week_column) * WEEK_S + clock_s, True)
        clock_s = self._rollover.undone(clock_s, series_is_new)
        if self._scale is None:
            # Seconds of GPS time that have not come yet can only be seconds since 1970.
            is_unix = gps_from_unix(time.time()) < clock_s < time.time()
            self._scale = "utc" if is_unix else "none"
        if self._scale == "utc":
            return RowTime(gps_from_unix(clock_s), True)
        return RowTime(clock_s, self._scale == "gps")

    def _from_bare(self, row: Row, number: float) -> float | None:
        """Seconds if the column is hhmmss. Any reading but plain seconds gets a note."""
        self._numbers += 1
        if self._numbers == 1 and _MIN_MILLISECONDS < number <= _MAX_TIME_S:
            self._unit_s, self._is_bare = 1e-3, False
            self._note("milliseconds")
        elif self._numbers == 1 and _HHMMSS.fullmatch(text := row.cells[self._column]):
            is_sure = text.startswith("0") or (self._scale == "utc" and number >= DAY_S)
            self._hhmmss = _Hhmmss(number, is_sure)
        if self._hhmmss is not None:
            was_sure = self._hhmmss.is_sure and self._numbers > 1
            clock_s = self._hhmmss.seconds(number)
            if clock_s is None and was_sure:
                raise row.error(
                    "is no time of day, though the rows before read as hhmmss. For seconds, "
                    f"{_NAME_THE_UNIT}.",
                    self._column,
                )
            if clock_s is None:
                self._hhmmss = None
            elif self._hhmmss.is_sure:
                if not was_sure:
                    self._note("hours, minutes and seconds (hhmmss)")
                return clock_s
        step_s = number - self._rollover.latest_s
        if self._numbers == 2 and step_s >= _MIN_DOUBTFUL_STEP_S:
            self._note(f"seconds, which puts the first rows {step_s:g} s apart")
        return None

    def _note(self, reading: str) -> None:
        label = self._table.label(self._column)
        self._table.notes.append(warnings.time_read_as(label, reading, _NAME_THE_UNIT))


class _Hhmmss:
    """Reads 121059 as 12:10:59. Seconds run the same way until a minute ends, which decides.

    Attributes:
        is_sure: Whether the numbers have shown that they are no plain seconds.
    """

    def __init__(self, first: float, is_sure: bool):
        self.is_sure = is_sure
        self._last = first
        self._offset_s = first - _time_of_day_s(first)
        self._step_s = math.nan  # The latest within a minute.

    def seconds(self, number: float) -> float | None:
        """On a clock that goes on from the plain seconds. None if the number is no time of day."""
        time_of_day_s = _time_of_day_s(number)
        if math.isnan(step_s := time_of_day_s - _time_of_day_s(self._last)):
            return None
        days = round(step_s / DAY_S)
        step_s -= days * DAY_S
        if number // 100 == self._last // 100:
            self._step_s = step_s or self._step_s
        elif math.isnan(self._step_s):
            self.is_sure |= 0 < step_s <= _MAX_FIRST_STEP_S
        else:  # A few epochs may be missing.
            self.is_sure |= 0.5 * self._step_s < step_s < min(_MAX_MISSING * self._step_s, 60)
        self._offset_s = self._offset_s - days * DAY_S if self.is_sure else number - time_of_day_s
        self._last = number
        return self._offset_s + time_of_day_s


def _time_of_day_s(hhmmss: float) -> float:
    """NaN if it is none. The second 60 is a leap second's, at 23:59 only."""
    hhmm, second = divmod(hhmmss, 100)
    hour, minute = divmod(hhmm, 100)
    is_time = 0 <= hour < 24 and minute < 60 and second < (61 if hhmm == 2359 else 60)
    return 3600 * hour + 60 * minute + second if is_time else math.nan


class _Rollover:
    """Seconds of the day or week start again. A table that is in order until then shows it."""

    def __init__(self, period_s: int | None):
        self.latest_s = math.nan
        self._period_s = period_s
        self._in_order = True

    def undone(self, clock_s: float, series_is_new: bool) -> float:
        if not math.isnan(self.latest_s):
            # A table that is sorted by series steps back too, but only where a new one starts.
            if self._period_s is None and self._in_order and not series_is_new:
                self._period_s = _period_s(self.latest_s, clock_s)
            if self._period_s:
                clock_s += self._period_s * round((self.latest_s - clock_s) / self._period_s)
            self._in_order &= clock_s >= self.latest_s or not series_is_new
        self.latest_s = clock_s
        return clock_s


def _period_s(before_s: float, after_s: float) -> int | None:
    """The period of a clock that has just gone from the end of a day or week to its start."""
    ends = (p for p in (DAY_S, WEEK_S) if p - _NEAR_ROLLOVER_S < before_s < p + 1)
    return next(ends, None) if 0 <= after_s < _NEAR_ROLLOVER_S else None


def _steps_like_days(before: float, after: float) -> bool:
    first_day, last_day = _SPREADSHEET_DAYS
    return first_day < after < last_day and 0 < after - before < _MAX_SPREADSHEET_STEP


def _scale(label: str) -> str | None:
    """Whether the column's name speaks of "gps" time or of "utc"."""
    key = name_key(label)
    if "gps" in key:
        return "gps"
    return "utc" if "utc" in key or "unix" in key else None


def _unit_s(table: TextTable, column: int) -> float | None:
    """None if the header does not say."""
    label, unit = table.label(column), table.unit(column).casefold()
    if unit in _UNITS_S:
        return _UNITS_S[unit]
    if unit not in _TIME_SCALES and ":" not in unit:
        raise table.error(f"the unit of {label!r} is not known. Use s, ms, us, ns, min, h or d.")
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", label)
    return _UNITS_S.get(words[-1].casefold()) if len(words) > 1 else None
