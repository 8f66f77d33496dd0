"""Satellite and signal names as in RINEX 3, from the numbers that receivers use."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

# For each system: first number, last number, and what to subtract for the RINEX number.
_RANGES = {
    "G": ((1, 32, 0),),
    "R": ((1, 32, 0), (65, 96, 64)),
    "E": ((1, 36, 0), (101, 136, 100), (211, 246, 210), (301, 336, 300)),
    "C": ((1, 63, 0), (101, 163, 100), (201, 263, 200), (401, 463, 400)),
    "J": ((1, 10, 0), (193, 202, 192)),
    "I": ((1, 14, 0), (901, 914, 900)),
    "S": ((120, 158, 100), (33, 71, 13), (183, 192, 100)),
}
# The numbers of NMEA's talkers GP and GN, which gpsd takes for its PRNs.
SHARED_NMEA_NUMBERS = {
    "G": [range(1, 33)],
    "S": [range(33, 65), range(120, 159)],
    "R": [range(65, 97)],
    "J": [range(193, 201)],
    "C": [range(201, 264), range(401, 464)],
    "E": [range(301, 337)],
    "I": [range(901, 915)],
}
# The signal that a receiver means when it names none.
PRIMARY_SIGNAL = {"G": "1C", "R": "1C", "E": "1C", "C": "2I", "J": "1C", "I": "5A", "S": "1C"}
# The band digits of RINEX 4 that each system transmits on, and their carriers.
CARRIERS_MHZ = {
    "G": {"1": 1575.42, "2": 1227.6, "5": 1176.45},
    "R": {"1": 1602.0, "2": 1246.0, "3": 1202.025, "4": 1600.995, "6": 1248.06},
    "E": {"1": 1575.42, "5": 1176.45, "6": 1278.75, "7": 1207.14, "8": 1191.795},
    "C": {"1": 1575.42, "2": 1561.098, "5": 1176.45, "6": 1268.52, "7": 1207.14, "8": 1191.795},
    "J": {"1": 1575.42, "2": 1227.6, "5": 1176.45, "6": 1278.75},
    "I": {"1": 1575.42, "5": 1176.45, "9": 2492.028},
    "S": {"1": 1575.42, "5": 1176.45},
}
# In these GLONASS bands each satellite has a channel, so many steps from the carrier above.
_GLONASS_STEPS_MHZ = {"1": 0.5625, "2": 0.4375}
_GLONASS_CHANNELS = range(-7, 14)
SYSTEM_NAMES = {
    "G": "GPS",
    "R": "GLONASS",
    "E": "Galileo",
    "C": "BeiDou",
    "J": "QZSS",
    "I": "NavIC",
    "S": "SBAS",
}
# The constellation numbers of u-blox, which gpsd shares, and those of Android.
UBLOX_SYSTEMS = {0: "G", 1: "S", 2: "E", 3: "C", 5: "J", 6: "R", 7: "I"}
ANDROID_SYSTEMS = {1: "G", 2: "S", 3: "R", 4: "J", 5: "C", 6: "E", 7: "I"}
# u-blox's signal ids. Id 0 is the primary signal.
_UBLOX_SIGNALS = {
    "G": {3: "2L", 4: "2S", 6: "5I", 7: "5Q"},
    "E": {1: "1B", 3: "5I", 4: "5Q", 5: "7I", 6: "7Q", 8: "6B", 9: "6C", 10: "6A"},
    "C": {1: "2I", 2: "7I", 3: "7I", 4: "6I", 5: "1P", 6: "1D", 7: "5P", 8: "5D", 10: "6I"},
    "J": {1: "1Z", 4: "2S", 5: "2L", 8: "5I", 9: "5Q", 12: "1E"},
    "R": {2: "2C"},
}
# QZSS sends two signals under PRNs of their own: L1S from 183, and L1C/B from 203.
_QZSS_L1S_PRNS = range(183, 193)
_QZSS_L1CB_SATELLITES = {203: "J04", 204: "J05", 205: "J08", 206: "J09"}

_NAME = re.compile(r"([GRECJIS]) ?(\d{1,3})", re.ASCII)
_SIGNAL = re.compile(r"S?(\d[A-Z]?)", re.ASCII)


def satellite_name(system: str, number: int) -> str | None:
    """Such as "R10" for ("R", 10) or ("R", 74). None if the system has no such satellite."""
    for first, last, offset in _RANGES.get(system, ()):
        if first <= number <= last:
            return f"{system}{number - offset:02d}"
    return None


def satellite_in_ranges(number: int, ranges: Mapping[str, Sequence[range]]) -> str | None:
    """The name for a number in a scheme that gives each system its own ranges."""
    for system, spans in ranges.items():
        if any(number in span for span in spans):
            return satellite_name(system, number)
    return None


def ublox_signal(satellite: str, signal_id: int) -> str:
    """The code of a u-blox signal id, or "id" and the number for one that is not known."""
    if signal_id == 0:
        return PRIMARY_SIGNAL[satellite[0]]
    return _UBLOX_SIGNALS.get(satellite[0], {}).get(signal_id, f"id{signal_id}")


def qzss_extra_signal(prn: int) -> tuple[str, str] | None:
    """The satellite and signal of a QZSS PRN that stands for L1S or L1C/B, and else None."""
    if prn in _QZSS_L1S_PRNS:
        return f"J{prn - _QZSS_L1S_PRNS.start + 1:02d}", "1Z"
    if prn in _QZSS_L1CB_SATELLITES:
        return _QZSS_L1CB_SATELLITES[prn], "1E"
    return None


def is_impossible_band(satellite: str, signal: str) -> bool:
    """Whether the signal is a code, or a carrier such as "1561MHz", that the system lacks."""
    if not _NAME.fullmatch(satellite):
        return False
    if signal.endswith("MHz"):
        return True
    return bool(_SIGNAL.fullmatch(signal)) and signal[0] not in CARRIERS_MHZ[satellite[0]]


def carrier_frequency_hz(satellite: str, signal: str, channel: int | None = None) -> float:
    """NaN if the names do not tell it, as for GLONASS's bands 1 and 2 without the channel."""
    if not (_NAME.fullmatch(satellite) and _SIGNAL.fullmatch(signal)):
        return math.nan
    carrier_mhz = CARRIERS_MHZ[satellite[0]].get(signal[0], math.nan)
    if satellite[0] == "R" and signal[0] in _GLONASS_STEPS_MHZ:
        if channel is None or channel not in _GLONASS_CHANNELS:
            return math.nan
        carrier_mhz += channel * _GLONASS_STEPS_MHZ[signal[0]]
    return round(1e6 * carrier_mhz, 0)


