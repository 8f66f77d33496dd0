"""u-blox UBX: the signals of RXM-RAWX, RXM-RAW, RXM-MEASX, NAV-SIG, NAV-SAT and NAV-SVINFO."""

import contextlib
import struct
from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import date
from functools import lru_cache, partial
from itertools import pairwise, repeat, starmap
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sigraim.gnss import observables as obs
from sigraim.gnss.numbering import UBLOX_SYSTEMS, satellite_in_ranges, satellite_name, ublox_signal
from sigraim.gnss.observables import Observable
from sigraim.gnss.time import WEEK_S, gps_at_midnight
from sigraim.readers.collector import Collector
from sigraim.readers.source import Source
from sigraim.readers.streams import ubx_receiver
from sigraim.readers.streams.frames import Frames
from sigraim.readers.streams.records import (
    LOCK_TIME,
    PHASE_STATE,
    Decoded,
    Integers,
    Memo,
    directions,
    frequency_finder,
    key_of,
    parts_of,
    record_type,
    where_valid,
)
from sigraim.readers.streams.report import (
    DIRECTION,
    RANGES,
    AnyReport,
    Direction,
    Feed,
    MessageType,
    Report,
    Signals,
    gather,
    series_finder,
)
from sigraim.readers.timing.calendar import is_date
from sigraim.readers.timing.stamps import Stamp
from sigraim.types import Flags

_Blocks = NDArray[np.void]

_RAWX = record_type(
    32,
    pseudorange=(0, "d"),
    carrier=(8, "d"),
    doppler=(16, "f"),
    system=(20, "B"),
    number=(21, "B"),
    signal=(22, "B"),
    slot=(23, "B"),
    lock_ms=(24, "H"),
    cn0=(26, "B"),
    tracking=(30, "B"),
)
_RAW = record_type(
    24,
    carrier=(0, "d"),
    pseudorange=(8, "d"),
    doppler=(16, "f"),
    number=(20, "B"),
    quality=(21, "b"),
    cn0=(22, "b"),
    lock_flags=(23, "B"),
)
_MEASX = record_type(24, system=(0, "B"), number=(1, "B"), cn0=(2, "B"), doppler=(8, "i"))
_SIG = record_type(
    16,
    system=(0, "B"),
    number=(1, "B"),
    signal=(2, "B"),
    slot=(3, "B"),
    cn0=(6, "B"),
    quality=(7, "B"),
)
_SAT = record_type(
    12,
    system=(0, "B"),
    number=(1, "B"),
    cn0=(2, "B"),
    elevation=(3, "b"),
    azimuth=(4, "h"),
    flags=(8, "B"),
)
_SVINFO = record_type(
    12, number=(1, "B"), quality=(3, "B"), cn0=(4, "B"), elevation=(5, "b"), azimuth=(6, "h")
)

# The lowest quality indicators of a code in lock, a carrier in lock, and one that has not slipped.
CODE_LOCKED, _CARRIER_LOCKED, _CARRIER_UNBROKEN = 4, 5, 6
_HAS_RANGE, _HAS_PHASE, _HALF_CYCLE_BITS = 0b1, 0b10, 0b1100  # Of RXM-RAWX's tracking status.
SLOT_OF_CHANNEL_0 = 7
_MEASX_STEP_HZ = 0.2
_BY_NUMBER = 256  # In place of a constellation, where the satellite's number tells it.


def _keys(blocks: _Blocks) -> Integers:
    fields = blocks.dtype.names or ()
    system = blocks["system"] if "system" in fields else _BY_NUMBER
    return key_of(system, blocks["number"], blocks["signal"] if "signal" in fields else 0)


def _frequencies(blocks: _Blocks) -> Decoded:
    channel = blocks["slot"].astype(int) - SLOT_OF_CHANNEL_0
    return {obs.FREQUENCY.name: _frequencies_hz(_keys(blocks), channel)}


def _rawx(blocks: _Blocks) -> Decoded:
    tracking = blocks["tracking"]
    return _frequencies(blocks) | {
        obs.PSEUDORANGE.name: where_valid(tracking & _HAS_RANGE, blocks["pseudorange"]),
        obs.CARRIER.name: where_valid(tracking & _HAS_PHASE, blocks["carrier"]),
        obs.DOPPLER.name: where_valid(True, blocks["doppler"]),
        LOCK_TIME: blocks["lock_ms"] / 1e3,
        PHASE_STATE: (tracking & _HALF_CYCLE_BITS).astype(float),
    }


def _raw(blocks: _Blocks) -> Decoded:
    quality = blocks["quality"]
    return {
        obs.PSEUDORANGE.name: where_valid(quality >= CODE_LOCKED, blocks["pseudorange"]),
        obs.CARRIER.name: where_valid(quality >= _CARRIER_LOCKED, blocks["carrier"]),
        obs.DOPPLER.name: where_valid(quality >= CODE_LOCKED, blocks["doppler"]),
        LOCK_TIME: np.where(quality >= _CARRIER_UNBROKEN, np.inf, 0.0),  # It counts none.
        PHASE_STATE: np.zeros(len(blocks)),
    }


