"""The observables of a log: which are asked for, which it holds, and those kept by time."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from sigraim.gnss.observables import (
    AZIMUTH,
    ELEVATION,
    HEIGHT,
    LATITUDE,
    LONGITUDE,
    OBSERVABLES,
    OF_SIGNAL,
    REPORTED_TIME,
    Observable,
)
from sigraim.readers.samples import Chunk, ReceiverTrack
from sigraim.types import Floats

# A satellite moves less than a degree in this time.
MAX_DIRECTION_AGE_S = 60.0

# One position an epoch keeps their tracks in step.
_COORDINATES = {LATITUDE.name, LONGITUDE.name, HEIGHT.name}
_FIRST_LOOKS, _LOOK_EVERY = 10, 61  # A prime, to fall out of step with any cycle of messages.


def valid(observable: Observable, values: Floats) -> Floats:
    """The values, with NaN for those that are no measurement."""
    return np.where((values >= observable.low) & (values <= observable.high), values, np.nan)


class Demand:
    """Call it for each message of one type, to learn whether to decode its observables.

    Those that nobody asked for are still decoded now and then, until they have been seen. That
    tells what the log holds, at a small share of the cost.
    """

    def __init__(self, names: set[str], asked: frozenset[str], held: set[str]):
        self._names, self._held = names, held
        self._is_asked = not asked.isdisjoint(names)
        self._calls = 0

    def __call__(self) -> bool:
        if self._is_asked:
            return True
        self._calls += 1
        is_due = self._calls <= _FIRST_LOOKS or self._calls % _LOOK_EVERY == 0
        return is_due and not self._names <= self._held


class Waiting:
    """Values of one quantity, each with the number of its reading, until that has a time."""

    def __init__(self) -> None:
        self._numbers: list[int] = []
        self._values: list[float] = []
        self._last = np.full((2, 1), np.nan)

    def add(self, number: int, value: float) -> None:
        self._numbers.append(number)
        self._values.append(value)

    def extend(self, numbers: NDArray[np.intp], values: Floats) -> None:
        self._numbers += numbers.tolist()
        self._values += values.tolist()

    def take(self, first_number: int, times_s: Floats, *, once: bool = False) -> Floats:
        """A row of times and one of values, led by the last pair of the call before (or NaN).

        Repeats of a pair are left out, and so are the values of readings whose time is NaN.
        With `once`, only the first value of each epoch is kept.
        """
        index, values = np.array(self._numbers, np.intp) - first_number, np.array(self._values)
        ready = index < len(times_s)
        self._numbers = (index[~ready] + first_number).tolist()
        self._values = values[~ready].tolist()
        ready_s, ready_values = times_s[index[ready]], values[ready]
        pairs = np.array([ready_s, ready_values])
        pairs = np.hstack([self._last, pairs[:, ~np.isnan(pairs[0])]])
        is_new = (np.diff(pairs[:1] if once else pairs, prepend=np.nan) != 0).any(axis=0)
        self._last = pairs[:, -1:]
        return pairs[:, is_new]


class LogObservables:
    """What does not come with a sample: the receiver's own values, and satellites' directions.

    Attributes:
        asked: The names of the observables to hand on.
        of_signal: Those among them that are a signal's.
        held: The names of those that the log has shown, asked for or not.
    """

    def __init__(self, asked: Iterable[str]):
        self.asked = frozenset(asked)
        self.of_signal = [each.name for each in OF_SIGNAL if each.name in self.asked]
        self.held: set[str] = set()
        self._receiver: defaultdict[tuple[str, str], Waiting] = defaultdict(Waiting)
        self._directions: defaultdict[tuple[str, str], Waiting] = defaultdict(Waiting)
        self._latest_s = 0.0

    def see(self, name: str, values: Sequence[float] | Floats) -> None:
        """The log holds this observable, if any of the values is a measurement."""
        if name in self.held or (each := OBSERVABLES.get(name)) is None:
            return
        if not np.isnan(valid(each, np.asarray(values, float))).all():
            self.held.add(name)

    def report(self, each: Observable, number: int, value: float, band: str) -> None:
        if each.low <= value <= each.high:
            self.held.add(each.name)
            if each.name in self.asked:
                self._receiver[each.name, band].add(number, value)

    def report_arrays(
        self, each: Observable, numbers: NDArray[np.intp], values: Floats, band: str
    ) -> None:
        self.see(each.name, values)
        if each.name in self.asked:
            there = ~np.isnan(valid(each, values))
            self._receiver[each.name, band].extend(numbers[there], values[there])

    def point(self, satellite: str, number: int, elevation_deg: float, azimuth_deg: float) -> None:
        for each, value in ((ELEVATION, elevation_deg), (AZIMUTH, azimuth_deg)):
            if each.low <= value <= each.high:
                self.held.add(each.name)
                if each.name in self.asked:
                    self._directions[each.name, satellite].add(number, value)

    def take(
        self, first_number: int, times_s: Floats
    ) -> tuple[list[ReceiverTrack], dict[tuple[str, str], Floats]]:
        """The receiver's tracks and the directions, for the readings that have these times."""
        # A time that the timeline left out may be the very sign of a spoofer. It goes with the
        # epoch before.
        filled_s = np.fmax.accumulate(np.append(self._latest_s, times_s))
        self._latest_s = float(filled_s[-1])
        tracks = []
        for (name, band), waiting in self._receiver.items():
            at_s = filled_s[1:] if name == REPORTED_TIME.name else times_s
            time_s, value = waiting.take(first_number, at_s, once=name in _COORDINATES)[:, 1:]
            if len(time_s):
                tracks.append(ReceiverTrack(name, time_s, value, band))
        return tracks, {k: each.take(first_number, times_s) for k, each in self._directions.items()}


def fill_directions(chunk: Chunk, directions: dict[tuple[str, str], Floats]) -> None:
    """Give a sample without a direction its satellite's latest one from an earlier epoch."""
    satellites = np.array([series.satellite for series in chunk.names])
    for (name, satellite), (time_s, value) in directions.items():
        column = chunk.columns[name]
        rows = np.flatnonzero((satellites == satellite)[chunk.series] & np.isnan(column))
        latest = np.searchsorted(time_s[1:], chunk.time_s[rows])
        is_fresh = chunk.time_s[rows] - time_s[latest] <= MAX_DIRECTION_AGE_S
        column[rows[is_fresh]] = value[latest[is_fresh]]
