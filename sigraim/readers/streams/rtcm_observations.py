"""The observation messages of RTCM 3, field by field (RTCM 10403.3), many at once."""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sigraim.gnss import observables as obs
from sigraim.gnss.geodesy import LIGHT_M_PER_S
from sigraim.gnss.numbering import satellite_name
from sigraim.readers.streams.records import (
    LOCK_TIME,
    PHASE_STATE,
    Decoded,
    Integers,
    Memo,
    fields_at,
    frequency_finder,
    key_of,
    parts_of,
    spread,
    where_valid,
)
from sigraim.readers.streams.report import RANGES
from sigraim.types import Flags, Floats

# An MSM's number is its system's, plus its kind from 1 to 7.
MSM_SYSTEMS = {1070: "G", 1080: "R", 1090: "E", 1100: "S", 1110: "J", 1120: "C", 1130: "I"}
LEGACY_WITHOUT_CN0 = (1001, 1003, 1009, 1011)
LEGACY_KIND = 3  # Ranks below MSM4.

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

# The channel of each GLONASS slot, plus 7, or else a number that is out of range.
NO_CHANNELS = bytes([255] * 65)

_CHANNEL_OFFSET = 7
_LIGHT_MS_M = LIGHT_M_PER_S / 1000
_SATELLITE_MASK, _SIGNAL_MASK, _CELL_MASK = 73, 137, 169  # The bits at which those of an MSM start.
_HEAD_BYTES = 22  # They hold all but the last mask.
_LEGACY_CN0_STEP_DB, _LEGACY_CODE_STEP_M, _LEGACY_PHASE_STEP_M = 0.25, 0.02, 0.0005
_LEGACY_ROLLOVER_CYCLES = 1500  # The sender moves the phase by so many, to keep it in its field.
# The legacy indicator of lock time, and seconds. It is linear between these.
_LEGACY_LOCK = (0, 24, 48, 72, 96, 120, 126, 127), (0, 24, 72, 168, 360, 744, 936, 937)


def name(key: int) -> tuple[str, str] | None:
    """The satellite and signal, or None for a satellite that the system does not have.

    The key's parts are the code of the system's letter, and the satellite and signal ids of MSM.
    """
    letter, number, signal_id = parts_of(key)
    system = chr(letter)
    satellite = satellite_name(system, number + _SBAS_PRN_OFFSET if system == "S" else number)
    if satellite is None:
        return None
    return satellite, _SIGNALS[system].get(signal_id, f"id{signal_id}")


_frequencies_hz = frequency_finder(name)


class _BitArrays:
    """Reads a field at many places of some payloads. Places are in bits, from the first's start."""

    def __init__(self, payloads: Sequence[bytes]):
        self.sizes = 8 * np.fromiter(map(len, payloads), np.intp)
        self.starts = np.cumsum(self.sizes) - self.sizes
        self._data = b"".join(payloads) + bytes(_HEAD_BYTES)

    def heads(self) -> NDArray[np.uint8]:
        """The first bits of each payload, in a row."""
        heads = fields_at(self._data, f"V{_HEAD_BYTES}", self.starts >> 3)
        return np.unpackbits(heads.view(np.uint8)).reshape(len(heads), -1)

    def unsigned(self, places: Integers, width: int) -> Integers:
        return self._extended(places, width) & ((1 << width) - 1)

    def signed(self, places: Integers, width: int) -> Floats:
        """The least number that a field can hold means that it is not valid."""
        values = self._extended(places, width)
        return where_valid(values != -(1 << (width - 1)), values)

    def _extended(self, places: Integers, width: int) -> Integers:
        words: Integers = fields_at(self._data, ">i8", places >> 3).astype(np.int64)
        return words << (places & 7) >> (64 - width)


class _Widths:
    """Fields in their order, with their widths in bits."""

    def __init__(self, **widths: int):
        self.width = widths
        self.start = dict(zip(widths, accumulate(widths.values(), initial=0), strict=False))
        self.total = sum(widths.values())


