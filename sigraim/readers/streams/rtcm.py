"""RTCM 3: the signals of MSM4 to MSM7, 1002, 1004, 1010 and 1012, and their time and place."""

import contextlib
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sigraim.gnss.geodesy import geodetic
from sigraim.gnss.observables import LEAP_SECONDS
from sigraim.readers.collector import Collector
from sigraim.readers.source import Source
from sigraim.readers.streams.frames import Frames
from sigraim.readers.streams.records import Integers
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
from sigraim.readers.streams.rtcm_epochs import RtcmEpoch, RtcmEpochs, Run
from sigraim.readers.streams.rtcm_observations import (
    LAYOUTS,
    LEGACY_WITHOUT_CN0,
    MSM_SYSTEMS,
    NO_CHANNELS,
    Heads,
    Layout,
    name,
    read_heads,
)
from sigraim.readers.streams.rtcm_time import DATED_MESSAGES, SYSTEM_PARAMETERS, Bits, RtcmClock
from sigraim.types import Flags

_GLONASS_EPHEMERIS, _STATION_POSITIONS = 1020, (1005, 1006)
_NO_LEAP_SECONDS = 255
_HEAD_BYTES = 7  # They hold the number, the station, the time, and whether more messages follow.
_DAMAGED = "damaged RTCM message"
_WITHOUT_CN0 = {number: str(number) for number in LEGACY_WITHOUT_CN0} | {
    first + kind: f"MSM{kind}" for first in MSM_SYSTEMS for kind in (1, 2, 3)
}
_OTHERS_READ = [*_WITHOUT_CN0, *DATED_MESSAGES, *_STATION_POSITIONS, _GLONASS_EPHEMERIS]


class _Messages(NamedTuple):
    """Observation messages. For each, `channels` has a row of GLONASS's, as far as known then."""

    places: list[int]
    payloads: list[bytes]
    channels: NDArray[np.uint8]


