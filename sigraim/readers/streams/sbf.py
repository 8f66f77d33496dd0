"""Septentrio SBF: the signals of the block MeasEpoch, as the reference guides define it."""

import contextlib
import struct
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from sigraim.gnss import observables as obs
from sigraim.gnss.geodesy import LIGHT_M_PER_S
from sigraim.gnss.time import WEEK_S
from sigraim.readers.collector import Collector
from sigraim.readers.source import Source
from sigraim.readers.streams import warnings
from sigraim.readers.streams.records import (
    LOCK_TIME,
    PHASE_STATE,
    Decoded,
    Integers,
    Undecoded,
    frequencies_hz,
    record_type,
    spread,
    unpacker,
    where_valid,
)
from sigraim.readers.streams.report import RANGES, AnyReport, MessageType, Report, Sampler
from sigraim.readers.streams.sbf_receiver import BLOCKS, NO_TOW, SATELLITE_NAMES
from sigraim.readers.timing.stamps import BLANK, Stamp
from sigraim.types import Floats

MAIN_ANTENNA = 0

_MEASEPOCH = 4027
_BLOCK_NUMBER_BITS = 0x1FFF  # The rest of the id is the revision.

# TOW in ms, WNc, N1, SB1Length, SB2Length and CommonFlags.
_HEAD = struct.Struct("<8xIHBBBB2x")
_SCRAMBLED = 0x80
# A satellite's first signal. It is followed by so many `others`, in sub-blocks of type 2.
_FIRST = record_type(
    20,
    kind=(1, "B"),
    svid=(2, "B"),
    code_high=(3, "B"),
    code_low=(4, "I"),
    doppler=(8, "i"),
    carrier_low=(12, "H"),
    carrier_high=(14, "b"),
    cn0=(15, "B"),
    lock_s=(16, "H"),
    info=(18, "B"),
    others=(19, "B"),
)
# Its code and Doppler are offsets from the first signal's, whose high bits share a byte.
_OTHER = record_type(
    12,
    kind=(0, "B"),
    lock_s=(1, "B"),
    cn0=(2, "B"),
    offsets_high=(3, "b"),
    carrier_high=(4, "b"),
    info=(5, "B"),
    code_low=(6, "H"),
    carrier_low=(8, "H"),
    doppler_low=(10, "H"),
)
_TYPE_1 = unpacker(_FIRST, "kind", "svid", "cn0", "lock_s", "info", "others")
_TYPE_2 = unpacker(_OTHER, "kind", "lock_s", "cn0", "info")
_CODE_STEP_M, _CARRIER_STEP_CYCLES, _DOPPLER_STEP_HZ = 1e-3, 1e-3, 1e-4
_HALF_CYCLE_BIT = 0b100  # Of `info`.
# For these GLONASS signals, the top five bits of the first signal's `info` are its channel plus 8.
_FDMA_SIGNALS, _CHANNEL_OFFSET = (8, 9, 10, 11), 8

# The values that mean "do not use".
_NO_WEEK, _NO_CN0 = 0xFFFF, 0xFF
_NO_LOCK_1, _NO_LOCK_2 = 0xFFFF, 0xFF
_MAX_LOCK_S = 254  # Type 2 counts no further, and a signal may change its type.

_EXTENDED = 31  # The signal's number is then 32 plus the top five bits of ObsInfo.
_CN0_STEP_DB, _CN0_OFFSET_DBHZ = 0.25, 10.0
_WITHOUT_OFFSET = (1, 2)  # The P(Y) codes, which are tracked at a lower C/N0.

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

    def __init__(self, source: Source, collector: Collector, wanted: str | None):
        self._skipped = source.skipped
        self._collector = collector
        self._signals = Sampler(source, collector, _name)
        self._antennas = {MAIN_ANTENNA}
        self._followed_antenna = int(wanted) if wanted in ("1", "2") else MAIN_ANTENNA
        self._wants_signals = collector.demand(*RANGES, obs.DOPPLER)
        self._of_receiver = {
            number: (read, collector.demand(*gives)) for number, (read, gives) in BLOCKS.items()
        }

    def reports(self, block: bytes) -> Iterator[AnyReport]:
        number = (block[4] + 256 * block[5]) & _BLOCK_NUMBER_BITS
        if number == _MEASEPOCH:
            yield from self._measepoch(block)
        elif number in self._of_receiver:
            read, is_wanted = self._of_receiver[number]
            if is_wanted():
                with contextlib.suppress(ValueError, IndexError, struct.error):
                    yield read(block, self._followed_antenna)

    def _measepoch(self, block: bytes) -> Iterator[Report]:
        try:
            time_ms, week, *sizes, flags = _HEAD.unpack_from(block)
            by_antenna = self._measurements(_sub_blocks(block, *sizes))
        except (ValueError, struct.error):
            self._skipped["damaged SBF block"] += 1
            return
        if flags & _SCRAMBLED:
            self._collector.note(warnings.SCRAMBLED)
        stamp = BLANK
        if time_ms != NO_TOW:
            gps_s = None if week == _NO_WEEK else week * WEEK_S + time_ms / 1000
            stamp = Stamp(time_ms / 1000, WEEK_S, gps_s)
        # An antenna that has lost every signal still has its epoch.
        self._antennas.update(by_antenna)
        is_wanted = self._wants_signals()
        for antenna in sorted(self._antennas):
            samples, dropped = self._signals.samples(by_antenna[antenna])
            undecoded = Undecoded(_decode, (block, antenna), dropped) if is_wanted else None
            yield Report(
                MessageType.MEASEPOCH, stamp, samples, str(antenna), stamp.is_blank, undecoded
            )

    def _measurements(
        self, sub_blocks: Iterator[tuple[int, int, int, int, int]]
    ) -> dict[int, list[tuple[_Key, float, bool]]]:
        by_antenna: dict[int, list[tuple[_Key, float, bool]]] = defaultdict(list)
        lock_times = self._signals.lock_times
        for svid, kind, info, cn0, lock_s in sub_blocks:
            if cn0 == _NO_CN0:
                continue
            antenna, signal = kind >> 5, kind & 0b11111
            if signal == _EXTENDED:
                signal = 32 + (info >> 3)
            offset_dbhz = 0.0 if signal in _WITHOUT_OFFSET else _CN0_OFFSET_DBHZ
            key = (svid, signal)
            last_lock_s = lock_times(antenna)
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
    if (satellite := SATELLITE_NAMES.get(svid)) is None:
        return None
    return satellite, _SIGNALS[satellite[0]].get(signal, f"id{signal}")


