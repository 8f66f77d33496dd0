"""The observation messages of RTCM 3, field by field (RTCM 10403.3).

Each is read twice: at once for its C/N0, and with many others for the rest, if that is wanted.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from sigraim.gnss import observables as obs
from sigraim.gnss.geodesy import LIGHT_M_PER_S
from sigraim.gnss.numbering import satellite_name
from sigraim.readers.streams.records import (
    LOCK_TIME,
    PHASE_STATE,
    Decoded,
    Integers,
    frequencies_hz,
    spread,
    where_valid,
)
from sigraim.readers.streams.report import RANGES
from sigraim.types import Floats

# An MSM's number is its system's, plus its kind from 1 to 7.
MSM_SYSTEMS = {1070: "G", 1080: "R", 1090: "E", 1100: "S", 1110: "J", 1120: "C", 1130: "I"}
LEGACY_WITHOUT_CN0 = (1001, 1003, 1009, 1011)

# The legacy code indicators, as MSM signal ids. GLONASS reserves two. SBAS is numbered from 40.
_LEGACY_L1_IDS = (2, 3)
_LEGACY_L2_IDS = {"G": (17, 9, 10, 10), "R": (8, 9, 0, 0)}
_LEGACY_FIRST_SBAS = 40

_L5 = {22: "5I", 23: "5Q", 24: "5X"}
_L2C_AND_L1C = {15: "2S", 16: "2L", 17: "2X", 30: "1S", 31: "1L", 32: "1X"}
_B2_OR_E5B = {14: "7I", 15: "7Q", 16: "7X"}
_SIGNALS = {
    "G": {2: "1C", 3: "1P", 4: "1W", 8: "2C", 9: "2P", 10: "2W"} | _L5 | _L2C_AND_L1C,
    "R": {2: "1C", 3: "1P", 8: "2C", 9: "2P"},
    "E": {2: "1C", 3: "1A", 4: "1B", 5: "1X", 6: "1Z"}
    | {8: "6C", 9: "6A", 10: "6B", 11: "6X", 12: "6Z", 18: "8I", 19: "8Q", 20: "8X"}
    | _B2_OR_E5B
    | _L5,
    "S": {2: "1C"} | _L5,
    "J": {2: "1C", 9: "6S", 10: "6L", 11: "6X"} | _L5 | _L2C_AND_L1C,
    "C": {2: "2I", 3: "2Q", 4: "2X", 8: "6I", 9: "6Q", 10: "6X", 25: "7D"}
    | {22: "5D", 23: "5P", 24: "5X", 30: "1D", 31: "1P", 32: "1X"}
    | _B2_OR_E5B,
    "I": {22: "5A"},
}
_SBAS_PRN_OFFSET = 119

# The system, and the satellite and signal ids of MSM, both from 1.
Key = tuple[str, int, int]
# The channel of each GLONASS slot, plus 7, or else a number that is out of range.
NO_CHANNELS = bytes([255] * 65)

_CHANNEL_OFFSET = 7
_LIGHT_MS_M = LIGHT_M_PER_S / 1000
_MSM_HEAD_BITS = 169  # Up to the cell mask.
_LEGACY_KIND = 3  # Ranks below MSM4.
_LEGACY_CN0_STEP_DB, _LEGACY_CODE_STEP_M, _LEGACY_PHASE_STEP_M = 0.25, 0.02, 0.0005
_LEGACY_ROLLOVER_CYCLES = 1500  # The sender moves the phase by so many, to keep it in its field.
# The legacy indicator of lock time, and seconds. It is linear between these.
_LEGACY_LOCK = (0, 24, 48, 72, 96, 120, 126, 127), (0, 24, 72, 168, 360, 744, 936, 937)


def name(key: Key) -> tuple[str, str] | None:
    """The satellite and signal, or None for a satellite that the system does not have."""
    system, number, signal_id = key
    satellite = satellite_name(system, number + _SBAS_PRN_OFFSET if system == "S" else number)
    if satellite is None:
        return None
    return satellite, _SIGNALS[system].get(signal_id, f"id{signal_id}")


class Bits:
    """Reads unsigned fields in order. Reading past the end raises ValueError."""

    def __init__(self, data: bytes):
        self._number = int.from_bytes(data, "big")
        self._left = 8 * len(data)

    def skip(self, width: int) -> None:
        self._left -= width
        if self._left < 0:
            raise ValueError("the message ends too early")

    def take(self, width: int) -> int:
        self._left -= width  # Past the end it is negative, and the shift raises ValueError.
        return self._number >> self._left & ((1 << width) - 1)

    def take_many(self, count: int, width: int, step: float = 1) -> list[float]:
        """Each field is a number of steps."""
        fields, mask = self.take(count * width), (1 << width) - 1
        return [(fields >> shift & mask) * step for shift in range((count - 1) * width, -1, -width)]


def _set_bits(mask: int, width: int) -> list[int]:
    """The places of a mask's ones, counted from 1 at its first bit."""
    places = []
    while mask:
        length = mask.bit_length()
        places.append(width - length + 1)
        mask ^= 1 << (length - 1)
    return places


