"""A log as a matrix: one row for each period of the requirement, and one column for each series.

Rows follow the clock and not the epochs. So a window of m rows always lasts the time to alert,
whether the log is faster, uneven or has gaps.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sigraim.errors import InputError
from sigraim.readers import Series
from sigraim.sampling import GAP_IN_PERIODS
from sigraim.types import Counts, Flags, Floats

MAX_HISTORY_CELLS = 2 * 10**7
# Row k takes the times from k - 0.45 to k + 0.55 periods: no usual rate has epochs on that edge.
_ROW_LEAD = 0.45
_TIE_BREAK = 1e-3
_BLOCK_CELLS = 2**16  # Arrays of this size stay in the processor's cache.
_INTERVALS_TO_JUDGE = 100
# A drifting clock puts two samples into a row now and then, which is not worth a remark.
_DECIMATED_SHARE = 0.05


class Samples(NamedTuple):
    """Samples of any series, in time order. `column` numbers their series."""

    time_s: Floats
    column: Counts
    value: Floats

    def part(self, chosen: slice | np.ndarray) -> Samples:
        return Samples(self.time_s[chosen], self.column[chosen], self.value[chosen])


NO_SAMPLES = Samples(np.empty(0), np.empty(0, np.int64), np.empty(0))


def joined(parts: Sequence[Samples]) -> Samples:
    if len(parts) == 1:
        return parts[0]
    return Samples(*map(np.concatenate, zip(*parts, strict=True)))


class Block(NamedTuple):
    """Consecutive rows.

    Attributes:
        number: Of each row: its time in periods from the log's first epoch.
        periods: How many periods it stands for. That is 1, but for the last row of a long gap.
        time_s: The time of its samples.
        values: Rows by series, with NaN where there is no sample.
        names: Of the columns. Later blocks may have more.
    """

    number: Floats
    periods: Floats
    time_s: Floats
    values: Floats
    names: Sequence[Series]


def any_in_row(flags: Flags) -> Flags:
    return np.asarray(flags.any(axis=1))


def rows_before(flags: Flags) -> int:
    """The index of the first flag that is set, or their number if none is."""
    return int(np.argmax(flags)) if flags.any() else len(flags)


@dataclass
class RowMaker:
    """Turns samples into blocks. A series keeps the sample nearest to each row's time.

    Averaging the samples of a faster log instead would change their noise.

    Attributes:
        memory_rows: How far the tests look back. A gap gets no more rows than that.
        next_row: The number of the first row that has not been given out.
    """

    period_s: float
    memory_rows: int
    next_row: int = 0
    samples: int = 0
    kept: int = 0
    waiting: list[Samples] = field(default_factory=list)
    rate_fits: bool = False

    @classmethod
    def starting_at(cls, start_s: float, period_s: float, memory_rows: int) -> RowMaker:
        return cls(period_s, memory_rows, math.ceil(start_s / period_s - 1e-6))

    @property
    def decimated(self) -> bool:
        return self.samples - self.kept > _DECIMATED_SHARE * self.samples

    def blocks(
        self, samples: Samples, names: Sequence[Series], reached_s: float, last: bool = False
    ) -> Iterator[Block]:
        """The rows that are complete once the log has reached this time, or ended there."""
        samples = joined([*self.waiting, samples])
        self.waiting = [samples]
        if not self._rate_is_known_to_fit(samples.time_s, last):
            return
        self._refuse_too_many(len(names))
        numbers = np.floor(samples.time_s / self.period_s + _ROW_LEAD)
        stop_row = math.floor(reached_s / self.period_s + _ROW_LEAD) + (1 if last else 0)
        size = max(self.memory_rows, _BLOCK_CELLS // len(names))
        while self.next_row < stop_row:
            rows = np.arange(self.next_row, min(self.next_row + size, stop_row), dtype=float)
            first, stop = np.searchsorted(numbers, [rows[0], rows[-1] + 1]).tolist()
            if first == stop and len(rows) == size:  # The tests have forgotten all: skip the rest.
                rows[-1] = min([stop_row, *numbers[stop : stop + 1]]) - 1
            row_of_sample = (numbers[first:stop] - rows[0]).astype(np.int64)
            block = self._block(rows, row_of_sample, samples.part(slice(first, stop)), tuple(names))
            self.next_row = int(rows[-1]) + 1
            yield block
        self.waiting = [samples.part(numbers >= self.next_row)]

    def _block(self, rows: Floats, row: Counts, samples: Samples, names: Sequence[Series]) -> Block:
        self.samples += len(row)
        cell = row * len(names) + samples.column
        if np.bincount(cell).max(initial=0) > 1:
            distance = np.abs(samples.time_s / self.period_s - rows[row] + _TIE_BREAK)
            nearest = np.full(len(rows) * len(names), np.inf)
            np.minimum.at(nearest, cell, distance)
            keep = distance == nearest[cell]
            samples, row, cell = samples.part(keep), row[keep], cell[keep]
        self.kept += len(row)
        values = np.full(len(rows) * len(names), np.nan)
        values[cell] = samples.value
        time_s = np.round(rows * self.period_s, 9)
        last_of_row = np.flatnonzero(np.diff(row, append=len(rows)))
        time_s[row[last_of_row]] = samples.time_s[last_of_row]
        periods = np.diff(rows, prepend=self.next_row - 1)
        return Block(rows, periods, time_s, values.reshape(len(rows), len(names)), names)

    def _rate_is_known_to_fit(self, time_s: Floats, last: bool) -> bool:
        """It fits once two epochs come without a gap. A log that starts with gaps only is slow."""
        if not self.rate_fits:
            intervals_s = np.diff(np.unique(time_s))[:_INTERVALS_TO_JUDGE]
            self.rate_fits = bool((intervals_s <= GAP_IN_PERIODS * self.period_s).any())
            judged = len(intervals_s) >= (1 if last else _INTERVALS_TO_JUDGE)
            if judged and not self.rate_fits:
                raise InputError(
                    f"its samples come at {1 / intervals_s.min():.3g} Hz, which does not fit the "
                    f"requirement's {1 / self.period_s:g} Hz. The log must be that fast, or faster."
                )
        return self.rate_fits or (last and len(time_s) > 0)

    def _refuse_too_many(self, series: int) -> None:
        if series * self.memory_rows > MAX_HISTORY_CELLS:
            raise InputError(
                f"{series:,} series, each with {self.memory_rows:,} samples to remember, are over "
                f"the limit of {MAX_HISTORY_CELLS:,}. Use --signals, or a shorter time to alert."
            )
