"""Satellite and signal names as in RINEX 3, from the numbers that receivers use."""

import re
from collections.abc import Mapping, Sequence

# For each system: first number, last number, and what to subtract for the RINEX number.
_RANGES = {
    "G": ((1, 32, 0),),
    "R": ((1, 32, 0), (65, 96, 64)),
    "E": ((1, 36, 0), (101, 136, 100), (211, 246, 210), (301, 336, 300)),
    "C": ((1, 63, 0), (101, 163, 100), (201, 263, 200), (401, 463, 400)),
    "J": ((1, 10, 0), (193, 202, 192)),
    "I": ((1, 14, 0),),
    "S": ((120, 158, 100), (33, 71, 13)),
}
# The signal that a receiver means when it names none.
PRIMARY_SIGNAL = {"G": "1C", "R": "1C", "E": "1C", "C": "2I", "J": "1C", "I": "5A", "S": "1C"}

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
