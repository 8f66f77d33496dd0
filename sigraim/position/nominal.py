"""Design constellations, for studies that need no almanac."""

import math

from sigraim.errors import InputError, suggest
from sigraim.gnss.orbits import Almanac, Orbit

# The letter of each.
CONSTELLATIONS = {"gps": "G", "galileo": "E", "glonass": "R", "beidou": "C"}

# The baseline 24 slots of the GPS SPS Performance Standard (2008): arguments of latitude, in
# degrees, of slots 1 to 4 in planes A to F.
_GPS_SLOTS_DEG = (
    (268.126, 161.786, 11.676, 41.806),
    (80.956, 173.336, 309.976, 204.376),
    (111.876, 11.796, 339.666, 241.556),
    (135.226, 265.446, 35.156, 167.356),
    (197.046, 302.596, 66.066, 333.686),
    (238.886, 345.226, 105.206, 135.346),
)
# Plane A's right ascension less the hour angle of Greenwich, at that table's epoch.
_GPS_FIRST_NODE_DEG = 272.847 - 279.06
# Galileo, GLONASS and the medium orbits of BeiDou are Walker 24/3/1 patterns.
_WALKER_SLOTS_DEG = tuple(tuple(45.0 * s + 15 * plane for s in range(8)) for plane in range(3))

# Radius in metres; inclination, first node and slots in degrees. The nodes of the Walker patterns
# are arbitrary, and keep their planes apart.
_DESIGNS = {
    "gps": (26_559_700, 55, _GPS_FIRST_NODE_DEG, _GPS_SLOTS_DEG),
    "galileo": (29_599_800, 56, 0.0, _WALKER_SLOTS_DEG),
    "glonass": (25_508_000, 64.8, 40.0, _WALKER_SLOTS_DEG),
    "beidou": (27_906_100, 55, 80.0, _WALKER_SLOTS_DEG),
}


def nominal_almanac(*constellations: str) -> Almanac:
    """24 circular orbits, with no date, for each of gps (the default), galileo, glonass, beidou."""
    orbits = []
    for name in constellations or ("gps",):
        if name not in _DESIGNS:
            raise InputError(f'unknown constellation "{name[:40]}". {suggest(name, _DESIGNS)}')
        radius_m, inclination_deg, first_node_deg, planes = _DESIGNS[name]
        orbits += [
            Orbit(
                id=f"{CONSTELLATIONS[name]}{plane * len(slots) + slot + 1}",
                sqrt_semi_major_axis=math.sqrt(radius_m),
                inclination_rad=math.radians(inclination_deg),
                node_rad=math.radians(first_node_deg + 360 * plane / len(planes)),
                mean_anomaly_rad=math.radians(argument_deg),
            )
            for plane, slots in enumerate(planes)
            for slot, argument_deg in enumerate(slots)
        ]
    return Almanac(tuple(orbits))
