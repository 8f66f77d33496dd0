"""RTCM 3: the signals of MSM4 to MSM7, 1002, 1004, 1010 and 1012, and their time and place."""

import contextlib
from collections import defaultdict
from functools import lru_cache

import numpy as np

from sigraim.gnss.geodesy import geodetic
from sigraim.gnss.observables import LEAP_SECONDS
from sigraim.readers.collector import Collector
from sigraim.readers.source import Source
from sigraim.readers.streams.frames import Frames
from sigraim.readers.streams.records import Decoded, Integers
from sigraim.readers.streams.report import (
    POSITION,
    AnyReport,
    Feed,
    MessageType,
    Rank,
    ReceiverReport,
    Report,
    Signals,
    gather,
    joined,
    position,
    series_finder,
)
from sigraim.readers.streams.rtcm_epochs import RtcmEpoch, RtcmEpochs, RtcmMessage
from sigraim.readers.streams.rtcm_observations import (
    LAYOUTS,
    LEGACY_WITHOUT_CN0,
    MSM_SYSTEMS,
    NO_CHANNELS,
    Layout,
    LegacyLayout,
    name,
)
from sigraim.readers.streams.rtcm_time import SYSTEM_PARAMETERS, Bits, RtcmClock
from sigraim.types import Flags

_GLONASS_EPHEMERIS, _STATION_POSITIONS = 1020, (1005, 1006)
_NO_LEAP_SECONDS = 255
_HEAD_BYTES = 7  # They hold the number, the station, the time, and whether more messages follow.
_DAMAGED = "damaged RTCM message"


