"""Fitting a log to a requirement: a span of time, and one rate."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sigraim.sampling import GAP_IN_PERIODS
from sigraim.types import Flags, Floats

if TYPE_CHECKING:
    from sigraim.readers import Track

RATE_TOLERANCE = 0.02


def select(track: Track, rows: slice | Flags) -> Track:
    time_s, value, lock_lost = track.time_s[rows], track.value[rows], track.lock_lost[rows]
    return replace(track, time_s=time_s, value=value, lock_lost=lock_lost)


def between(track: Track, start_s: float, end_s: float) -> Track:
    """From the start, up to but not including the end."""
    first, last = np.searchsorted(track.time_s, [start_s - 1e-9, end_s - 1e-9]).tolist()
    return select(track, slice(first, last))


class Decimator:
    """Keeps one sample of a series per period. Averaging would change the noise instead."""

    def __init__(self, period_s: float) -> None:
        self.period_s = period_s
        self.dropped = 0
        self._last_seen_s = self._last_kept_s = -math.inf
        self._lock_lost = False

    def thin(self, track: Track) -> Track:
        """The samples to keep of the series' next ones."""
        if not len(track.time_s):
            return track
        steps = np.minimum(np.diff(track.time_s, prepend=self._last_seen_s), self.period_s)
        self._last_seen_s = float(track.time_s[-1])
        if steps.min() > 0.7 * self.period_s and not self._lock_lost:
            self._last_kept_s = self._last_seen_s
            return track
        kept, lock_lost = np.zeros(len(steps), bool), track.lock_lost.copy()
        rows = zip(track.time_s.tolist(), steps.tolist(), lock_lost.tolist(), strict=True)
        for index, (time_s, step_s, lost) in enumerate(rows):
            self._lock_lost |= lost  # A loss of lock at a dropped sample passes to the next kept.
            if time_s + 0.45 * step_s >= self._last_kept_s + self.period_s:
                kept[index], lock_lost[index] = True, self._lock_lost
                self._last_kept_s, self._lock_lost = time_s, False
        self.dropped += len(kept) - int(kept.sum())
        return select(replace(track, lock_lost=lock_lost), kept)


class Pace:
    """How often the samples that were kept of one series come."""

    def __init__(self, period_s: float) -> None:
        self.intervals = self.regular = 0
        self.shortest_s = math.inf
        self._period_s, self._regular_s = period_s, 0.0
        self._last_s: list[float] = []

    def add(self, time_s: Floats) -> None:
        intervals_s = np.diff(time_s, prepend=self._last_s)
        regular = intervals_s[intervals_s <= GAP_IN_PERIODS * self._period_s]
        self.intervals += len(intervals_s)
        self.regular += len(regular)
        self.shortest_s = float(intervals_s.min(initial=self.shortest_s))
        self._regular_s += float(regular.sum())
        self._last_s = [float(time_s[-1])]

    def misfit_period_s(self) -> float | None:
        """Its period between gaps, if that is not the requirement's."""
        # Jitter may put the first and the last sample half a period off.
        allowed_s = (RATE_TOLERANCE * self.regular + 1) * self._period_s
        off_s = abs(self._regular_s - self.regular * self._period_s)
        return self._regular_s / self.regular if off_s > allowed_s else None
