"""u-blox UBX: frames, and the C/N0 of RXM-RAWX, NAV-SIG, NAV-SAT and NAV-SVINFO."""

import struct
from collections.abc import Iterator

import numpy as np

from sigraim.gnss.numbering import PRIMARY_SIGNAL, satellite_in_ranges, satellite_name
from sigraim.readers.collector import Collector, unwrap
from sigraim.readers.receivers.report import Message, Report
from sigraim.readers.source import Source

_SYNC = b"\xb5\x62"
_HEAD_BYTES, _CHECKSUM_BYTES = 6, 2
# Above the largest RXM-RAWX. A false start then holds up a live stream only briefly.
_MAX_PAYLOAD_BYTES = 8192
_WEEK_S = 604800
_CODE_LOCKED = 4  # The lowest quality indicator of a signal in lock.

_MESSAGES = {
    b"\x02\x15": Message.RXM_RAWX,
    b"\x01\x43": Message.NAV_SIG,
    b"\x01\x35": Message.NAV_SAT,
    b"\x01\x30": Message.NAV_SVINFO,
}
# The size of the fixed part, where it gives the number of blocks, and the fields of a block.
_LAYOUTS = {
    Message.RXM_RAWX: (16, 11, struct.Struct("<20xBBBxHB3xBx")),
    Message.NAV_SIG: (8, 5, struct.Struct("<BBB3xBB8x")),
    Message.NAV_SAT: (8, 5, struct.Struct("<BBB5xB3x")),
    Message.NAV_SVINFO: (8, 4, struct.Struct("<xBxBB7x")),
}
_SYSTEMS = {0: "G", 1: "S", 2: "E", 3: "C", 5: "J", 6: "R", 7: "I"}
_SIGNALS = {
    "G": {3: "2L", 4: "2S", 6: "5I", 7: "5Q"},
    "E": {1: "1B", 3: "5I", 4: "5Q", 5: "7I", 6: "7Q", 8: "6B", 9: "6C", 10: "6A"},
    "C": {1: "2I", 2: "7I", 3: "7I", 4: "6I", 5: "1P", 6: "1D", 7: "5P", 8: "5D", 10: "6I"},
    "J": {1: "1Z", 4: "2S", 5: "2L", 8: "5I", 9: "5Q", 12: "1E"},
    "R": {2: "2C"},
}
_SVINFO_NUMBERS = {
    "G": [range(1, 33)],
    "R": [range(65, 97)],
    "S": [range(120, 159)],
    "J": [range(193, 203)],
    "E": [range(211, 247)],
}


def split_frames(data: bytes, *, final: bool) -> tuple[list[tuple[bytes, bytes]], int, int]:
    """Split a stream into (message id, payload) for frames and (b"", text) for what is between.

    Also returns how many bytes that used up, and the number of damaged frames.
    """
    parts: list[tuple[bytes, bytes]] = []
    done = damaged = 0
    start = data.find(_SYNC)
    if start >= 0:
        # With running sums, each Fletcher checksum costs a subtraction.
        once = np.cumsum(np.frombuffer(data, np.uint8), dtype=np.uint8)
        sums, sums_of_sums = once.tobytes(), np.cumsum(once, dtype=np.uint8).tobytes()
    while start >= 0:
        length = int.from_bytes(data[start + 4 : start + _HEAD_BYTES], "little")
        end = start + _HEAD_BYTES + length
        whole = end + _CHECKSUM_BYTES <= len(data)
        if length <= _MAX_PAYLOAD_BYTES and not whole and not final:
            break
        before = start + 1
        if whole and data[end : end + _CHECKSUM_BYTES] == bytes(
            (
                (sums[end - 1] - sums[before]) & 0xFF,
                (sums_of_sums[end - 1] - sums_of_sums[before] - (length + 4) * sums[before]) & 0xFF,
            )
        ):
            if start > done:
                parts.append((b"", data[done:start]))
            parts.append((data[start + 2 : start + 4], data[start + _HEAD_BYTES : end]))
            done = end + _CHECKSUM_BYTES
            start = data.find(_SYNC, done)
        else:
            damaged += 1
            start = data.find(_SYNC, start + 2)
    if start < 0:
        start = max(done, len(data) - (not final and data.endswith(_SYNC[:1])))
    if start > done:
        parts.append((b"", data[done:start]))
    return parts, start, damaged


