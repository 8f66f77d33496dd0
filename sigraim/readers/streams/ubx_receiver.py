"""u-blox UBX: what the receiver says of itself, as its interface descriptions define it."""

import math
import struct
from collections.abc import Callable

from sigraim.gnss import observables as obs
from sigraim.gnss.observables import Observable
from sigraim.gnss.time import WEEK_S
from sigraim.readers.streams.report import POSITION, Rank, ReceiverReport, position
from sigraim.readers.timing.stamps import Stamp

# iTOW, fixType, flags, lon, lat, height and flags3.
_PVT = struct.Struct("<I16xBB2xiii42xB")
_POSLLH = struct.Struct("<Iiii4xI")  # iTOW, lon, lat, height and hAcc.
_CLOCK = struct.Struct("<Ii4xI")  # iTOW, clkB and tAcc.
_HW = struct.Struct("<16xHH2xB")  # noisePerMS, agcCnt and flags.
_RF_HEAD_BYTES = 4
_RF_BLOCK = struct.Struct("<BB10xHH8x")  # blockId, flags, noisePerMS and agcCnt.

_FIX_2D = 2
# NAV-POSLLH and NAV-CLOCK do not say whether there is a fix. Without one their accuracy is poor.
_MAX_POSITION_ERROR_MM, _MAX_CLOCK_ERROR_NS = 1_000_000, 1_000_000
_RF_BANDS = {0: "L1", 1: "L2/L5"}  # Which of the two depends on the product.


def _nav_pvt(payload: bytes) -> ReceiverReport:
    time_ms, fix_type, flags, longitude, latitude, height_mm, flags_3 = _PVT.unpack_from(payload)
    is_valid = flags & 1 and not flags_3 & 1  # gnssFixOK and invalidLlh.
    height_m = math.nan if fix_type == _FIX_2D else height_mm / 1e3
    values = position(latitude / 1e7, longitude / 1e7, height_m) if is_valid else position()
    return ReceiverReport(values, Stamp(time_ms / 1e3, WEEK_S), Rank.PVT)


def _nav_posllh(payload: bytes) -> ReceiverReport:
    time_ms, longitude, latitude, height_mm, error_mm = _POSLLH.unpack_from(payload)
    is_valid = error_mm <= _MAX_POSITION_ERROR_MM
    values = position(latitude / 1e7, longitude / 1e7, height_mm / 1e3) if is_valid else position()
    return ReceiverReport(values, Stamp(time_ms / 1e3, WEEK_S), Rank.POSLLH)


def _nav_clock(payload: bytes) -> ReceiverReport:
    time_ms, bias_ns, error_ns = _CLOCK.unpack_from(payload)
    bias_s = bias_ns / 1e9 if error_ns <= _MAX_CLOCK_ERROR_NS else math.nan
    return ReceiverReport([(obs.CLOCK_BIAS, bias_s, "")], Stamp(time_ms / 1e3, WEEK_S))


def _leap_seconds(layout: str, valid_bit: int) -> Callable[[bytes], ReceiverReport]:
    """For a layout of the leap seconds and flags. Without that bit they are a mere default."""

    def read(payload: bytes) -> ReceiverReport:
        leap_s, flags = struct.unpack_from(layout, payload)
        return ReceiverReport([(obs.LEAP_SECONDS, leap_s, "")] if flags & valid_bit else [])

    return read


def _flag(state: int) -> float:
    """The states of jamming and spoofing are 0 for unknown, 1 for none, and more for some."""
    return float(state > 1) if state else math.nan


def _nav_status(payload: bytes) -> ReceiverReport:
    return ReceiverReport([(obs.SPOOFING_FLAG, _flag(payload[7] >> 3 & 0b11), "")])


def _mon_hw(payload: bytes) -> ReceiverReport:
    noise, agc, flags = _HW.unpack_from(payload)
    levels = [(obs.AGC_COUNT, agc, "L1"), (obs.NOISE_LEVEL, noise, "L1")]
    return ReceiverReport([*levels, (obs.JAMMING_FLAG, _flag(flags >> 2 & 0b11), "")])


def _mon_rf(payload: bytes) -> ReceiverReport:
    values, worst_state = [], 0
    for block, flags, noise, agc in _RF_BLOCK.iter_unpack(payload[_RF_HEAD_BYTES:]):
        band = _RF_BANDS.get(block, f"RF{block}")
        values += [(obs.AGC_COUNT, agc, band), (obs.NOISE_LEVEL, noise, band)]
        worst_state = max(worst_state, flags & 0b11)
    return ReceiverReport([*values, (obs.JAMMING_FLAG, _flag(worst_state), "")])


def _sec_sig(payload: bytes) -> ReceiverReport:
    """Each detector has a bit for being enabled, and then its state. Version 2 has one byte."""
    jamming, spoofing = (
        (payload[4], payload[8]) if payload[0] == 1 else (payload[1], payload[1] >> 3)
    )
    return ReceiverReport(
        [
            (obs.JAMMING_FLAG, _flag(jamming >> 1 & 0b11 if jamming & 1 else 0), ""),
            (obs.SPOOFING_FLAG, _flag(spoofing >> 1 & 0b111 if spoofing & 1 else 0), ""),
        ]
    )


_FRONT_END = (obs.AGC_COUNT, obs.NOISE_LEVEL, obs.JAMMING_FLAG)
# By class and id: how to read the payload, and what that gives.
MESSAGES: dict[int, tuple[Callable[[bytes], ReceiverReport], tuple[Observable, ...]]] = {
    0x0102: (_nav_posllh, POSITION),
    0x0103: (_nav_status, (obs.SPOOFING_FLAG,)),
    0x0107: (_nav_pvt, POSITION),
    0x0120: (_leap_seconds("<10xbB", 0b100), (obs.LEAP_SECONDS,)),  # NAV-TIMEGPS
    0x0122: (_nav_clock, (obs.CLOCK_BIAS,)),
    0x0126: (_leap_seconds("<9xb13xB", 0b1), (obs.LEAP_SECONDS,)),  # NAV-TIMELS
    0x0215: (_leap_seconds("<10xbxB", 0b1), (obs.LEAP_SECONDS,)),  # RXM-RAWX
    0x0A09: (_mon_hw, _FRONT_END),
    0x0A38: (_mon_rf, _FRONT_END),
    0x2709: (_sec_sig, (obs.JAMMING_FLAG, obs.SPOOFING_FLAG)),
}
