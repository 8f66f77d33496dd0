"""Almanac orbits and sites in the Earth-fixed frame, with the constants of IS-GPS-200."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike

from sigraim.errors import require_within
from sigraim.gnss.geodesy import ECCENTRICITY_SQUARED, EQUATOR_M
from sigraim.gnss.names import known_ids, require_distinct, satellite_id
from sigraim.gnss.time import ROLLOVER_WEEKS, WEEK_S, gps_seconds
from sigraim.types import Floats

GRAVITY_M3_S2 = 3.986005e14
EARTH_RATE_RAD_S = 7.2921151467e-5
# Newton's method reaches rounding error by then, up to an eccentricity of 0.5.
_KEPLER_STEPS = 5
# Two turns: design almanacs add angles without reducing the sum. More is a slip to degrees.
_MAX_ANGLE_RAD = 12.6


@dataclass(frozen=True, kw_only=True)
class Orbit:
    """One satellite's almanac. `node_rad` is the longitude of the node at the start of the week.

    A `week` under 1024 may have rolled over any number of times. With None the orbit has no date,
    and its time of applicability `toa_s` is the start of whatever period is asked for. `clock_s` is
    how far the satellite's clock is ahead then.
    """

    id: str
    sqrt_semi_major_axis: float
    inclination_rad: float
    node_rad: float
    mean_anomaly_rad: float
    eccentricity: float = 0.0
    perigee_rad: float = 0.0
    node_rate_rad_s: float = 0.0
    week: int | None = None
    toa_s: float = 0.0
    healthy: bool = True
    clock_s: float = field(default=0.0, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "id", satellite_id(self.id))
        for name, value, low, high, unit in (
            ("square root of the semi-major axis", self.sqrt_semi_major_axis, 2550, 8192, "m^1/2"),
            ("eccentricity", self.eccentricity, 0, 0.5, ""),
            ("inclination", self.inclination_rad, -0.1, 3.15, "rad"),
            ("right ascension", self.node_rad, -_MAX_ANGLE_RAD, _MAX_ANGLE_RAD, "rad"),
            ("rate of right ascension", self.node_rate_rad_s, -1e-5, 1e-5, "rad/s"),
            ("argument of perigee", self.perigee_rad, -_MAX_ANGLE_RAD, _MAX_ANGLE_RAD, "rad"),
            ("mean anomaly", self.mean_anomaly_rad, -_MAX_ANGLE_RAD, _MAX_ANGLE_RAD, "rad"),
            ("time of applicability", self.toa_s, 0, WEEK_S, "s"),
            ("week", self.week or 0, 0, 9999, ""),
        ):
            require_within(f"the {name} of {self.id}", value, low, high, unit)

    @property
    def applicable_s(self) -> float:
        """The time of applicability in seconds of GPS time, if the week has not rolled over."""
        return (self.week or 0) * WEEK_S + self.toa_s


@dataclass(frozen=True)
class Almanac:
    """Orbits, kept in the order of their names.

    Times count from `start`, or without it from the latest time of applicability.
    """

    orbits: tuple[Orbit, ...]

    def __post_init__(self) -> None:
        require_distinct(orbit.id for orbit in self.orbits)
        object.__setattr__(self, "orbits", tuple(sorted(self.orbits, key=lambda orbit: orbit.id)))

    @property
    def ids(self) -> tuple[str, ...]:
        return tuple(orbit.id for orbit in self.orbits)

    def without(self, ids: Iterable[str]) -> Almanac:
        """The almanac with these satellites marked unhealthy. An unknown name is an error."""
        names = known_ids(ids, self.ids)
        return Almanac(
            tuple(replace(o, healthy=False) if o.id in names else o for o in self.orbits)
        )

    def ages_s(self, start: datetime | None = None) -> Floats:
        """Per satellite, the time from its time of applicability to the start."""
        dated = [(o.week, o.week * WEEK_S + o.toa_s) for o in self.orbits if o.week is not None]
        ages_s = np.zeros(len(self.orbits))
        if not dated:
            return ages_s
        weeks, stated_s = np.array(dated).T
        near_s = stated_s.max() if start is None else gps_seconds(start)
        era_s = ROLLOVER_WEEKS * WEEK_S
        # A week that may have rolled over is taken as the one nearest the start.
        eras = np.where(weeks < ROLLOVER_WEEKS, np.round((near_s - stated_s) / era_s), 0)
        applicable_s = stated_s + eras * era_s
        start_s = applicable_s.max() if start is None else near_s
        ages_s[[orbit.week is not None for orbit in self.orbits]] = start_s - applicable_s
        return ages_s

    def positions_m(self, times_s: ArrayLike, start: datetime | None = None) -> Floats:
        """Earth-fixed positions `times_s` after the start, indexed by satellite, time and axis."""
        elapsed_s = self.ages_s(start)[:, None] + np.atleast_1d(np.asarray(times_s, dtype=float))
        return orbit_positions_m(self.orbits, elapsed_s)


def orbit_positions_m(orbits: Sequence[Orbit], elapsed_s: Floats) -> Floats:
    """Earth-fixed positions, for a row of times since each orbit's time of applicability."""

    def column(name: str) -> Floats:
        return np.array([getattr(orbit, name) for orbit in orbits], dtype=float)[:, None]

    axis_m, eccentricity = column("sqrt_semi_major_axis") ** 2, column("eccentricity")
    mean = column("mean_anomaly_rad") + np.sqrt(GRAVITY_M3_S2 / axis_m**3) * elapsed_s
    anomaly = mean + eccentricity * np.sin(mean)
    for _ in range(_KEPLER_STEPS):
        error = anomaly - eccentricity * np.sin(anomaly) - mean
        anomaly -= error / (1 - eccentricity * np.cos(anomaly))
    # In the orbit's plane, as a complex number whose real axis points to the node.
    in_plane_m = (
        np.cos(anomaly) - eccentricity + 1j * np.sqrt(1 - eccentricity**2) * np.sin(anomaly)
    )
    in_plane_m *= axis_m * np.exp(1j * column("perigee_rad"))
    node = column("node_rad") + column("node_rate_rad_s") * elapsed_s
    node -= EARTH_RATE_RAD_S * (elapsed_s + column("toa_s"))
    tilted_m = in_plane_m.imag * np.exp(1j * column("inclination_rad"))
    equatorial_m = (in_plane_m.real + 1j * tilted_m.real) * np.exp(1j * node)
    return np.stack([equatorial_m.real, equatorial_m.imag, tilted_m.imag], axis=-1)