def _measx(blocks: _Blocks) -> Decoded:
    return {obs.DOPPLER.name: blocks["doppler"] * _MEASX_STEP_HZ}


def _angles(blocks: _Blocks) -> Decoded:
    return directions(blocks["elevation"], blocks["azimuth"])


class _UbxLayout(NamedTuple):
    """A payload is a head, with the time and the number of blocks, and a block for each signal.

    Attributes:
        lost: Whether each block flags a loss of lock.
        gives: The observables that `decode` takes from the blocks.
    """

    feed: Feed
    head: struct.Struct
    block: np.dtype[np.void]
    lost: Callable[[_Blocks], Flags]
    decode: Callable[[_Blocks], Decoded]
    gives: tuple[Observable, ...]


_MEASURED = (*RANGES, obs.DOPPLER)
# By class and id.
_LAYOUTS = {
    0x0215: _UbxLayout(
        Feed(MessageType.RXM_RAWX),
        struct.Struct("<d3xB4x"),
        _RAWX,
        lambda blocks: blocks["tracking"] & _HAS_RANGE == 0,
        _rawx,
        _MEASURED,
    ),
    0x0210: _UbxLayout(
        Feed(MessageType.RXM_RAW),
        struct.Struct("<i2xBx"),
        _RAW,
        lambda blocks: (blocks["quality"] < CODE_LOCKED) | (blocks["lock_flags"] & 1 == 1),
        _raw,
        _MEASURED,
    ),
    0x0214: _UbxLayout(
        Feed(MessageType.RXM_MEASX),
        struct.Struct("<4xI26xB9x"),
        _MEASX,
        lambda blocks: np.zeros(len(blocks), bool),
        _measx,
        (obs.DOPPLER,),
    ),
    0x0143: _UbxLayout(
        Feed(MessageType.NAV_SIG),
        struct.Struct("<IxB2x"),
        _SIG,
        lambda blocks: blocks["quality"] < CODE_LOCKED,
        _frequencies,
        (obs.FREQUENCY,),
    ),
    0x0135: _UbxLayout(
        Feed(MessageType.NAV_SAT),
        struct.Struct("<IxB2x"),
        _SAT,
        lambda blocks: blocks["flags"] & 0b111 < CODE_LOCKED,
        _angles,
        DIRECTION,
    ),
    0x0130: _UbxLayout(
        Feed(MessageType.NAV_SVINFO),
        struct.Struct("<IB3x"),
        _SVINFO,
        lambda blocks: blocks["quality"] & 0b1111 < CODE_LOCKED,
        _angles,
        DIRECTION,
    ),
}
_WEEK_FIELDS = {
    0x0215: struct.Struct("<8xH"),
    0x0210: struct.Struct("<4xH"),
}

# The time of week in ms, the date in UTC or the week, and flags; then the flags that must be set.
_TIME_MESSAGES = {
    0x0107: (struct.Struct("<IHBB3xB"), 0b0011),  # NAV-PVT
    0x0121: (struct.Struct("<I8xHBB3xB"), 0b0011),  # NAV-TIMEUTC
    0x0120: (struct.Struct("<I4xHxB"), 0b0011),  # NAV-TIMEGPS
    0x0106: (struct.Struct("<I4xHxB"), 0b1100),  # NAV-SOL
}
_TIME_FEED = Feed(MessageType.NAV_PVT)
_READ = [*_LAYOUTS, *_TIME_MESSAGES, *ubx_receiver.MESSAGES]

_MAX_BOOT_S = 600  # Until it has the time, a receiver counts from the start of a week.
_SHARED_NUMBERS = {
    "G": [range(1, 33)],
    "R": [range(65, 97)],
    "S": [range(120, 159)],
    "J": [range(193, 203)],
    "E": [range(211, 247)],
}
# In that numbering BeiDou has two pieces: the numbers, and what to subtract.
_SHARED_BEIDOU = ((range(159, 164), 158), (range(33, 65), 27))


