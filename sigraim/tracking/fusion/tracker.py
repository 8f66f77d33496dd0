"""The local filter: all the tracks of one vehicle, or of a central station."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from sigraim.errors import InputError
from sigraim.tracking.fusion.association import assign, observation_costs, track_costs
from sigraim.tracking.fusion.mixture import Mixture
from sigraim.tracking.fusion.motion import POSITION, STATE, steps
from sigraim.tracking.fusion.sensor import Frame, Pose
from sigraim.tracking.fusion.settings import Settings
from sigraim.tracking.fusion.track import Track
from sigraim.types import Floats

MOST_SOURCES = 500
_FRAMES_BETWEEN_MERGES = 10


class Tracker:
    """Turns frames of bearings into tracks. Time must not run backwards between calls.

    `close_calls` counts the observations that were left out because they fitted several tracks.
    """

    def __init__(self, settings: Settings, seed: int | Sequence[int] = 0) -> None:
        self.settings = settings
        self._rng = np.random.default_rng(seed)
        self._time_s = -math.inf
        self._numbers = itertools.count(1)
        self._confirmed: dict[int, Track] = {}
        # By vehicle: a young track is a ray, which another vehicle's rays would cross by chance.
        self._tentative: dict[str, dict[int, Track]] = {}
        self._frames = 0
        self._dropped = 0
        self.close_calls = 0

    def observe(self, frame: Frame) -> None:
        """Update the tracks that the frame's observations fit, and start one for each other."""
        self._advance(frame.time_s)
        angles_rad = np.radians(frame.angles_deg)
        tentative = self._waiting(frame.vehicle)
        seen = []
        # Confirmed tracks choose first, or a track started by an outlier would take their turn.
        for tracks in (self._confirmed, tentative):
            if tracks and len(angles_rad):
                numbers = list(tracks)
                pairs, unpaired = assign(self._costs(frame.pose, angles_rad, tracks))
                for row, column in pairs.items():
                    tracks[numbers[column]].observe(frame.time_s, frame.pose, angles_rad[row])
                    seen.append(numbers[column])
                self.close_calls += len(angles_rad) - len(pairs) - len(unpaired)
                angles_rad = angles_rad[unpaired]
        for angles in angles_rad:
            seen.append(next(self._numbers))
            tentative[seen[-1]] = Track.start(
                self.settings, frame.time_s, frame.pose, angles, self._rng
            )
        ready = [n for n in seen if n in tentative and self._is_ready(tentative[n], frame)]
        for number in ready:
            self._confirm(number, tentative.pop(number))
        _note_distinct({n: tentative.get(n) or self._confirmed[n] for n in seen})
        self._hand_over(tentative, seen)
        self._frames += 1
        if ready or self._frames % _FRAMES_BETWEEN_MERGES == 0:
            self._merge_duplicates()

    @property
    def unconfirmed(self) -> int:
        """How many tracks were dropped, or are still waiting to count as sources."""
        return self._dropped + sum(map(len, self._tentative.values()))

    def estimates(self, time_s: float) -> dict[int, Mixture]:
        """Each source's position and velocity at `time_s`, by track number. Changes nothing."""
        return {number: track.estimate(time_s) for number, track in self._confirmed.items()}

    def _costs(self, pose: Pose, angles_rad: Floats, tracks: dict[int, Track]) -> Floats:
        costs = observation_costs(self.settings.sensor, pose, angles_rad, *self._positions(tracks))
        listed = list(tracks.values())
        for row, column in np.argwhere(np.isfinite(costs)).tolist():
            if (track := listed[column]).is_long(pose):
                costs[row, column] = track.observation_cost(self._time_s, pose, angles_rad[row])
        return costs

    def _hand_over(self, tentative: dict[int, Track], seen: list[int]) -> None:
        """Fuse each waiting track into the source that has taken over its observations."""
        idle = {number: track for number, track in tentative.items() if number not in seen}
        taking = {number: self._confirmed[number] for number in seen if number in self._confirmed}
        if idle and taking:
            costs = track_costs(*self._positions(idle), *self._positions(taking))
            apart = [[number in track.distinct for number in taking] for track in idle.values()]
            costs[np.array(apart)] = np.inf
            for row, column in assign(costs)[0].items():
                estimate = tentative.pop(list(idle)[row]).estimate(self._time_s)
                list(taking.values())[column].absorb(estimate, self._time_s)

    def _merge_duplicates(self) -> None:
        """Fuse tracks that lie within each other's gate and were never seen side by side."""
        if len(self._confirmed) < 2:
            return
        numbers = list(self._confirmed)
        positions = self._positions(self._confirmed)
        close = np.isfinite(track_costs(*positions, *positions))
        for first, second in np.argwhere(np.triu(close, 1)).tolist():
            # A ray through two sources is close to both, and belongs to neither for sure.
            if (close[first] != close[second]).any():
                continue
            older, newer = sorted((numbers[first], numbers[second]))
            kept, duplicate = self._confirmed.get(older), self._confirmed.get(newer)
            if kept and duplicate and newer not in kept.distinct:
                kept.absorb(self._confirmed.pop(newer).estimate(self._time_s), self._time_s)

    def _fuse_received(self, mixtures: Sequence[Mixture]) -> list[int]:
        """Fuse or adopt a neighbour's tracks. Returns those that now hold just what it sent."""
        numbers = list(self._confirmed)
        pairs, unpaired = dict[int, int](), list(range(len(mixtures)))
        if numbers and mixtures:
            means = np.array([mixture.mean[:POSITION] for mixture in mixtures])
            spreads = np.array([mixture.covariance[:POSITION, :POSITION] for mixture in mixtures])
            pairs, unpaired = assign(track_costs(means, spreads, *self._positions(self._confirmed)))
        copies, together = [], {}
        for row, mixture in enumerate(mixtures):
            if row in pairs:
                number = numbers[pairs[row]]
                omega = self._confirmed[number].absorb(mixture, self._time_s)
            elif row not in unpaired:
                continue
            else:
                number, omega = next(self._numbers), 0.0
                states = mixture.sample(self.settings.particles, self._rng)
                self._confirm(number, Track(self.settings, states, self._time_s, self._rng))
            together[number] = self._confirmed[number]
            if omega == 0:
                copies.append(number)
        _note_distinct(together)
        return copies

    def _advance(self, time_s: float) -> None:
        if not self._time_s <= time_s < math.inf:
            raise ValueError(f"time cannot go from {self._time_s} s to {time_s} s")
        self._time_s = time_s

    def _positions(self, tracks: dict[int, Track]) -> tuple[Floats, Floats]:
        """The tracks' mean positions and covariances now, without moving any particle."""
        elapsed_s = self._time_s - np.array([track.time_s for track in tracks.values()])
        transitions, noises = steps(self.settings.motion, elapsed_s)
        ahead = transitions[:, :POSITION]
        means = np.array([track.mean for track in tracks.values()]).reshape(-1, STATE, 1)
        covariances = np.array([track.covariance for track in tracks.values()])
        spreads = ahead @ covariances @ ahead.transpose(0, 2, 1) + noises[:, :POSITION, :POSITION]
        return (ahead @ means)[:, :, 0], spreads

    def _is_ready(self, track: Track, frame: Frame) -> bool:
        if track.observations < self.settings.confirm:
            return False
        alone = len(self._confirmed) + len(self._tentative[frame.vehicle]) == 1
        patient = track.observations >= self.settings.confirm_ray
        return alone or patient or not track.is_long(frame.pose)

    def _confirm(self, number: int, track: Track) -> None:
        if len(self._confirmed) >= MOST_SOURCES:
            raise InputError(
                f"more than the limit of {MOST_SOURCES} sources. If there are fewer, the sensor's "
                "noise or the sources' speed is set too low, or the poses are wrong."
            )
        self._confirmed[number] = track

    def _waiting(self, vehicle: str) -> dict[int, Track]:
        """The vehicle's unconfirmed tracks, less those that have waited too long."""
        oldest_s = self._time_s - self.settings.drop_after_s
        tracks = self._tentative.get(vehicle, {})
        fresh = [(number, track) for number, track in tracks.items() if track.time_s >= oldest_s]
        self._tentative[vehicle] = dict(fresh[-MOST_SOURCES:])
        self._dropped += len(tracks) - len(self._tentative[vehicle])
        return self._tentative[vehicle]


def _note_distinct(tracks: dict[int, Track]) -> None:
    """Tracks in one frame, or in one message, are different sources however close they are."""
    for track in tracks.values():
        track.distinct.update(tracks)
