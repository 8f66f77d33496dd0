"""A receiver's clock bias, from an RTKLIB status file or a table."""

from array import array
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from sigraim.errors import InputError
from sigraim.readers.receivers.rtklib import is_status, read_clock
from sigraim.readers.source import PathLike, open_source
from sigraim.readers.tables.cells import name_key
from sigraim.readers.tables.delimited import TextTable

MAX_EPOCHS = 10_000_000
NANOSECONDS: Mapping[str, Fraction] = {
    "ns": Fraction(1),
    "us": Fraction(10**3),
    "ms": Fraction(10**6),
    "s": Fraction(10**9),
    "m": Fraction(10**9, 299_792_458),
}

_TIME_UNITS = {unit: size / 10**9 for unit, size in NANOSECONDS.items() if unit != "m"}
_TIMES = ("time", "t", "timestamp", "gps_time", "gpst", "utc", "tow", "seconds", "epoch")
_BIASES = ("clock_bias", "clk_bias", "bias", "clock_offset", "clock", "clk", "offset")
_SPELLINGS = {"\u00b5s": "us", "\u03bcs": "us", "sec": "s", "seconds": "s", "nanoseconds": "ns"}
# No receiver's clock moves this little from one epoch to the next; seconds read as ns do.
_QUIETEST_NS = 1e-4


@dataclass(frozen=True)
class ClockLog:
    """Epochs in time order, with NaN for a blank bias. `notes` say what was skipped or assumed."""

    name: str
    time_s: NDArray[np.float64]
    bias_ns: NDArray[np.float64]
    notes: tuple[str, ...]


def read_clock_log(
    path: PathLike,
    *,
    time_column: str | None = None,
    bias_column: str | None = None,
    bias_unit: str | None = None,
) -> ClockLog:
    """Read a file, or standard input for "-". The options are for tables.

    The bias is in the unit that its column names, or else in `bias_unit`, or else in ns.
    """
    if bias_unit is not None and _unit(bias_unit) not in NANOSECONDS:
        raise InputError(f"the unit of the bias must be one of {', '.join(NANOSECONDS)}.")
    assumed = False
    with open_source(path) as source:
        samples: Iterator[tuple[float, float]]
        if is_status(source):
            if time_column or bias_column or bias_unit:
                raise source.error("is an RTKLIB status file, which has no columns or unit to set")
            samples = read_clock(source)
        else:
            chosen = filter(None, (time_column, bias_column))
            table = TextTable(source, [*_with_units(_TIMES), *_with_units(_BIASES), *chosen])
            time, time_unit = _column(table, time_column, _TIMES, 0)
            bias, unit = _column(table, bias_column, _BIASES, 1)
            if time == bias:
                raise table.error("time and bias are the same column")
            if unit and bias_unit and unit != _unit(bias_unit):
                raise table.error(f"the header gives the bias in {unit}, not in {bias_unit}")
            assumed = not unit and not bias_unit
            to_s = _scale(table, time, time_unit or "s", _TIME_UNITS)
            to_ns = _scale(table, bias, unit or _unit(bias_unit or "ns"), NANOSECONDS)
            samples = _rows(table, time, to_s, bias, to_ns)
        values = array("d")
        for sample in samples:
            values.extend(sample)
            if len(values) > 2 * MAX_EPOCHS:
                raise source.error(f"holds more than the limit of {MAX_EPOCHS:,} epochs")
        time_s, bias_ns = np.array(values).reshape(-1, 2).T
        notes = [f"skipped: {reason} ({count:,})." for reason, count in source.skipped.items()]
        if assumed:
            wobble = np.abs(np.diff(bias_ns[np.isfinite(bias_ns)], 2))
            if wobble.any() and np.median(wobble[wobble > 0]) < _QUIETEST_NS:
                raise source.error(
                    "the bias has no unit, and varies too little to be in ns. Name its column "
                    "bias_s, or give --bias-unit"
                )
            notes.append("the bias has no unit, and is read as ns. --bias-unit sets another.")
        return ClockLog(source.name, time_s, bias_ns, tuple(notes))


def _with_units(names: tuple[str, ...]) -> list[str]:
    return [full for name in names for full in (*(f"{name}_{u}" for u in NANOSECONDS), name)]


def _unit(text: str) -> str:
    unit = text.strip().lower()
    return _SPELLINGS.get(unit, unit)


def _column(
    table: TextTable, chosen: str | None, names: tuple[str, ...], place: int
) -> tuple[int, str]:
    """A column and the unit that its header gives, in brackets or as an ending."""
    if chosen:
        index = table.column(chosen)
    elif not table.columns and table.width == 2:
        index = place
    elif (found := table.find(*_with_units(names))) is not None:
        index = found
    else:
        what = ("time", "bias")[place]
        raise table.error(
            f"has no $CLK lines and no column named {what}; choose one with --{what}-column. "
            f"{table.describe_columns()}"
        )
    words = table.label(index).lower().replace("_", " ").replace("-", " ").split()
    ending = _unit(words[-1]) if len(words) > 1 else ""
    joined = {name_key(f"{name}_{unit}"): unit for name in names for unit in NANOSECONDS}
    implied = ending if ending in NANOSECONDS else joined.get(name_key(table.label(index)), "")
    return index, _unit(table.unit(index)) or implied


def _scale(table: TextTable, column: int, unit: str, units: Mapping[str, Fraction]) -> float:
    if unit in units:
        return float(units[unit])
    if units is _TIME_UNITS and unit in ("utc", "gps", "gpst"):
        return 1.0
    raise table.error(f"{table.label(column)!r} must be in one of {', '.join(units)}")


def _rows(
    table: TextTable, time: int, to_s: float, bias: int, to_ns: float
) -> Iterator[tuple[float, float]]:
    last_s = -np.inf
    for row in table:
        time_s = row.seconds(time) * (1.0 if ":" in row.text(time) else to_s)
        if time_s <= last_s:
            raise row.error("is not later than the row before. Times must rise", time)
        last_s = time_s
        yield time_s, row.optional_number(bias) * to_ns
