"""RTCM 3: the C/N0 of MSM4 to MSM7 and of 1002, 1004, 1010 and 1012, and the date."""

import math
import operator
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, timezone
from functools import lru_cache
from itertools import repeat
from typing import NamedTuple

from sigraim.gnss.time import (
    DAY_S,
    GLONASS_AHEAD_OF_UTC_S,
    GPS_AHEAD_OF_BEIDOU_S,
    GPS_AHEAD_OF_UTC_S,
    ROLLOVER_WEEKS,
    WEEK_S,
    gps_seconds,
)
from sigraim.readers.collector import Collector
from sigraim.readers.source import Source
from sigraim.readers.streams import rtcm_fields as fields
from sigraim.readers.streams.report import MessageType, Report, Sampler
from sigraim.readers.streams.rtcm_fields import Bits, Key
from sigraim.readers.timing.stamps import BLANK, Stamp

_LEGACY_CN0_STEP_DB = 0.25
_LEGACY_KIND = 3  # Ranks below MSM4.
_MAX_OUTRANKED_S = 60.0  # After so long without the better kind of message, a lesser one serves.
# GPS time was 13 s ahead of UTC when RTCM 3 came, and one more leap second may follow.
_POSSIBLE_LEAPS_S = range(13, GPS_AHEAD_OF_UTC_S + 2)

_SYSTEM_PARAMETERS, _GPS_EPHEMERIS, _BEIDOU_EPHEMERIS = 1013, 1019, 1042
_GALILEO_EPHEMERIDES = (1045, 1046)
_MJD_OF_GPS_EPOCH = 44244
_FIRST_GALILEO_WEEK, _FIRST_BEIDOU_WEEK = 1024, 1356  # As GPS weeks.


class _RtcmMessage(NamedTuple):
    """One message. The last three fields have an item for each signal."""

    station: int
    system: str
    kind: int
    time_ms: int
    more_follow: bool
    keys: Sequence[Key]
    cn0_dbhz: list[float]
    locks: list[int]


class RtcmDecoder:
    """Turns frames into reports."""

    def __init__(self, source: Source, collector: Collector):
        self._skipped = source.skipped
        self._signals = Sampler(source, collector, fields.name)
        self._clock = _RtcmClock()
        self._best: dict[tuple[int, str], tuple[int, Stamp]] = {}

    def reports(self, frame: bytes) -> Iterator[Report]:
        if not (payload := frame[3:-3]):  # Casters send empty frames to keep the line open.
            return
        bits = Bits(payload)
        try:
            number = bits.take(12)
            system, kind = fields.MSM_SYSTEMS.get(number - number % 10), number % 10
            if system and kind in fields.MSM_LAYOUTS:
                yield self._report(_msm(bits, system, kind))
            elif number in fields.LEGACY_LAYOUTS:
                yield self._report(_legacy(bits, fields.LEGACY_LAYOUTS[number]))
            elif (system and 1 <= kind <= 3) or number in fields.LEGACY_WITHOUT_CN0:
                name = f"MSM{kind}" if system else str(number)
                self._skipped[f"{name} message, which holds no C/N0"] += 1
            else:
                self._clock.hear_date(number, bits)
        except ValueError:
            self._skipped["damaged RTCM message"] += 1

    def _report(self, message: _RtcmMessage) -> Report:
        stamp, origin = self._clock.stamp(message), str(message.station)
        best_kind, best_stamp = self._best.get((message.station, message.system), (0, BLANK))
        if message.kind < best_kind and abs(stamp.since(best_stamp)) < _MAX_OUTRANKED_S:
            self._skipped["RTCM message, as a more detailed one is read"] += 1
            return Report(MessageType.RTCM, stamp, (), origin)
        self._best[message.station, message.system] = message.kind, stamp
        last_locks = self._signals.lock_times((message.station, message.kind))
        relocked = map(operator.lt, message.locks, map(last_locks.get, message.keys, repeat(0)))
        signals = list(zip(message.keys, message.cn0_dbhz, relocked, strict=True))
        last_locks.update(zip(message.keys, message.locks, strict=True))
        return Report(MessageType.RTCM, stamp, self._signals.samples(signals), origin)


def _msm(bits: Bits, system: str, kind: int) -> _RtcmMessage:
    layout = fields.MSM_LAYOUTS[kind]
    station = bits.take(12)
    if system == "R":
        bits.skip(3)  # The day of the week, which may be unknown.
    time_ms = bits.take(27 if system == "R" else 30)
    more_follow = bool(bits.take(1))
    bits.skip(18)  # Issue of data, and flags on the clock and on smoothing.
    satellite_mask, signal_mask = bits.take(64), bits.take(32)
    cell_mask = bits.take(satellite_mask.bit_count() * signal_mask.bit_count())
    keys = _cells(system, satellite_mask, signal_mask, cell_mask)
    bits.skip(layout.satellite * satellite_mask.bit_count() + layout.ranges * len(keys))
    locks = bits.take_many(len(keys), layout.lock)
    bits.skip(len(keys))  # Half-cycle ambiguities.
    step_db = layout.cn0_step_db
    cn0_dbhz = [steps * step_db for steps in bits.take_many(len(keys), layout.cn0)]
    bits.skip(layout.rate * len(keys))
    return _RtcmMessage(station, system, kind, time_ms, more_follow, keys, cn0_dbhz, locks)


