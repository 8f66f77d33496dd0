"""The time of each row of a metric table, with its date where the table gives one."""

import math
import re
import time
from typing import NamedTuple

from sigraim.gnss.time import DAY_S, GPS_EPOCH, WEEK_S, gps_from_unix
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
        clock_s = row.number(self._column) * (self._unit_s or 1)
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