class Messages:
    """Turns payloads into reports."""

    def __init__(self, source: Source, collector: Collector):
        self._skipped = source.skipped
        self._collector = collector
        self._clock_s: float | None = None
        self._series: dict[tuple[int | None, int, int], int | None] = {}
        self._lock_ms: dict[tuple[int, int, int], int] = {}

    def report(self, message_id: bytes, payload: bytes) -> Report | None:
        """The report of a message that holds C/N0, and None for any other."""
        message = _MESSAGES.get(message_id)
        if message is None or not payload:  # An empty one is the host asking for it.
            return None
        fixed, count_at, block = _LAYOUTS[message]
        if len(payload) < fixed or len(payload) != fixed + payload[count_at] * block.size:
            self._skipped["damaged UBX message"] += 1
            return None
        if message is Message.RXM_RAWX:
            (time_of_week_s,) = struct.unpack_from("<d", payload)
        else:
            time_of_week_s = int.from_bytes(payload[:4], "little") / 1000
        if not -1 <= time_of_week_s <= _WEEK_S + 1:
            self._skipped["damaged UBX message"] += 1
            return None
        self._clock_s = unwrap(time_of_week_s, self._clock_s, _WEEK_S)
        samples = []
        for key, cn0, lock_lost in self._signals(message, block.iter_unpack(payload[fixed:])):
            if not cn0:  # Searched for, but not tracked.
                continue
            if key not in self._series:
                name = _name(*key)
                self._series[key] = self._collector.series(*name) if name else None
            if (series := self._series[key]) is None:
                self._skipped["sample of an unknown satellite"] += 1
            else:
                samples.append((series, cn0, lock_lost))
        return Report(message, self._clock_s, samples)

    def _signals(
        self, message: Message, blocks: Iterator[tuple[int, ...]]
    ) -> Iterator[tuple[tuple[int | None, int, int], int, bool]]:
        if message is Message.RXM_RAWX:
            for system, number, signal, lock_ms, cn0, tracking in blocks:
                key = (system, number, signal)
                relocked = lock_ms < self._lock_ms.get(key, 0)
                self._lock_ms[key] = lock_ms
                yield key, cn0, relocked or not tracking & 1
        elif message is Message.NAV_SIG:
            for system, number, signal, cn0, quality in blocks:
                yield (system, number, signal), cn0, quality < _CODE_LOCKED
        elif message is Message.NAV_SAT:
            for system, number, cn0, flags in blocks:
                yield (system, number, 0), cn0, flags & 7 < _CODE_LOCKED
        else:
            for number, quality, cn0 in blocks:
                yield (None, number, 0), cn0, quality & 15 < _CODE_LOCKED


def _name(gnss_id: int | None, number: int, signal_id: int) -> tuple[str, str] | None:
    if gnss_id is not None:
        satellite = satellite_name(_SYSTEMS.get(gnss_id, ""), number)
    elif 159 <= number <= 163 or 33 <= number <= 64:  # NAV-SVINFO has BeiDou in two pieces.
        satellite = satellite_name("C", number - (158 if number > 64 else 27))
    else:
        satellite = satellite_in_ranges(number, _SVINFO_NUMBERS)
    if satellite is None:
        return None
    if signal_id == 0:
        return satellite, PRIMARY_SIGNAL[satellite[0]]
    return satellite, _SIGNALS.get(satellite[0], {}).get(signal_id, f"id{signal_id}")
