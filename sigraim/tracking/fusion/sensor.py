"""Bearing and elevation observations, equation (11).

Positions are east, north and up in metres. A sensor's heading turns clockwise from north, then
its pitch lifts the boresight, then its roll lowers the right side. Bearing is to the right of the
boresight and elevation above it: with all three at zero, they are azimuth and elevation.
An elevation of NaN was not measured.

Equations of Ong et al., "A decentralised particle filtering algorithm for multi-target tracking".
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sigraim.types import Floats

# A track starts no nearer than this share of the cut-off: at the sensor, angles have no meaning.
MIN_RANGE_SHARE = 0.01
# For a bearing without an elevation. A sensor on its side cannot tell where on the ground it looks.
MAX_TILT_DEG = 60


@dataclass(frozen=True)
class Sensor:
    """The standard deviations of the two angles, and the range beyond which nothing is seen.

    `elevation` is False if no vehicle measures one. Any elevation in a frame is then passed over.
    """

    bearing_std_deg: float = 1.0
    elevation_std_deg: float = 1.0
    cutoff_m: float = 350.0
    elevation: bool = True

    def __post_init__(self) -> None:
        values = (self.bearing_std_deg, self.elevation_std_deg, self.cutoff_m)
        if not all(0 < value < math.inf for value in values):
            raise ValueError("the noise and the range cut-off must be positive")

    @cached_property
    def std_rad(self) -> Floats:
        return np.radians([self.bearing_std_deg, self.elevation_std_deg])


@dataclass(frozen=True)
class Pose:
    """Where a sensor is and where it points.

    The heading turns clockwise from north, then the pitch lifts the boresight, then the roll lowers
    the right side.
    """

    east_m: float
    north_m: float
    up_m: float
    heading_deg: float = 0.0
    pitch_deg: float = 0.0
    roll_deg: float = 0.0

    @property
    def numbers(self) -> tuple[float, ...]:
        """The fields, in their order."""
        return self.east_m, self.north_m, self.up_m, self.heading_deg, self.pitch_deg, self.roll_deg

    @cached_property
    def position_m(self) -> Floats:
        return np.array([self.east_m, self.north_m, self.up_m], dtype=float)

    @cached_property
    def axes(self) -> Floats:
        """The sensor's forward, right and up directions, as rows."""
        sin_h, cos_h = _sin_cos(self.heading_deg)
        sin_p, cos_p = _sin_cos(self.pitch_deg)
        sin_r, cos_r = _sin_cos(self.roll_deg)
        heading = np.array([[sin_h, cos_h, 0], [cos_h, -sin_h, 0], [0, 0, 1]])
        pitch = np.array([[cos_p, 0, sin_p], [0, 1, 0], [-sin_p, 0, cos_p]])
        roll = np.array([[1, 0, 0], [0, cos_r, -sin_r], [0, sin_r, cos_r]])
        axes: Floats = roll @ pitch @ heading
        return axes

    @property
    def tilt_deg(self) -> float:
        """The angle between the sensor's up direction and the map's."""
        return math.degrees(math.acos(self.axes[2, 2]))

    def angles_deg(self, points_m: Floats) -> Floats:
        """The bearing and elevation of each point (a row)."""
        return np.degrees(np.stack(_angles_rad(self, np.asarray(points_m, dtype=float)), axis=1))


@dataclass(frozen=True, eq=False)
class Frame:
    """What one vehicle saw at one moment: a row of bearing and elevation for each source.

    An elevation is NaN if the sensor gives none. The sensor must then be within 60° of level.
    """

    time_s: float
    vehicle: str
    pose: Pose
    angles_deg: Floats

    def __post_init__(self) -> None:
        angles = np.asarray(self.angles_deg, dtype=float)
        if angles.ndim != 2 or angles.shape[1] != 2:
            raise ValueError("a frame's angles must be rows of bearing and elevation")
        bearings, elevations = angles.T
        required = [self.time_s, *self.pose.numbers, *bearings]
        if not np.isfinite(required).all() or np.isinf(elevations).any():
            raise ValueError("a frame's time, pose and angles must be finite")
        object.__setattr__(self, "angles_deg", angles)
        if self.without_elevation and self.pose.tilt_deg > MAX_TILT_DEG:
            raise ValueError(f"without an elevation, the tilt must be at most {MAX_TILT_DEG} deg")

    @property
    def without_elevation(self) -> int:
        """How many of the observations have a bearing alone."""
        return int(np.isnan(self.angles_deg[:, 1]).sum())

    def bearings_alone(self) -> Frame:
        """The same frame with no elevation."""
        angles_deg = self.angles_deg.copy()
        angles_deg[:, 1] = np.nan
        return replace(self, angles_deg=angles_deg)