@dataclass(frozen=True)
class Site:
    """A place on WGS 84; the height is above the ellipsoid."""

    latitude_deg: float
    longitude_deg: float
    height_m: float = 0.0
    name: str | None = None

    def __post_init__(self) -> None:
        require_within("the latitude", self.latitude_deg, -90, 90, "degrees")
        require_within("the longitude", self.longitude_deg, -180, 360, "degrees")
        require_within("the height", self.height_m, -1000, 100_000, "m")


def local_frames(latitude_deg: Floats, longitude_deg: Floats, height_m: float) -> Floats:
    """Per site, the map of (x, y, z, 1) to east, north and up: shape (3, 4, sites)."""
    latitude, longitude = latitude_deg * (math.pi / 180), longitude_deg * (math.pi / 180)
    sine, cosine = np.sin(latitude), np.cos(latitude)
    east = np.stack([-np.sin(longitude), np.cos(longitude), np.zeros_like(longitude)])
    up = np.stack([cosine * np.cos(longitude), cosine * np.sin(longitude), sine])
    axes = np.stack([east, np.cross(up, east, axis=0), up])
    curvature_m = EQUATOR_M / np.sqrt(1 - ECCENTRICITY_SQUARED * sine**2)
    place_m = (curvature_m + height_m) * up
    place_m[2] -= ECCENTRICITY_SQUARED * curvature_m * sine
    return np.concatenate([axes, -(axes * place_m).sum(axis=1, keepdims=True)], axis=1)