class _BitArrays:
    """Reads a field at many places of some payloads. Places are in bits, from the first's start."""

    def __init__(self, payloads: Sequence[bytes]):
        sizes = np.array([len(payload) for payload in payloads])
        self.starts = 8 * (np.cumsum(sizes) - sizes)
        data = b"".join(payloads) + bytes(8)
        self._word_at_byte = np.ndarray(len(data) - 7, ">i8", data, strides=1)

    def unsigned(self, places: Integers, width: int) -> Integers:
        return self._extended(places, width) & ((1 << width) - 1)

    def signed(self, places: Integers, width: int) -> Floats:
        """The least number that a field can hold means that it is not valid."""
        values = self._extended(places, width)
        return where_valid(values != -(1 << (width - 1)), values)

    def _extended(self, places: Integers, width: int) -> Integers:
        words: Integers = self._word_at_byte[places >> 3].astype(np.int64)
        return words << (places & 7) >> (64 - width)


class _Widths:
    """Fields in their order, with their widths in bits."""

    def __init__(self, **widths: int):
        self.width = widths
        self.start = dict(zip(widths, accumulate(widths.values(), initial=0), strict=False))
        self.total = sum(widths.values())


class RtcmMessage(NamedTuple):
    """`keys`, `cn0_dbhz` and `locks` have an item for each signal.

    Attributes:
        shape: What the layout's `decode` needs to know beside the payload.
    """

    station: int
    system: str
    kind: int
    time_ms: int
    more_follow: bool
    keys: Sequence[Key]
    cn0_dbhz: list[float]
    locks: Sequence[float]
    shape: object


def _frequencies_hz(
    system: Integers, number: Integers, signal_id: Integers, channel: Integers
) -> Floats:
    """`system` is the code of its letter, and `channel` is as sent."""
    key = system, number, signal_id
    return frequencies_hz(lambda k: name((chr(k[0]), k[1], k[2])), key, channel - _CHANNEL_OFFSET)


_Masks = tuple[str, int, int, int]  # The system, and the masks of satellites, signals and cells.


