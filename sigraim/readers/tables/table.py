"""Tables of C/N0, DLL output, slope asymmetry or correlators, long or wide."""

import math
import tempfile
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sigraim.gnss.numbering import parse_satellite, parse_signal
from sigraim.readers.collector import Collector
from sigraim.readers.samples import LogOptions
from sigraim.readers.source import Source
from sigraim.readers.tables.cells import MISSING, name_key
from sigraim.readers.tables.delimited import Row, TextTable
from sigraim.readers.tables.table_layout import KNOWN_NAMES, Layout, Value, find_layout

MAX_UNSORTED_SAMPLES = 20_000_000

_CHUNK_SAMPLES = 1 << 15
_DAY_S, _WEEK_S = 86400, 604800
_NEAR_ROLLOVER_S = 600
_MAX_TIME_S = 1e13
_SAMPLE = np.dtype([("clock_s", float), ("series", np.int16), ("value", float), ("lost", bool)])
_SYSTEMS = {
    "gps": "G",
    "glonass": "R",
    "glo": "R",
    "galileo": "E",
    "gal": "E",
    "beidou": "C",
    "bds": "C",
    "qzss": "J",
    "navic": "I",
    "irnss": "I",
    "sbas": "S",
}


def open_reader(source: Source, collector: Collector, options: LogOptions) -> Iterator[None]:
    """Settle the layout and the metric now, and return the reader of the rows."""
    given = (options.time_column, options.satellite_column, *options.value_columns)
    table = TextTable(source, [*KNOWN_NAMES, *filter(None, given)], may_be_cut=True)
    layout = find_layout(table, options)
    collector.metric = layout.metric
    if layout.unread:
        collector.notes.append(
            f"These columns were not read: {', '.join(layout.unread[:10])}. "
            "If they are series too, name each series with --value-column."
        )
    rows = _Rows(source, collector, layout, options.rate_hz or 1.0)
    batches: Iterator[NDArray[np.void]] = map(rows.samples, table.batches())
    if layout.time is not None and not source.live:
        batches = _in_time_order(source, batches)
    return _collect(collector, batches)


class _Rows:
    """Turns rows into samples. A blank cell is a NaN, so that its epoch still counts."""

    def __init__(self, source: Source, collector: Collector, layout: Layout, rate_hz: float):
        self._live = source.live
        self._collector = collector
        self._layout = layout
        self._rate_hz = rate_hz
        self._labels = [
            c for c in (layout.satellite, layout.system, layout.signal) if c is not None
        ]
        self._series: dict[tuple[str, ...], list[int]] = {}
        self._clock_s: float | None = None
        self._wrap_s = _WEEK_S if layout.time_of_week else None
        self._ordered = True
        self._epoch = 0
        self._in_epoch: set[int] = set()

    def samples(self, rows: Iterator[Row]) -> NDArray[np.void]:
        layout, found = self._layout, []
        for row in rows:
            key = tuple([row.cells[column] for column in self._labels])
            known = key in self._series
            if (series := self._series.get(key)) is None:
                series = self._series[key] = [self._name(row, value) for value in layout.values]
            clock_s = (
                self._counted(series[0])
                if layout.time is None
                else self._time(row, layout.time, known)
            )
            lost = layout.lock_lost is not None and _flag(row, layout.lock_lost)
            for number, value in zip(series, layout.values, strict=True):
                found.append((clock_s, number, value.read(row), lost))
        return np.array(found, dtype=_SAMPLE)

    def _counted(self, series: int) -> float:
        """Without times, an epoch ends when a series comes round again."""
        if series in self._in_epoch:
            self._epoch += 1
            self._in_epoch.clear()
        self._in_epoch.add(series)
        return self._epoch / self._rate_hz

    def _time(self, row: Row, column: int, known: bool) -> float:
        clock_s = row.seconds(column)
        if ":" not in row.cells[column]:
            unit_s = self._layout.time_unit_s
            clock_s *= unit_s or 1
            if not unit_s and self._steps_like_days(clock_s):
                raise row.error(
                    "may be a spreadsheet's date, in days. Put the unit in the header: "
                    "time (d) or time (s).",
                    column,
                )
        if abs(clock_s) > _MAX_TIME_S:
            raise row.error(
                "is too large for seconds. Put the unit in the header: time (ns).", column
            )
        if self._clock_s is not None:
            # A table that is sorted by series steps back too, but only where a new one starts.
            if self._wrap_s is None and self._ordered and known:
                self._wrap_s = _rollover_s(self._clock_s, clock_s)
            if self._wrap_s:
                clock_s += self._wrap_s * round((self._clock_s - clock_s) / self._wrap_s)
            self._ordered &= clock_s >= self._clock_s
            if self._live and clock_s < self._clock_s:
                raise row.error(
                    "time goes back. Sort the rows, or give the table as a file.", column
                )
        self._clock_s = clock_s
        return clock_s

    def _steps_like_days(self, clock: float) -> bool:
        previous = self._clock_s or 0
        return 25_000 < clock < 75_000 and 0 < clock - previous < 5e-4

    def _name(self, row: Row, value: Value) -> int:
        layout = self._layout
        satellite, signal = value.satellite, value.signal
        if layout.satellite is not None:
            text = row.cells[layout.satellite].removesuffix(".0")
            if not text:
                raise row.error("the satellite is missing.", layout.satellite)
            system = "" if layout.system is None else row.cells[layout.system]
            if system and text.isdigit():
                letter = _SYSTEMS.get(name_key(system), system)
                name = parse_satellite(letter + text) if letter.isalpha() else None
                satellite = name or f"{system} {text}"
            else:
                satellite = parse_satellite(text) or text
        if layout.signal is not None:
            text = row.cells[layout.signal]
            signal = " ".join(filter(None, (parse_signal(text) or text, signal)))
        return self._collector.series(satellite, signal)


