"""Drop and count the samples that cannot be used, by the same rules for every format."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sigraim.gnss.observables import CARRIER_LOCK, OBSERVABLES
from sigraim.readers.catalog import MAX_SERIES
from sigraim.readers.observed import valid
from sigraim.readers.samples import CN0
from sigraim.readers.source import Source
from sigraim.types import Flags, Floats

MAX_CN0_DBHZ = 80.0
MAX_MAGNITUDE = 1e100
# A column that is 1 in a row which is no sample, and only tells of a broken carrier lock.
NO_SAMPLE = "no_sample"


class SampleArrays(NamedTuple):
    """Arrays of one length. `series` holds the readers' numbers."""

    time_s: Floats
    series: NDArray[np.intp]
    value: Floats
    lock_lost: Flags
    columns: dict[str, Floats]

    @property
    def is_sample(self) -> Flags:
        if NO_SAMPLE in self.columns:
            return np.isnan(self.columns[NO_SAMPLE])
        return np.ones(len(self.value), bool)

    def select(self, rows: NDArray[np.intp] | Flags) -> SampleArrays:
        columns = {name: column[rows] for name, column in self.columns.items()}
        return SampleArrays(
            self.time_s[rows], self.series[rows], self.value[rows], self.lock_lost[rows], columns
        )


class Screen:
    """Takes the samples of a log in order, a batch at a time.

    Attributes:
        kept: The number of usable samples so far.
        highest: The highest value among them.
        impossible: The number of values out of range, of which `impossible_example` is one.
        conflicts: How many samples repeated a time of their series with another value.
    """

    def __init__(self, source: Source):
        self.kept = self.impossible = self.conflicts = 0
        self.highest = -np.inf
        self.impossible_example = 0.0
        self._source = source
        self._last_s = np.full(MAX_SERIES, -np.inf)
        self._lock_lost = np.zeros(MAX_SERIES, bool)
        self._carrier_broke = np.zeros(MAX_SERIES, bool)

    def usable(self, samples: SampleArrays, metric: str) -> SampleArrays:
        """The samples to keep, in time order."""
        # numpy sorts 16-bit numbers by radix, in linear time.
        samples = samples.select(np.argsort(samples.series.astype(np.uint16), kind="stable"))
        keep = samples.is_sample
        keep[keep] = self._in_range(samples.value[keep], metric)
        keep[keep] = self._first_reports(
            samples.time_s[keep], samples.series[keep], samples.value[keep]
        )
        _carry_flags(samples.series, samples.lock_lost, keep, self._lock_lost)
        columns = samples.columns
        columns.pop(NO_SAMPLE, None)
        for name, column in columns.items():
            columns[name] = valid(OBSERVABLES[name], column)
        if (lock := columns.get(CARRIER_LOCK.name)) is not None:
            broke = lock == 0
            _carry_flags(samples.series, broke, keep, self._carrier_broke)
            lock[broke] = 0
        rows = np.flatnonzero(keep)
        self.kept += len(rows)
        return samples.select(rows[np.argsort(samples.time_s[rows], kind="stable")])

    def _in_range(self, value: Floats, metric: str) -> Flags:
        if metric == CN0:
            untracked = value == 0
            usable = (value > 0) & (value <= MAX_CN0_DBHZ)
            self._source.count("C/N0 of zero", int(untracked.sum()))
            impossible = value[~usable & ~untracked]
        else:
            usable = np.abs(value) <= MAX_MAGNITUDE
            impossible = value[~usable]
        if len(impossible):
            self.impossible += len(impossible)
            self.impossible_example = float(impossible[0])
            self._source.count("impossible value", len(impossible))
        self.highest = max(self.highest, value[usable].max(initial=-np.inf))
        return usable

    def _first_reports(self, time_s: Floats, series: NDArray[np.intp], value: Floats) -> Flags:
        """For samples sorted by series, which are the first of their series at their time."""
        begins_series = np.diff(series, prepend=-1) != 0
        previous_s = np.where(begins_series, self._last_s[series], np.roll(time_s, 1))
        first: Flags = time_s > previous_s
        np.maximum.at(self._last_s, series, time_s)
        self._source.count("repeated sample", int((~first).sum()))
        self.conflicts += int((~first & ~begins_series & (value != np.roll(value, 1))).sum())
        return first


def _carry_flags(series: NDArray[np.intp], flags: Flags, keep: Flags, owing: Flags) -> None:
    """Move the flag of a dropped sample to the next one that is kept of its series.

    `owing` has, for each series, a flag that still waits for such a sample from batch to batch.
    """
    kept = np.flatnonzero(keep)
    owed = np.flatnonzero(flags & ~keep)
    first = kept[np.diff(series[kept], prepend=-1) != 0]
    flags[first] |= owing[series[first]]
    owing[series[first]] = False
    # The next kept sample inherits if it is of the same series. One past the end is of none.
    heir = np.append(kept, len(series))[np.searchsorted(kept, owed)]
    inherits = np.append(series, -1)[heir] == series[owed]
    flags[heir[inherits]] = True
    owing[series[owed[~inherits]]] = True
