"""Septentrio SBF: the signals of the block MeasEpoch, as the reference guides define it."""

import contextlib
import struct
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sigraim.gnss import observables as obs
from sigraim.gnss.geodesy import LIGHT_M_PER_S
from sigraim.gnss.time import WEEK_S
from sigraim.readers.collector import Collector
from sigraim.readers.source import Source
from sigraim.readers.streams import warnings
from sigraim.readers.streams.frames import Frames
from sigraim.readers.streams.records import (
    LOCK_TIME,
    PHASE_STATE,
    Decoded,
    Integers,
    fields_at,
    frequency_finder,
    key_of,
    parts_of,
    record_type,
    spread,
    where_valid,
)
from sigraim.readers.streams.report import (
    RANGES,
    AnyReport,
    Feed,
    MessageType,
    Report,
    Signals,
    gather,
    series_finder,
)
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

_ANTENNAS = 8  # The top three bits of `kind` number them.
_FEEDS = [Feed(MessageType.MEASEPOCH, str(antenna)) for antenna in range(_ANTENNAS)]


class _MeasEpoch(NamedTuple):
    """`firsts` are the places of its sub-blocks of type 1. Later revisions have longer ones."""

    place: int
    stamp: Stamp
    firsts: list[int]
    size_1: int
    size_2: int


class SbfDecoder:
    """Turns blocks into reports, one for each antenna."""

    def __init__(self, source: Source, collector: Collector, wanted: str | None):
        self._source = source
        self._collector = collector
        self._series = series_finder(collector, _name)
        self._antennas = {MAIN_ANTENNA}
        self._followed_antenna = int(wanted) if wanted in ("1", "2") else MAIN_ANTENNA
        self._wants_signals = collector.demand(*RANGES, obs.DOPPLER)
        self._of_receiver = {
            number: (read, collector.demand(*gives)) for number, (read, gives) in BLOCKS.items()
        }

    @staticmethod
    def types(frames: Frames) -> Integers:
        return frames.field(4, "<u2") & _BLOCK_NUMBER_BITS

    def reports(self, frames: Frames) -> list[AnyReport]:
        reports: list[AnyReport] = []
        epochs: list[_MeasEpoch] = []
        for number, start, end in frames.each(self.types(frames), slice(None)):
            if number == _MEASEPOCH:
                try:
                    epochs.append(self._measepoch(frames.data[start:end], start))
                except ValueError, IndexError, struct.error:
                    self._source.skipped["damaged SBF block"] += 1
            elif number in self._of_receiver:
                read, is_wanted = self._of_receiver[number]
                if is_wanted():
                    with contextlib.suppress(ValueError, IndexError, struct.error):
                        report = read(frames.data[start:end], self._followed_antenna)
                        reports.append(report.at(start))
        return reports + self._measurements(frames.data, epochs) if epochs else reports

    def _measepoch(self, block: bytes, place: int) -> _MeasEpoch:
        time_ms, week, count, size_1, size_2, flags = _HEAD.unpack_from(block)
        firsts, at, others_at = [], _HEAD.size, _FIRST.itemsize - 1
        for _ in range(count):
            others = block[at + others_at]
            if size_1 < _FIRST.itemsize or (others and size_2 < _OTHER.itemsize):
                raise ValueError
            firsts.append(place + at)
            at += size_1 + size_2 * others
        if at > len(block):
            raise ValueError
        if flags & _SCRAMBLED:
            self._collector.note(warnings.SCRAMBLED)
        stamp = BLANK
        if time_ms != NO_TOW:
            gps_s = None if week == _NO_WEEK else week * WEEK_S + time_ms / 1000
            stamp = Stamp(time_ms / 1000, WEEK_S, gps_s)
        return _MeasEpoch(place, stamp, firsts, size_1, size_2)

    def _measurements(self, data: bytes, epochs: list[_MeasEpoch]) -> list[AnyReport]:
        epoch_of, _ = spread(np.array([len(epoch.firsts) for epoch in epochs]))
        size_1, size_2 = np.array([(epoch.size_1, epoch.size_2) for epoch in epochs])[epoch_of].T
        first_at = np.array([at for epoch in epochs for at in epoch.firsts], np.intp)
        first = fields_at(data, _FIRST, first_at)
        owner, nth = spread(first["others"].astype(int))
        other_at = (first_at + size_1)[owner] + nth * size_2[owner]
        other = fields_at(data, _OTHER, other_at)
        # Each antenna of each epoch is a message. Its signals keep their order in the block.
        antenna = np.append(first["kind"], other["kind"]) >> 5
        message = np.append(epoch_of, epoch_of[owner]) * _ANTENNAS + antenna
        order = np.argsort(message * len(data) + np.append(first_at, other_at), kind="stable")

        number = np.append(_signal_numbers(first), _signal_numbers(other))
        keys = key_of(0, np.append(first["svid"], first["svid"][owner]), number)
        cn0 = np.append(first["cn0"], other["cn0"])
        cn0_dbhz = cn0 * _CN0_STEP_DB + np.where(
            np.isin(number, _WITHOUT_OFFSET), 0, _CN0_OFFSET_DBHZ
        )
        is_tracked = (cn0 != _NO_CN0) & (cn0_dbhz != 0)
        lock_s = np.minimum(np.nan_to_num(_lock_times_s(first, other)), _MAX_LOCK_S)
        signals = Signals(
            self._series(keys, is_tracked),
            cn0_dbhz,
            np.zeros(len(keys), bool),
            (lock_s, lock_s),
            (lambda: _observables(first, other, owner, keys)) if self._wants_signals() else None,
        )
        count = len(epochs) * _ANTENNAS
        signals, bounds = gather(
            self._source, signals.select(order), is_tracked[order], message[order], count
        )
        rows = bounds.tolist()
        reports: list[AnyReport] = []
        for index, (place, stamp, *_) in enumerate(epochs):
            for each, feed in enumerate(_FEEDS):
                at = index * _ANTENNAS + each
                # An antenna that has lost every signal still has its epoch.
                if rows[at] < rows[at + 1] or each in self._antennas:
                    self._antennas.add(each)
                    samples = range(rows[at], rows[at + 1])
                    reports.append(Report(place, feed, stamp, signals, samples, (), stamp.is_blank))
        return reports