def _decode(messages: Sequence[tuple[bytes, int]]) -> Decoded:
    """For blocks that are known to be whole, each with the antenna to read."""
    places: list[int] = []  # Of the sub-blocks of type 1, in the joined blocks.
    counts, start = [], 0
    for block, antenna in messages:
        _, _, count, size_1, size_2, _ = _HEAD.unpack_from(block)
        at = _HEAD.size
        for _ in range(count):
            places.append(start + at)
            at += size_1 + size_2 * block[at + _FIRST.itemsize - 1]
        counts.append((count, size_1, size_2, antenna))
        start += len(block)
    count_of, *per_block = np.array(counts).T
    sizes_1, sizes_2, antennas = np.repeat(per_block, count_of, axis=1)
    data, first_at = b"".join(block for block, _ in messages), np.array(places)
    first = _records(data, _FIRST, first_at)
    owner, nth = spread(first["others"].astype(int))
    other_at = (first_at + sizes_1)[owner] + nth * sizes_2[owner]
    other = _records(data, _OTHER, other_at)

    def both(name: str) -> Integers:
        return np.concatenate([first[name], other[name]])

    order = np.argsort(np.concatenate([first_at, other_at]))
    is_read = (both("cn0") != _NO_CN0) & (both("kind") >> 5 == np.append(antennas, antennas[owner]))
    rows = order[is_read[order]]
    return {name: column[rows] for name, column in _observables(first, other, owner).items()}


def _records(data: bytes, record: np.dtype[np.void], places: Integers) -> NDArray[np.void]:
    at_every_byte = np.ndarray(len(data) - record.itemsize + 1, record, data, strides=1)
    return at_every_byte[places]


def _observables(first: NDArray[np.void], other: NDArray[np.void], owner: Integers) -> Decoded:
    """Rows for the first signals, then for the others. `owner` gives the first of each other."""
    is_fdma = np.isin(first["kind"] & 0b11111, _FDMA_SIGNALS)
    channel = np.where(is_fdma, first["info"] >> 3, 0).astype(int) - _CHANNEL_OFFSET
    first_hz = frequencies_hz(_name, (first["svid"], _signal_numbers(first)), channel)
    other_hz = frequencies_hz(_name, (first["svid"][owner], _signal_numbers(other)), channel[owner])

    code = (first["code_high"] & 0x0F) * 2.0**32 + first["code_low"]
    first_m = where_valid(code != 0, code * _CODE_STEP_M)
    doppler_hz = where_valid(first["doppler"] != -(2**31), first["doppler"] * _DOPPLER_STEP_HZ)
    # Shifts of a signed byte keep the sign: its low three bits are the code's, the rest Doppler's.
    code_high, doppler_high = other["offsets_high"] << 5 >> 5, other["offsets_high"] >> 3
    other_m = first_m[owner] + _joined(code_high, 3, other["code_low"]) * _CODE_STEP_M
    offset_hz = _joined(doppler_high, 5, other["doppler_low"]) * _DOPPLER_STEP_HZ
    other_doppler_hz = doppler_hz[owner] * other_hz / first_hz[owner] + offset_hz

    range_m, frequency_hz = np.append(first_m, other_m), np.append(first_hz, other_hz)
    # The phase is given less the pseudorange.
    ahead = np.concatenate(
        [_joined(each["carrier_high"], 8, each["carrier_low"]) for each in (first, other)]
    )
    return {
        obs.PSEUDORANGE.name: range_m,
        obs.CARRIER.name: range_m * frequency_hz / LIGHT_M_PER_S + ahead * _CARRIER_STEP_CYCLES,
        obs.DOPPLER.name: np.append(doppler_hz, other_doppler_hz),
        obs.FREQUENCY.name: frequency_hz,
        LOCK_TIME: np.append(
            where_valid(first["lock_s"] != _NO_LOCK_1, first["lock_s"]),
            where_valid(other["lock_s"] != _NO_LOCK_2, other["lock_s"]),
        ),
        PHASE_STATE: (np.append(first["info"], other["info"]) & _HALF_CYCLE_BIT).astype(float),
    }


def _signal_numbers(records: NDArray[np.void]) -> Integers:
    number: Integers = records["kind"] & 0b11111
    return np.where(number == _EXTENDED, 32 + (records["info"] >> 3), number)


def _joined(high: Integers, high_bits: int, low: Integers) -> Floats:
    """A signed number from its high bits and its low 16. The least means "do not use"."""
    number = high * 65536.0 + low
    return where_valid(number != -(2 ** (high_bits + 15)), number)