class RtcmDecoder:
    """Turns frames into reports, one for the messages of an epoch that come together."""

    def __init__(self, source: Source, collector: Collector):
        self._source = source
        self._series = series_finder(collector, name)
        self._clock = RtcmClock()
        self._epochs = RtcmEpochs()
        self._waiting: list[bytes] = []  # For a better message of their epoch.
        self._dated: RtcmEpoch | None = None
        self._channels = NO_CHANNELS
        self._wants_signals = {each: collector.demand(*each.gives) for each in LAYOUTS.values()}
        self._wants_position = collector.demand(*POSITION)

    @staticmethod
    def types(frames: Frames) -> Integers:
        """The message's number and the six bits after it, which name an ephemeris's satellite."""
        return frames.field(3, ">u4") >> 14

    def reports(self, frames: Frames) -> list[AnyReport]:
        self._clock.next_data()
        # Casters send empty frames to keep the line open.
        sizes = frames.ends - frames.starts - 6
        numbers = np.where(sizes > 0, self.types(frames) >> 6, 0)
        reports: list[AnyReport] = []
        channels = {-2: self._channels}  # By the place from which they are known.
        for number, start, end in frames.each(numbers, np.isin(numbers, _OTHERS_READ)):
            if number in _WITHOUT_CN0:
                self._source.skipped[f"{_WITHOUT_CN0[number]} message, which holds no C/N0"] += 1
            elif number not in _STATION_POSITIONS or self._wants_position():
                reports += self._other(start, number, frames.data[start + 3 : end - 3])
                channels[start] = self._channels
        is_observation = np.isin(numbers, list(LAYOUTS))
        self._source.count(_DAMAGED, int(np.count_nonzero(is_observation & (sizes <= _HEAD_BYTES))))
        places, payloads = [-1] * len(self._waiting), self._waiting
        for _, start, end in frames.each(numbers, is_observation & (sizes > _HEAD_BYTES)):
            places.append(start)
            payloads.append(frames.data[start + 3 : end - 3])
        return reports + self._observations(_messages(places, payloads, channels), may_wait=True)

    def finish(self) -> list[AnyReport]:
        """The reports that were waiting for a better message."""
        messages = _messages([-1] * len(self._waiting), self._waiting, {-2: self._channels})
        return self._observations(messages, may_wait=False)

    def _other(self, place: int, number: int, payload: bytes) -> list[ReceiverReport]:
        bits = Bits(payload)
        try:
            bits.skip(12)
            if number in DATED_MESSAGES:
                self._clock.hear_date(place, number, bits)
        except ValueError:
            self._source.count(_DAMAGED, number in DATED_MESSAGES)  # Asking changes no count.
            return []
        with contextlib.suppress(ValueError):
            if number in _STATION_POSITIONS:
                return [_station_position(bits).at(place)]
            if number == SYSTEM_PARAMETERS:
                return [_leap_seconds(Bits(payload)).at(place)]
            if number == _GLONASS_EPHEMERIS:
                self._hear_channel(bits)
        return []

    def _hear_channel(self, bits: Bits) -> None:
        """MSM4 and MSM6 give a GLONASS phase in metres, and not the channel to make it cycles."""
        slot, channel = bits.take(6), bits.take(5)
        self._channels = self._channels[:slot] + bytes([channel]) + self._channels[slot + 1 :]

    def _observations(self, messages: _Messages, *, may_wait: bool) -> list[AnyReport]:
        if not messages.payloads:
            return []
        heads = read_heads(messages.payloads)
        runs = self._epochs.runs(heads, *self._clock.times(heads))
        waits = may_wait and self._epochs.should_wait(runs[-1])
        count = runs.pop().first if waits else len(messages.payloads)
        self._waiting = messages.payloads[count:]
        if not runs:
            return []
        numbers, is_whole = heads.numbers[:count], np.zeros(count, bool)
        parts = [
            self._read(layout, messages, heads, np.flatnonzero(np.isin(numbers, own)), is_whole)
            for layout, own in _by_layout(numbers).items()
        ]
        self._source.count(_DAMAGED, int(np.count_nonzero(~is_whole)))
        signals, keys, owner = parts[0]
        if len(parts) > 1:
            each_signals, each_keys, each_owner = zip(*parts, strict=True)
            order = np.argsort(owner := np.concatenate(each_owner), kind="stable")
            signals = joined(each_signals).select(order)
            keys, owner = np.concatenate(each_keys)[order], owner[order]
        is_read = self._best(runs, numbers, keys, owner, signals.cn0_dbhz != 0)
        signals, bounds = gather(self._source, signals, is_read, owner, count)
        rows, whole = bounds.tolist(), is_whole.tolist()
        return [
            self._report(run, messages.places[run.first], signals, rows)
            for run in runs
            if True in whole[run.first : run.end]
        ]

    def _read(
        self, layout: Layout, messages: _Messages, heads: Heads, indexes: Integers, is_whole: Flags
    ) -> tuple[Signals, Integers, Integers]:
        """The signals of the messages of one layout, their keys and their messages' indexes."""
        payloads = [messages.payloads[index] for index in indexes.tolist()]
        cells = layout.read(payloads, heads.systems[indexes])
        is_whole[indexes] = cells.is_whole
        is_wanted = self._wants_signals[layout]()
        signals = Signals(
            self._series(cells.keys, cells.cn0_dbhz != 0),
            cells.cn0_dbhz,
            np.zeros(len(cells.keys), bool),
            cells.lock_s,
            (lambda: cells.decode(messages.channels[indexes])) if is_wanted else None,
        )
        return signals, cells.keys, indexes[cells.message]

    def _best(
        self, runs: list[Run], numbers: Integers, keys: Integers, owner: Integers, is_tracked: Flags
    ) -> Flags:
        """Which signals to read: of each in each epoch, that of the most detailed message."""
        is_read, tracked = is_tracked.copy(), np.flatnonzero(is_tracked)
        bounds = np.searchsorted(owner[tracked], np.arange(len(numbers) + 1))
        rivals = [
            (LAYOUTS[int(numbers[index])].kind, index, run.epoch)
            for run in runs
            if self._epochs.is_contested(run.epoch)
            for index in range(run.first, run.end)
        ]
        for kind, index, epoch in sorted(rivals, key=lambda rival: -rival[0]):
            rows = tracked[bounds[index] : bounds[index + 1]]
            is_read[rows] = taken = [epoch.take(key, kind) for key in keys[rows].tolist()]
            if taken and not any(taken):
                self._source.skipped["RTCM message, as a more detailed one is read"] += 1
        return is_read

    def _report(self, run: Run, place: int, signals: Signals, rows: list[int]) -> Report:
        first, end, stamp, epoch = run
        if epoch is not self._dated and (dated := self._clock.dated(place, stamp)) is not stamp:
            stamp, self._dated = dated, epoch
        return Report(place, _feed(epoch.station), stamp, signals, range(rows[first], rows[end]))


def _messages(places: list[int], payloads: list[bytes], channels: dict[int, bytes]) -> _Messages:
    known = np.frombuffer(b"".join(channels.values()), np.uint8).reshape(len(channels), -1)
    return _Messages(places, payloads, known[np.searchsorted(list(channels), places) - 1])


def _by_layout(numbers: Integers) -> dict[Layout, list[int]]:
    found: dict[Layout, list[int]] = {}
    for number in np.flatnonzero(np.bincount(numbers)).tolist():
        found.setdefault(LAYOUTS[number], []).append(number)
    return found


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
