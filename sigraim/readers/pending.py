"""Samples that wait for the timeline to say when they were taken."""

from collections.abc import Mapping, Sequence
from itertools import chain, takewhile

import numpy as np
from numpy.typing import NDArray

from sigraim.readers.screening import SampleArrays
from sigraim.readers.timing.stamps import Reading
from sigraim.types import Flags, Floats

Sample = tuple[int, float, bool]  # Series, value and loss of lock.
# The same as arrays, after the number of each sample's reading.
Arrays = tuple[NDArray[np.intp], NDArray[np.intp], Floats, Flags]
# Observables by name, with a value for each sample.
Columns = Mapping[str, Sequence[float] | Floats]
_Run = tuple[int, Sequence[float] | Floats]


class Pending:
    """Readings are numbered from 0, in the order of the log.

    Attributes:
        number: That of the latest reading.
    """

    def __init__(self, names: Sequence[str]) -> None:
        """`names` are those of the columns to keep."""
        self.number = -1
        self._readings: list[Reading] = []  # The latest stays, since it may get more samples.
        self._numbers: list[int] = []
        self._samples: list[Sample] = []
        self._arrays: list[Arrays] = []
        # For each name, runs of values after the row of their first sample.
        self._listed_runs: dict[str, list[_Run]] = {name: [] for name in names}
        self._array_runs: dict[str, list[_Run]] = {name: [] for name in names}
        self._array_rows = 0

    @property
    def first_number(self) -> int:
        """That of the first reading whose time the next `take` gives."""
        return self.number + 1 - len(self._readings)

    def begin(self, reading: Reading) -> None:
        self._readings.append(reading)
        self.number += 1

    def add(self, samples: Sequence[Sample], columns: Columns | None = None) -> None:
        """Samples of the latest reading."""
        if columns:
            _add_runs(self._listed_runs, len(self._samples), columns)
        self._numbers += [self.number] * len(samples)
        self._samples += samples

    def add_arrays(self, arrays: Arrays, columns: Columns) -> None:
        _add_runs(self._array_runs, self._array_rows, columns)
        self._array_rows += len(arrays[0])
        self._arrays.append(arrays)

    def take(self) -> tuple[Floats, SampleArrays]:
        """The times of the readings that have been placed, and their samples. NaN is no place."""
        placed = takewhile(lambda reading: reading.time_s is not None, self._readings)
        times_s = np.array([reading.time_s for reading in placed], dtype=float)
        first_number = self.first_number
        del self._readings[: min(len(times_s), len(self._readings) - 1)]

        rows = np.fromiter(chain.from_iterable(self._samples), float).reshape(-1, 3)
        listed = (
            np.array(self._numbers, np.intp),
            rows[:, 0].astype(np.intp),
            rows[:, 1],
            rows[:, 2] > 0,
        )
        number, series, value, lost = map(np.concatenate, zip(*self._arrays, listed, strict=True))
        ready = number < first_number + len(times_s)
        columns = {name: self._take_column(name, len(number)) for name in self._array_runs}
        self._numbers, self._samples, self._arrays, self._array_rows = [], [], [], 0
        self.add_arrays(
            (number[~ready], series[~ready], value[~ready], lost[~ready]),
            {name: column[~ready] for name, column in columns.items()},
        )
        columns = {name: column[ready] for name, column in columns.items()}
        time_s = times_s[number[ready] - first_number]
        return times_s, SampleArrays(time_s, series[ready], value[ready], lost[ready], columns)

    def _take_column(self, name: str, length: int) -> Floats:
        column = np.full(length, np.nan)
        for runs, part in (
            (self._array_runs[name], column),
            (self._listed_runs[name], column[self._array_rows :]),
        ):
            for row, values in runs:
                part[row : row + len(values)] = values
            runs.clear()
        return column


def _add_runs(runs: dict[str, list[_Run]], row: int, columns: Columns) -> None:
    for name, values in columns.items():
        if name in runs:
            runs[name].append((row, values))
