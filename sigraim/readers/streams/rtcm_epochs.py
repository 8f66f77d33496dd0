"""Group RTCM's observation messages into epochs, and take each signal from the best of them.

A station may send one epoch in several kinds of message, each at its own rate, or change its kind.
"""

import math
from collections import defaultdict, deque
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sigraim.gnss.time import DAY_S, WEEK_S
from sigraim.readers.streams.rtcm_observations import LAYOUTS, LEGACY_KIND, Heads, name, system_of
from sigraim.readers.timing.stamps import BLANK, SAME_TIME_S, Stamp
from sigraim.types import Flags, Floats

_MAX_WAITING = 16  # A clock that has frozen keeps its epoch open, and must not hold up messages.


@dataclass(slots=True, eq=False)
class RtcmEpoch:
    """One station's messages with the same time.

    Attributes:
        numbers: Those of its messages so far.
        taken: The kind that each signal, and each satellite's band, has been read from.
    """

    station: int
    stamp: Stamp
    numbers: frozenset[int]
    taken: dict[object, int] = field(default_factory=dict)

    def take(self, key: int, kind: int) -> bool:
        """Whether a message of this kind is the one to give the signal. Offer the best first."""
        # A legacy message names a code only roughly, so it goes by the band.
        band_kind = self.taken.setdefault(_band(key), kind)
        if LEGACY_KIND in (kind, band_kind):
            return band_kind == kind
        return self.taken.setdefault(key, kind) == kind


class Run(NamedTuple):
    """Consecutive messages of one epoch, from the index `first` to before `end`."""

    first: int
    end: int
    stamp: Stamp
    epoch: RtcmEpoch


class RtcmEpochs:
    """The latest three epochs of each station."""

    def __init__(self) -> None:
        self._latest: defaultdict[int, deque[RtcmEpoch]] = defaultdict(lambda: deque(maxlen=3))

    def runs(self, heads: Heads, time_s: Floats, is_of_week: Flags) -> list[Run]:
        period_s = np.where(is_of_week[1:] & is_of_week[:-1], WEEK_S, DAY_S)
        step_s = (np.diff(time_s) + period_s / 2) % period_s - period_s / 2
        goes_on = (abs(step_s) < SAME_TIME_S) & (np.diff(heads.stations) == 0)
        firsts = np.flatnonzero(np.append(True, ~goes_on))
        week_s = np.fmax.reduceat(np.where(is_of_week, time_s, np.nan), firsts)
        ends = np.append(firsts[1:], len(time_s))
        columns = firsts, ends, heads.stations[firsts], week_s, time_s[firsts]
        numbers, runs = heads.numbers.tolist(), []
        for first, end, station, of_week_s, of_day_s in zip(
            *(c.tolist() for c in columns), strict=True
        ):
            if not math.isnan(of_week_s):
                stamp = Stamp(of_week_s, WEEK_S)
            else:
                stamp = BLANK if math.isnan(of_day_s) else Stamp(of_day_s, DAY_S)
            own, latest = frozenset(numbers[first:end]), self._latest[station]
            if latest and stamp.same_time(latest[-1].stamp):
                latest[-1].numbers |= own
            else:
                latest.append(RtcmEpoch(station, stamp, own))
            if len(own) == end - first:
                runs.append(Run(first, end, stamp, latest[-1]))
            else:
                rounds = pairwise(_round_bounds(numbers, first, end))
                runs += [Run(*bounds, stamp, latest[-1]) for bounds in rounds]
        return runs

    def is_contested(self, epoch: RtcmEpoch) -> bool:
        """Whether it has messages of several kinds, or may yet get them."""
        return _kind_count(epoch.numbers) > 1 or self._latest[epoch.station][-1] is epoch

    def should_wait(self, run: Run) -> bool:
        """Whether the latest run lacks a better message that both epochs before it had."""
        *before, best = (_best_kinds(each.numbers) for each in self._latest[run.epoch.station])
        return run.end - run.first <= _MAX_WAITING and any(
            kind < min((each.get(system, 0) for each in before), default=0)
            for system, kind in best.items()
        )


def _round_bounds(numbers: list[int], first: int, end: int) -> list[int]:
    """A message that comes again may be of the next epoch, on a clock that has frozen."""
    bounds = [first]
    for index in range(first, end):
        if numbers[index] in numbers[bounds[-1] : index]:
            bounds.append(index)
    return [*bounds, end]


@lru_cache(maxsize=64)
def _kind_count(numbers: frozenset[int]) -> int:
    return len({LAYOUTS[number].kind for number in numbers})


def _best_kinds(numbers: frozenset[int]) -> dict[str, int]:
    """The highest kind of message for each system."""
    return dict(sorted((system_of(number), LAYOUTS[number].kind) for number in numbers))


@lru_cache(maxsize=1024)
def _band(key: int) -> tuple[str, str] | None:
    names = name(key)
    return names and (names[0], names[1][0])
