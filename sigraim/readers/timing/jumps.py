"""What a true jump of a log's clock is: a gap, a step, or the receiver finding the time."""

import math

from sigraim.gnss.time import DAY_S
from sigraim.readers.timing.calendar import YEAR_S, Calendar, is_date
from sigraim.readers.timing.front import Front
from sigraim.readers.timing.opening import is_far
from sigraim.readers.timing.stamps import Stamp

# A shorter gap is not worth a report.
_MIN_REPORTED_S, _MIN_REPORTED_INTERVALS = 5.0, 5
# A jump forward of this share of the steps back undoes them. A pause may lengthen it.
_MIN_UNDOING_SHARE, _MAX_UNDOING_SHARE = 0.9, 1.5


def record_jump(
    front: Front, calendar: Calendar, interval_s: float, stamp: Stamp, witness: Stamp
) -> float:
    """Enter the jump to `stamp` in the calendar, and return the time that its epoch gets."""
    jump_s = _jump_s(front, calendar, stamp, witness)
    next_s = front.end_s + interval_s
    if _leaves_default(front.trusted, stamp, calendar, jump_s, interval_s):
        calendar.forget()
        return next_s
    if jump_s <= 0 or jump_s > YEAR_S:
        calendar.step(next_s, jump_s - interval_s)
        return next_s
    if jump_s <= max(_MIN_REPORTED_S, _MIN_REPORTED_INTERVALS * interval_s):
        return front.end_s + jump_s
    behind_s = -calendar.shift_s
    if _MIN_UNDOING_SHARE * behind_s < jump_s < _MAX_UNDOING_SHARE * behind_s:
        # A spoofer that had set the clock back has let go.
        elapsed_s = max(interval_s, jump_s - behind_s)
        calendar.step(front.end_s + elapsed_s, jump_s - elapsed_s)
        return front.end_s + elapsed_s
    calendar.gap(front.end_s + jump_s, jump_s - interval_s)
    return front.end_s + jump_s


def _jump_s(front: Front, calendar: Calendar, stamp: Stamp, witness: Stamp) -> float:
    """A clock that wraps hides the whole days or weeks of a jump, which the dates show."""
    jump_s = front.ahead_s(stamp)
    period_s = min(stamp.period_s, front.trusted.period_s)
    before_s, after_s = calendar.gps_at(front.end_s), stamp.gps_s
    if after_s is None and witness.gps_s is not None:
        after_s = witness.gps_s - witness.since(stamp)
    if before_s is None or after_s is None or not is_date(after_s) or math.isinf(period_s):
        return jump_s
    return jump_s + period_s * round((after_s - before_s - jump_s) / period_s)


def _leaves_default(
    before: Stamp, after: Stamp, calendar: Calendar, jump_s: float, interval_s: float
) -> bool:
    """Whether the receiver has found the time, rather than paused or had its clock stepped."""
    has_date = calendar.gps_at(0) is not None
    if not has_date and before.gps_s is not None and is_date(after.gps_s or 0):
        return True  # The date before was none that a log can have.
    if before.is_set:
        return False
    if has_date:
        return not 0 < jump_s < DAY_S
    return jump_s <= 0 or is_far(jump_s, interval_s)
