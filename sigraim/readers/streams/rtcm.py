"""RTCM 3: the signals of MSM4 to MSM7, 1002, 1004, 1010 and 1012, and their time and place."""

import contextlib
import math
import operator
from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timezone
from itertools import repeat

from sigraim.gnss.geodesy import geodetic
from sigraim.gnss.observables import LEAP_SECONDS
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
from sigraim.readers.streams.records import Undecoded
from sigraim.readers.streams.report import (
    POSITION,
    AnyReport,
    Feed,
    MessageType,
    Rank,
    ReceiverReport,
    Report,
    Sampler,
    position,
)
from sigraim.readers.streams.rtcm_observations import (
    LAYOUTS,
    LEGACY_WITHOUT_CN0,
    MSM_SYSTEMS,
    NO_CHANNELS,
    Bits,
    RtcmMessage,
    name,
)
from sigraim.readers.timing.stamps import BLANK, Stamp

_MAX_OUTRANKED_S = 60.0  # After so long without the better kind of message, a lesser one serves.
# GPS time was 13 s ahead of UTC when RTCM 3 came, and one more leap second may follow.
_POSSIBLE_LEAPS_S = range(13, GPS_AHEAD_OF_UTC_S + 2)

_SYSTEM_PARAMETERS, _GPS_EPHEMERIS, _BEIDOU_EPHEMERIS = 1013, 1019, 1042
_GALILEO_EPHEMERIDES, _GLONASS_EPHEMERIS, _STATION_POSITIONS = (1045, 1046), 1020, (1005, 1006)
_NO_LEAP_SECONDS = 255
_MJD_OF_GPS_EPOCH = 44244
_FIRST_GALILEO_WEEK, _FIRST_BEIDOU_WEEK = 1024, 1356  # As GPS weeks.


class RtcmDecoder:
    """Turns frames into reports."""

    def __init__(self, source: Source, collector: Collector):
        self._skipped = source.skipped
        self._signals = Sampler(source, collector, name)
        self._clock = _RtcmClock()
        self._best: dict[tuple[int, str], tuple[int, Stamp]] = {}
        self._channels = NO_CHANNELS
        self._wants_signals = {each: collector.demand(*each.gives) for each in LAYOUTS.values()}
        self._wants_position = collector.demand(*POSITION)

    def reports(self, frame: bytes) -> Iterator[AnyReport]:
        if not (payload := frame[3:-3]):  # Casters send empty frames to keep the line open.
            return
        bits = Bits(payload)
        try:
            number = bits.take(12)
            system, kind = MSM_SYSTEMS.get(number - number % 10, ""), number % 10
            if number in LAYOUTS:
                yield self._report(number, LAYOUTS[number].read(bits, system), payload)
            elif (system and 1 <= kind <= 3) or number in LEGACY_WITHOUT_CN0:
                label = f"MSM{kind}" if system else str(number)
                self._skipped[f"{label} message, which holds no C/N0"] += 1
            elif number in _STATION_POSITIONS:
                if self._wants_position():
                    with contextlib.suppress(ValueError):  # Asking changes no count.
                        yield _station_position(bits)
            elif number == _GLONASS_EPHEMERIS:
                with contextlib.suppress(ValueError):
                    self._hear_channel(bits)
            else:
                self._clock.hear_date(number, bits)
                if number == _SYSTEM_PARAMETERS:
                    with contextlib.suppress(ValueError):
                        yield _leap_seconds(Bits(payload))
        except ValueError:
            self._skipped["damaged RTCM message"] += 1

    def _hear_channel(self, bits: Bits) -> None:
        """MSM4 and MSM6 give a GLONASS phase in metres, and not the channel to make it cycles."""
        slot, channel = bits.take(6), bits.take(5)
        self._channels = self._channels[:slot] + bytes([channel]) + self._channels[slot + 1 :]

    def _report(self, number: int, message: RtcmMessage, payload: bytes) -> Report:
        stamp, origin = self._clock.stamp(message), str(message.station)
        best_kind, best_stamp = self._best.get((message.station, message.system), (0, BLANK))
        if message.kind < best_kind and abs(stamp.since(best_stamp)) < _MAX_OUTRANKED_S:
            self._skipped["RTCM message, as a more detailed one is read"] += 1
            return Report(MessageType.RTCM, stamp, (), origin)
        self._best[message.station, message.system] = message.kind, stamp
        last_locks = self._signals.lock_times((message.station, message.kind))
        relocked = map(operator.lt, message.locks, map(last_locks.get, message.keys, repeat(0)))
        signals = zip(message.keys, message.cn0_dbhz, list(relocked), strict=True)
        last_locks.update(zip(message.keys, message.locks, strict=True))
        samples, dropped = self._signals.samples(signals)
        layout, undecoded = LAYOUTS[number], None
        if self._wants_signals[layout]():
            undecoded = Undecoded(layout.decode, (payload, message.shape, self._channels), dropped)
        return Report(MessageType.RTCM, stamp, samples, origin, False, undecoded)


def _station_position(bits: Bits) -> ReceiverReport:
    feed, place_m = Feed(MessageType.RTCM, str(bits.take(12))), []
    for flag_bits in (10, 2, 2):  # They come before each coordinate.
        bits.skip(flag_bits)
        steps = bits.take(38)
        place_m.append((steps - (steps >> 37 << 38)) * 1e-4)  # Two's complement.
    return ReceiverReport(position(*geodetic(*place_m)), rank=Rank.STATION, feed=feed)


def _leap_seconds(bits: Bits) -> ReceiverReport:
    bits.skip(12)
    feed = Feed(MessageType.RTCM, str(bits.take(12)))
    bits.skip(38)  # The date and time, and the number of messages that are announced.
    leap_s = bits.take(8)
    return ReceiverReport(
        [] if leap_s == _NO_LEAP_SECONDS else [(LEAP_SECONDS, leap_s, "")], feed=feed
    )


class _RtcmClock:
    """Brings each system's time to GPS time. Observations have no week, which others may give."""

    def __init__(self) -> None:
        self._leap_votes: Counter[int] = Counter()
        self._open_epoch: tuple[int, Stamp] | None = None  # A station with more messages to come.
        self._near_s: float | None = None  # Within days of the next epoch, in GPS seconds.
        self._is_dated = False

    def stamp(self, message: RtcmMessage) -> Stamp:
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
