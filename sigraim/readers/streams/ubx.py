"""u-blox UBX: the signals of RXM-RAWX, RXM-RAW, RXM-MEASX, NAV-SIG, NAV-SAT and NAV-SVINFO."""

import contextlib
import struct
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from sigraim.gnss import observables as obs
from sigraim.gnss.numbering import UBLOX_SYSTEMS, satellite_in_ranges, satellite_name, ublox_signal
from sigraim.gnss.observables import Observable
from sigraim.gnss.time import WEEK_S, gps_at_midnight
from sigraim.readers.collector import Collector
from sigraim.readers.source import Source
from sigraim.readers.streams import ubx_receiver
from sigraim.readers.streams.records import (
    LOCK_TIME,
    PHASE_STATE,
    Decoded,
    Undecoded,
    directions,
    frequencies_hz,
    record_type,
    unpacker,
    where_valid,
)
from sigraim.readers.streams.report import (
    DIRECTION,
    RANGES,
    AnyReport,
    Direction,
    MessageType,
    Report,
    Sampler,
)
from sigraim.readers.timing.calendar import is_date
from sigraim.readers.timing.stamps import Stamp

# The constellation, or None where the satellite's number tells it; that number; the signal id.
_Key = tuple[int | None, int, int]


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


def _frequencies(blocks: _Blocks) -> Decoded:
    key = blocks["system"], blocks["number"], blocks["signal"]
    channel = blocks["slot"].astype(int) - SLOT_OF_CHANNEL_0
    return {obs.FREQUENCY.name: frequencies_hz(_name, key, channel)}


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


class _UbxLayout:
    """A payload is a head, with the time and the number of blocks, and a block for each signal.

    Attributes:
        for_samples: Unpacks those fields of a block that a sample needs.
        gives: The observables that `decode` takes from the blocks.
    """

    def __init__(
        self,
        message: MessageType,
        head: str,
        block: np.dtype[np.void],
        for_samples: str,
        columns: Callable[[_Blocks], Decoded],
        gives: tuple[Observable, ...],
    ):
        self.message, self.head, self.block = message, struct.Struct(head), block
        self.for_samples = unpacker(block, *for_samples.split())
        self._columns, self.gives = columns, gives

    def decode(self, bodies: Sequence[bytes]) -> Decoded:
        return self._columns(np.frombuffer(b"".join(bodies), self.block))

    def directions(self, body: bytes) -> Iterator[Direction]:
        """Of every satellite, since one that NAV-SAT has no C/N0 for may be tracked on L2."""
        blocks = np.frombuffer(body, self.block)
        has_system = self.message is MessageType.NAV_SAT
        systems = blocks["system"].tolist() if has_system else [None] * len(blocks)
        rows = blocks[["number", "elevation", "azimuth"]].tolist()
        for system, (number, elevation_deg, azimuth_deg) in zip(systems, rows, strict=True):
            if name := _name((system, number, 0)):
                yield name[0], elevation_deg, azimuth_deg


_MEASURED = (*RANGES, obs.DOPPLER)
_LAYOUTS = {
    b"\x02\x15": _UbxLayout(
        MessageType.RXM_RAWX,
        "<d3xB4x",
        _RAWX,
        "system number signal lock_ms cn0 tracking",
        _rawx,
        _MEASURED,
    ),
    b"\x02\x10": _UbxLayout(
        MessageType.RXM_RAW, "<i2xBx", _RAW, "number quality cn0 lock_flags", _raw, _MEASURED
    ),
    b"\x02\x14": _UbxLayout(
        MessageType.RXM_MEASX, "<4xI26xB9x", _MEASX, "system number cn0", _measx, (obs.DOPPLER,)
    ),
    b"\x01\x43": _UbxLayout(
        MessageType.NAV_SIG,
        "<IxB2x",
        _SIG,
        "system number signal cn0 quality",
        _frequencies,
        (obs.FREQUENCY,),
    ),
    b"\x01\x35": _UbxLayout(
        MessageType.NAV_SAT, "<IxB2x", _SAT, "system number cn0 flags", _angles, DIRECTION
    ),
    b"\x01\x30": _UbxLayout(
        MessageType.NAV_SVINFO, "<IB3x", _SVINFO, "number quality cn0", _angles, DIRECTION
    ),
}
_WEEK_FIELDS = {
    MessageType.RXM_RAWX: struct.Struct("<8xH"),
    MessageType.RXM_RAW: struct.Struct("<4xH"),
}