class RtcmDecoder:
    """Turns frames into reports, one for the messages of an epoch that come together."""

    def __init__(self, source: Source, collector: Collector):
        self._source = source
        self._series = series_finder(collector, name)
        self._clock = RtcmClock()
        self._epochs = RtcmEpochs()
        self._waiting: list[RtcmMessage] = []
        self._dated: RtcmEpoch | None = None
        self._channels = NO_CHANNELS
        self._wants_signals = {each: collector.demand(*each.gives) for each in LAYOUTS.values()}
        self._wants_position = collector.demand(*POSITION)

    @staticmethod
    def types(frames: Frames) -> Integers:
        """The message's number and the six bits after it, which name an ephemeris's satellite."""
        return frames.field(3, ">u4") >> 14

    def reports(self, frames: Frames) -> list[AnyReport]:
        reports: list[AnyReport] = []
        messages = self._waiting
        for number, start, end in frames.each(self.types(frames) >> 6, slice(None)):
            if not (payload := frames.data[start + 3 : end - 3]):  # It keeps the line open.
                continue
            try:
                if number in LAYOUTS:
                    messages.append(self._message(start, number, payload))
                elif report := self._other(number, payload):
                    reports.append(report._replace(place=start))
            except ValueError:
                self._source.skipped[_DAMAGED] += 1
        ready = self._epochs.count_ready(messages)
        self._waiting = [message._replace(place=-1) for message in messages[ready:]]
        return reports + self._observations(messages[:ready])

    def finish(self) -> list[AnyReport]:
        """The reports that were waiting for a better message."""
        return self._observations(self._waiting)

    def _message(self, place: int, number: int, payload: bytes) -> RtcmMessage:
        if len(payload) <= _HEAD_BYTES:
            raise ValueError
        layout, head = LAYOUTS[number], int.from_bytes(payload[:_HEAD_BYTES], "big")
        if isinstance(layout, LegacyLayout):
            system, after_time = layout.system, 32 - layout.time_bits
        else:
            system, after_time = MSM_SYSTEMS[number - layout.kind], 2
        # An MSM of GLONASS has the day of the week, which may be unknown, before its 27 bits.
        time_ms = head >> after_time & (1 << (27 if system == "R" else 30)) - 1
        station, more_follow = head >> 32 & 0xFFF, bool(head >> after_time - 1 & 1)
        stamp = self._clock.stamp(station, system, time_ms, more_follow)
        epoch = self._epochs.of(station, stamp, system, layout.kind)
        return RtcmMessage(place, payload, number, layout, system, stamp, epoch, self._channels)

    def _other(self, number: int, payload: bytes) -> ReceiverReport | None:
        system, kind = MSM_SYSTEMS.get(number - number % 10, ""), number % 10
        if (system and 1 <= kind <= 3) or number in LEGACY_WITHOUT_CN0:
            label = f"MSM{kind}" if system else str(number)
            self._source.skipped[f"{label} message, which holds no C/N0"] += 1
            return None
        if number in _STATION_POSITIONS and not self._wants_position():
            return None
        bits = Bits(payload)
        bits.skip(12)
        self._clock.hear_date(number, bits)
        with contextlib.suppress(ValueError):  # Asking changes no count.
            if number in _STATION_POSITIONS:
                return _station_position(bits)
            if number == SYSTEM_PARAMETERS:
                return _leap_seconds(Bits(payload))
            if number == _GLONASS_EPHEMERIS:
                self._hear_channel(bits)
        return None

    def _hear_channel(self, bits: Bits) -> None:
        """MSM4 and MSM6 give a GLONASS phase in metres, and not the channel to make it cycles."""
        slot, channel = bits.take(6), bits.take(5)
        self._channels = self._channels[:slot] + bytes([channel]) + self._channels[slot + 1 :]

    def _observations(self, messages: list[RtcmMessage]) -> list[AnyReport]:
        if not messages:
            return []
        by_layout: defaultdict[Layout, list[int]] = defaultdict(list)
        for index, message in enumerate(messages):
            by_layout[message.layout].append(index)
        is_whole = np.zeros(len(messages), bool)
        parts = [self._read(messages, indexes, is_whole) for indexes in by_layout.values()]
        self._source.count(_DAMAGED, int(np.count_nonzero(~is_whole)))
        signals, keys, owner = parts[0]
        if len(parts) > 1:
            each_signals, each_keys, each_owner = zip(*parts, strict=True)
            order = np.argsort(owner := np.concatenate(each_owner), kind="stable")
            signals = joined(each_signals).select(order)
            keys, owner = np.concatenate(each_keys)[order], owner[order]
        is_read = self._best(messages, keys, owner, signals.cn0_dbhz != 0)
        signals, bounds = gather(self._source, signals, is_read, owner, len(messages))
        return self._by_epoch(messages, is_whole.tolist(), signals, bounds.tolist())

    def _read(
        self, messages: list[RtcmMessage], indexes: list[int], is_whole: Flags
    ) -> tuple[Signals, Integers, Integers]:
        """The signals of the messages of one layout, their keys and their messages' indexes."""
        own = [messages[index] for index in indexes]
        systems = np.frombuffer("".join([each.system for each in own]).encode(), np.uint8)
        cells = own[0].layout.read([each.payload for each in own], systems)
        is_whole[indexes] = cells.is_whole

        def decode() -> Decoded:
            channels = np.frombuffer(b"".join([each.channels for each in own]), np.uint8)
            return cells.decode(channels.reshape(len(own), -1))

        signals = Signals(
            self._series(cells.keys, cells.cn0_dbhz != 0),
            cells.cn0_dbhz,
            np.zeros(len(cells.keys), bool),
            cells.lock_s,
            decode if self._wants_signals[own[0].layout]() else None,
        )
        return signals, cells.keys, np.array(indexes)[cells.message]

    def _best(
        self, messages: list[RtcmMessage], keys: Integers, owner: Integers, is_tracked: Flags
    ) -> Flags:
        """Which signals to read: of each in each epoch, that of the most detailed message."""
        is_read = is_tracked.copy()
        rivals = [
            index
            for index, message in enumerate(messages)
            if len(message.epoch.kinds) > 1 or self._epochs.is_open(message.epoch)
        ]
        tracked = np.flatnonzero(is_tracked)
        bounds = np.searchsorted(owner[tracked], np.arange(len(messages) + 1))
        for index in sorted(rivals, key=lambda index: -messages[index].layout.kind):
            rows, message = tracked[bounds[index] : bounds[index + 1]], messages[index]
            taken = [message.epoch.take(key, message.layout.kind) for key in keys[rows].tolist()]
            is_read[rows] = taken
            if taken and not any(taken):
                self._source.skipped["RTCM message, as a more detailed one is read"] += 1
        return is_read

    def _by_epoch(
        self, messages: list[RtcmMessage], is_whole: list[bool], signals: Signals, bounds: list[int]
    ) -> list[AnyReport]:
        reports: list[AnyReport] = []
        end = 0
        while end < len(messages):
            first, (place, _, number, _, _, stamp, epoch, _) = end, messages[end]
            end, numbers = end + 1, {number}
            if not is_whole[first]:
                continue
            # A message that comes again may be of the next epoch, on a clock that has frozen.
            while end < len(messages) and (
                (later := messages[end]).epoch is epoch and later.number not in numbers
            ):
                numbers.add(later.number)
                if later.stamp.period_s > stamp.period_s or later.stamp.gps_s is not None:
                    stamp = later.stamp
                end += 1
            if epoch is not self._dated and (dated := self._clock.dated(stamp)) is not stamp:
                stamp, self._dated = dated, epoch
            rows = range(bounds[first], bounds[end])
            reports.append(Report(place, _feed(epoch.station), stamp, signals, rows))
        return reports


@lru_cache(maxsize=256)
def _feed(station: int) -> Feed:
    return Feed(MessageType.RTCM, str(station))


def _station_position(bits: Bits) -> ReceiverReport:
    feed, place_m = _feed(bits.take(12)), []
    for flag_bits in (10, 2, 2):  # They come before each coordinate.
        bits.skip(flag_bits)
        steps = bits.take(38)
        place_m.append((steps - (steps >> 37 << 38)) * 1e-4)  # Two's complement.
    return ReceiverReport(position(*geodetic(*place_m)), rank=Rank.STATION, feed=feed)


def _leap_seconds(bits: Bits) -> ReceiverReport:
    bits.skip(12)
    feed = _feed(bits.take(12))
    bits.skip(38)  # The date and time, and the number of messages that are announced.
    leap_s = bits.take(8)
    return ReceiverReport(
        [] if leap_s == _NO_LEAP_SECONDS else [(LEAP_SECONDS, leap_s, "")], feed=feed
    )
