"""Bearings without an elevation, and the assumed height that takes its place.

Such a bearing leaves a half-plane of positions, which stands on the sensor's own up axis. A source
is looked for where that half-plane meets the ground.
"""

import math
from dataclasses import dataclass

import numpy as np

from sigraim.tracking.fusion.sensor import Pose, Sensor, ray_axes, spread_ranges_m
from sigraim.types import Floats


@dataclass(frozen=True)
class Ground:
    """The up coordinate of sources whose elevation is not measured, and its standard deviation."""

    height_m: float = 0.0
    std_m: float = 10.0

    def __post_init__(self) -> None:
        if not (math.isfinite(self.height_m) and 0 < self.std_m < math.inf):
            raise ValueError("the ground needs a finite height and a positive standard deviation")

    def restored(self, heights_m: Floats, weights: Floats) -> Floats:
        """The particles' heights, shifted and stretched to the assumed mean and spread.

        With no elevation to hold it, a track's height would drift in each resampling, and widen
        without end as the track goes from node to node.
        """
        offsets_m = heights_m - weights @ heights_m
        scale = self.std_m / math.sqrt(weights @ offsets_m**2)
        scaled_m: Floats = self.height_m + offsets_m * scale
        return scaled_m


class GroundView:
    """States with their position as log range, angle from an observed bearing, and height.

    The range is measured in the sensor's own level plane, and the height on the map. This is to
    a bearing alone what `RayView` is to a bearing with an elevation.
    """

    def __init__(self, pose: Pose, bearing_rad: float) -> None:
        self._origin_m = pose.position_m
        self._along, self._right, self._up = ray_axes(pose, np.array([[bearing_rad, 0.0]]))[0]

    def from_map(self, states: Floats) -> Floats:
        offsets_m = states[:, :3] - self._origin_m
        along_m, right_m = offsets_m @ self._along, offsets_m @ self._right
        log_range = np.log(along_m**2 + right_m**2) / 2
        return np.column_stack([log_range, np.arctan2(right_m, along_m), states[:, 2:]])

    def to_map(self, states: Floats) -> Floats:
        ranges_m, angles_rad, heights_m = np.exp(states[:, :1]), states[:, 1:2], states[:, 2:3]
        directions = np.cos(angles_rad) * self._along + np.sin(angles_rad) * self._right
        in_plane_m = self._origin_m + ranges_m * directions
        # A move along the sensor's up axis changes neither the range nor the bearing.
        lifts_m = (heights_m - in_plane_m[:, 2:]) / self._up[2]
        return np.column_stack([in_plane_m + lifts_m * self._up, states[:, 3:]])


def along_ground(
    sensor: Sensor,
    ground: Ground,
    pose: Pose,
    bearing_rad: float,
    count: int,
    rng: np.random.Generator,
) -> Floats:
    """Points on the ground that fit one bearing, spread evenly in range up to the cut-off."""
    log_ranges = np.log(spread_ranges_m(sensor, count, rng))
    angles_rad = rng.normal(0, sensor.std_rad[0], count)
    heights_m = rng.normal(ground.height_m, ground.std_m, count)
    return GroundView(pose, bearing_rad).to_map(
        np.column_stack([log_ranges, angles_rad, heights_m])
    )