class UbxDecoder:
    """Turns frames into reports."""

    def __init__(self, source: Source, collector: Collector):
        self._source = source
        self._series = series_finder(collector, _name)
        self._has_time = False
        self._wants_signals = {key: collector.demand(*_LAYOUTS[key].gives) for key in _LAYOUTS}
        self._of_receiver = {
            message_id: (read, collector.demand(*gives))
            for message_id, (read, gives) in ubx_receiver.MESSAGES.items()
        }

    @staticmethod
    def types(frames: Frames) -> Integers:
        return frames.field(2, ">u2")

    def reports(self, frames: Frames) -> list[AnyReport]:
        reports: list[AnyReport] = []
        measurements: defaultdict[int, list[tuple[int, Stamp, bytes]]] = defaultdict(list)
        types = self.types(frames)
        for message_id, start, end in frames.each(types, np.isin(types, _READ)):
            if not (payload := frames.data[start + 6 : end - 2]):  # The host polls with none.
                continue
            try:
                if message_id in _LAYOUTS:
                    stamp, body = self._head(message_id, payload)
                    measurements[message_id].append((start, stamp, body))
                elif message_id in _TIME_MESSAGES:
                    reports.append(Report(start, _TIME_FEED, self._time(message_id, payload)))
            except ValueError, struct.error:
                self._source.skipped["damaged UBX message"] += 1
                continue
            if message_id in self._of_receiver:
                read, is_wanted = self._of_receiver[message_id]
                if is_wanted():
                    with contextlib.suppress(IndexError, struct.error):  # Asking changes no count.
                        reports.append(read(payload).at(end - 1))
        for message_id, messages in measurements.items():
            reports += self._measurements(message_id, messages)
        return reports

    def _head(self, message_id: int, payload: bytes) -> tuple[Stamp, bytes]:
        """The stamp, and the blocks."""
        layout = _LAYOUTS[message_id]
        time, count = layout.head.unpack_from(payload)
        body = payload[layout.head.size :]
        if len(body) != count * layout.block.itemsize:
            raise ValueError
        time_of_week_s = time if layout.block is _RAWX else time / 1000
        gps_s = None
        if message_id in _WEEK_FIELDS:
            gps_s = _WEEK_FIELDS[message_id].unpack_from(payload)[0] * WEEK_S + time_of_week_s
        return self._stamp(time_of_week_s, gps_s), body

    def _measurements(
        self, message_id: int, messages: list[tuple[int, Stamp, bytes]]
    ) -> list[Report]:
        layout, is_wanted = _LAYOUTS[message_id], self._wants_signals[message_id]()
        places, stamps, bodies = zip(*messages, strict=True)
        blocks = np.frombuffer(b"".join(bodies), layout.block)
        counts = np.fromiter(map(len, bodies), np.intp) // layout.block.itemsize
        cn0_dbhz = blocks["cn0"].astype(float)
        is_tracked = cn0_dbhz != 0
        signals = Signals(
            self._series(_keys(blocks), is_tracked),
            cn0_dbhz,
            layout.lost(blocks),
            (lock_s := blocks["lock_ms"] / 1e3, lock_s) if layout.block is _RAWX else None,
            partial(layout.decode, blocks) if is_wanted else None,
        )
        message = np.repeat(np.arange(len(counts)), counts)
        signals, bounds = gather(self._source, signals, is_tracked, message, len(counts))
        pointing: list[Iterable[Direction]] = [()] * len(counts)
        if is_wanted and layout.gives is DIRECTION:
            pointing = _directions(blocks, message, len(counts))
        rows = starmap(range, pairwise(bounds.tolist()))
        return list(
            map(Report, places, repeat(layout.feed), stamps, repeat(signals), rows, pointing)
        )

    def _time(self, message_id: int, payload: bytes) -> Stamp:
        fields, valid_bits = _TIME_MESSAGES[message_id]
        time_ms, *calendar, flags = fields.unpack_from(payload)
        time_of_week_s = time_ms / 1000
        if flags & valid_bits != valid_bits:
            return self._stamp(time_of_week_s, None)
        if len(calendar) == 1:
            return self._stamp(time_of_week_s, calendar[0] * WEEK_S + time_of_week_s)
        # The date only gives the week, since a receiver's UTC is seconds off until its almanac.
        midnight_s = gps_at_midnight(date(*calendar), utc=False)
        week = round((midnight_s - time_of_week_s) / WEEK_S)
        return self._stamp(time_of_week_s, week * WEEK_S + time_of_week_s)

    def _stamp(self, time_of_week_s: float, gps_s: float | None) -> Stamp:
        if not -1 <= time_of_week_s <= WEEK_S + 1:
            raise ValueError
        self._has_time |= time_of_week_s > _MAX_BOOT_S if gps_s is None else is_date(gps_s)
        return Stamp(time_of_week_s, WEEK_S, gps_s, self._has_time)


def _directions(blocks: _Blocks, messages: Integers, count: int) -> list[Iterable[Direction]]:
    """For each message, of every satellite: one with no C/N0 in NAV-SAT may be tracked on L2."""
    satellites = _satellite_names(_keys(blocks))
    known = np.flatnonzero(satellites)
    columns = satellites, blocks["elevation"], blocks["azimuth"]
    every = list(zip(*(column[known].tolist() for column in columns), strict=True))
    bounds = np.searchsorted(messages[known], np.arange(count + 1)).tolist()
    return [every[first:end] for first, end in pairwise(bounds)]


@lru_cache(maxsize=1024)
def _name(key: int) -> tuple[str, str] | None:
    gnss_id, number, signal_id = parts_of(key)
    if gnss_id == _BY_NUMBER:
        satellite = _shared_name(number)
    else:
        satellite = satellite_name(UBLOX_SYSTEMS.get(gnss_id, ""), number)
    return None if satellite is None else (satellite, ublox_signal(satellite, signal_id))


_frequencies_hz = frequency_finder(_name)
_satellite_names = Memo(lambda key: (_name(key) or ("",))[0], object)


def _shared_name(number: int) -> str | None:
    for numbers, offset in _SHARED_BEIDOU:
        if number in numbers:
            return satellite_name("C", number - offset)
    return satellite_in_ranges(number, _SHARED_NUMBERS)
