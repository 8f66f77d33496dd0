"""What must be kept from one block of rows to the next. A later block may have more columns."""

from dataclasses import dataclass, field

import numpy as np

from sigraim.detection.sliding import window_sums
from sigraim.types import Counts, Flags, Floats


def no_columns() -> Floats:
    return np.empty(0)


def widened(array: Floats, columns: int, fill: float) -> Floats:
    """The array with so many columns; new ones hold `fill`."""
    if array.shape[-1] == columns:
        return array
    wider = np.full((*array.shape[:-1], columns), fill, dtype=float)
    wider[..., : array.shape[-1]] = array
    return wider


def added(totals: Floats, more: Floats | Counts) -> Floats:
    return widened(totals, more.shape[-1], 0.0) + more


@dataclass
class Recent:
    """The last rows of a matrix. Use one for one purpose, and always with the same length."""

    rows: Floats = field(default_factory=no_columns)

    def delayed(self, block: Floats, rows: int) -> Floats:
        """For each row of the block, the one that came so many rows earlier, or else NaN."""
        return self._put_before(block, rows, np.nan)[: len(block)]

    def summed(self, block: Floats, length: int) -> Floats:
        """The sum of each row and of those before it, `length` in all."""
        return window_sums(self._put_before(block, length - 1, 0.0), length)

    def _put_before(self, block: Floats, rows: int, fill: float) -> Floats:
        earlier = self.rows if self.rows.size else np.empty((rows, 0))
        if len(earlier) != rows:
            raise ValueError(f"{len(earlier)} rows were kept, and not {rows}")
        both = np.concatenate([widened(earlier, block.shape[1], fill), block])
        self.rows = both[len(block) :]
        return both


@dataclass
class RunningTotal:
    """The sum of each row and of all before it."""

    total: Floats = field(default_factory=no_columns)

    def of(self, block: Floats | Flags) -> Floats:
        totals: Floats = np.cumsum(block, axis=0, dtype=float)
        totals += widened(self.total, block.shape[1], 0.0)
        self.total = totals[-1]
        return totals


@dataclass
class Since:
    """How far a clock, which never goes back, has run since each column was last flagged."""

    reading: Floats = field(default_factory=no_columns)

    def of(self, flags: Flags, clock: Floats) -> Floats:
        """`clock` has one column, or as many as `flags`. Before the first flag it is infinite."""
        readings = np.where(flags, clock, widened(self.reading, flags.shape[1], -np.inf))
        np.maximum.accumulate(readings, axis=0, out=readings)
        self.reading = readings[-1]
        return clock - readings


@dataclass
class LastKnown:
    """Fills each NaN with the last number above it."""

    last: Floats = field(default_factory=no_columns)

    def of(self, block: Floats) -> Floats:
        both = np.vstack([widened(self.last, block.shape[1], np.nan), block])
        source = np.where(np.isnan(both), 0, np.arange(len(both))[:, None])
        np.maximum.accumulate(source, axis=0, out=source)
        filled = np.take_along_axis(both, source[1:], axis=0)
        self.last = filled[-1]
        return filled


@dataclass
class Latest:
    """Of one quantity that may come less often than the rows: its last value, while fresh."""

    known: LastKnown = field(default_factory=LastKnown)
    age: Since = field(default_factory=Since)

    def of(self, values: Floats, number: Floats, fresh_rows: int) -> Floats:
        age = self.age.of(~np.isnan(values[:, None]), number[:, None])
        return np.where(age <= fresh_rows, self.known.of(values[:, None]), np.nan)[:, 0]


@dataclass
class FirstKnown:
    """The first number of each column; NaN until there has been one."""

    first: Floats = field(default_factory=no_columns)

    def of(self, block: Floats) -> Floats:
        """One value for each column, which may come from any row of this block."""
        self.first = widened(self.first, block.shape[1], np.nan)
        for column in np.flatnonzero(np.isnan(self.first)):
            self.first[column] = block[np.argmax(~np.isnan(block[:, column])), column]
        return self.first
