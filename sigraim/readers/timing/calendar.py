"""The date of a log's timeline, and the steps of its clock."""

from bisect import bisect_right
from datetime import datetime

from sigraim.gnss.time import DAY_S, utc_from_gps
from sigraim.readers.timing.stamps import SAME_DATE_S, TIME_DECIMALS, ClockStep

YEAR_S = 366 * DAY_S

# A date in 1980 or before is a receiver's default, and one after 2200 is no date either.
_MIN_GPS_S, _MAX_GPS_S = YEAR_S, 220 * YEAR_S


class Calendar:
    """GPS time is the timeline's time, plus an origin, plus the clock's steps so far.

    Like a time, a date that disagrees is believed only if the next date agrees with it.

    Attributes:
        steps: The steps and the long gaps, in order.
        had_default: Whether the log began on a receiver's default time.
    """

    def __init__(self) -> None:
        self.steps: list[ClockStep] = []
        self.had_default = False
        self._origin_s: float | None = None
        self._origin_confirmed = False
        self._doubt: tuple[float, float] | None = None  # A time, and the origin that it implies.
        self._shifts_from_s: list[float] = []
        self._shifts_s = [0.0]

    @property
    def shift_s(self) -> float:
        """How far the clock has stepped in all, gaps aside."""
        return self._shifts_s[-1]

    @property
    def step_count(self) -> int:
        """The number of steps, gaps aside."""
        return len(self._shifts_from_s)

    def gps_at(self, time_s: float) -> float | None:
        """Seconds of GPS time, as the log's clock had it. None without a date."""
        if self._origin_s is None:
            return None
        return time_s + self._origin_s + self._shifts_s[bisect_right(self._shifts_from_s, time_s)]

    def utc_at(self, time_s: float) -> datetime | None:
        gps_s = self.gps_at(time_s)
        return utc_from_gps(gps_s) if gps_s is not None and is_date(gps_s) else None

    def observe(self, time_s: float, gps_s: float | None) -> None:
        """Take the date that came with the latest epoch, if one did."""
        if gps_s is None or not is_date(gps_s):
            return
        origin_s = gps_s - time_s - self.shift_s
        doubt, self._doubt = self._doubt, None
        if self._origin_s is None:
            self._origin_s = origin_s
        elif abs(origin_s - self._origin_s) < SAME_DATE_S:
            self._origin_confirmed = True
        elif doubt is None or abs(origin_s - doubt[1]) >= SAME_DATE_S:
            self._doubt = time_s, origin_s
        elif self._origin_confirmed:
            self.step(doubt[0], origin_s - self._origin_s)
        else:
            self._origin_s, self._origin_confirmed = origin_s, True

    def forget(self) -> None:
        """The date so far was a receiver's default. The next one holds for the whole log."""
        self.had_default = True
        self._origin_s, self._origin_confirmed, self._doubt = None, False, None

    def step(self, time_s: float, step_s: float) -> None:
        """From this time on, the clock reads so much later."""
        time_s = round(time_s, TIME_DECIMALS)
        self.steps.append(ClockStep(time_s, round(step_s, 3), is_gap=False))
        self._shifts_from_s.append(time_s)
        self._shifts_s.append(self.shift_s + step_s)
        self._doubt = None

    def gap(self, time_s: float, length_s: float) -> None:
        """Record a gap that ends at this time."""
        self.steps.append(ClockStep(round(time_s, TIME_DECIMALS), round(length_s, 3), is_gap=True))


def is_date(gps_s: float) -> bool:
    """Whether these seconds of GPS time are a date that a log can have."""
    return _MIN_GPS_S < gps_s < _MAX_GPS_S
