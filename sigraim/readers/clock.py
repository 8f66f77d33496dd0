"""A receiver's clock bias, from its own log, an RTKLIB status file or a table."""

from array import array
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from fractions import Fraction

import numpy as np

from sigraim.errors import InputError
from sigraim.gnss.time import DAY_S, gps_at_midnight, gps_from_unix, utc_from_gps
from sigraim.notices import Notice
from sigraim.readers import engine_warnings
from sigraim.readers.compression import CUT_OFF
from sigraim.readers.detect import detect_format
from sigraim.readers.files.rtklib import DAMAGED, is_status
from sigraim.readers.files.rtklib_clock import ClockChain, read_clock
from sigraim.readers.progress import report_progress
from sigraim.readers.receiver_clock import ReceiverClock
from sigraim.readers.source import PathLike, Source, open_source
from sigraim.readers.tables.cells import name_key
from sigraim.readers.tables.dates import Timestamp
from sigraim.readers.tables.delimited import TextTable
from sigraim.readers.tables.quantities import Heading
from sigraim.types import Floats, Progress

MAX_EPOCHS = 10_000_000
# So many of a pipe's first epochs are kept, to check a table's units by.
_KEPT_OF_A_PIPE = 10_000
NANOSECONDS: Mapping[str, Fraction] = {
    "ns": Fraction(1),
    "us": Fraction(10**3),
    "ms": Fraction(10**6),
    "s": Fraction(10**9),
    "m": Fraction(10**9, 299_792_458),
}

_SECONDS = {unit: size / 10**9 for unit, size in NANOSECONDS.items() if unit != "m"}
_TIME = Heading(
    ("time", "t", "timestamp", "gps_time", "gpst", "utc", "tow", "seconds", "epoch"),
    _SECONDS,
    is_time=True,
)
_BIAS = Heading(
    ("clock_bias", "clk_bias", "bias", "clock_offset", "clock", "clk", "offset"), NANOSECONDS
)
_SPELLINGS = {"\u00b5s": "us", "\u03bcs": "us", "sec": "s", "seconds": "s", "nanoseconds": "ns"}
# No receiver's clock moves this little from one epoch to the next; seconds read as ns do.
_MIN_WOBBLE_NS = 1e-4
# The years 1980 to 2100. A minute is 0.0007 days, and no receiver logs that often in seconds.
_SPREADSHEET_DAYS = (29_221, 73_051)
_MAX_STEP_IN_DAYS = 0.0008


@dataclass(frozen=True)
class ClockLog:
    """A clock's epochs, in time order.

    Attributes:
        name: What to call the log in messages.
        time_s: Each epoch's time.
        bias_ns: The clock's bias, or NaN where an epoch has none.
        notes: What was skipped or assumed.
        warnings: Sentences on what could keep a fault from the monitor.
        utc_at: The date at so many seconds from the first epoch, if the log has one.
    """

    name: str
    time_s: Floats
    bias_ns: Floats
    notes: tuple[Notice, ...]
    warnings: tuple[Notice, ...] = ()
    utc_at: Callable[[float], datetime | None] = field(default=lambda _: None, compare=False)


@dataclass(frozen=True)
class ClockOptions:
    """How to read a table, as in `read_clock_log`."""

    time_column: str | None = None
    bias_column: str | None = None
    bias_unit: str | None = None

    def __post_init__(self) -> None:
        if self.bias_unit is not None and _unit(self.bias_unit) not in NANOSECONDS:
            raise InputError(f"the unit of the bias must be one of {', '.join(NANOSECONDS)}.")


def read_clock_log(
    path: PathLike,
    *,
    time_column: str | None = None,
    bias_column: str | None = None,
    bias_unit: str | None = None,
    progress: Progress | None = None,
) -> ClockLog:
    """Read a receiver's log, an RTKLIB status file or a table. The options are for tables.

    Args:
        path: A file, or "-" for standard input.
        time_column: The column's name or number from 1. By default it is found by its name.
        bias_column: The same for the bias.
        bias_unit: ns, us, ms, s or m, if the column names no unit. By default ns is assumed.
        progress: Called with the bytes read so far and their total.
    """
    options = ClockOptions(time_column, bias_column, bias_unit)
    with open_source(path) as source:
        return ClockReader(source, options).read(progress)


