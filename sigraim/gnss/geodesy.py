"""The constants of WGS 84, and positions on its ellipsoid."""

import math

LIGHT_M_PER_S = 299_792_458.0
EQUATOR_M = 6_378_137.0
ECCENTRICITY_SQUARED = 6.69437999014e-3


def geodetic(x_m: float, y_m: float, z_m: float) -> tuple[float, float, float]:
    """Latitude and longitude in degrees, and height in metres, of an Earth-fixed position."""
    from_axis_m = math.hypot(x_m, y_m)
    # The normal to the ellipsoid meets the axis this far below the centre.
    below_m = 0.0
    for _ in range(6):  # Near the Earth, each round shrinks the error 150 times.
        latitude = math.atan2(z_m + below_m, from_axis_m)
        normal_m = EQUATOR_M / math.sqrt(1 - ECCENTRICITY_SQUARED * math.sin(latitude) ** 2)
        below_m = normal_m * ECCENTRICITY_SQUARED * math.sin(latitude)
    height_m = math.hypot(from_axis_m, z_m + below_m) - normal_m
    return math.degrees(latitude), math.degrees(math.atan2(y_m, x_m)), height_m