class MsmLayout:
    """One kind of MSM. A field is given for every satellite, or every cell, before the next."""

    def __init__(self, kind: int, *, has_rates: bool, is_fine: bool):
        self._kind, self._has_rates, self._is_fine = kind, has_rates, is_fine
        self.gives = (*RANGES, obs.DOPPLER) if has_rates else RANGES
        info, rate, fine_rate = (4, 14, 15) if has_rates else (0, 0, 0)
        self._satellite = _Widths(whole_ms=8, info=info, part_ms=10, rate=rate)
        if is_fine:
            self._cell = _Widths(code=20, phase=24, lock=10, half_cycle=1, cn0=10, rate=fine_rate)
            self._code_step_ms, self._phase_step_ms, self._cn0_step_db = 2**-29, 2**-31, 1 / 16
        else:
            self._cell = _Widths(code=15, phase=22, lock=4, half_cycle=1, cn0=6, rate=fine_rate)
            self._code_step_ms, self._phase_step_ms, self._cn0_step_db = 2**-24, 2**-29, 1

    def read(self, bits: Bits, system: str) -> RtcmMessage:
        station = bits.take(12)
        if system == "R":
            bits.skip(3)  # The day of the week, which may be unknown.
        time_ms = bits.take(27 if system == "R" else 30)
        more_follow = bool(bits.take(1))
        bits.skip(18)  # Issue of data, and flags on the clock and on smoothing.
        satellite_mask, signal_mask = bits.take(64), bits.take(32)
        cell_mask = bits.take(satellite_mask.bit_count() * signal_mask.bit_count())
        masks = system, satellite_mask, signal_mask, cell_mask
        keys, cell, step_db = _cells(masks), self._cell, self._cn0_step_db
        bits.skip(
            self._satellite.total * satellite_mask.bit_count() + cell.start["lock"] * len(keys)
        )
        locks = bits.take_many(len(keys), cell.width["lock"])
        bits.skip(len(keys))  # Half-cycle ambiguities.
        cn0_dbhz = bits.take_many(len(keys), cell.width["cn0"], step_db)
        bits.skip(cell.width["rate"] * len(keys))
        return RtcmMessage(
            station, system, self._kind, time_ms, more_follow, keys, cn0_dbhz, locks, masks
        )

    def decode(self, messages: Sequence[tuple[bytes, _Masks, bytes]]) -> Decoded:
        """For each message's payload and masks, and the GLONASS channels known by then."""
        payloads, masks, channels = zip(*messages, strict=True)
        bits, tables = _BitArrays(payloads), [_cell_table(each) for each in masks]
        system, number, signal_id, nth_satellite, satellites, mask_bits = np.concatenate(tables).T
        counts = np.array([len(table) for table in tables])
        message, nth_cell = spread(counts)
        satellites_at = bits.starts[message] + _MSM_HEAD_BITS + mask_bits
        cells_at, cells = satellites_at + self._satellite.total * satellites, counts[message]

        def of_satellite(field: str) -> tuple[Integers, int]:
            start, width = self._satellite.start[field], self._satellite.width[field]
            return satellites_at + start * satellites + width * nth_satellite, width

        def of_cell(field: str) -> tuple[Integers, int]:
            start, width = self._cell.start[field], self._cell.width[field]
            return cells_at + start * cells + width * nth_cell, width

        known = np.frombuffer(b"".join(channels), np.uint8).reshape(len(channels), -1)
        channel = known[message, number].astype(int)
        if self._has_rates:  # Only these kinds give the channel themselves, where it is at most 13.
            info = bits.unsigned(*of_satellite("info"))
            channel = np.where(info <= 13, info, channel)
        frequency_hz = _frequencies_hz(system, number, signal_id, channel)
        whole_ms = bits.unsigned(*of_satellite("whole_ms"))
        rough_ms = where_valid(
            whole_ms != 255, whole_ms + bits.unsigned(*of_satellite("part_ms")) / 1024
        )
        code_ms = rough_ms + bits.signed(*of_cell("code")) * self._code_step_ms
        phase_ms = rough_ms + bits.signed(*of_cell("phase")) * self._phase_step_ms
        columns = {
            obs.PSEUDORANGE.name: code_ms * _LIGHT_MS_M,
            obs.CARRIER.name: phase_ms * frequency_hz / 1000,
            obs.FREQUENCY.name: frequency_hz,
            LOCK_TIME: self._lock_ms(bits.unsigned(*of_cell("lock"))) / 1000,
            PHASE_STATE: bits.unsigned(*of_cell("half_cycle")).astype(float),
        }
        if self._has_rates:
            rate_m_s = bits.signed(*of_satellite("rate")) + bits.signed(*of_cell("rate")) * 1e-4
            columns[obs.DOPPLER.name] = -rate_m_s * frequency_hz / LIGHT_M_PER_S
        return columns

    def _lock_ms(self, indicator: Integers) -> Floats:
        """The least lock time that an indicator stands for."""
        if not self._is_fine:
            return np.where(indicator > 0, 2.0 ** (indicator + 4), 0.0)
        # Up to 64 it counts milliseconds. Then its step doubles after every 32, up to 704.
        doublings = np.maximum(indicator // 32 - 1, 0)
        return where_valid(indicator <= 704, (indicator - 32 * doublings) * 2.0**doublings)


@lru_cache(maxsize=64)  # The masks seldom change from one epoch to the next.
def _cells(masks: _Masks) -> Sequence[Key]:
    """The cell mask has a bit for each signal of each satellite in the other two."""
    system, satellite_mask, signal_mask, cell_mask = masks
    satellites, signal_ids = _set_bits(satellite_mask, 64), _set_bits(signal_mask, 32)
    grid = [(system, satellite, signal_id) for satellite in satellites for signal_id in signal_ids]
    return tuple(grid[place - 1] for place in _set_bits(cell_mask, len(grid)))


@lru_cache(maxsize=64)
def _cell_table(masks: _Masks) -> Integers:
    """For each cell: its key, its satellite's place, their number, and the cell mask's width."""
    system, satellite_mask, signal_mask, _ = masks
    satellites = _set_bits(satellite_mask, 64)
    sizes = len(satellites), len(satellites) * signal_mask.bit_count()
    return np.array(
        [
            (ord(system), number, signal, satellites.index(number), *sizes)
            for _, number, signal in _cells(masks)
        ]
    )


class LegacyLayout:
    """One of the messages that came before MSM. A satellite's fields are given together."""

    gives = RANGES

    def __init__(self, system: str, *, has_l2: bool):
        self._system, self._has_l2 = system, has_l2
        if system == "G":
            self._time_bits, self._ambiguity_m = 30, _LIGHT_MS_M
            l1 = {"channel": 0, "code": 24, "phase": 20, "lock": 7, "ambiguity": 8, "cn0": 8}
        else:
            self._time_bits, self._ambiguity_m = 27, 2 * _LIGHT_MS_M
            l1 = {"channel": 5, "code": 25, "phase": 20, "lock": 7, "ambiguity": 7, "cn0": 8}
        l2 = {"l2_signal": 2, "l2_code": 14, "l2_phase": 20, "l2_lock": 7, "l2_cn0": 8}
        self._fields = _Widths(number=6, signal=1, **l1, **(l2 if has_l2 else {}))

    def read(self, bits: Bits, _system: str) -> RtcmMessage:
        station, time_ms = bits.take(12), bits.take(self._time_bits)
        more_follow, count = bool(bits.take(1)), bits.take(5)
        bits.skip(4)  # Smoothing.
        keys, cn0_dbhz, locks, width = [], [], [], self._fields.width
        l1_ranges = width["channel"] + width["code"] + width["phase"]
        for _ in range(count):
            system, number = self._system, bits.take(6)
            if number >= _LEGACY_FIRST_SBAS:
                system, number = "S", number - _LEGACY_FIRST_SBAS + 1
            keys.append((system, number, _LEGACY_L1_IDS[bits.take(1)]))
            bits.skip(l1_ranges)
            locks.append(bits.take(7))
            bits.skip(width["ambiguity"])
            cn0_dbhz.append(bits.take(8) * _LEGACY_CN0_STEP_DB)
            if self._has_l2:
                keys.append((system, number, _LEGACY_L2_IDS[self._system][bits.take(2)]))
                bits.skip(34)  # The pseudorange and the phase range, less those of L1.
                locks.append(bits.take(7))
                cn0_dbhz.append(bits.take(8) * _LEGACY_CN0_STEP_DB)
        head = (station, self._system, _LEGACY_KIND, time_ms, more_follow)
        return RtcmMessage(*head, keys, cn0_dbhz, locks, keys)

    def decode(self, messages: Sequence[tuple[bytes, Sequence[Key], bytes]]) -> Decoded:
        """For each message's payload and keys. A satellite's row for L2 follows that for L1."""
        payloads, keys, _ = zip(*messages, strict=True)
        bits, bands = _BitArrays(payloads), 1 + self._has_l2
        message, nth = spread(np.array([len(each) // bands for each in keys]))
        head_bits = 34 + self._time_bits
        satellites_at = bits.starts[message] + head_bits + nth * self._fields.total

        def at(field: str) -> tuple[Integers, int]:
            return satellites_at + self._fields.start[field], self._fields.width[field]

        l1_m = bits.unsigned(*at("code")) * _LEGACY_CODE_STEP_M
        l1_m += bits.unsigned(*at("ambiguity")) * self._ambiguity_m
        # The other ranges are given less the L1 code. If the L1 phase is not valid, that code is
        # no measurement, and is sent only for their sake.
        phases, locks = [bits.signed(*at("phase"))], [bits.unsigned(*at("lock"))]
        codes_m = [where_valid(~np.isnan(phases[0]), l1_m)]
        if self._has_l2:
            codes_m.append(l1_m + bits.signed(*at("l2_code")) * _LEGACY_CODE_STEP_M)
            phases.append(bits.signed(*at("l2_phase")))
            locks.append(bits.unsigned(*at("l2_lock")))
        channel = bits.unsigned(*at("channel")) if self._system == "R" else np.zeros_like(nth)
        system, number, signal_id = np.array(
            [(ord(s), n, i) for each in keys for s, n, i in each]
        ).T
        frequency_hz = _frequencies_hz(system, number, signal_id, np.repeat(channel, bands))
        cycles_per_m = frequency_hz / LIGHT_M_PER_S
        ahead_cycles = np.ravel(phases, "F") * _LEGACY_PHASE_STEP_M * cycles_per_m
        return {
            obs.PSEUDORANGE.name: np.ravel(codes_m, "F"),
            obs.CARRIER.name: np.repeat(l1_m, bands) * cycles_per_m + ahead_cycles,
            obs.FREQUENCY.name: frequency_hz,
            LOCK_TIME: np.interp(np.ravel(locks, "F"), *_LEGACY_LOCK),
            # The 10 keeps it apart from an MSM's state, whose phase may differ by a rollover.
            PHASE_STATE: 10 + ahead_cycles / _LEGACY_ROLLOVER_CYCLES,
        }


_MSM_KINDS = {
    4: MsmLayout(4, has_rates=False, is_fine=False),
    5: MsmLayout(5, has_rates=True, is_fine=False),
    6: MsmLayout(6, has_rates=False, is_fine=True),
    7: MsmLayout(7, has_rates=True, is_fine=True),
}
# By the message's number.
LAYOUTS: dict[int, MsmLayout | LegacyLayout] = {
    1002: LegacyLayout("G", has_l2=False),
    1004: LegacyLayout("G", has_l2=True),
    1010: LegacyLayout("R", has_l2=False),
    1012: LegacyLayout("R", has_l2=True),
    **{first + kind: layout for first in MSM_SYSTEMS for kind, layout in _MSM_KINDS.items()},
}
