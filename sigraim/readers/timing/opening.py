"""The first stamps of a log, which wait until they show the usual interval."""

import math
from itertools import pairwise

from sigraim.readers.timing.cadence import opening_interval_s
from sigraim.readers.timing.stamps import BLANK, SAME_TIME_S, Reading, Stamp
from sigraim.sampling import GAP_IN_PERIODS

# A log's first or last time is judged a stray only if the log has this many different times.
MIN_VOTING_STAMPS = 8
MAX_WAITING_READINGS = 600
COMMON_INTERVAL_S = 1.0  # Assumed where a log shows none.

_MIN_FAR_S, _MIN_FAR_INTERVALS = 60.0, 10
_MIN_BLANKS_FOR_RATE = 3


def is_far(step_s: float, interval_s: float) -> bool:
    """Whether a step forward is too long to believe, unless a later stamp confirms it."""
    return step_s > max(_MIN_FAR_S, _MIN_FAR_INTERVALS * interval_s)


class Opening:
    """Holds readings until there is an interval to judge them by.

    Attributes:
        readings: Those that wait.
    """

    def __init__(self, live: bool, rate_hz: float | None):
        self.readings: list[Reading] = []
        self._live = live
        self._given_interval_s = None if rate_hz is None else 1 / rate_hz
        self._different: list[Stamp] = []

    def add(self, reading: Reading) -> float | None:
        """Returns the interval in seconds, once it is known."""
        self.readings.append(reading)
        stamp, different = reading.stamp, self._different
        if not stamp.is_blank and not (different and stamp.same_time(different[-1])):
            different.append(stamp)
        if not different:
            if self._given_interval_s and len(self.readings) >= _MIN_BLANKS_FOR_RATE:
                return self._given_interval_s
            if len(self.readings) > MAX_WAITING_READINGS:
                self.readings.pop(0).time_s = math.nan
            return None
        # The first epoch is at 0 whatever follows, so a live stream can hand it on at once.
        self.readings[0].time_s = 0.0
        enough = len(different) >= MIN_VOTING_STAMPS or len(self.readings) > MAX_WAITING_READINGS
        return self.finish() if enough or (self._live and self._is_plain()) else None

    def finish(self) -> float | None:
        """The best interval there is, or None for a log with no time at all."""
        if not self._different:
            return self._given_interval_s
        stamps = [self.readings[0].stamp]
        stamps += [b.stamp for a, b in pairwise(self.readings) if not b.stamp.same_time(a.stamp)]
        interval_s = opening_interval_s(stamps) or self._given_interval_s or COMMON_INTERVAL_S
        if self._first_is_stray(interval_s):
            for reading in self.readings:
                if reading.stamp.same_time(self._different[0]):
                    reading.stamp = BLANK
                elif not reading.stamp.is_blank:
                    break
        return interval_s

    def runs_backward(self) -> bool:
        """Whether each time so far is before the last. One alone may be a stray in its epoch."""
        steps_s = self._steps_s()
        series = [reading.series for reading in self.readings]
        is_one_epoch = len(set().union(*series)) == sum(map(len, series))
        return bool(steps_s) and max(steps_s) < 0 and not (len(steps_s) == 1 and is_one_epoch)

    def _steps_s(self) -> list[float]:
        return [later.since(earlier) for earlier, later in pairwise(self._different)]

    def _is_plain(self) -> bool:
        """Whether the times so far rise by like steps, or by one step of about a second at most."""
        steps_s = self._steps_s()
        if not steps_s or min(steps_s) < SAME_TIME_S:
            return False
        usual_s = min(steps_s) if len(steps_s) > 1 else COMMON_INTERVAL_S
        return max(steps_s) <= GAP_IN_PERIODS * usual_s

    def _first_is_stray(self, interval_s: float) -> bool:
        first, *others = self._different
        steps_s = [other.since(first) for other in others[:2]]
        if len(steps_s) == 2 and steps_s[0] < steps_s[1] <= 0:
            return True
        can_outvote = len(self._different) >= MIN_VOTING_STAMPS
        return can_outvote and all(is_far(step_s, interval_s) for step_s in steps_s)
