"""u-blox UBX: the C/N0 of RXM-RAWX, RXM-RAW, RXM-MEASX, NAV-SIG, NAV-SAT and NAV-SVINFO."""

import struct
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from sigraim.gnss.numbering import UBLOX_SYSTEMS, satellite_in_ranges, satellite_name, ublox_signal
from sigraim.gnss.time import WEEK_S, gps_at_midnight
from sigraim.readers.collector import Collector
from sigraim.readers.source import Source
from sigraim.readers.streams.report import MessageType, Report, Sampler
from sigraim.readers.timing.calendar import is_date
from sigraim.readers.timing.stamps import Stamp

# The constellation, or None where the satellite's number tells it; that number; the signal id.
_Key = tuple[int | None, int, int]


class _UbxLayout(NamedTuple):
    """A payload is a head and some blocks. The head's fields are the time and their number."""

    message: MessageType
    head: struct.Struct
    block: struct.Struct


_LAYOUTS = {
    b"\x02\x15": _UbxLayout(
        MessageType.RXM_RAWX, *map(struct.Struct, ("<d3xB4x", "<20xBBBxHB3xBx"))
    ),
    b"\x02\x10": _UbxLayout(MessageType.RXM_RAW, *map(struct.Struct, ("<i2xBx", "<20xBbbB"))),
    b"\x02\x14": _UbxLayout(MessageType.RXM_MEASX, *map(struct.Struct, ("<4xI26xB9x", "<BBB21x"))),
    b"\x01\x43": _UbxLayout(MessageType.NAV_SIG, *map(struct.Struct, ("<IxB2x", "<BBB3xBB8x"))),
    b"\x01\x35": _UbxLayout(MessageType.NAV_SAT, *map(struct.Struct, ("<IxB2x", "<BBB5xB3x"))),
    b"\x01\x30": _UbxLayout(MessageType.NAV_SVINFO, *map(struct.Struct, ("<IB3x", "<xBxBB7x"))),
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

CODE_LOCKED = 4  # The lowest quality indicator of a signal in lock.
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

    def reports(self, frame: bytes) -> Iterator[Report]:
        """The report of a message that holds C/N0 or the date, and none for any other."""
        message_id, payload = frame[2:4], frame[6:-2]
        if not payload:  # The host is asking for the message.
            return
        try:
            if message_id in _LAYOUTS:
                yield self._measurements(_LAYOUTS[message_id], payload)
            elif message_id in _TIME_MESSAGES:
                yield Report(MessageType.NAV_PVT, self._time(message_id, payload))
        except (ValueError, struct.error):
            self._skipped["damaged UBX message"] += 1

    def _measurements(self, layout: _UbxLayout, payload: bytes) -> Report:
        message, head, block = layout
        time, count = head.unpack_from(payload)
        if len(payload) != head.size + count * block.size:
            raise ValueError
        time_of_week_s = time if message is MessageType.RXM_RAWX else time / 1000
        gps_s = None
        if message in _WEEK_FIELDS:
            gps_s = _WEEK_FIELDS[message].unpack_from(payload)[0] * WEEK_S + time_of_week_s
        stamp = self._stamp(time_of_week_s, gps_s)
        signals = self._decoded(message, block.iter_unpack(payload[head.size :]))
        return Report(message, stamp, self._signals.samples(signals))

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
                has_range = tracking & 1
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
