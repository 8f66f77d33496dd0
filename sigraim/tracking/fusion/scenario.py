"""Simulated vehicles and sources, and the observations that they give."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sigraim.tracking.fusion.motion import POSITION, Motion
from sigraim.tracking.fusion.sensor import MIN_RANGE_SHARE, Frame, Pose, Sensor
from sigraim.types import Floats


@dataclass(frozen=True)
class Vehicle:
    """Goes round its waypoints (east, north) at a steady speed and height, or stands at the one.

    Its sensor faces the way that it goes, or north, lifted by `pitch_deg`: -90 looks straight down.
    """

    name: str
    waypoints_m: Sequence[tuple[float, float]]
    height_m: float = 0.0
    speed_mps: float = 0.0
    pitch_deg: float = 0.0

    def poses(self, times_s: Floats) -> list[Pose]:
        """Where it is and where its sensor points at each time, counted from the first waypoint."""
        corners_m = np.array([*self.waypoints_m, self.waypoints_m[0]], dtype=float)
        legs_m = np.diff(corners_m, axis=0)
        marks_m = np.concatenate([[0], np.cumsum(np.hypot(*legs_m.T))])
        lap_m = marks_m[-1]
        travelled_m = self.speed_mps * times_s
        if lap_m > 0:
            travelled_m = travelled_m % lap_m
        leg = np.minimum(np.searchsorted(marks_m, travelled_m, side="right"), len(legs_m)) - 1
        easts_m = np.interp(travelled_m, marks_m, corners_m[:, 0]).tolist()
        norths_m = np.interp(travelled_m, marks_m, corners_m[:, 1]).tolist()
        east_m, north_m = legs_m[leg, 0], legs_m[leg, 1]
        headings_rad = np.arctan2(east_m, north_m)
        headings_deg = np.degrees(headings_rad).tolist()
        return [
            Pose(east_m, north_m, self.height_m, heading_deg, self.pitch_deg)
            for east_m, north_m, heading_deg in zip(easts_m, norths_m, headings_deg, strict=True)
        ]


@dataclass(frozen=True, eq=False)
class Scenario:
    """Sources (rows of east, north and up) stand still, or wander by `motion`.

    A source within the cut-off and the field of view (whole width and height) is observed in a
    frame with the chance `detection`.
    """

    vehicles: Sequence[Vehicle]
    sources_m: Floats
    duration_s: float
    rate_hz: float = 25.0
    field_of_view_deg: tuple[float, float] = (360.0, 180.0)
    detection: float = 1.0
    motion: Motion | None = None

    def simulate(self, sensor: Sensor, seed: int = 0) -> tuple[list[Frame], Floats]:
        """The frames that hold an observation, and where the sources are at the end."""
        rng = np.random.default_rng(seed)
        times_s = np.arange(math.ceil(round(self.duration_s * self.rate_hz, 6))) / self.rate_hz
        states = np.asarray(self.sources_m, dtype=float)
        if self.motion:
            states = np.hstack([states, self.motion.draw_velocities(len(states), rng)])
        routes = [vehicle.poses(times_s) for vehicle in self.vehicles]
        steps_s = np.diff(times_s, append=self.duration_s).tolist()
        frames = []
        for time_s, step_s, *poses in zip(times_s.tolist(), steps_s, *routes, strict=True):
            for vehicle, pose in zip(self.vehicles, poses, strict=True):
                angles_deg = self._look(sensor, pose, states[:, :POSITION], rng)
                if len(angles_deg):
                    frames.append(Frame(time_s, vehicle.name, pose, angles_deg))
            if self.motion:
                states = self.motion.move(states, step_s, rng)
        return frames, states[:, :POSITION]

    def _look(
        self, sensor: Sensor, pose: Pose, sources_m: Floats, rng: np.random.Generator
    ) -> Floats:
        angles_deg = pose.angles_deg(sources_m)
        range_shares = np.linalg.norm(sources_m - pose.position_m, axis=1) / sensor.cutoff_m
        in_range = (range_shares >= MIN_RANGE_SHARE) & (range_shares <= 1)
        in_view = (2 * np.abs(angles_deg) <= self.field_of_view_deg).all(axis=1)
        detected = rng.random(len(sources_m)) < self.detection
        # Shuffled, so that the order of a frame says nothing about which source is which.
        seen = rng.permutation(angles_deg[in_range & in_view & detected])
        noisy: Floats = seen + np.degrees(sensor.std_rad) * rng.standard_normal(seen.shape)
        if not sensor.elevation:
            noisy[:, 1] = np.nan
        return noisy
