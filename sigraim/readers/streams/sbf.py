"""Septentrio SBF: the C/N0 of the block MeasEpoch, as the receivers' reference guides define it."""

import struct
from collections import defaultdict
from collections.abc import Iterator

from sigraim.gnss.time import WEEK_S
from sigraim.readers.collector import Collector
from sigraim.readers.source import Source
from sigraim.readers.streams import warnings
from sigraim.readers.streams.report import MessageType, Report, Sampler
from sigraim.readers.timing.stamps import BLANK, Stamp

MAIN_ANTENNA = 0

_MEASEPOCH = 4027
_BLOCK_NUMBER_BITS = 0x1FFF  # The rest of the id is the revision.

# TOW in ms, WNc, N1, SB1Length, SB2Length and CommonFlags.
_HEAD = struct.Struct("<8xIHBBBB2x")
_SCRAMBLED = 0x80
# Type, SVID, CN0, LockTime, ObsInfo and N2. It is followed by N2 sub-blocks of type 2.
_TYPE_1 = struct.Struct("<xBB12xBHBB")
# Type, LockTime, CN0 and ObsInfo, for another signal of the same satellite.
_TYPE_2 = struct.Struct("<BBB2xB6x")

# The values that mean "do not use".
_NO_TOW, _NO_WEEK, _NO_CN0 = 0xFFFFFFFF, 0xFFFF, 0xFF
_NO_LOCK_1, _NO_LOCK_2 = 0xFFFF, 0xFF
_MAX_LOCK_S = 254  # Type 2 counts no further, and a signal may change its type.

_EXTENDED = 31  # The signal's number is then 32 plus the top five bits of ObsInfo.
_CN0_STEP_DB, _CN0_OFFSET_DBHZ = 0.25, 10.0
_WITHOUT_OFFSET = (1, 2)  # The P(Y) codes, which are tracked at a lower C/N0.

# The SVIDs, their system, and what to subtract for the RINEX number.
_SATELLITES = (
    (range(1, 38), "G", 0),
    (range(38, 62), "R", 37),
    (range(63, 69), "R", 38),
    (range(71, 107), "E", 70),
    (range(120, 141), "S", 100),
    (range(141, 181), "C", 140),
    (range(181, 191), "J", 180),
    (range(191, 198), "I", 190),
    (range(198, 216), "S", 157),
    (range(216, 223), "I", 208),
    (range(223, 246), "C", 182),
    (range(250, 252), "G", 212),
)
_SIGNALS = {
    "G": {0: "1C", 1: "1W", 2: "2W", 3: "2L", 4: "5Q", 5: "1L"},
    "R": {8: "1C", 9: "1P", 10: "2P", 11: "2C", 12: "3Q"},
    "E": {17: "1C", 19: "6C", 20: "5Q", 21: "7Q", 22: "8Q"},
    "C": {13: "1P", 14: "5P", 28: "2I", 29: "7I", 30: "6I", 34: "7D"},
    "J": {6: "1C", 7: "2L", 26: "5Q", 27: "6L", 32: "1L", 33: "1Z", 38: "1E", 39: "5P"},
    "I": {15: "5A", 37: "1P"},
    "S": {24: "1C", 25: "5I"},
}

_Key = tuple[int, int]  # SVID and signal number.


class SbfDecoder:
    """Turns blocks into reports, one for each antenna."""

    def __init__(self, source: Source, collector: Collector):
        self._skipped = source.skipped
        self._collector = collector
        self._signals = Sampler(source, collector, _name)
        self._antennas = {MAIN_ANTENNA}

    def reports(self, block: bytes) -> Iterator[Report]:
        if int.from_bytes(block[4:6], "little") & _BLOCK_NUMBER_BITS != _MEASEPOCH:
            return
        try:
            time_ms, week, *sizes, flags = _HEAD.unpack_from(block)
            by_antenna = self._measurements(_sub_blocks(block, *sizes))
        except (ValueError, struct.error):
            self._skipped["damaged SBF block"] += 1
            return
        if flags & _SCRAMBLED:
            self._collector.note(warnings.SCRAMBLED)
        stamp = BLANK
        if time_ms != _NO_TOW:
            gps_s = None if week == _NO_WEEK else week * WEEK_S + time_ms / 1000
            stamp = Stamp(time_ms / 1000, WEEK_S, gps_s)
        # An antenna that has lost every signal still has its epoch.
        self._antennas.update(by_antenna)
        for antenna in sorted(self._antennas):
            samples = self._signals.samples(by_antenna[antenna])
            yield Report(MessageType.MEASEPOCH, stamp, samples, str(antenna), stamp.is_blank)

    def _measurements(
        self, sub_blocks: Iterator[tuple[int, int, int, int, int]]
    ) -> dict[int, list[tuple[_Key, float, bool]]]:
        by_antenna: dict[int, list[tuple[_Key, float, bool]]] = defaultdict(list)
        for svid, kind, info, cn0, lock_s in sub_blocks:
            if cn0 == _NO_CN0:
                continue
            antenna, signal = kind >> 5, kind & 0b11111
            if signal == _EXTENDED:
                signal = 32 + (info >> 3)
            offset_dbhz = 0.0 if signal in _WITHOUT_OFFSET else _CN0_OFFSET_DBHZ
            key = (svid, signal)
            last_lock_s = self._signals.lock_times(antenna)
            relocked, last_lock_s[key] = lock_s < last_lock_s.get(key, 0), lock_s
            by_antenna[antenna].append((key, cn0 * _CN0_STEP_DB + offset_dbhz, relocked))
        return by_antenna


def _sub_blocks(
    block: bytes, count: int, size_1: int, size_2: int
) -> Iterator[tuple[int, int, int, int, int]]:
    """SVID, Type, ObsInfo, CN0 and the lock time in seconds. Later revisions may be longer."""
    at = _HEAD.size
    for _ in range(count):
        kind, svid, cn0, lock_s, info, others = _TYPE_1.unpack_from(block, at)
        if size_1 < _TYPE_1.size or (others and size_2 < _TYPE_2.size):
            raise ValueError
        yield svid, kind, info, cn0, 0 if lock_s == _NO_LOCK_1 else min(lock_s, _MAX_LOCK_S)
        at += size_1
        for _ in range(others):
            kind, lock_s, cn0, info = _TYPE_2.unpack_from(block, at)
            yield svid, kind, info, cn0, 0 if lock_s == _NO_LOCK_2 else lock_s
            at += size_2


def _name(key: _Key) -> tuple[str, str] | None:
    svid, signal = key
    for svids, system, offset in _SATELLITES:
        if svid in svids:
            return f"{system}{svid - offset:02d}", _SIGNALS[system].get(signal, f"id{signal}")
    return None
