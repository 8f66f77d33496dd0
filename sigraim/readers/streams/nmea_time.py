"""The time of NMEA epochs, from whichever sentences give it."""

import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from sigraim.gnss.time import DAY_S, GPS_AHEAD_OF_UTC_S, gps_at_midnight
from sigraim.readers.timing.stamps import BLANK, SAME_TIME_S, Stamp

# The sentences that give the time, and in which field.
TIME_FIELDS = {b"RMC": 0, b"GGA": 0, b"GNS": 0, b"ZDA": 0, b"GLL": 4, b"GST": 0, b"GBS": 0}
_DATE_FIELDS = {b"RMC": slice(8, 9), b"ZDA": slice(1, 4)}

_TIME = re.compile(rb"([01]\d|2[0-3])([0-5]\d)([0-6]\d(?:\.\d*)?)")
# Other sentences may give the time of another epoch, so they serve only a log without these.
_MAIN_SENTENCES = (b"RMC", b"GGA", b"GNS")
RECEIVER_TALKERS = (b"G", b"BD", b"QZ")
_FIRST_YEAR = 1980
_MAX_MISSED_EPOCHS = 3
# Where a sentence says that there is no fix, and how.
_NO_FIX = {b"RMC": (1, b"V"), b"GGA": (5, b"0"), b"GLL": (5, b"V"), b"GNS": (5, b"N")}


class _Authority(NamedTuple):
    """On a shared bus, the receiver's own sentences come before those of other instruments."""

    is_receiver: bool
    is_main: bool


_LOWEST = _Authority(False, False)


class NmeaClock:
    """Follows the time sentences of the highest rank.

    Attributes:
        stamp: That of the current epoch, on GPS time of the day. It is blank if the time is.
    """

    def __init__(self) -> None:
        self.stamp = BLANK
        self._time: bytes | None = None  # The field that gave the stamp.
        self._rank = _LOWEST
        self._missed_epochs = 0
        self._in_epoch: set[bytes] = set()  # The addresses of its time sentences.
        self._has_fixed: dict[bytes, bool] = {}  # Whether each kind of sentence has had a fix.
        self._ahead_of_utc_s = GPS_AHEAD_OF_UTC_S

    def take(self, address: bytes, fields: list[bytes]) -> bool:
        """Take a time sentence. Returns whether it changes the stamp, or begins a blank epoch."""
        kind = address[2:]
        rank = _authority(address)
        time = fields[TIME_FIELDS[kind]]
        is_settled = self._has_fixed.get(kind) and kind not in _DATE_FIELDS
        if time == self._time and is_settled:  # It has nothing to add, which is quick to see.
            self._in_epoch.add(address)
            self._rank = max(self._rank, rank)
            return False
        match = _TIME.fullmatch(time)
        if not match:
            return rank >= self._rank and self._take_blank(address)
        time_of_day_s = 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3])
        if time_of_day_s < 1 and self.stamp.clock_s - self._ahead_of_utc_s >= DAY_S:
            self._ahead_of_utc_s += 1  # 23:59:60, a leap second, has just gone by.
        if rank >= self._rank and not self._has_fixed.get(kind):
            self._has_fixed[kind] = has_fix(kind, fields)
        fixed = self._has_fixed
        is_set = fixed[b"RMC"] if b"RMC" in fixed else any(fixed.values())
        midnight_s = (
            _midnight_s(kind, *fields[_DATE_FIELDS[kind]]) if kind in _DATE_FIELDS else None
        )
        gps_s = None if midnight_s is None else midnight_s + time_of_day_s
        stamp = Stamp(time_of_day_s + self._ahead_of_utc_s, DAY_S, gps_s, is_set)
        # A sentence with fewer decimals, and so a slightly earlier time, is of the same epoch.
        behind_s = self.stamp.since(stamp)
        if abs(behind_s) < SAME_TIME_S or (0 < behind_s < 1 and address not in self._in_epoch):
            self._in_epoch.add(address)
            self._rank = max(self._rank, rank)
            if gps_s is None or self.stamp.gps_s is not None:
                return False
            gps_s += behind_s
            self.stamp = self.stamp._replace(gps_s=gps_s, is_set=is_set)
        elif rank < self._rank:
            return False
        else:
            self.stamp, self._rank, self._in_epoch = stamp, rank, {address}
            self._time, self._missed_epochs = time, 0
        return True

    def missed_epoch(self) -> None:
        """The satellites have come round again with no new time."""
        self._missed_epochs += 1
        if self._missed_epochs >= _MAX_MISSED_EPOCHS:  # Any sentence may give the time from now on.
            self._rank = _LOWEST

    def _take_blank(self, address: bytes) -> bool:
        """With no time to tell, an epoch ends when one of its sentences comes round again."""
        if self._in_epoch and address not in self._in_epoch:
            self._in_epoch.add(address)
            return False
        self.stamp, self._in_epoch = BLANK, {address}
        self._time, self._missed_epochs = None, 0
        return True


def has_fix(kind: bytes, fields: list[bytes]) -> bool:
    """ZDA, GST and GBS do not say, and a log of these alone is believed."""
    if kind not in _NO_FIX:
        return True
    place, none = _NO_FIX[kind]
    return len(fields) <= place or not fields[place] or bool(fields[place].strip(none))


@lru_cache(maxsize=64)
def _authority(address: bytes) -> _Authority:
    return _Authority(address.startswith(RECEIVER_TALKERS), address[2:] in _MAIN_SENTENCES)


@lru_cache(maxsize=4)
def _midnight_s(kind: bytes, *fields: bytes) -> float | None:
    """GPS time at the start of the date in these fields: ddmmyy in RMC, and one for each in ZDA."""
    try:
        if kind == b"RMC":
            (text,) = fields
            year = _FIRST_YEAR + (int(text[4:6]) - _FIRST_YEAR) % 100
            day, month = int(text[:2]), int(text[2:4])
        else:
            day, month, year = map(int, fields)
        return gps_at_midnight(date(year, month, day), utc=True)
    except ValueError, OverflowError:
        return None
