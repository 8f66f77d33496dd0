"""A log as a matrix: one row for each period of the requirement, and one column for each series.

Rows follow the clock and not the epochs. So a window of m rows always lasts the time to alert,
whether the log is faster, uneven or has gaps.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from sigraim.errors import InputError
from sigraim.gnss.observables import CARRIER_LOCK, CLOCK_STEP, JAMMING_FLAG, SPOOFING_FLAG
from sigraim.monitoring import policy
from sigraim.readers import Series
from sigraim.readers.samples import ReceiverTrack
from sigraim.sampling import GAP_IN_PERIODS
from sigraim.types import Counts, Flags, Floats

MAX_HISTORY_CELLS = 2 * 10**7
# Row k takes the times from k - 0.45 to k + 0.55 periods: no usual rate has epochs on that edge.
_ROW_LEAD = 0.45
_TIE_BREAK = 1e-3
_BLOCK_CELLS = 2**16  # Arrays of this size stay in the processor's cache.
# A row keeps the receiver's last value, but must not lose a brief flag or one of two steps.
_COMBINED: dict[str, np.ufunc] = {
    JAMMING_FLAG.name: np.maximum,
    SPOOFING_FLAG.name: np.maximum,
    CLOCK_STEP.name: np.add,
}


class LogSamples(NamedTuple):
    """Samples of any series, in time order.

    Attributes:
        column: The number of each sample's series.
        observables: Of each sample, by name.
        receiver: The receiver's own observables, which have their own times.
    """

    time_s: Floats
    column: Counts
    value: Floats
    observables: Mapping[str, Floats] = {}
    receiver: Sequence[ReceiverTrack] = ()

    def part(self, chosen: slice | np.ndarray) -> LogSamples:
        """These samples, with all of the receiver's."""
        own = {name: values[chosen] for name, values in self.observables.items()}
        arrays = self.time_s[chosen], self.column[chosen], self.value[chosen]
        return LogSamples(*arrays, own, self.receiver)

    def observable(self, name: str) -> Floats:
        return self.observables.get(name, np.broadcast_to(np.nan, self.value.shape))


NO_SAMPLES = LogSamples(np.empty(0), np.empty(0, np.int64), np.empty(0))


def joined(parts: Sequence[LogSamples]) -> LogSamples:
    if len(parts) == 1:
        return parts[0]
    time_s, column, value, observables, receiver = zip(*parts, strict=True)
    names = dict.fromkeys(chain(*observables))
    own = {name: np.concatenate([part.observable(name) for part in parts]) for name in names}
    arrays = np.concatenate(time_s), np.concatenate(column), np.concatenate(value)
    return LogSamples(*arrays, own, tuple(chain(*receiver)))


class Block(NamedTuple):
    """Consecutive rows.

    Attributes:
        number: Of each row: its time in periods from the log's first epoch.
        periods: How many periods it stands for. That is 1, but for the last row of a long gap.
        time_s: The time of its samples.
        values: Rows by series, with NaN where there is no sample.
        names: Of the columns. Later blocks may have more.
        observables: Like `values`, for each observable of a signal that a check needs.
        receiver: By name and band, the receiver's last value in each row, or NaN. One that has no
            value in these rows is left out.
    """

    number: Floats
    periods: Floats
    time_s: Floats
    values: Floats
    names: Sequence[Series]
    observables: Mapping[str, Floats]
    receiver: Mapping[tuple[str, str], Floats]


