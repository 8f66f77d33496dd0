"""Samples that wait for the timeline to say when they were taken."""

from collections.abc import Sequence
from itertools import chain, takewhile

import numpy as np
from numpy.typing import NDArray

from sigraim.readers.screening import Samples
from sigraim.readers.timing.stamps import Reading
from sigraim.types import Flags, Floats

Sample = tuple[int, float, bool]  # Series, value and loss of lock.
# The same as arrays, after the number of each sample's reading.
Arrays = tuple[NDArray[np.intp], NDArray[np.intp], Floats, Flags]


class Pending:
    """Readings are numbered from 0, in the order of the log.

    Attributes:
        number: That of the latest reading.
    """

    def __init__(self) -> None:
        self.number = -1
        self._readings: list[Reading] = []  # The latest stays, since it may get more samples.
        self._numbers: list[int] = []
        self._samples: list[Sample] = []
        self._arrays: list[Arrays] = []

    def begin(self, reading: Reading) -> None:
        self._readings.append(reading)
        self.number += 1

    def add(self, samples: Sequence[Sample]) -> None:
        """Samples of the latest reading."""
        self._numbers += [self.number] * len(samples)
        self._samples += samples

    def add_arrays(self, arrays: Arrays) -> None:
        self._arrays.append(arrays)

    def take(self) -> tuple[Floats, Samples]:
        """The times of the readings that have been placed, and their samples. NaN is no place."""
        placed = takewhile(lambda reading: reading.time_s is not None, self._readings)
        times_s = np.array([reading.time_s for reading in placed], dtype=float)
        first_number = self.number + 1 - len(self._readings)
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
        self._numbers, self._samples = [], []
        self._arrays = [(number[~ready], series[~ready], value[~ready], lost[~ready])]
        time_s = times_s[number[ready] - first_number]
        return times_s, Samples(time_s, series[ready], value[ready], lost[ready])
