"""Septentrio SBF: what the receiver says of itself, and of the directions of its satellites."""

import math
import struct
from collections.abc import Callable, Iterator

from sigraim.gnss import observables as obs
from sigraim.gnss.geodesy import geodetic
from sigraim.gnss.observables import Observable
from sigraim.gnss.time import WEEK_S
from sigraim.readers.streams.report import DIRECTION, POSITION, Rank, ReceiverReport, position
from sigraim.readers.timing.stamps import BLANK, Stamp

NO_TOW = 0xFFFFFFFF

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
SATELLITE_NAMES = {
    svid: f"{system}{svid - offset:02d}" for svids, system, offset in _SATELLITES for svid in svids
}

_PVT = struct.Struct("<8xI2xBxddd20xd")  # TOW, Mode, three coordinates and RxClkBias.
_PVT_TYPE_BITS, _PVT_2D = 0x0F, 0x80
_SAT_INFO = struct.Struct("<BxHh")  # SVID, Azimuth and Elevation.
_CHANNEL = struct.Struct("<B3xH2xbB")  # SVID, Azimuth with RiseSet, Elevation and N2.
_AGC_STATE = struct.Struct("<Bb")  # FrontEndID and Gain.
_RF_BAND = struct.Struct("<6xB")  # Info.
_DO_NOT_USE = -128  # In a signed byte. Those of the other fields are out of range anyway.

_SPOOFING_BITS = 0b11  # The signals seem not to be authentic, or a navigation message is not.
_INTERFERENCE_MODES = (2, 8)  # Cancelled, and not. Mode 1 is a notch that the user has set.
# A band's gain is that of the first of its front ends which the receiver has.
_FRONT_ENDS = {
    "L1": (0, 8, 1, 11),
    "L2": (3, 9, 4),
    "L5": (5,),
    "E5b": (6,),
    "E5": (7,),
    "L6": (2, 14, 12),
    "S": (13,),
}


def _sub_blocks(
    block: bytes, count_at: int, start: int, fields: struct.Struct
) -> Iterator[tuple[int, ...]]:
    """Their number is followed by their length, which grows with the revision."""
    count, size = block[count_at : count_at + 2]
    return (fields.unpack_from(block, start + index * size) for index in range(count))


def _pvt(block: bytes, is_cartesian: bool) -> ReceiverReport:
    time_ms, mode, *place, bias_ms = _PVT.unpack_from(block)
    stamp = BLANK if time_ms == NO_TOW else Stamp(time_ms / 1e3, WEEK_S)
    rank = Rank.CARTESIAN_PVT if is_cartesian else Rank.PVT
    if not mode & _PVT_TYPE_BITS:
        return ReceiverReport(position(), stamp, rank)
    if is_cartesian:
        latitude_deg, longitude_deg, height_m = geodetic(*place)
    else:
        latitude_deg, longitude_deg, height_m = *map(math.degrees, place[:2]), place[2]
    values = position(latitude_deg, longitude_deg, math.nan if mode & _PVT_2D else height_m)
    return ReceiverReport([*values, (obs.CLOCK_BIAS, bias_ms / 1e3, "")], stamp, rank)


def _receiver_time(block: bytes, _antenna: int) -> ReceiverReport:
    (leap_s,) = struct.unpack_from("<20xb", block)
    return ReceiverReport([] if leap_s == _DO_NOT_USE else [(obs.LEAP_SECONDS, leap_s, "")])


def _receiver_status(block: bytes, antenna: int) -> ReceiverReport:
    states = _sub_blocks(block, 28, 32, _AGC_STATE)
    gains_db = {code & 0b11111: gain for code, gain in states if code >> 5 == antenna}
    values = []
    for band, codes in _FRONT_ENDS.items():
        gain_db = next((gains_db[code] for code in codes if code in gains_db), _DO_NOT_USE)
        if gain_db != _DO_NOT_USE:
            values.append((obs.AGC, gain_db, band))
    return ReceiverReport(values)


def _rf_status(block: bytes, antenna: int) -> ReceiverReport:
    modes = [
        info & 0x0F for (info,) in _sub_blocks(block, 14, 20, _RF_BAND) if info >> 6 == antenna
    ]
    is_jammed = any(mode in _INTERFERENCE_MODES for mode in modes)
    is_spoofed = bool(block[16] & _SPOOFING_BITS)
    return ReceiverReport([(obs.JAMMING_FLAG, is_jammed, ""), (obs.SPOOFING_FLAG, is_spoofed, "")])


def _sat_visibility(block: bytes, _antenna: int) -> ReceiverReport:
    return ReceiverReport(
        directions=[
            (SATELLITE_NAMES[svid], elevation / 100, azimuth / 100)
            for svid, azimuth, elevation in _sub_blocks(block, 14, 16, _SAT_INFO)
            if svid in SATELLITE_NAMES
        ]
    )


def _channel_status(block: bytes, _antenna: int) -> ReceiverReport:
    count, size_1, size_2 = block[14:17]
    directions, at = [], 20
    for _ in range(count):
        svid, azimuth, elevation, others = _CHANNEL.unpack_from(block, at)
        if svid in SATELLITE_NAMES:
            directions.append((SATELLITE_NAMES[svid], elevation, azimuth & 0x1FF))
        at += size_1 + others * size_2
    return ReceiverReport(directions=directions)


# By block number: how to read the block for an antenna, and what that gives.
BLOCKS: dict[int, tuple[Callable[[bytes, int], ReceiverReport], tuple[Observable, ...]]] = {
    4006: (lambda block, _: _pvt(block, is_cartesian=True), (*POSITION, obs.CLOCK_BIAS)),
    4007: (lambda block, _: _pvt(block, is_cartesian=False), (*POSITION, obs.CLOCK_BIAS)),
    4012: (_sat_visibility, DIRECTION),
    4013: (_channel_status, DIRECTION),
    4014: (_receiver_status, (obs.AGC,)),
    4092: (_rf_status, (obs.JAMMING_FLAG, obs.SPOOFING_FLAG)),
    5914: (_receiver_time, (obs.LEAP_SECONDS,)),
}