class ClockReader:
    """Reads a clock's epochs once: all of them, or as they come."""

    def __init__(self, source: Source, options: ClockOptions):
        self._source, self._options = source, options
        self._clock: _StatusClock | _TableClock | ReceiverClock | None = None

    def utc_at(self, time_s: float) -> datetime | None:
        """The date at so many seconds from the first epoch, if the log has given one."""
        return self._clock.utc_at(time_s) if self._clock else None

    def read(self, progress: Progress | None = None) -> ClockLog:
        """The whole log."""
        report_progress(self._source, progress)
        epochs = array("d")
        for epoch in self._epochs():
            if len(epochs) == 2 * MAX_EPOCHS:
                raise self._source.error(f"holds more than the limit of {MAX_EPOCHS:,} epochs")
            epochs.extend(epoch)
        return self._log(epochs)

    def follow(self, take: Callable[[Floats, Floats], None]) -> ClockLog:
        """Give `take` the times and biases that have come, before each wait for more.

        Ctrl-C ends the log. What is returned holds only its first epochs.
        """
        first, waiting = array("d"), array("d")

        def hand_over() -> None:
            first.extend(waiting[: 2 * _KEPT_OF_A_PIPE - len(first)])
            time_s, bias_ns = _columns(waiting)
            del waiting[:]
            take(time_s, bias_ns)

        with self._source.ended_by_ctrl_c(before_wait=hand_over):
            for epoch in self._epochs():
                waiting.extend(epoch)
            hand_over()
        return self._log(first)

    def _epochs(self) -> Iterator[tuple[float, float]]:
        source = self._source
        found = "rtklib" if is_status(source) else detect_format(source)
        if found == "table":
            self._clock = _TableClock(source, self._options)
        elif self._options != ClockOptions():
            kind = "an RTKLIB status file" if found == "rtklib" else f"a log in {found} format"
            raise source.error(f"is {kind}, which has no columns or unit to set")
        else:
            self._clock = (
                _StatusClock(source) if found == "rtklib" else ReceiverClock(source, found)
            )
        yield from self._clock

    def _log(self, epochs: array[float]) -> ClockLog:
        source, clock = self._source, self._clock
        assert clock is not None
        if CUT_OFF in source.skipped:
            raise source.error(f"{CUT_OFF}. What cannot be read could hold a fault: mend the file.")
        time_s, bias_ns = _columns(epochs)
        if isinstance(clock, _TableClock):
            clock.check_units(time_s, bias_ns)
        notes = (*engine_warnings.skipped_lines(source.skipped), *clock.notes)
        return ClockLog(source.name, time_s, bias_ns, notes, tuple(clock.warnings), clock.utc_at)


def _columns(epochs: array[float]) -> tuple[Floats, Floats]:
    time_s, bias_ns = np.array(epochs).reshape(-1, 2).T
    return time_s, bias_ns


class _StatusClock:
    """The epochs of an RTKLIB status file."""

    def __init__(self, source: Source):
        self._source, self._chain = source, ClockChain()

    def __iter__(self) -> Iterator[tuple[float, float]]:
        return read_clock(self._source, self._chain)

    def utc_at(self, time_s: float) -> datetime | None:
        return _utc_after(self._chain.first_gps_s, time_s)

    @property
    def notes(self) -> list[Notice]:
        return self._chain.notes

    @property
    def warnings(self) -> list[Notice]:
        damaged = self._source.skipped[DAMAGED]
        return self._chain.warnings + [engine_warnings.damaged_clock_lines(damaged)] * bool(damaged)


