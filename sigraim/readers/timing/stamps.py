"""What a log says of the time, before any of it is believed."""

import math
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from sigraim.gnss.time import utc_from_gps

# Times are kept to a microsecond, so readings that differ by less are the same.
TIME_DECIMALS = 6
SAME_TIME_S = 0.5e-6
SAME_DATE_S = 0.6  # Above the rounding of a time to whole seconds, and below a leap second.


class Stamp(NamedTuple):
    """One reading of a log's clock.

    Attributes:
        clock_s: Seconds from any origin that the log keeps to, or NaN if the time is blank.
        period_s: The day or week after which the clock starts again, if it does.
        gps_s: The same moment in seconds of GPS time, if the log gives a date with it.
        is_set: False while the receiver may be counting from a default time, before its first fix.
    """

    clock_s: float
    period_s: float = math.inf
    gps_s: float | None = None
    is_set: bool = True

    @property
    def is_blank(self) -> bool:
        return math.isnan(self.clock_s)

    def since(self, earlier: Stamp) -> float:
        """Seconds since another stamp, the short way round a day or week. NaN if one is blank."""
        # This runs several times for each message, and `min` would take half of its time.
        period_s = self.period_s if self.period_s < earlier.period_s else earlier.period_s
        return math.remainder(self.clock_s - earlier.clock_s, period_s)

    def after(self, earlier: Stamp) -> float:
        """As `since`, but also for stamps of two logs: the dates decide, if both have one."""
        if self.gps_s is None or earlier.gps_s is None:
            return self.since(earlier) if self.period_s == earlier.period_s else math.nan
        by_date_s = self.gps_s - earlier.gps_s
        # A date may be rounded, so the clocks are more exact where they agree with it.
        error_s = self.since(earlier.later(by_date_s))
        return by_date_s + error_s if abs(error_s) < SAME_DATE_S else by_date_s

    def later(self, by_s: float) -> Stamp:
        gps_s = None if self.gps_s is None else self.gps_s + by_s
        return self._replace(clock_s=self.clock_s + by_s, gps_s=gps_s)

    @property
    def utc(self) -> datetime | None:
        return None if self.gps_s is None else utc_from_gps(self.gps_s)

    def same_time(self, other: Stamp) -> bool:
        return -SAME_TIME_S < self.since(other) < SAME_TIME_S


BLANK = Stamp(math.nan)


@dataclass(slots=True)
class Reading:
    """A stamp, and the series that were reported under it, each once.

    Attributes:
        is_part: Whether an epoch has several stamps, as it has in rows or in RTCM messages.
        time_s: Where the timeline has put it: None until then, and NaN if it is left out.
    """

    stamp: Stamp
    is_part: bool = False
    series: set[int] = field(default_factory=set)
    time_s: float | None = None


class ClockStep(NamedTuple):
    """A jump of a log's clock that the epochs after it bore out.

    Attributes:
        time_s: The first epoch after it, in seconds from the log's first epoch.
        step_s: How much later the clock reads than the usual interval would have it.
        is_gap: True for a jump forward that stays in `time_s`, since a pause in logging looks the
            same. Otherwise `time_s` goes on at the usual interval, and only UTC steps.
    """

    time_s: float
    step_s: float
    is_gap: bool