class Cells(NamedTuple):
    """The signals of some messages of one layout. All but `is_whole` have a row for each.

    Attributes:
        is_whole: For each message, whether it is as long as its head says. If not it has no rows.
        message: The index of the row's message.
        lock_s: The least and the most lock time that the indicator stands for.
        decode: Gives the observables, from a row of GLONASS's channels for each message.
    """

    is_whole: Flags
    message: Integers
    keys: Integers
    cn0_dbhz: Floats
    lock_s: tuple[Floats, Floats]
    decode: Callable[[NDArray[np.uint8]], Decoded]


def _lock_spans_s(least_s: Floats) -> Floats:
    """For each indicator its least lock time, and the most, which is just below the next one's."""
    return np.array([least_s, np.append(least_s[1:] - 1e-6, np.inf)])


class MsmLayout:
    """One kind of MSM. A field is given for every satellite, or every cell, before the next."""

    def __init__(self, kind: int, *, has_rates: bool, is_fine: bool):
        self.kind, self._has_rates = kind, has_rates
        self._lock_spans_s = _lock_spans_s(_msm_lock_ms(is_fine) / 1000)
        self.gives = (*RANGES, obs.DOPPLER) if has_rates else RANGES
        info, rate, fine_rate = (4, 14, 15) if has_rates else (0, 0, 0)
        self._satellite = _Widths(whole_ms=8, info=info, part_ms=10, rate=rate)
        if is_fine:
            self._cell = _Widths(code=20, phase=24, lock=10, half_cycle=1, cn0=10, rate=fine_rate)
            self._code_step_ms, self._phase_step_ms, self._cn0_step_db = 2**-29, 2**-31, 1 / 16
        else:
            self._cell = _Widths(code=15, phase=22, lock=4, half_cycle=1, cn0=6, rate=fine_rate)
            self._code_step_ms, self._phase_step_ms, self._cn0_step_db = 2**-24, 2**-29, 1

    def read(self, payloads: Sequence[bytes], systems: Integers) -> Cells:
        bits = _BitArrays(payloads)
        heads = bits.heads().view(bool)
        satellite_of, numbers = np.nonzero(heads[:, _SATELLITE_MASK:_SIGNAL_MASK])
        signal_of, signal_ids = np.nonzero(heads[:, _SIGNAL_MASK:_CELL_MASK])
        satellite_counts = np.bincount(satellite_of, minlength=len(heads))
        signal_counts = np.bincount(signal_of, minlength=len(heads))
        # The cell mask has a bit for each signal of each satellite in the other two masks.
        mask_bits = satellite_counts * signal_counts
        satellites_from = _CELL_MASK + mask_bits
        cells_from = satellites_from + self._satellite.total * satellite_counts
        message, nth_bit = spread(np.where(cells_from <= bits.sizes, mask_bits, 0))
        is_cell = bits.unsigned(bits.starts[message] + _CELL_MASK + nth_bit, 1) == 1
        cell_counts = np.bincount(message[is_cell], minlength=len(heads))
        is_whole = cells_from + self._cell.total * cell_counts <= bits.sizes
        nth_bit = nth_bit[is_cell & is_whole[message]]
        message, nth_cell = spread(np.where(is_whole, cell_counts, 0))
        nth_satellite, nth_signal = np.divmod(nth_bit, signal_counts[message])
        number = (
            1 + numbers[(np.cumsum(satellite_counts) - satellite_counts)[message] + nth_satellite]
        )
        signal_id = 1 + signal_ids[(np.cumsum(signal_counts) - signal_counts)[message] + nth_signal]
        keys = key_of(systems[message], number, signal_id)

        def of_satellite(field: str) -> tuple[Integers, int]:
            start, width = self._satellite.start[field], self._satellite.width[field]
            firsts = bits.starts + satellites_from + start * satellite_counts
            return firsts[message] + width * nth_satellite, width

        def of_cell(field: str) -> tuple[Integers, int]:
            start, width = self._cell.start[field], self._cell.width[field]
            firsts = bits.starts + cells_from + start * cell_counts
            return firsts[message] + width * nth_cell, width

        least_s, most_s = self._lock_spans_s.take(bits.unsigned(*of_cell("lock")), axis=1)

        def decode(channels: NDArray[np.uint8]) -> Decoded:
            channel = channels[message, number].astype(int)
            if self._has_rates:  # Only these kinds give the channel themselves, as at most 13.
                info = bits.unsigned(*of_satellite("info"))
                channel = np.where(info <= 13, info, channel)
            frequency_hz = _frequencies_hz(keys, channel - _CHANNEL_OFFSET)
            whole_ms = bits.unsigned(*of_satellite("whole_ms"))
            part_ms = bits.unsigned(*of_satellite("part_ms")) / 1024
            rough_ms = where_valid(whole_ms != 255, whole_ms + part_ms)
            code_ms = rough_ms + bits.signed(*of_cell("code")) * self._code_step_ms
            phase_ms = rough_ms + bits.signed(*of_cell("phase")) * self._phase_step_ms
            columns = {
                obs.PSEUDORANGE.name: code_ms * _LIGHT_MS_M,
                obs.CARRIER.name: phase_ms * frequency_hz / 1000,
                obs.FREQUENCY.name: frequency_hz,
                LOCK_TIME: least_s,
                PHASE_STATE: bits.unsigned(*of_cell("half_cycle")).astype(float),
            }
            if self._has_rates:
                rate_m_s = bits.signed(*of_satellite("rate")) + bits.signed(*of_cell("rate")) * 1e-4
                columns[obs.DOPPLER.name] = -rate_m_s * frequency_hz / LIGHT_M_PER_S
            return columns

        cn0_dbhz = bits.unsigned(*of_cell("cn0")).astype(float) * self._cn0_step_db
        return Cells(is_whole, message, keys, cn0_dbhz, (least_s, most_s), decode)