def nearest_carrier_hz(satellite: str, signal: str, about_hz: float) -> float:
    """Like `carrier_frequency_hz`, with GLONASS's channel told by a rough frequency."""
    step_hz = 1e6 * _GLONASS_STEPS_MHZ.get(signal[:1], 1)
    channels = (about_hz - carrier_frequency_hz(satellite, signal, 0)) / step_hz
    return (
        carrier_frequency_hz(satellite, signal, round(channels))
        if math.isfinite(channels)
        else math.nan
    )


@lru_cache(maxsize=1024)
def parse_satellite(text: str) -> str | None:
    """The name for text such as "g1", "G01" or "S120". A bare PRN is GPS, SBAS or QZSS."""
    text = text.strip().upper()
    if text.isascii() and text.isdigit() and len(text) <= 3:
        number = int(text)
        if 32 < number < 120:
            return None
        return satellite_name("G" if number <= 32 else "S" if number < 193 else "J", number)
    match = _NAME.fullmatch(text)
    if not match or not int(match[2]):
        return None
    number = int(match[2])
    return f"{match[1]}{number:02d}" if number < 100 else satellite_name(match[1], number)


def parse_signal(text: str) -> str | None:
    """The code for text such as "1c" or "S1C", and the band for "S1"."""
    match = _SIGNAL.fullmatch(text.strip().upper())
    return match[1] if match else None