# The time of week in ms, the date in UTC or the week, and flags; then the flags that must be set.
_TIME_MESSAGES = {
    b"\x01\x07": (struct.Struct("<IHBB3xB"), 0b0011),  # NAV-PVT
    b"\x01\x21": (struct.Struct("<I8xHBB3xB"), 0b0011),  # NAV-TIMEUTC
    b"\x01\x20": (struct.Struct("<I4xHxB"), 0b0011),  # NAV-TIMEGPS
    b"\x01\x06": (struct.Struct("<I4xHxB"), 0b1100),  # NAV-SOL
}
_READ = {*_LAYOUTS, *_TIME_MESSAGES, *ubx_receiver.MESSAGES}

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
        self._skipped = source.skipped
        self._signals = Sampler(source, collector, _name)
        self._has_time = False
        self._wants_signals = {each: collector.demand(*each.gives) for each in _LAYOUTS.values()}
        self._of_receiver = {
            message_id: (read, collector.demand(*gives))
            for message_id, (read, gives) in ubx_receiver.MESSAGES.items()
        }

    def reports(self, frame: bytes) -> Iterator[AnyReport]:
        message_id = frame[2:4]
        if message_id not in _READ or not (payload := frame[6:-2]):  # The host polls with none.
            return
        try:
            if message_id in _LAYOUTS:
                yield self._measurements(_LAYOUTS[message_id], payload)
            elif message_id in _TIME_MESSAGES:
                yield Report(MessageType.NAV_PVT, self._time(message_id, payload))
        except (ValueError, struct.error):
            self._skipped["damaged UBX message"] += 1
            return
        if message_id in self._of_receiver:
            read, is_wanted = self._of_receiver[message_id]
            if is_wanted():
                with contextlib.suppress(IndexError, struct.error):  # Asking changes no count.
                    yield read(payload)

    def _measurements(self, layout: _UbxLayout, payload: bytes) -> Report:
        message, body = layout.message, payload[layout.head.size :]
        time, count = layout.head.unpack_from(payload)
        if len(body) != count * layout.block.itemsize:
            raise ValueError
        time_of_week_s = time if message is MessageType.RXM_RAWX else time / 1000
        gps_s = None
        if message in _WEEK_FIELDS:
            gps_s = _WEEK_FIELDS[message].unpack_from(payload)[0] * WEEK_S + time_of_week_s
        stamp = self._stamp(time_of_week_s, gps_s)
        signals = self._decoded(message, layout.for_samples.iter_unpack(body))
        samples, dropped = self._signals.samples(signals)
        if not self._wants_signals[layout]():
            return Report(message, stamp, samples)
        undecoded = Undecoded(layout.decode, body, dropped)
        pointing = layout.directions(body) if layout.gives is DIRECTION else ()
        return Report(message, stamp, samples, undecoded=undecoded, directions=pointing)

    def _time(self, message_id: bytes, payload: bytes) -> Stamp:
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

    def _decoded(
        self, message: MessageType, blocks: Iterator[tuple[int, ...]]
    ) -> Iterator[tuple[_Key, float, bool]]:
        if message is MessageType.RXM_RAWX:
            last_lock_ms = self._signals.lock_times()
            for system, number, signal, lock_ms, cn0, tracking in blocks:
                key = (system, number, signal)
                has_range = tracking & _HAS_RANGE
                yield key, cn0, lock_ms < last_lock_ms.get(key, 0) or not has_range
                last_lock_ms[key] = lock_ms
        elif message is MessageType.RXM_RAW:
            for number, quality, cn0, lock_flags in blocks:
                yield (None, number, 0), cn0, quality < CODE_LOCKED or bool(lock_flags & 1)
        elif message is MessageType.RXM_MEASX:
            for system, number, cn0 in blocks:
                yield (system, number, 0), cn0, False
        elif message is MessageType.NAV_SIG:
            for system, number, signal, cn0, quality in blocks:
                yield (system, number, signal), cn0, quality < CODE_LOCKED
        elif message is MessageType.NAV_SAT:
            for system, number, cn0, flags in blocks:
                yield (system, number, 0), cn0, flags & 0b111 < CODE_LOCKED
        else:
            for number, quality, cn0 in blocks:
                yield (None, number, 0), cn0, quality & 0b1111 < CODE_LOCKED


@lru_cache(maxsize=1024)
def _name(key: _Key) -> tuple[str, str] | None:
    gnss_id, number, signal_id = key
    if gnss_id is None:
        satellite = _shared_name(number)
    else:
        satellite = satellite_name(UBLOX_SYSTEMS.get(gnss_id, ""), number)
    return None if satellite is None else (satellite, ublox_signal(satellite, signal_id))


def _shared_name(number: int) -> str | None:
    for numbers, offset in _SHARED_BEIDOU:
        if number in numbers:
            return satellite_name("C", number - offset)
    return satellite_in_ranges(number, _SHARED_NUMBERS)
