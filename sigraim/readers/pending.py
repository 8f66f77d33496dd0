"""Samples that wait for the timeline to say when they were taken."""

from collections.abc import Mapping, Sequence
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from sigraim.readers.screening import SampleArrays
from sigraim.readers.timing.stamps import Reading
from sigraim.types import Flags, Floats

# For each sample: the number of its reading, its series, its value and its loss of lock.
Arrays = tuple[NDArray[np.intp], NDArray[np.intp], Floats, Flags]
# Observables by name, with a value for each sample.
Columns = Mapping[str, Sequence[float] | Floats]
_Run = tuple[int, Sequence[float] | Floats]

_NO_SAMPLES = np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0), np.zeros(0, bool)


class Pending:
    """Readings are numbered from 0, in the order of the log.

    Attributes:
        number: That of the latest reading.
    """

    def __init__(self, names: Sequence[str]) -> None:
        """`names` are those of the columns to keep."""
        self.number = -1
        self._readings: list[Reading] = []  # The latest stays, since it may get more samples.
        self._arrays: list[Arrays] = [_NO_SAMPLES]
        # For each name, runs of values after the row of their first sample.
        self._runs: dict[str, list[_Run]] = {name: [] for name in names}
        self._rows = 0

    @property
    def first_number(self) -> int:
        """That of the first reading whose time the next `take` gives."""
        return self.number + 1 - len(self._readings)

    def begin(self, reading: Reading) -> None:
        self._readings.append(reading)
        self.number += 1

    def add_arrays(self, arrays: Arrays, columns: Columns) -> None:
        for name in self._runs.keys() & columns.keys():
            self._runs[name].append((self._rows, columns[name]))
        self._rows += len(arrays[0])
        self._arrays.append(arrays)

    def take(self) -> tuple[Floats, SampleArrays]:
        """The times of the readings that have been placed, and their samples. NaN is no place."""
        placed = takewhile(lambda reading: reading.time_s is not None, self._readings)
        times_s = np.array([reading.time_s for reading in placed], dtype=float)
        first_number = self.first_number
        del self._readings[: min(len(times_s), len(self._readings) - 1)]

        number, series, value, lost = map(np.concatenate, zip(*self._arrays, strict=True))
        ready = number < first_number + len(times_s)
        columns = {name: self._take_column(name, len(number)) for name in self._runs}
        self._arrays, self._rows = [], 0
        self.add_arrays(
            (number[~ready], series[~ready], value[~ready], lost[~ready]),
            {name: column[~ready] for name, column in columns.items()},
        )
        columns = {name: column[ready] for name, column in columns.items()}
        time_s = times_s[number[ready] - first_number]
        return times_s, SampleArrays(time_s, series[ready], value[ready], lost[ready], columns)

    def _take_column(self, name: str, length: int) -> Floats:
        column = np.full(length, np.nan)
        for row, values in self._runs[name]:
            column[row : row + len(values)] = values
        self._runs[name].clear()
        return column
