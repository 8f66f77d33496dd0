"""A receiver's clock bias, from an RTKLIB status file or a table."""

from array import array
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from sigraim.errors import InputError
from sigraim.notices import Notice, note, warning
from sigraim.readers.compression import CUT_OFF
from sigraim.readers.files.rtklib import DAMAGED, is_status
from sigraim.readers.files.rtklib_clock import ClockChain, read_clock
from sigraim.readers.progress import report_progress
from sigraim.readers.source import PathLike, Source, open_source
from sigraim.readers.tables.cells import name_key
from sigraim.readers.tables.delimited import TextTable
from sigraim.readers.tables.quantities import Heading
from sigraim.types import Floats, Progress

MAX_EPOCHS = 10_000_000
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
    """

    name: str
    time_s: Floats
    bias_ns: Floats
    notes: tuple[Notice, ...]
    warnings: tuple[Notice, ...] = ()


def read_clock_log(
    path: PathLike,
    *,
    time_column: str | None = None,
    bias_column: str | None = None,
    bias_unit: str | None = None,
    progress: Progress | None = None,
) -> ClockLog:
    """Read an RTKLIB status file or a table. The options are for tables.

    Args:
        path: A file, or "-" for standard input.
        time_column: The column's name or number from 1. By default it is found by its name.
        bias_column: The same for the bias.
        bias_unit: ns, us, ms, s or m, if the column names no unit. By default ns is assumed.
        progress: Called with the bytes read so far and their total.
    """
    if bias_unit is not None and _unit(bias_unit) not in NANOSECONDS:
        raise InputError(f"the unit of the bias must be one of {', '.join(NANOSECONDS)}.")
    with open_source(path) as source:
        report_progress(source, progress)
        if not is_status(source):
            return _read_table(source, time_column, bias_column, bias_unit)
        if time_column or bias_column or bias_unit:
            raise source.error("is an RTKLIB status file, which has no columns or unit to set")
        return _read_status(source)


def _read_status(source: Source) -> ClockLog:
    chain = ClockChain()
    time_s, bias_ns = _collect(source, read_clock(source, chain))
    warnings = chain.warnings
    if damaged := source.skipped[DAMAGED]:
        text = f"Damaged lines were left out ({damaged:,}), and could hold a fault."
        warnings.append(warning("damaged-clock-lines", text))
    notes = (*_skipped_notes(source), *chain.notes)
    return ClockLog(source.name, time_s, bias_ns, notes, tuple(warnings))


def _read_table(
    source: Source, time_column: str | None, bias_column: str | None, bias_unit: str | None
) -> ClockLog:
    chosen = filter(None, (time_column, bias_column))
    table = TextTable(source, [*_with_units(_TIME.names), *_with_units(_BIAS.names), *chosen])
    time = _find_column(table, time_column, "time")
    bias = _find_column(table, bias_column, "bias")
    if time == bias:
        raise table.error("time and bias are the same column")
    unit = _header_unit(table, bias, _BIAS.names)
    if unit and bias_unit and unit != _unit(bias_unit):
        raise table.error(f"the header gives the bias in {unit}, not in {bias_unit}")
    to_s = _TIME.factor(table, time, _header_unit(table, time, _TIME.names))
    to_ns = _BIAS.factor(table, bias, unit or _unit(bias_unit or "ns"))
    time_s, bias_ns = _collect(source, _rows(table, time, to_s, bias, to_ns))
    if _are_spreadsheet_days(time_s):
        raise table.error(
            "the times look like a spreadsheet's day numbers. Save them as dates, or as seconds."
        )
    notes = _skipped_notes(source)
    if not unit and not bias_unit:
        wobble_ns = np.abs(np.diff(bias_ns[np.isfinite(bias_ns)], 2))
        if wobble_ns.any() and np.median(wobble_ns[wobble_ns > 0]) < _MIN_WOBBLE_NS:
            raise source.error(
                "the bias has no unit, and varies too little to be in ns. Name its column "
                "bias_s, or give --bias-unit"
            )
        text = "the bias has no unit, and is read as ns. --bias-unit sets another."
        notes.append(note("bias-without-unit", text))
    return ClockLog(source.name, time_s, bias_ns, tuple(notes))


def _collect(source: Source, samples: Iterable[tuple[float, float]]) -> tuple[Floats, Floats]:
    times_s, biases_ns = array("d"), array("d")
    for time_s, bias_ns in samples:
        if len(times_s) == MAX_EPOCHS:
            raise source.error(f"holds more than the limit of {MAX_EPOCHS:,} epochs")
        times_s.append(time_s)
        biases_ns.append(bias_ns)
    if CUT_OFF in source.skipped:
        raise source.error(f"{CUT_OFF}. What cannot be read could hold a fault: mend the file.")
    return np.array(times_s), np.array(biases_ns)


def _are_spreadsheet_days(time_s: Floats) -> bool:
    first_day, last_day = _SPREADSHEET_DAYS
    if len(time_s) < 2 or not first_day < time_s[0] < last_day:
        return False
    return bool(np.median(np.diff(time_s)) < _MAX_STEP_IN_DAYS)


def _skipped_notes(source: Source) -> list[Notice]:
    skipped = source.skipped.items()
    return [note("clock-lines-skipped", f"skipped: {why} ({count:,}).") for why, count in skipped]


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


def _rows(
    table: TextTable, time: int, to_s: float, bias: int, to_ns: float
) -> Iterator[tuple[float, float]]:
    last_s = -np.inf
    for row in table:
        time_s = row.seconds(time)
        if to_s != 1 and row.timestamp(time) is None:  # A date or a time of day has no unit.
            time_s *= to_s
        if time_s <= last_s:
            raise row.error("is not later than the row before. Times must rise", time)
        last_s = time_s
        yield time_s, row.optional_number(bias) * to_ns