@lru_cache(maxsize=64)  # The masks seldom change from one epoch to the next.
def _cells(system: str, satellite_mask: int, signal_mask: int, cell_mask: int) -> Sequence[Key]:
    """The cell mask has a bit for each signal of each satellite in the other two."""
    satellites, signal_ids = fields.set_bits(satellite_mask, 64), fields.set_bits(signal_mask, 32)
    grid = [(system, satellite, signal_id) for satellite in satellites for signal_id in signal_ids]
    return tuple(grid[place - 1] for place in fields.set_bits(cell_mask, len(grid)))


def _legacy(bits: Bits, layout: fields.LegacyLayout) -> _RtcmMessage:
    station, time_ms, more_follow = bits.take(12), bits.take(layout.time), bool(bits.take(1))
    count = bits.take(5)
    bits.skip(4)  # Smoothing.
    keys, cn0_dbhz, locks = [], [], []
    for _ in range(count):
        system, number = layout.system, bits.take(6)
        if number >= fields.LEGACY_FIRST_SBAS:
            system, number = "S", number - fields.LEGACY_FIRST_SBAS + 1
        keys.append((system, number, fields.LEGACY_L1_IDS[bits.take(1)]))
        bits.skip(layout.l1_ranges)
        locks.append(bits.take(7))
        bits.skip(layout.ambiguity)
        cn0_dbhz.append(bits.take(8) * _LEGACY_CN0_STEP_DB)
        if layout.has_l2:
            keys.append((system, number, fields.LEGACY_L2_IDS[layout.system][bits.take(2)]))
            bits.skip(34)  # The pseudorange and the phase range, less those of L1.
            locks.append(bits.take(7))
            cn0_dbhz.append(bits.take(8) * _LEGACY_CN0_STEP_DB)
    head = (station, layout.system, _LEGACY_KIND, time_ms, more_follow)
    return _RtcmMessage(*head, keys, cn0_dbhz, locks)


class _RtcmClock:
    """Brings each system's time to GPS time. Observations have no week, which others may give."""

    def __init__(self) -> None:
        self._leap_votes: Counter[int] = Counter()
        self._open_epoch: tuple[int, Stamp] | None = None  # A station with more messages to come.
        self._near_s: float | None = None  # Within days of the next epoch, in GPS seconds.
        self._is_dated = False

    def stamp(self, message: _RtcmMessage) -> Stamp:
        time_s = message.time_ms / 1000
        if time_s > (DAY_S + 1 if message.system == "R" else WEEK_S):
            return BLANK
        if message.system == "R":
            utc = Stamp(time_s - GLONASS_AHEAD_OF_UTC_S, DAY_S)
            stamp = Stamp(utc.clock_s + self._leap_s(message.station, utc), DAY_S)
        elif message.system == "S":  # Some receivers give its time of the day, not of the week.
            stamp = Stamp(time_s, DAY_S)
        else:
            behind_s = GPS_AHEAD_OF_BEIDOU_S if message.system == "C" else 0
            stamp = self._dated(time_s + behind_s)
        leaves_open = message.more_follow and message.system != "R"
        self._open_epoch = (message.station, stamp) if leaves_open else None
        return stamp

    def hear_date(self, number: int, bits: Bits) -> None:
        """Take the date from a message that has one."""
        if number == _SYSTEM_PARAMETERS:
            bits.skip(12)
            self._near_s = (bits.take(16) - _MJD_OF_GPS_EPOCH) * DAY_S + bits.take(17)
        elif not self._is_dated:  # An ephemeris may be stale, so it changes no date.
            self._near_s = _ephemeris_time_s(number, bits) or self._near_s

    def _dated(self, time_of_week_s: float) -> Stamp:
        near_s, self._near_s = self._near_s, None
        if near_s is None:
            return Stamp(time_of_week_s, WEEK_S)
        self._is_dated = True
        gps_s = near_s + math.remainder(time_of_week_s - near_s, WEEK_S)
        return Stamp(time_of_week_s, WEEK_S, gps_s)

    def _leap_s(self, station: int, utc: Stamp) -> int:
        """GPS time less UTC, as the epochs that hold both GLONASS and another system show it."""
        if self._open_epoch is not None and self._open_epoch[0] == station:
            apart_s = round(self._open_epoch[1].since(utc), 3)
            if apart_s in _POSSIBLE_LEAPS_S:
                self._leap_votes[int(apart_s)] += 1
        return max(self._leap_votes, key=self._leap_votes.__getitem__, default=GPS_AHEAD_OF_UTC_S)


def _ephemeris_time_s(number: int, bits: Bits) -> float | None:
    """The clock's reference time of an ephemeris in GPS seconds, or None for another message."""
    if number == _GPS_EPHEMERIS:
        bits.skip(6)
        week = bits.take(10)
        bits.skip(28)
        # The week counts to 1024, so it is taken as the latest such week that has come.
        next_week = int(gps_seconds(datetime.now(timezone.utc)) // WEEK_S) + 1
        return (next_week - (next_week - week) % ROLLOVER_WEEKS) * WEEK_S + bits.take(16) * 16
    if number == _BEIDOU_EPHEMERIS:
        bits.skip(6)
        week = bits.take(13)
        bits.skip(23)
        return (_FIRST_BEIDOU_WEEK + week) * WEEK_S + bits.take(17) * 8
    if number in _GALILEO_EPHEMERIDES:
        bits.skip(6)
        week = bits.take(12)
        bits.skip(32)
        return (_FIRST_GALILEO_WEEK + week) * WEEK_S + bits.take(14) * 60
    return None
