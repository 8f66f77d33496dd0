"""Decide what the columns of a metric table are, from the options and the header."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from sigraim.gnss.numbering import parse_satellite, parse_signal
from sigraim.readers.samples import LogOptions
from sigraim.readers.tables.cells import name_key, split_unit
from sigraim.readers.tables.correlators import dll_output_chips, flank_asymmetry, slope_asymmetry
from sigraim.readers.tables.delimited import Row, TextTable
from sigraim.readers.tables.row_times import TIME_NAMES

UNNAMED = "unnamed"

_SATELLITE = (
    *("satellite", "sat", "sv", "prn", "svid", "satid", "satellite_id", "satellite_identifier"),
    "channel",
)
_IN_SYSTEM = ("satellite", "sat", "svid", *_SATELLITE)
_SYSTEM = (
    *("constellation", "system", "gnss", "gnss_id", "constellation_type", "constellation_id"),
    *("gnss_identifier", "gnss_type", "system_id", "sys"),
)
_SIGNAL = ("signal", "sig", "signal_type", "band", "sigid")
_LOCK = ("lock_lost", "lli")
_VALUES = {
    "cn0": ("cn0", "cn0_dbhz", "cn0_db", "cn0_hz", "cno", "cno_dbhz", "cnr", "snr", "snr_dbhz"),
    "dll": ("dll", "dll_chips", "dllout", "dllout_chips", "dll_output"),
    "sam": ("sam", "slope_asymmetry"),
}
_CORRELATORS = {
    "--early": ("early", "abs_e", "e"),
    "--prompt": ("prompt", "abs_p", "p"),
    "--late": ("late", "abs_l", "l"),
}
_OUTER = {
    "--very-early": ("very_early", "abs_ve", "ve"),
    "--very-late": ("very_late", "abs_vl", "vl"),
}
_WORD_BREAK = re.compile(r"[\s_:.(\[-]+")
KNOWN_NAMES = (
    *(*TIME_NAMES, *_SATELLITE, *_SIGNAL, "value"),
    *(name for names in (*_VALUES.values(), *_CORRELATORS.values()) for name in names),
)


@dataclass(frozen=True)
class Value:
    """One value of each row, NaN if blank, and what its column's name says of its series."""

    read: Callable[[Row], float]
    satellite: str = UNNAMED
    signal: str = ""


@dataclass(frozen=True)
class TableLayout:
    """The columns of a table, counted from 0. None is a column that it lacks."""

    metric: str
    values: list[Value]
    time: int | None
    satellite: int | None
    system: int | None
    signal: int | None
    lock_lost: int | None
    unread: list[str]  # Columns that look like series, and were neither taken nor ruled out.
    has_sam_of_one_pair: bool


def find_layout(table: TextTable, options: LogOptions) -> TableLayout:
    """The layout, or an error that names the option which would settle it."""

    def locate(given: str | None, names: tuple[str, ...]) -> int | None:
        return table.column(given) if given else table.find(*names)

    time = locate(options.time_column, TIME_NAMES)
    system = locate(options.system_column, _SYSTEM)
    # Beside a constellation, svid counts within it, and the PRN may be a maker's own.
    satellite = locate(options.satellite_column, _SATELLITE if system is None else _IN_SYSTEM)
    signal = locate(options.signal_column, _SIGNAL)
    correlators = (*options.correlator_columns, options.flank_chips)
    if any(correlators) and options.value_columns:
        raise table.error("give either --value-column or the correlators, not both.")
    long, taken = satellite is not None, {time, satellite, system, signal}
    columns = [] if any(correlators) else _value_columns(table, options, taken, long)
    if columns:
        metric = options.metric or _metric_named(table.label(columns[0])) or "cn0"
        values = _values(table, columns, metric, long)
    elif any(correlators) or all(table.find(*_CORRELATORS[f]) is not None for f in _CORRELATORS):
        metric, values = options.metric or "", [_derived(table, options)]
    else:
        raise table.error(
            f"no column is known to hold {options.metric or 'a metric'}. Name it with "
            "--value-column, or the correlators with --early, --prompt and --late. "
            + table.describe_columns()
        )
    if time is None and options.rate_hz is None:
        raise table.error(
            "no column is known to hold the time. Name it with --time-column, or give the rate of "
            f"the rows with --rate. {table.describe_columns()}"
        )
    return TableLayout(
        metric=metric,
        values=values,
        time=time,
        satellite=satellite,
        system=system,
        signal=signal,
        lock_lost=table.find(*_LOCK),
        unread=[] if options.value_columns else _unread(table, columns, taken, metric, long),
        has_sam_of_one_pair=metric == "sam" and not columns and not options.flank_chips,
    )


