"""RTCM 3: the C/N0 of MSM4 to MSM7 and of 1002, 1004, 1010 and 1012, and the date."""

import math
from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timezone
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
from sigraim.readers.port import rtcm_fields as fields
from sigraim.readers.port.report import Message, Report, Signals
from sigraim.readers.port.rtcm_fields import Bits, Key
from sigraim.readers.source import Source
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


class _Observations(NamedTuple):
    """One message. `signals` holds the numbers, C/N0 in dB-Hz and lock indicator of each."""

    station: int
    system: str
    kind: int
    time_ms: int
    more_follow: bool
    signals: list[tuple[Key, float, int]]


class Decoder:
    """Turns frames into reports."""

    def __init__(self, source: Source, collector: Collector):
        self._skipped = source.skipped
        self._signals = Signals(source, collector, fields.name)
        self._clock = _Clock()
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

    def _report(self, message: _Observations) -> Report:
        stamp, origin = self._clock.stamp(message), str(message.station)
        best_kind, best_stamp = self._best.get((message.station, message.system), (0, BLANK))
        if message.kind < best_kind and abs(stamp.since(best_stamp)) < _MAX_OUTRANKED_S:
            self._skipped["RTCM message, as a more detailed one is read"] += 1
            return Report(Message.RTCM, stamp, (), origin)
        self._best[message.station, message.system] = message.kind, stamp
        relocked, scale = self._signals.relocked, f"{origin} {message.kind}"
        signals = ((key, cn0, relocked(key, lock, scale)) for key, cn0, lock in message.signals)
        return Report(Message.RTCM, stamp, self._signals.samples(signals), origin)


def _msm(bits: Bits, system: str, kind: int) -> _Observations:
    layout = fields.MSM_LAYOUTS[kind]
    station = bits.take(12)
    if system == "R":
        bits.skip(3)  # The day of the week, which may be unknown.
    time_ms = bits.take(27 if system == "R" else 30)
    more_follow = bool(bits.take(1))
    bits.skip(18)  # Issue of data, and flags on the clock and on smoothing.
    satellites = fields.set_bits(bits.take(64), 64)
    signal_ids = fields.set_bits(bits.take(32), 32)
    grid = [(system, satellite, signal_id) for satellite in satellites for signal_id in signal_ids]
    cells = [grid[place - 1] for place in fields.set_bits(bits.take(len(grid)), len(grid))]
    bits.skip(layout.satellite * len(satellites) + layout.ranges * len(cells))
    locks = bits.take_many(len(cells), layout.lock)
    bits.skip(len(cells))  # Half-cycle ambiguities.
    cn0_dbhz = [steps * layout.cn0_step_db for steps in bits.take_many(len(cells), layout.cn0)]
    bits.skip(layout.rate * len(cells))
    signals = list(zip(cells, cn0_dbhz, locks, strict=True))
    return _Observations(station, system, kind, time_ms, more_follow, signals)


def _legacy(bits: Bits, layout: fields.LegacyLayout) -> _Observations:
    station, time_ms, more_follow = bits.take(12), bits.take(layout.time), bool(bits.take(1))
    count = bits.take(5)
    bits.skip(4)  # Smoothing.
    signals: list[tuple[Key, float, int]] = []
    for _ in range(count):
        system, number = layout.system, bits.take(6)
        if number >= fields.LEGACY_FIRST_SBAS:
            system, number = "S", number - fields.LEGACY_FIRST_SBAS + 1
        signal_id = fields.LEGACY_L1_IDS[bits.take(1)]
        bits.skip(layout.l1_ranges)
        lock = bits.take(7)
        bits.skip(layout.ambiguity)
        signals.append(((system, number, signal_id), bits.take(8) * _LEGACY_CN0_STEP_DB, lock))
        if layout.has_l2:
            signal_id = fields.LEGACY_L2_IDS[layout.system][bits.take(2)]
            bits.skip(34)  # The pseudorange and the phase range, less those of L1.
            lock = bits.take(7)
            signals.append(((system, number, signal_id), bits.take(8) * _LEGACY_CN0_STEP_DB, lock))
    return _Observations(station, layout.system, _LEGACY_KIND, time_ms, more_follow, signals)


class _Clock:
    """Brings each system's time to GPS time. Observations have no week, which others may give."""

    def __init__(self) -> None:
        self._leap_votes: Counter[int] = Counter()
        self._open_epoch: tuple[int, Stamp] | None = None  # A station with more messages to come.
        self._near_s: float | None = None  # Within days of the next epoch, in GPS seconds.
        self._is_dated = False

    def stamp(self, message: _Observations) -> Stamp:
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
        return self._leap_votes.most_common(1)[0][0] if self._leap_votes else GPS_AHEAD_OF_UTC_S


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