def has_elevation(angles_rad: Floats) -> bool:
    """Whether one observation has both of its angles."""
    return not math.isnan(angles_rad[1])


def log_likelihood(sensor: Sensor, pose: Pose, angles_rad: Floats, points_m: Floats) -> Floats:
    """Of one observation for a source at each point, less a constant."""
    bearing, elevation = _angles_rad(pose, points_m)
    bearing -= angles_rad[0]
    bearing -= 2 * math.pi * np.rint(bearing / (2 * math.pi))
    squares: Floats = (bearing / sensor.std_rad[0]) ** 2
    if has_elevation(angles_rad):
        squares += ((elevation - angles_rad[1]) / sensor.std_rad[1]) ** 2
    return -squares / 2


def ray_axes(pose: Pose, angles_rad: Floats) -> Floats:
    """For each observation, the directions of growing range, bearing and elevation, as rows."""
    (sin_b, sin_e), (cos_b, cos_e) = np.sin(angles_rad.T), np.cos(angles_rad.T)
    in_sensor = np.array(
        [
            [cos_e * cos_b, cos_e * sin_b, sin_e],
            [-sin_b, cos_b, np.zeros_like(sin_b)],
            [-sin_e * cos_b, -sin_e * sin_b, cos_e],
        ]
    )
    axes: Floats = in_sensor.transpose(2, 0, 1) @ pose.axes
    return axes


def spread_ranges_m(sensor: Sensor, count: int, rng: np.random.Generator) -> Floats:
    """One range in each of `count` equal steps up to the cut-off."""
    shares = (np.arange(count) + rng.random(count)) / count
    return sensor.cutoff_m * (MIN_RANGE_SHARE + (1 - MIN_RANGE_SHARE) * shares)


def along_ray(
    sensor: Sensor, pose: Pose, angles_rad: Floats, count: int, rng: np.random.Generator
) -> Floats:
    """Points that fit one observation, spread evenly in range up to the cut-off."""
    ranges_m = spread_ranges_m(sensor, count, rng)
    angles = angles_rad + sensor.std_rad * rng.standard_normal((count, 2))
    points_m: Floats = pose.position_m + ranges_m[:, None] * (_directions(angles) @ pose.axes)
    return points_m


class RayView:
    """States with their position as log range and two angles from an observed ray.

    What bearings say about a source is far closer to a Gaussian here than on the map.
    """

    def __init__(self, pose: Pose, angles_rad: Floats) -> None:
        self._origin_m = pose.position_m
        self._axes = ray_axes(pose, angles_rad[None])[0]

    def from_map(self, states: Floats) -> Floats:
        along, right, up = self._axes @ (states[:, :3] - self._origin_m).T
        level = np.sqrt(along**2 + right**2)
        log_range = np.log(level**2 + up**2) / 2
        bearing, elevation = np.arctan2(right, along), np.arctan2(up, level)
        return np.column_stack([log_range, bearing, elevation, states[:, 3:]])

    def to_map(self, states: Floats) -> Floats:
        offsets_m = np.exp(states[:, :1]) * (_directions(states[:, 1:3]) @ self._axes)
        return np.column_stack([self._origin_m + offsets_m, states[:, 3:]])


def _sin_cos(angle_deg: float) -> tuple[float, float]:
    angle_rad = math.radians(angle_deg)
    return math.sin(angle_rad), math.cos(angle_rad)


def _directions(angles_rad: Floats) -> Floats:
    (sin_b, sin_e), (cos_b, cos_e) = np.sin(angles_rad.T), np.cos(angles_rad.T)
    return np.column_stack([cos_e * cos_b, cos_e * sin_b, sin_e])


def _angles_rad(pose: Pose, points_m: Floats) -> tuple[Floats, Floats]:
    forward, right, up = pose.axes @ points_m.T - (pose.axes @ pose.position_m)[:, None]
    return np.arctan2(right, forward), np.arctan2(up, np.sqrt(forward**2 + right**2))
