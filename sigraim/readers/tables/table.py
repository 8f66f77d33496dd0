"""Tables of C/N0, DLL output, slope asymmetry or correlators, long or wide."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from sigraim.readers import warnings
from sigraim.readers.collector import Collector
from sigraim.readers.samples import LogOptions
from sigraim.readers.source import Source
from sigraim.readers.tables.cells import MISSING
from sigraim.readers.tables.delimited import Row, TextTable
from sigraim.readers.tables.order import SAMPLE, Batch, in_time_order
from sigraim.readers.tables.row_names import RowNames
from sigraim.readers.tables.row_observables import RowObservables
from sigraim.readers.tables.row_times import RowTime, RowTimes
from sigraim.readers.tables.table_layout import KNOWN_NAMES, TableLayout, find_layout


def open_reader(source: Source, collector: Collector, options: LogOptions) -> Iterator[None]:
    """Settle the layout and the metric now, and return the reader of the rows."""
    given = (options.time_column, options.satellite_column, *options.value_columns)
    table = TextTable(source, [*KNOWN_NAMES, *filter(None, given)], may_be_cut=True)
    layout = find_layout(table, options)
    collector.metric = layout.metric
    if layout.unread:
        collector.note(warnings.unread_columns(layout.unread))
    if layout.has_sam_of_one_pair:
        collector.note(warnings.SAM_NULLED)
    rows = _TableRows(table, collector, layout, source.live)
    batches: Iterator[Batch] = map(rows.samples, table.batches())
    if layout.time is not None and not source.live:
        batches = in_time_order(source, collector, batches, rows.dtype)
    return _collect(source, collector, batches, rows.observables)


class _TableRows:
    """Turns rows into samples. A blank cell is a NaN, so that its epoch still counts."""

    def __init__(self, table: TextTable, collector: Collector, layout: TableLayout, live: bool):
        self._table, self._collector, self._layout = table, collector, layout
        self._live = live
        self._names = RowNames(table, collector, layout)
        self._times = None if layout.time is None else RowTimes(table, layout.time)
        self._latest: deque[tuple[list[int], float]] = deque(maxlen=2)
        self.observables = RowObservables(table, collector, layout)
        self.dtype = np.dtype([*SAMPLE.descr, *self.observables.fields])

    def samples(self, rows: Iterator[Row]) -> Batch:
        layout = self._layout
        found: list[tuple[float, bool, int, float, bool]] = []
        cells, needs_cells = [], self.observables.needs_cells
        for row in rows:
            if needs_cells:
                cells.append(row.cells)
            series, is_new = self._names.of(row)
            time = self._times.of(row, is_new) if self._times else RowTime(math.nan, False)
            if self._live:
                self._refuse_sorted_by_series(row, series, is_new, time.clock_s)
            lost = layout.lock_lost is not None and _flag(row, layout.lock_lost)
            for number, value in zip(series, layout.values, strict=True):
                found.append((*time, number, value.read(row), lost))
        for note in self._table.notes:
            self._collector.note(note)
        batch = np.empty(len(found), self.dtype)
        batch[list(SAMPLE.names or ())] = np.array(found, dtype=SAMPLE)
        self.observables.fill(batch, cells)
        return batch

    def _refuse_sorted_by_series(
        self, row: Row, series: list[int], is_new: bool, clock_s: float
    ) -> None:
        """A pipe cannot be sorted, and each series would look like a restart of the clock."""
        if is_new and len(self._latest) == 2:
            (before, _), (last, last_s) = self._latest
            if before == last and clock_s < last_s:
                raise row.error(
                    "time goes back. Sort the rows, or give the table as a file.", self._layout.time
                )
        self._latest.append((series, clock_s))


def _flag(row: Row, column: int) -> bool:
    text = row.cells[column].casefold()
    if text in MISSING or text in ("true", "false", "yes", "no"):
        return text in ("true", "yes")
    return int(row.number(column)) % 2 == 1


def _collect(
    source: Source, collector: Collector, batches: Iterator[Batch], observables: RowObservables
) -> Iterator[None]:
    for batch in batches:
        numbers = []
        for clock_s, is_dated, series in batch[["clock_s", "is_dated", "series"]].tolist():
            collector.epoch(clock_s, clock_s if is_dated else None)
            numbers.append(collector.claim(series))
        there = ~np.isnan(batch["value"])
        source.count("blank value", int((~there).sum()))
        readings = np.array(numbers, np.intp)
        arrays = readings, batch["series"].astype(np.intp), batch["value"], batch["lost"]
        collector.add_arrays(arrays, observables.hand_over(batch, readings), there)
        yield
