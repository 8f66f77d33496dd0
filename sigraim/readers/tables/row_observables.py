"""The columns of a table that are named after observables, such as `doppler_hz`."""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from sigraim.errors import InputError
from sigraim.gnss import observables as obs
from sigraim.gnss.bands import band_of
from sigraim.readers.collector import Collector
from sigraim.readers.tables.cells import numbers_or_nan, parse_number
from sigraim.readers.tables.delimited import TextTable
from sigraim.readers.tables.order import Batch
from sigraim.readers.tables.table_layout import TableLayout
from sigraim.types import Floats

_OF_BAND = (obs.POWER, obs.AGC, obs.AGC_COUNT, obs.NOISE_LEVEL)
_ROWS_TO_LOOK_AT = 200  # Of a batch, to learn whether a column that nobody asked for has values.
_WORDS = {"true": "1", "yes": "1", "false": "0", "no": "0"}


class RowObservables:
    """Finds the columns, and reads them into the fields of a batch.

    Attributes:
        fields: Those that a batch needs for the observables that were asked for.
    """

    def __init__(self, table: TextTable, collector: Collector, layout: TableLayout):
        self._table = table
        self._collector = collector
        self._samples_per_row = len(layout.values)
        # With several series in a row, nothing tells whose pseudorange it is.
        of_signal: tuple[obs.Observable, ...] = obs.OF_SIGNAL
        if len(layout.values) > 1:
            of_signal = () if layout.satellite is None else (obs.ELEVATION, obs.AZIMUTH)
        self._columns: dict[obs.Observable, int] = {}
        for each in (*of_signal, *obs.OF_RECEIVER):
            with suppress(InputError):  # Of two columns with one name, neither is read.
                if (column := table.find(each.name)) not in (None, layout.time):
                    self._columns[each] = column
        found = dict.fromkeys([*self._columns, obs.REPORTED_TIME])
        self.fields = [(each.name, float) for each in found if collector.asks(each)]
        # Sorting mends stray times, so the stamps are no longer what the receiver said.
        collector.stamps_are_reported = False

    @property
    def needs_cells(self) -> bool:
        return any(map(self._collector.wants, self._columns))

    def fill(self, batch: Batch, rows: list[list[str]]) -> None:
        """`rows` are the cells of the batch's rows, if it `needs_cells`."""
        columns = {}
        for each, at in self._columns.items():
            if self._collector.asks(each):
                numbers = self._numbers([row[at] for row in rows])
                columns[each.name] = np.repeat(numbers, self._samples_per_row)
            elif self._collector.wants(each):
                some = rows[:: 1 + len(rows) // _ROWS_TO_LOOK_AT]
                columns[each.name] = self._numbers([row[at] for row in some])
        if obs.REPORTED_TIME not in self._columns:
            is_dated, clock_s = batch["is_dated"], batch["clock_s"]
            columns[obs.REPORTED_TIME.name] = np.where(is_dated, clock_s, np.nan)
        self._collector.see(columns)
        for name, _ in self.fields:
            batch[name] = columns[name]

    def hand_over(self, batch: Batch, numbers: NDArray[np.intp]) -> dict[str, Floats]:
        """Report the receiver's values at these readings, and return the signals' columns."""
        columns = {}
        for name, _ in self.fields:
            each, values = obs.OBSERVABLES[name], batch[name]
            if each in obs.OF_SIGNAL:
                columns[name] = values
            elif each in _OF_BAND:  # A level is that of the band of the row's signal.
                bands = np.array([band_of(*key) for key in self._collector.catalog.met], str)
                for band in dict.fromkeys(bands.tolist()):
                    rows = (bands == band)[batch["series"]]
                    self._collector.report_arrays(each, numbers[rows], values[rows], band)
            else:
                self._collector.report_arrays(each, numbers, values)
        return columns

    def _numbers(self, cells: list[str]) -> Floats:
        """A cell that is no number is a missing value, so that asking for it causes no error."""
        mark = self._table.decimal_mark
        numbers = numbers_or_nan(cells) if mark == "." else np.full(len(cells), np.nan)
        for row in np.flatnonzero(np.isnan(numbers)).tolist():
            if cell := cells[row]:
                with suppress(ValueError):
                    numbers[row] = parse_number(_WORDS.get(cell.casefold(), cell), mark)
        return numbers