def _rollover_s(before_s: float, after_s: float) -> int | None:
    """The period of a clock that has just gone from the end of a day or week to its start."""
    ends = (p for p in (_DAY_S, _WEEK_S) if p - _NEAR_ROLLOVER_S < before_s < p + 1)
    return next(ends, None) if 0 <= after_s < _NEAR_ROLLOVER_S else None


def _flag(row: Row, column: int) -> bool:
    text = row.cells[column].casefold()
    if text in MISSING or text in ("true", "false", "yes", "no"):
        return text in ("true", "yes")
    return int(row.number(column)) % 2 == 1


def _in_time_order(
    source: Source, batches: Iterator[NDArray[np.void]]
) -> Iterator[NDArray[np.void]]:
    """Only its end shows whether a table is sorted, so its samples wait in a temporary file."""
    with tempfile.SpooledTemporaryFile(max_size=1 << 22) as spool:
        ordered, last_s, count = True, -math.inf, 0
        for batch in filter(len, batches):
            ordered = ordered and bool((np.diff(batch["clock_s"], prepend=last_s) >= 0).all())
            last_s = batch["clock_s"][-1]
            count += len(batch)
            if not ordered and count > MAX_UNSORTED_SAMPLES:
                raise source.error(
                    f"has more than {MAX_UNSORTED_SAMPLES:,} values and is not in time order. "
                    "Sort its rows by time."
                )
            spool.write(batch.tobytes())
        spool.seek(0)
        if ordered:
            while data := spool.read(_CHUNK_SAMPLES * _SAMPLE.itemsize):
                yield np.frombuffer(data, _SAMPLE)
            return
        samples = np.frombuffer(spool.read(), _SAMPLE)
    order = np.argsort(samples["clock_s"], kind="stable")
    for start in range(0, count, _CHUNK_SAMPLES):
        yield samples[order[start : start + _CHUNK_SAMPLES]]


def _collect(collector: Collector, batches: Iterator[NDArray[np.void]]) -> Iterator[None]:
    for batch in batches:
        clocks_s, epoch = np.unique(batch["clock_s"], return_inverse=True)
        time_s = np.array([collector.epoch(clock_s) for clock_s in clocks_s.tolist()])[epoch]
        there = ~np.isnan(batch["value"])
        collector.count("blank value", int((~there).sum()))
        kept = batch[there]
        series = kept["series"].astype(np.intp)
        collector.add_arrays((time_s[there], series, kept["value"], kept["lost"]))
        yield