def _msm_lock_ms(is_fine: bool) -> Floats:
    """The least lock time that each indicator stands for."""
    if not is_fine:
        return np.append(0, 2.0 ** np.arange(5, 20))
    # Up to 64 it counts milliseconds. Then its step doubles after every 32, up to 704.
    indicator = np.arange(1024)
    doublings = np.maximum(indicator // 32 - 1, 0)
    return where_valid(indicator <= 704, (indicator - 32 * doublings) * 2.0**doublings)


class LegacyLayout:
    """One of the messages that came before MSM. A satellite's fields are given together."""

    kind, gives = LEGACY_KIND, RANGES
    _lock_spans_s = _lock_spans_s(np.interp(np.arange(128), *_LEGACY_LOCK))

    def __init__(self, system: str, *, has_l2: bool):
        self.system, self._has_l2 = system, has_l2
        if system == "G":
            self._time_bits, self._ambiguity_m = 30, _LIGHT_MS_M
            l1 = {"channel": 0, "code": 24, "phase": 20, "lock": 7, "ambiguity": 8, "cn0": 8}
        else:
            self._time_bits, self._ambiguity_m = 27, 2 * _LIGHT_MS_M
            l1 = {"channel": 5, "code": 25, "phase": 20, "lock": 7, "ambiguity": 7, "cn0": 8}
        l2 = {"l2_signal": 2, "l2_code": 14, "l2_phase": 20, "l2_lock": 7, "l2_cn0": 8}
        self._fields = _Widths(number=6, signal=1, **l1, **(l2 if has_l2 else {}))

    def read(self, payloads: Sequence[bytes], _systems: Integers) -> Cells:
        """A satellite's row for L2 follows that for L1."""
        bits, bands = _BitArrays(payloads), 1 + self._has_l2
        # The number, station, time and flag come before the count, and the smoothing after it.
        counts, head_bits = (
            bits.unsigned(bits.starts + 25 + self._time_bits, 5),
            34 + self._time_bits,
        )
        is_whole = head_bits + counts * self._fields.total <= bits.sizes
        message, nth = spread(np.where(is_whole, counts, 0))
        satellites_at = bits.starts[message] + head_bits + nth * self._fields.total

        def at(field: str) -> tuple[Integers, int]:
            return satellites_at + self._fields.start[field], self._fields.width[field]

        def of_bands(field: str) -> Integers:
            return np.ravel([bits.unsigned(*at(each + field)) for each in ("", "l2_")[:bands]], "F")

        number = np.repeat(bits.unsigned(*at("number")), bands)
        is_sbas = number >= _LEGACY_FIRST_SBAS
        signal_ids = np.array([[*_LEGACY_L1_IDS, 0, 0], _LEGACY_L2_IDS[self.system]])
        keys = key_of(
            np.where(is_sbas, ord("S"), ord(self.system)),
            np.where(is_sbas, number - _LEGACY_FIRST_SBAS + 1, number),
            signal_ids[np.arange(len(number)) % bands, of_bands("signal")],
        )
        least_s, most_s = self._lock_spans_s.take(of_bands("lock"), axis=1)

        def decode(_channels: NDArray[np.uint8]) -> Decoded:
            l1_m = bits.unsigned(*at("code")) * _LEGACY_CODE_STEP_M
            l1_m += bits.unsigned(*at("ambiguity")) * self._ambiguity_m
            # The other ranges are given less the L1 code. If the L1 phase is not valid, that code
            # is no measurement, and is sent only for their sake.
            phases = [bits.signed(*at("phase"))]
            codes_m = [where_valid(~np.isnan(phases[0]), l1_m)]
            if self._has_l2:
                codes_m.append(l1_m + bits.signed(*at("l2_code")) * _LEGACY_CODE_STEP_M)
                phases.append(bits.signed(*at("l2_phase")))
            channel = bits.unsigned(*at("channel")) if self.system == "R" else np.zeros_like(nth)
            frequency_hz = _frequencies_hz(keys, np.repeat(channel, bands) - _CHANNEL_OFFSET)
            cycles_per_m = frequency_hz / LIGHT_M_PER_S
            ahead_cycles = np.ravel(phases, "F") * _LEGACY_PHASE_STEP_M * cycles_per_m
            return {
                obs.PSEUDORANGE.name: np.ravel(codes_m, "F"),
                obs.CARRIER.name: np.repeat(l1_m, bands) * cycles_per_m + ahead_cycles,
                obs.FREQUENCY.name: frequency_hz,
                LOCK_TIME: least_s,
                # The 10 keeps it apart from an MSM's state, whose phase may differ by a rollover.
                PHASE_STATE: 10 + ahead_cycles / _LEGACY_ROLLOVER_CYCLES,
            }

        cn0_dbhz = of_bands("cn0").astype(float) * _LEGACY_CN0_STEP_DB
        return Cells(is_whole, np.repeat(message, bands), keys, cn0_dbhz, (least_s, most_s), decode)


Layout = MsmLayout | LegacyLayout
_MSM_KINDS = {
    4: MsmLayout(4, has_rates=False, is_fine=False),
    5: MsmLayout(5, has_rates=True, is_fine=False),
    6: MsmLayout(6, has_rates=False, is_fine=True),
    7: MsmLayout(7, has_rates=True, is_fine=True),
}
# By the message's number.
LAYOUTS: dict[int, Layout] = {
    1002: LegacyLayout("G", has_l2=False),
    1004: LegacyLayout("G", has_l2=True),
    1010: LegacyLayout("R", has_l2=False),
    1012: LegacyLayout("R", has_l2=True),
    **{first + kind: layout for first in MSM_SYSTEMS for kind, layout in _MSM_KINDS.items()},
}


class Heads(NamedTuple):
    """What each of some messages begins with. `systems` holds the codes of their letters."""

    numbers: Integers
    systems: Integers
    stations: Integers
    time_ms: Integers
    more_follow: Flags


def system_of(number: int) -> str:
    layout = LAYOUTS[number]
    return layout.system if isinstance(layout, LegacyLayout) else MSM_SYSTEMS[number - layout.kind]


def read_heads(payloads: Sequence[bytes]) -> Heads:
    bits = _BitArrays(payloads)
    numbers = bits.unsigned(bits.starts, 12)
    systems = _system_codes(numbers)
    is_glonass = systems == ord("R")
    # GLONASS's time has 27 bits. In an MSM they follow the day of the week, which may be unknown.
    time_ends = bits.starts + np.where(is_glonass & (numbers < min(MSM_SYSTEMS)), 51, 54)
    time_ms = bits.unsigned(time_ends - 30, 30) & np.where(is_glonass, 2**27 - 1, 2**30 - 1)
    stations = bits.unsigned(bits.starts + 12, 12)
    return Heads(numbers, systems, stations, time_ms, bits.unsigned(time_ends, 1) == 1)


_system_codes = Memo(lambda number: ord(system_of(number)), np.int64)