def _value_columns(
    table: TextTable, options: LogOptions, taken: set[int | None], long: bool
) -> list[int]:
    if options.value_columns:
        return list(dict.fromkeys(map(table.column, options.value_columns)))
    for metric in [options.metric] if options.metric else _VALUES:
        if (column := table.find(*_VALUES[metric])) is not None:
            return [column]
    free = {
        column: table.label(column)
        for column in range(table.width)
        if column not in taken and (not table.columns or table.columns[column])
    }
    named = {column: _metric_named(label) for column, label in free.items()}
    metric = options.metric or next((m for m in _VALUES if m in named.values()), "cn0")
    is_series = partial(re.fullmatch, r"[Ss]\d[A-Za-z]?") if long else _series_in
    wide = [column for column in free if named[column] == metric] or [
        column for column, label in free.items() if not named[column] and is_series(label)
    ]
    if wide:
        return wide
    if (column := table.find("value", "ss")) is not None:  # ss is gpsd's signal strength.
        return [column]
    is_alone = list(named.values()) == [None]
    return list(free) if is_alone and (options.metric or not table.columns) else []


def _unread(
    table: TextTable, columns: list[int], taken: set[int | None], metric: str, long: bool
) -> list[str]:
    wide = not long and any(_series_in(table.label(column)) for column in columns)
    labels = [label for i, label in enumerate(table.columns) if i not in taken and i not in columns]
    return [
        label
        for label in labels
        if columns and (_metric_named(label) == metric or (wide and re.search(r"\d", label)))
    ]


def _metric_named(name: str) -> str | None:
    """The metric that a name such as G01_cn0 mentions."""
    words = {name_key(word) for word in _WORD_BREAK.split(name)} | {name_key(name)}
    return next((m for m, names in _VALUES.items() if words & set(map(name_key, names))), None)


def _series_in(name: str) -> tuple[str, str] | None:
    """The satellite and signal in a name such as G01, "E11 5Q", cn0_G01 or PRN7."""
    words = [
        word
        for word in _WORD_BREAK.split(re.sub(r"(?i)^(prn|sv|sat)[ _]?", "", split_unit(name)[0]))
        if word and not _metric_named(word) and name_key(word) not in ("db", "hz", "dbhz", "chips")
    ]
    satellite = parse_satellite(words[0]) if 1 <= len(words) <= 2 else None
    signal = parse_signal(words[1]) if len(words) == 2 else ""
    if satellite is None or signal is None:
        return None
    return satellite, signal


def _values(table: TextTable, columns: list[int], metric: str, long: bool) -> list[Value]:
    values: dict[tuple[str, str], Value] = {}
    for column in columns:
        label = table.label(column)
        unit = name_key(table.unit(column) or label.rpartition("_")[2])
        if metric == "dll" and unit in ("m", "metres", "meters", "ns"):
            raise table.error(f"the column {label!r} must hold the DLL output in chips.")
        linear = metric == "cn0" and unit == "hz" and "db" not in label.lower()
        read = _from_linear if linear else Row.optional_number
        own_name = label if len(columns) > 1 else ""
        if long:
            series = UNNAMED, parse_signal(label) or own_name
        else:
            series = _series_in(label) or (own_name or UNNAMED, "")
        if series in values:
            raise table.error(f"{label!r} is a second column for its series. Use --value-column.")
        values[series] = Value(partial(read, column=column), *series)
    return list(values.values())


def _from_linear(row: Row, column: int) -> float:
    cn0_hz = row.optional_number(column)
    return 10 * math.log10(cn0_hz) if cn0_hz > 0 else cn0_hz


def _derived(table: TextTable, options: LogOptions) -> Value:
    if options.metric not in ("dll", "sam"):
        raise table.error("correlators give two metrics. Choose --metric dll or --metric sam.")

    def magnitude(given: str | None, flag: str) -> Callable[[Row], float]:
        columns = [table.column(name.strip()) for name in given.split(",")] if given else []
        if not columns:
            if (column := table.find(*(_CORRELATORS | _OUTER)[flag])) is None:
                name = flag[2:].replace("-", " ")
                raise table.error(f"name the column of the {name} correlator with {flag}.")
            columns = [column]
        return lambda row: math.hypot(*map(row.optional_number, columns))

    early, late = (
        magnitude(options.early_column, "--early"),
        magnitude(options.late_column, "--late"),
    )
    prompt = magnitude(options.prompt_column, "--prompt") if options.metric == "sam" else None
    if prompt and (flank := options.flank_chips):
        very_early = magnitude(options.very_early_column, "--very-early")
        very_late = magnitude(options.very_late_column, "--very-late")
        peak = very_early, early, prompt, late, very_late
        return Value(lambda row: flank_asymmetry([read(row) for read in peak], flank))
    if prompt and (options.very_early_column or options.very_late_column):
        raise table.error("give the offsets of late and very late, in chips, with --flank.")
    spacing = options.spacing_chips
    if spacing is None:
        outer = " For a SAM with outer correlators, give --flank instead." if prompt else ""
        raise table.error(f"give the distance from early to late, in chips, with --spacing.{outer}")
    if prompt is None:
        return Value(lambda row: dll_output_chips(early(row), late(row), spacing))
    return Value(lambda row: slope_asymmetry(early(row), prompt(row), late(row), spacing))