def any_in_row(flags: Flags) -> Flags:
    if not flags.any():  # As is usual, and much quicker to see.
        return np.zeros(len(flags), bool)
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
        observables: The names of the signals' observables that each block must have.
    """

    period_s: float
    memory_rows: int
    next_row: int = 0
    observables: Sequence[str] = ()
    samples: int = 0
    kept: int = 0
    waiting: LogSamples = NO_SAMPLES
    rate_fits: bool = False

    @classmethod
    def starting_at(cls, start_s: float, period_s: float, memory_rows: int) -> RowMaker:
        return cls(period_s, memory_rows, math.ceil(start_s / period_s - 1e-6))

    @property
    def decimated(self) -> bool:
        return self.samples - self.kept > policy.DECIMATED_SHARE * self.samples

    def complete_at_s(self, rows: Floats) -> Floats:
        """The time from which no more samples can fall into each row."""
        return (rows + 1 - _ROW_LEAD) * self.period_s

    def take(self, samples: LogSamples) -> None:
        waits = len(self.waiting.value) or self.waiting.receiver
        self.waiting = joined([self.waiting, samples]) if waits else samples  # Spares a copy.

    def blocks(
        self, names: Sequence[Series], reached_s: float, last: bool = False
    ) -> Iterator[Block]:
        """The rows that are complete once the log has reached this time, or ended there."""
        samples = self.waiting
        if not self._rate_is_known_to_fit(samples.time_s, last):
            return
        self._refuse_too_many(len(names))
        numbers = self._row_at(samples.time_s)
        stop_row = math.floor(reached_s / self.period_s + _ROW_LEAD) + (1 if last else 0)
        size = max(self.memory_rows, _BLOCK_CELLS // len(names))
        while self.next_row < stop_row:
            rows = np.arange(self.next_row, min(self.next_row + size, stop_row), dtype=float)
            first, stop = np.searchsorted(numbers, [rows[0], rows[-1] + 1]).tolist()
            if first == stop and len(rows) == size:  # The tests have forgotten all: skip the rest.
                next_rows = [*numbers[stop : stop + 1], *self._next_reports(samples.receiver)]
                rows[-1] = max(min([stop_row, *next_rows]) - 1, rows[-1])
            row_of_sample = (numbers[first:stop] - rows[0]).astype(np.int64)
            block = self._block(rows, row_of_sample, samples.part(slice(first, stop)), tuple(names))
            self.next_row = int(rows[-1]) + 1
            yield block
        later = (self._still_to_come(track) for track in samples.receiver)
        self.waiting = samples.part(numbers >= self.next_row)._replace(
            receiver=tuple(track for track in later if len(track.value))
        )

    def _row_at(self, time_s: Floats) -> Floats:
        return np.floor(time_s / self.period_s + _ROW_LEAD)

    def _next_reports(self, tracks: Sequence[ReceiverTrack]) -> list[float]:
        later = (self._still_to_come(track).time_s for track in tracks)
        return [float(self._row_at(time_s[:1])[0]) for time_s in later if len(time_s)]

    def _still_to_come(self, track: ReceiverTrack) -> ReceiverTrack:
        later = self._row_at(track.time_s) >= self.next_row
        return replace(track, time_s=track.time_s[later], value=track.value[later])

    def _block(
        self, rows: Floats, row: Counts, samples: LogSamples, names: Sequence[Series]
    ) -> Block:
        self.samples += len(row)
        cell = row * len(names) + samples.column
        slipped = cell[samples.observable(CARRIER_LOCK.name) == 0]
        if np.bincount(cell).max(initial=0) > 1:
            distance = np.abs(samples.time_s / self.period_s - rows[row] + _TIE_BREAK)
            nearest = np.full(len(rows) * len(names), np.inf)
            np.minimum.at(nearest, cell, distance)
            keep = distance == nearest[cell]
            samples, row, cell = samples.part(keep), row[keep], cell[keep]
        self.kept += len(row)

        def matrix(values: Floats) -> Floats:
            cells = np.full(len(rows) * len(names), np.nan)
            cells[cell] = values
            return cells.reshape(len(rows), len(names))

        time_s = np.round(rows * self.period_s, 9)
        last_of_row = np.flatnonzero(np.diff(row, append=len(rows)))
        time_s[row[last_of_row]] = samples.time_s[last_of_row]
        periods = np.diff(rows, prepend=self.next_row - 1)
        own = {name: matrix(samples.observable(name)) for name in self.observables}
        if CARRIER_LOCK.name in own:  # A slip counts though its sample was not kept.
            own[CARRIER_LOCK.name].flat[slipped] = 0
        receiver = self._receiver(rows, samples.receiver)
        return Block(rows, periods, time_s, matrix(samples.value), names, own, receiver)

    def _receiver(
        self, rows: Floats, tracks: Sequence[ReceiverTrack]
    ) -> dict[tuple[str, str], Floats]:
        found: dict[tuple[str, str], Floats] = {}
        for track in tracks:
            numbers = self._row_at(track.time_s)
            if (inside := (rows[0] <= numbers) & (numbers <= rows[-1])).any():
                values = found.setdefault((track.name, track.band), np.full(len(rows), np.nan))
                at = rows.searchsorted(numbers[inside])
                if combine := _COMBINED.get(track.name):
                    values[at] = np.nan_to_num(values[at])
                    combine.at(values, at, track.value[inside])
                else:
                    values[at] = track.value[inside]
        return found

    def _rate_is_known_to_fit(self, time_s: Floats, last: bool) -> bool:
        """It fits once two epochs come without a gap. A log that starts with gaps only is slow."""
        if not self.rate_fits:
            intervals_s = np.diff(np.unique(time_s))[: policy.INTERVALS_TO_JUDGE_RATE]
            self.rate_fits = bool((intervals_s <= GAP_IN_PERIODS * self.period_s).any())
            judged = len(intervals_s) >= (1 if last else policy.INTERVALS_TO_JUDGE_RATE)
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