class _TableClock:
    """The epochs of a table."""

    warnings: tuple[Notice, ...] = ()

    def __init__(self, source: Source, options: ClockOptions):
        chosen = filter(None, (options.time_column, options.bias_column))
        table = TextTable(source, [*_with_units(_TIME.names), *_with_units(_BIAS.names), *chosen])
        self._source, self._table = source, table
        self._time = time = _find_column(table, options.time_column, "time")
        self._bias = bias = _find_column(table, options.bias_column, "bias")
        if time == bias:
            raise table.error("time and bias are the same column")
        unit, given = _header_unit(table, bias, _BIAS.names), options.bias_unit
        if unit and given and unit != _unit(given):
            raise table.error(f"the header gives the bias in {unit}, not in {given}")
        self._to_s = _TIME.factor(table, time, _header_unit(table, time, _TIME.names))
        self._to_ns = _BIAS.factor(table, bias, unit or _unit(given or "ns"))
        self._has_unit = bool(unit or given)
        self._first_gps_s: float | None = None
        self.notes = [] if self._has_unit else [engine_warnings.BIAS_WITHOUT_UNIT]

    def __iter__(self) -> Iterator[tuple[float, float]]:
        time, last_s = self._time, -np.inf
        for row in self._table:
            time_s = row.seconds(time)
            # A date or a time of day has no unit.
            if self._to_s != 1 and row.timestamp(time) is None:
                time_s *= self._to_s
            if time_s <= last_s:
                raise row.error("is not later than the row before. Times must rise", time)
            if last_s == -np.inf:
                self._first_gps_s = self._gps_s(row.timestamp(time))
            last_s = time_s
            yield time_s, row.optional_number(self._bias) * self._to_ns

    def utc_at(self, time_s: float) -> datetime | None:
        return _utc_after(self._first_gps_s, time_s)

    def check_units(self, time_s: Floats, bias_ns: Floats) -> None:
        """Refuse times that are hardly seconds, and a bias without a unit that is hardly in ns."""
        if _are_spreadsheet_days(time_s):
            raise self._table.error(
                "the times look like a spreadsheet's day numbers. Save them as dates, or as "
                "seconds."
            )
        if self._has_unit:
            return
        wobble_ns = np.abs(np.diff(bias_ns[np.isfinite(bias_ns)], 2))
        if wobble_ns.any() and np.median(wobble_ns[wobble_ns > 0]) < _MIN_WOBBLE_NS:
            raise self._source.error(
                "the bias has no unit, and varies too little to be in ns. Name its column "
                "bias_s, or give --bias-unit"
            )

    def _gps_s(self, stamp: Timestamp | None) -> float | None:
        """A date is in UTC, unless it or its column says that it is GPS time."""
        if stamp is None or stamp.day is None:
            return None
        if stamp.is_gps or "gps" in self._table.label(self._time).lower():
            day = date(1970, 1, 1) + timedelta(stamp.day)
            return gps_at_midnight(day, utc=False) + stamp.seconds
        return gps_from_unix(stamp.day * DAY_S + stamp.seconds)


def _utc_after(first_gps_s: float | None, time_s: float) -> datetime | None:
    return None if first_gps_s is None else utc_from_gps(first_gps_s + time_s)


def _are_spreadsheet_days(time_s: Floats) -> bool:
    first_day, last_day = _SPREADSHEET_DAYS
    if len(time_s) < 2 or not first_day < time_s[0] < last_day:
        return False
    return bool(np.median(np.diff(time_s)) < _MAX_STEP_IN_DAYS)


def _with_units(names: tuple[str, ...]) -> list[str]:
    return [full for name in names for full in (*(f"{name}_{u}" for u in NANOSECONDS), name)]


def _unit(text: str) -> str:
    unit = text.strip().lower()
    return _SPELLINGS.get(unit, unit)


def _find_column(table: TextTable, chosen: str | None, quantity: str) -> int:
    """The column of "time" or "bias". Two columns with no header are taken in that order."""
    if chosen:
        return table.column(chosen)
    if not table.columns and table.width == 2:
        return 0 if quantity == "time" else 1
    found = table.find(*_with_units(_TIME.names if quantity == "time" else _BIAS.names))
    if found is None:
        raise table.error(
            f"has no $CLK lines and no column named {quantity}; choose one with "
            f"--{quantity}-column. {table.describe_columns()}"
        )
    return found


def _header_unit(table: TextTable, column: int, names: tuple[str, ...]) -> str:
    """The unit in "Bias (ns)", "bias_ns" or "BiasNs", or "" if there is none."""
    if table.unit(column):
        return _unit(table.unit(column))
    label = table.label(column)
    words = label.replace("_", " ").replace("-", " ").split()
    if len(words) > 1 and _unit(words[-1]) in NANOSECONDS:
        return _unit(words[-1])
    joined = {name_key(f"{name}_{unit}"): unit for name in names for unit in NANOSECONDS}
    return joined.get(name_key(label), "")
