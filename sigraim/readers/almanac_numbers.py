"""Which satellite a number in a YUMA or SEM almanac stands for.

The formats were made for GPS. Files of other systems either number from 1 again, or continue as
Stanford's MAAST does. Those ranges overlap with GPS's and QZSS's, so the orbit settles it.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

# The square root of the semi-major axis, in m^1/2, of each system's medium orbits.
_MEDIUM_ORBITS = {"R": 5050.7, "G": 5153.6, "C": 5282.6, "E": 5440.6}
_GEOSYNCHRONOUS = 6493.4
# Under half of the smallest difference between two systems, as a share.
_SIZE_TOLERANCE = 0.009
# Galileo's E14 and E18 went into orbits of BeiDou's size, but far from circular.
_MIN_STRAY_ECCENTRICITY = 0.1

_FROM_ONE = range(1, 64)
_QZSS = range(193, 203)
_MAAST = {"R": range(38, 75), "E": range(75, 112), "C": range(174, 237)}


class Numbered(NamedTuple):
    """What tells a satellite's constellation."""

    prn: int
    sqrt_semi_major_axis: float
    eccentricity: float
    healthy: bool


def satellite_names(satellites: Sequence[Numbered]) -> list[str | None]:
    """A name such as E05 for each satellite of one file, or None where nothing fits."""
    # Numbers from 1 would clash between constellations, so in one file they are all of one.
    systems = (_system_by_orbit(each) for each in satellites if _counts_from_one(each))
    votes = Counter(system for system in systems if system)
    from_one = votes.most_common(1)[0][0] if votes else "G"
    has_beidou = any(s.prn in _MAAST["C"] and _system_by_orbit(s) == "C" for s in satellites)
    return [
        _name_from_one(each, from_one) if _counts_from_one(each) else _continued(each, has_beidou)
        for each in satellites
    ]


def _has_size(satellite: Numbered, size: float) -> bool:
    return abs(satellite.sqrt_semi_major_axis / size - 1) < _SIZE_TOLERANCE


def _system_by_orbit(satellite: Numbered) -> str | None:
    system = next((s for s, size in _MEDIUM_ORBITS.items() if _has_size(satellite, size)), None)
    if system == "C" and satellite.eccentricity > _MIN_STRAY_ECCENTRICITY:
        return "E"
    return system


def _counts_from_one(satellite: Numbered) -> bool:
    is_glonass = satellite.prn in _MAAST["R"] and _system_by_orbit(satellite) == "R"
    return satellite.prn in _FROM_ONE and not is_glonass


def _name_from_one(satellite: Numbered, letter: str) -> str | None:
    fits = _system_by_orbit(satellite) == letter
    if letter == "C":
        fits = fits or _has_size(satellite, _GEOSYNCHRONOUS)
    # A satellite out of service may have left its orbit. Any uniform design passes for GPS.
    if fits or not satellite.healthy or letter == "G":
        return f"{letter}{satellite.prn:02d}"
    return None


def _continued(satellite: Numbered, file_has_beidou: bool) -> str | None:
    # BeiDou and QZSS both have geosynchronous satellites. BeiDou's come with its medium ones.
    if satellite.prn in _QZSS and not file_has_beidou:
        return f"J{satellite.prn - _QZSS.start + 1:02d}"
    for letter, numbers in _MAAST.items():
        if satellite.prn in numbers and _system_by_orbit(satellite) in (letter, None):
            return f"{letter}{satellite.prn - numbers.start + 1:02d}"
    return None
