"""The time of RTCM's observations, which have no week, and the date that other messages give."""

import math
from collections import Counter, deque
from datetime import UTC, datetime
from statistics import median_high

import numpy as np

from sigraim.gnss.time import (
    DAY_S,
    GLONASS_AHEAD_OF_UTC_S,
    GPS_AHEAD_OF_BEIDOU_S,
    GPS_AHEAD_OF_UTC_S,
    ROLLOVER_WEEKS,
    WEEK_S,
    gps_seconds,
)
from sigraim.readers.streams.rtcm_observations import Heads
from sigraim.readers.timing.stamps import Stamp
from sigraim.types import Flags, Floats

SYSTEM_PARAMETERS, _GPS_EPHEMERIS, _BEIDOU_EPHEMERIS = 1013, 1019, 1042
DATED_MESSAGES = SYSTEM_PARAMETERS, _GPS_EPHEMERIS, _BEIDOU_EPHEMERIS, 1045, 1046  # And Galileo's.
_MJD_OF_GPS_EPOCH = 44244
_FIRST_GALILEO_WEEK, _FIRST_BEIDOU_WEEK = 1024, 1356  # As GPS weeks.
# GPS time was 13 s ahead of UTC when RTCM 3 came, and one more leap second may follow.
_POSSIBLE_LEAPS_S = frozenset(range(13, GPS_AHEAD_OF_UTC_S + 2))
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
        # The station and time of the last message, if another of its epoch was to follow.
        self._open_epoch = -1, math.nan
        self._stated: deque[tuple[int, float]] = deque()  # Each 1013's place and GPS seconds.
        self._votes_s: dict[tuple[int, int], float] = {}
        self._voted_s: float | None = None
        self._voting_epochs = self._epochs_to_date = 0

    def times(self, heads: Heads) -> tuple[Floats, Flags]:
        """Each message's time, NaN if it has none, and whether that is of the week or the day."""
        is_glonass, time_s = heads.systems == ord("R"), heads.time_ms / 1000
        time_s[time_s > np.where(is_glonass, DAY_S + 1, WEEK_S)] = np.nan
        time_s[heads.systems == ord("C")] += GPS_AHEAD_OF_BEIDOU_S
        time_s[is_glonass] -= GLONASS_AHEAD_OF_UTC_S
        time_s[is_glonass] += self._leap_s(heads, time_s, is_glonass)
        # Some receivers give SBAS the time of the day.
        return time_s, ~is_glonass & (heads.systems != ord("S"))

    def hear_date(self, place: int, number: int, bits: Bits) -> None:
        """Take the date from one of DATED_MESSAGES, whose number has been read."""
        if number == SYSTEM_PARAMETERS:
            bits.skip(12)
            stated_s = (bits.take(16) - _MJD_OF_GPS_EPOCH) * DAY_S + bits.take(17)
            self._stated.append((place, stated_s))
            self._votes_s[number, 0] = stated_s
        else:
            satellite = bits.take(6)
            self._votes_s[number, satellite] = _ephemeris_time_s(number, bits)

    def next_data(self) -> None:
        """Places begin anew, and a 1013 that no epoch has followed yet comes before them all."""
        self._stated = deque((-2, stated_s) for _, stated_s in list(self._stated)[-1:])

    def dated(self, place: int, stamp: Stamp) -> Stamp:
        """An epoch's stamp, with the date of the vote if that is news, or of a 1013 before it."""
        if not self._votes_s or stamp.period_s != WEEK_S:
            return stamp
        while self._stated and self._stated[0][0] < place:
            stamp = _near(stamp, self._stated.popleft()[1])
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

    def _leap_s(self, heads: Heads, time_s: Floats, is_utc: Flags) -> int:
        """GPS time less UTC, as the epochs that hold both GLONASS and another system show it."""
        stations = np.append(self._open_epoch[0], heads.stations)
        open_s = np.append(
            self._open_epoch[1], np.where(heads.more_follow & ~is_utc, time_s, np.nan)
        )
        self._open_epoch = int(stations[-1]), float(open_s[-1])
        follows = is_utc & (stations[:-1] == heads.stations)
        apart_s = np.round((open_s[:-1] - time_s)[follows] % DAY_S, 3)
        self._leap_votes.update(int(each) for each in apart_s.tolist() if each in _POSSIBLE_LEAPS_S)
        return max(self._leap_votes, key=self._leap_votes.__getitem__, default=GPS_AHEAD_OF_UTC_S)


def _near(stamp: Stamp, near_s: float) -> Stamp:
    """A time of the week, in the week that puts it nearest to these GPS seconds."""
    return stamp._replace(gps_s=near_s + math.remainder(stamp.clock_s - near_s, WEEK_S))


def _ephemeris_time_s(number: int, bits: Bits) -> float:
    """The clock's reference time in GPS seconds, from the fields after the satellite's number."""
    if number == _GPS_EPHEMERIS:
        week = bits.take(10)
        bits.skip(28)
        # The week counts to 1024, so it is taken as the latest such week that has come.
        next_week = int(gps_seconds(datetime.now(UTC)) // WEEK_S) + 1
        return (next_week - (next_week - week) % ROLLOVER_WEEKS) * WEEK_S + bits.take(16) * 16
    if number == _BEIDOU_EPHEMERIS:
        week = bits.take(13)
        bits.skip(23)
        return (_FIRST_BEIDOU_WEEK + week) * WEEK_S + bits.take(17) * 8
    week = bits.take(12)
    bits.skip(32)
    return (_FIRST_GALILEO_WEEK + week) * WEEK_S + bits.take(14) * 60
