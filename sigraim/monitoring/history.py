"""What must be kept from one block of rows to the next. A later block may have more columns."""

from __future__ import annotations

import numpy as np

from sigraim.detection.sliding import window_sums
from sigraim.types import Flags, Floats

NEVER = -np.inf


def widened(array: Floats, columns: int, fill: float) -> Floats:
    """The array with so many columns; new ones hold `fill`."""
    if array.shape[-1] == columns:
        return array
    wider = np.full((*array.shape[:-1], columns), fill, dtype=float)
    wider[..., : array.shape[-1]] = array
    return wider


class Recent:
    """The last rows of a matrix. Before its first row it holds `fill`."""

    def __init__(self, rows: int, fill: float) -> None:
        self._rows, self._fill = np.empty((rows, 0)), fill

    def before(self, block: Floats) -> Floats:
        """The block, with the remembered rows in front of it."""
        both = np.concatenate([widened(self._rows, block.shape[1], self._fill), block])
        self._rows = both[len(block) :]
        return both

    def delayed(self, block: Floats) -> Floats:
        """For each row of the block, the one that came so many rows earlier."""
        return self.before(block)[: len(block)]


class MovingSum:
    """The sum of each row and of those before it, `length` in all."""

    def __init__(self, length: int) -> None:
        self._length, self._recent = length, Recent(length - 1, 0.0)

    def of(self, block: Floats) -> Floats:
        return window_sums(self._recent.before(block), self._length)


class RunningTotal:
    """The sum of each row and of all before it."""

    def __init__(self) -> None:
        self.total = np.empty(0)

    def of(self, block: Floats | Flags) -> Floats:
        totals: Floats = np.cumsum(block, axis=0, dtype=float)
        totals += widened(self.total, block.shape[1], 0.0)
        self.total = totals[-1]
        return totals


class Latest:
    """What a clock, which never goes back, read when each column was last flagged."""

    def __init__(self) -> None:
        self.reading = np.empty(0)

    def of(self, flags: Flags, clock: Floats) -> Floats:
        """`clock` has one column, or as many as `flags`. `NEVER` comes before the first flag."""
        readings = np.where(flags, clock, widened(self.reading, flags.shape[1], NEVER))
        np.maximum.accumulate(readings, axis=0, out=readings)
        self.reading = readings[-1]
        return readings


class LastKnown:
    """Fills each NaN with the last number above it."""

    def __init__(self) -> None:
        self._recent = np.empty((1, 0))

    def of(self, block: Floats) -> Floats:
        both = np.concatenate([widened(self._recent, block.shape[1], np.nan), block])
        source = np.where(np.isnan(both), 0, np.arange(len(both))[:, None])
        np.maximum.accumulate(source, axis=0, out=source)
        filled = np.take_along_axis(both, source[1:], axis=0)
        self._recent = filled[-1:]
        return filled


class FirstKnown:
    """The first number of each column; NaN until there has been one."""

    def __init__(self) -> None:
        self._first = np.empty(0)

    def of(self, block: Floats) -> Floats:
        """One value for each column, which may come from any row of this block."""
        self._first = widened(self._first, block.shape[1], np.nan)
        for column in np.flatnonzero(np.isnan(self._first)):
            self._first[column] = block[np.argmax(~np.isnan(block[:, column])), column]
        return self._first
