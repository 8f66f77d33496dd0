"""Broadcast ephemerides as almanac orbits: good to a few km, which is ample for directions.

The Kepler elements are those of IS-GPS-200, which Galileo, BeiDou and QZSS share. Their periodic
corrections, each under 1 km, are left out. GLONASS broadcasts a position and a velocity instead.
"""

import math
from dataclasses import replace

import numpy as np

from sigraim.errors import InputError, require_within
from sigraim.gnss.geodesy import EQUATOR_M
from sigraim.gnss.orbits import EARTH_RATE_RAD_S, GRAVITY_M3_S2, Orbit
from sigraim.gnss.time import WEEK_S
from sigraim.types import Floats

_FLATTENING_M2 = 1.08263e-3 * EQUATOR_M**2  # J2, times the square of the Earth's radius.
_BEIDOU_GEOSTATIONARY = {f"C{number:02d}" for number in (*range(1, 6), *range(59, 64))}
_BEIDOU_TILT_RAD = math.radians(5)


def orbit_from_elements(
    satellite: str,
    gps_s: float,
    *,
    sqrt_axis: float,
    motion_change_rad_s: float,
    eccentricity: float,
    inclination_rad: float,
    node_longitude_rad: float,
    node_rate_rad_s: float,
    perigee_rad: float,
    mean_anomaly_rad: float,
) -> Orbit:
    """The orbit that has these elements at this time, with its node at this longitude."""
    require_within(f"the square root of {satellite}'s axis", sqrt_axis, 2550, 8192, "m^1/2")
    require_within(f"the Delta n of {satellite}", motion_change_rad_s, -1e-6, 1e-6, "rad/s")
    # An almanac has no correction of the mean motion, so the size of the orbit takes it up.
    motion_rad_s = math.sqrt(GRAVITY_M3_S2) / sqrt_axis**3 + motion_change_rad_s
    week, toa_s = divmod(gps_s, WEEK_S)
    orbit = Orbit(
        id=satellite,
        week=int(week),
        toa_s=toa_s,
        sqrt_semi_major_axis=(GRAVITY_M3_S2 / motion_rad_s**2) ** (1 / 6),
        eccentricity=eccentricity,
        inclination_rad=inclination_rad,
        node_rad=_node_at_start_of_week(node_longitude_rad, toa_s),
        node_rate_rad_s=node_rate_rad_s,
        perigee_rad=perigee_rad,
        mean_anomaly_rad=mean_anomaly_rad,
    )
    return _untilted(orbit, node_longitude_rad) if satellite in _BEIDOU_GEOSTATIONARY else orbit


def orbit_from_state(
    satellite: str, gps_s: float, position_m: Floats, velocity_m_s: Floats
) -> Orbit:
    """The orbit through an Earth-fixed position and velocity, with the drift that J2 causes."""
    radius_m = math.hypot(*position_m)
    require_within(f"the radius of {satellite}'s orbit", radius_m, 6.5e6, 6.7e7, "m")
    require_within(f"the speed of {satellite}", math.hypot(*velocity_m_s), 0, 1e4, "m/s")
    inertial_m_s = velocity_m_s + EARTH_RATE_RAD_S * np.array([-position_m[1], position_m[0], 0])
    axis_m = 1 / (2 / radius_m - float(inertial_m_s @ inertial_m_s) / GRAVITY_M3_S2)
    # These are e cos E and e sin E, for the eccentricity e and the eccentric anomaly E.
    cosine = 1 - radius_m / axis_m
    sine = float(position_m @ inertial_m_s) / math.sqrt(GRAVITY_M3_S2 * abs(axis_m))
    eccentricity, anomaly = math.hypot(sine, cosine), math.atan2(sine, cosine)
    if eccentricity > 0.5:
        raise InputError(f"the position and velocity of {satellite} fit no navigation orbit.")
    true_anomaly = math.atan2(
        math.sqrt(1 - eccentricity**2) * math.sin(anomaly), math.cos(anomaly) - eccentricity
    )
    inclination, node, from_node = _plane(np.cross(position_m, inertial_m_s), position_m)
    # The flattening swings the axis twice a revolution, and only its mean sets the period.
    sine_squared = math.sin(inclination) ** 2
    axis_m -= 1.5 * _FLATTENING_M2 / axis_m * sine_squared * math.cos(2 * from_node)
    drift_rad_s = 1.5 * _FLATTENING_M2 / axis_m**2 * math.sqrt(GRAVITY_M3_S2 / axis_m**3)
    return orbit_from_elements(
        satellite,
        gps_s,
        sqrt_axis=math.sqrt(axis_m),
        motion_change_rad_s=drift_rad_s * (3 - 4 * sine_squared),
        eccentricity=eccentricity,
        inclination_rad=inclination,
        node_longitude_rad=node,
        node_rate_rad_s=-drift_rad_s * math.cos(inclination),
        perigee_rad=from_node - true_anomaly,
        mean_anomaly_rad=anomaly - sine,
    )


def _untilted(orbit: Orbit, node: float) -> Orbit:
    """BeiDou gives its geostationary orbits in a frame that is turned by 5° about the x axis."""
    sine, cosine = math.sin(_BEIDOU_TILT_RAD), math.cos(_BEIDOU_TILT_RAD)
    turn = np.array([[1, 0, 0], [0, cosine, -sine], [0, sine, cosine]])
    lean = math.sin(orbit.inclination_rad)
    normal = [lean * math.sin(node), -lean * math.cos(node), math.cos(orbit.inclination_rad)]
    old_node = [math.cos(node), math.sin(node), 0]
    inclination, node, old_node_from_new = _plane(turn @ normal, turn @ old_node)
    return replace(
        orbit,
        inclination_rad=inclination,
        node_rad=_node_at_start_of_week(node, orbit.toa_s),
        perigee_rad=math.remainder(orbit.perigee_rad + old_node_from_new, math.tau),
    )


def _plane(normal: Floats, point: Floats) -> tuple[float, float, float]:
    """A plane's inclination, the longitude of its node, and a point's angle from that node."""
    x, y, z = normal.tolist()
    inclination, node = math.atan2(math.hypot(x, y), z), math.atan2(x, -y)
    along = point[0] * math.cos(node) + point[1] * math.sin(node)
    level = point[1] * math.cos(node) - point[0] * math.sin(node)
    across = level * math.cos(inclination) + point[2] * math.sin(inclination)
    return inclination, node, math.atan2(across, along)


def _node_at_start_of_week(longitude_rad: float, toa_s: float) -> float:
    return math.remainder(longitude_rad + EARTH_RATE_RAD_S * toa_s, math.tau)