def _name(key: int) -> tuple[str, str] | None:
    _, svid, signal = parts_of(key)
    if (satellite := SATELLITE_NAMES.get(svid)) is None:
        return None
    return satellite, _SIGNALS[satellite[0]].get(signal, f"id{signal}")


_frequencies_hz = frequency_finder(_name)


def _lock_times_s(first: NDArray[np.void], other: NDArray[np.void]) -> Floats:
    return np.append(
        where_valid(first["lock_s"] != _NO_LOCK_1, first["lock_s"]),
        where_valid(other["lock_s"] != _NO_LOCK_2, other["lock_s"]),
    )


def _observables(
    first: NDArray[np.void], other: NDArray[np.void], owner: Integers, keys: Integers
) -> Decoded:
    """Rows for the first signals, then for the others. `owner` gives the first of each other."""
    is_fdma = np.isin(first["kind"] & 0b11111, _FDMA_SIGNALS)
    channel = np.where(is_fdma, first["info"] >> 3, 0).astype(int) - _CHANNEL_OFFSET
    frequency_hz = _frequencies_hz(keys, np.append(channel, channel[owner]))
    first_hz, other_hz = np.split(frequency_hz, [len(first)])

    high, low = first["code_high"] & 0x0F, first["code_low"]
    code = high * 2.0**32 + low
    first_m = where_valid(code != 0, code * _CODE_STEP_M)
    doppler_hz = where_valid(first["doppler"] != -(2**31), first["doppler"] * _DOPPLER_STEP_HZ)
    # Shifts of a signed byte keep the sign: its low three bits are the code's, the rest Doppler's.
    code_high, doppler_high = other["offsets_high"] << 5 >> 5, other["offsets_high"] >> 3
    other_m = first_m[owner] + _joined(code_high, 3, other["code_low"]) * _CODE_STEP_M
    offset_hz = _joined(doppler_high, 5, other["doppler_low"]) * _DOPPLER_STEP_HZ
    other_doppler_hz = doppler_hz[owner] * other_hz / first_hz[owner] + offset_hz

    range_m = np.append(first_m, other_m)
    # The phase is given less the pseudorange.
    ahead = np.concatenate(
        [_joined(each["carrier_high"], 8, each["carrier_low"]) for each in (first, other)]
    )
    return {
        obs.PSEUDORANGE.name: range_m,
        obs.CARRIER.name: range_m * frequency_hz / LIGHT_M_PER_S + ahead * _CARRIER_STEP_CYCLES,
        obs.DOPPLER.name: np.append(doppler_hz, other_doppler_hz),
        obs.FREQUENCY.name: frequency_hz,
        LOCK_TIME: _lock_times_s(first, other),
        PHASE_STATE: (np.append(first["info"], other["info"]) & _HALF_CYCLE_BIT).astype(float),
    }


def _signal_numbers(records: NDArray[np.void]) -> Integers:
    number: Integers = records["kind"] & 0b11111
    return np.where(number == _EXTENDED, 32 + (records["info"] >> 3), number)


def _joined(high: Integers, high_bits: int, low: Integers) -> Floats:
    """A signed number from its high bits and its low 16. The least means "do not use"."""
    number = high * 65536.0 + low
    return where_valid(number != -(2 ** (high_bits + 15)), number)
