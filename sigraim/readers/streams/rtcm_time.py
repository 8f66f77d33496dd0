"""The time of RTCM's observations, which have no week, and the date that other messages give."""

import math
from collections import Counter
from datetime import datetime, timezone
from statistics import median_high

from sigraim.gnss.time import (
    DAY_S,
    GLONASS_AHEAD_OF_UTC_S,
    GPS_AHEAD_OF_BEIDOU_S,
    GPS_AHEAD_OF_UTC_S,
    ROLLOVER_WEEKS,
    WEEK_S,
    gps_seconds,
)
from sigraim.readers.timing.stamps import BLANK, Stamp

SYSTEM_PARAMETERS, _GPS_EPHEMERIS, _BEIDOU_EPHEMERIS = 1013, 1019, 1042
_GALILEO_EPHEMERIDES = 1045, 1046
_MJD_OF_GPS_EPOCH = 44244
_FIRST_GALILEO_WEEK, _FIRST_BEIDOU_WEEK = 1024, 1356  # As GPS weeks.
# GPS time was 13 s ahead of UTC when RTCM 3 came, and one more leap second may follow.
_POSSIBLE_LEAPS_S = range(13, GPS_AHEAD_OF_UTC_S + 2)
_VOTING_EPOCHS = 600  # By then every ephemeris has come round.


class Bits:
    """Reads unsigned fields of one message in order. Reading past the end raises ValueError."""

    def __init__(self, data: bytes):
        self._number = int.from_bytes(data, "big")
        self._left = 8 * len(data)

    def skip(self, width: int) -> None:
        self._left -= width
        if self._left < 0:
            raise ValueError("the message ends too early")

    def take(self, width: int) -> int:
        self._left -= width  # Past the end it is negative, and the shift raises ValueError.
        return self._number >> self._left & ((1 << width) - 1)


class RtcmClock:
    """Brings each system's time to GPS time.

    An ephemeris may be stale, so the week is voted on by each satellite's latest one, and by 1013.
    """

    def __init__(self) -> None:
        self._leap_votes: Counter[int] = Counter()
        self._leap_s = GPS_AHEAD_OF_UTC_S
        self._open_epoch: tuple[int, Stamp] | None = None  # A station with more messages to come.
        self._stated_s: float | None = None  # By a 1013, for the next epoch, in GPS seconds.
        self._votes_s: dict[tuple[int, int], float] = {}
        self._voted_s: float | None = None
        self._voting_epochs = self._epochs_to_date = 0

    def stamp(self, station: int, system: str, time_ms: int, more_follow: bool) -> Stamp:
        time_s = time_ms / 1000
        if time_s > (DAY_S + 1 if system == "R" else WEEK_S):
            return BLANK
        if system == "R":
            utc_s = time_s - GLONASS_AHEAD_OF_UTC_S
            self._hear_leap(station, utc_s)
            stamp = Stamp(utc_s + self._leap_s, DAY_S)
        elif system == "S":  # Some receivers give its time of the day, not of the week.
            stamp = Stamp(time_s, DAY_S)
        else:
            stamp = Stamp(time_s + (GPS_AHEAD_OF_BEIDOU_S if system == "C" else 0), WEEK_S)
            if self._stated_s is not None:
                stamp, self._stated_s = _near(stamp, self._stated_s), None
        self._open_epoch = (station, stamp) if more_follow and system != "R" else None
        return stamp

    def hear_date(self, number: int, bits: Bits) -> None:
        """Take the date from a message that has one. Its number has been read."""
        if number == SYSTEM_PARAMETERS:
            bits.skip(12)
            self._stated_s = (bits.take(16) - _MJD_OF_GPS_EPOCH) * DAY_S + bits.take(17)
            self._votes_s[number, 0] = self._stated_s
        elif number in (_GPS_EPHEMERIS, _BEIDOU_EPHEMERIS, *_GALILEO_EPHEMERIDES):
            satellite = bits.take(6)
            self._votes_s[number, satellite] = _ephemeris_time_s(number, bits)

    def dated(self, stamp: Stamp) -> Stamp:
        """An epoch's stamp, with the date of the vote if that is news."""
        if not self._votes_s or stamp.period_s != WEEK_S:
            return stamp
        if self._voting_epochs < _VOTING_EPOCHS:
            self._voting_epochs += 1
            voted_s = median_high(self._votes_s.values())
            if self._voted_s is None or abs(voted_s - self._voted_s) > DAY_S:
                # The calendar takes a first date at once, and another if it comes twice.
                self._epochs_to_date = 1 if self._voted_s is None else 2
                self._voted_s = voted_s
        if not self._epochs_to_date or self._voted_s is None:
            return stamp
        self._epochs_to_date -= 1
        return _near(stamp, self._voted_s)

    def _hear_leap(self, station: int, utc_s: float) -> None:
        """GPS time less UTC, as the epochs that hold both GLONASS and another system show it."""
        if self._open_epoch is not None and self._open_epoch[0] == station:
            apart_s = round(math.remainder(self._open_epoch[1].clock_s - utc_s, DAY_S), 3)
            if apart_s in _POSSIBLE_LEAPS_S:
                self._leap_votes[int(apart_s)] += 1
                if self._leap_votes[int(apart_s)] > self._leap_votes[self._leap_s]:
                    self._leap_s = int(apart_s)


def _near(stamp: Stamp, near_s: float) -> Stamp:
    """A time of the week, in the week that puts it nearest to these GPS seconds."""
    return stamp._replace(gps_s=near_s + math.remainder(stamp.clock_s - near_s, WEEK_S))


def _ephemeris_time_s(number: int, bits: Bits) -> float:
    """The clock's reference time in GPS seconds, from the fields after the satellite's number."""
    if number == _GPS_EPHEMERIS:
        week = bits.take(10)
        bits.skip(28)
        # The week counts to 1024, so it is taken as the latest such week that has come.
        next_week = int(gps_seconds(datetime.now(timezone.utc)) // WEEK_S) + 1
        return (next_week - (next_week - week) % ROLLOVER_WEEKS) * WEEK_S + bits.take(16) * 16
    if number == _BEIDOU_EPHEMERIS:
        week = bits.take(13)
        bits.skip(23)
        return (_FIRST_BEIDOU_WEEK + week) * WEEK_S + bits.take(17) * 8
    week = bits.take(12)
    bits.skip(32)
    return (_FIRST_GALILEO_WEEK + week) * WEEK_S + bits.take(14) * 60
