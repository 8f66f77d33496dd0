"""The usual interval between epochs, which may be uneven and may change."""

import math
from collections import deque
from collections.abc import Sequence
from statistics import median_low

from sigraim.readers.timing.stamps import SAME_TIME_S, Stamp

_REMEMBERED_STEPS = 9
# The next good stamp may come after a stray one and after one from a second talker's clock.
_LOOK_AHEAD = 3


class Cadence:
    """The median of the latest steps of a clock.

    Attributes:
        interval_s: That median, or infinity before the first step.
    """

    def __init__(self) -> None:
        self.interval_s = math.inf
        self._steps_s: deque[float] = deque(maxlen=_REMEMBERED_STEPS)

    def add(self, step_s: float) -> None:
        self._steps_s.append(step_s)
        if abs(step_s - self.interval_s) > SAME_TIME_S:
            self.interval_s = median_low(self._steps_s)

    def assume(self, interval_s: float) -> None:
        """Start from this interval. It takes several other steps to outweigh it."""
        self._steps_s.extend([interval_s] * (_REMEMBERED_STEPS // 2))
        self.interval_s = interval_s


def opening_interval_s(stamps: Sequence[Stamp]) -> float | None:
    """The usual interval among a log's first stamps, some of which may be blank or stray."""
    nearest_s = []
    for index, stamp in enumerate(stamps):
        steps_s, epochs = [], 1
        for later in stamps[index + 1 : index + 1 + _LOOK_AHEAD]:
            if later.is_blank:
                epochs += 1
            elif later.since(stamp) > SAME_TIME_S:
                steps_s.append(later.since(stamp) / epochs)
        if steps_s:
            nearest_s.append(min(steps_s))
    return median_low(nearest_s) if nearest_s else None
