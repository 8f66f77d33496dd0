"""The local filter: all the tracks of one vehicle, or of a central station."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from sigraim.errors import InputError
from sigraim.tracking.fusion.association import assign, observation_costs, track_costs
from sigraim.tracking.fusion.mixture import Mixture
from sigraim.tracking.fusion.motion import POSITION
from sigraim.tracking.fusion.sensor import Frame
from sigraim.tracking.fusion.settings import Settings
from sigraim.tracking.fusion.track import SourceTrack, Tracks, note_distinct, positions_at
from sigraim.types import Floats

MAX_SOURCES = 500
# The search for duplicates compares every pair of tracks, so it does not run on every frame.
_FRAMES_BETWEEN_MERGES = 10


class Catalogue:
    """The tracks that count as sources. `tracks` holds them by number."""

    def __init__(self, settings: Settings, rng: np.random.Generator) -> None:
        self.tracks: Tracks = {}
        self._settings = settings
        self._rng = rng
        self._numbers = itertools.count(1)

    def new_number(self) -> int:
        """A number that no track of this node has had, confirmed or not."""
        return next(self._numbers)

    def add(self, number: int, track: SourceTrack) -> None:
        if len(self.tracks) >= MAX_SOURCES:
            raise InputError(
                f"more than the limit of {MAX_SOURCES} sources. If there are fewer, the sensor's "
                "noise or the sources' speed is set too low, or the poses are wrong."
            )
        self.tracks[number] = track

    def merge_duplicates(self, time_s: float) -> None:
        """Fuse tracks that lie within each other's gate and were never seen side by side."""
        if len(self.tracks) < 2:
            return
        numbers = list(self.tracks)
        positions = positions_at(self.tracks, self._settings.motion, time_s)
        close = np.isfinite(track_costs(*positions, *positions))
        for first, second in np.argwhere(np.triu(close, 1)).tolist():
            # A ray through two sources is close to both, and belongs to neither for sure.
            if (close[first] != close[second]).any():
                continue
            older, newer = sorted((numbers[first], numbers[second]))
            already_merged = older not in self.tracks or newer not in self.tracks
            if not already_merged and newer not in self.tracks[older].distinct:
                duplicate = self.tracks.pop(newer)
                self.tracks[older].absorb(duplicate.estimate(time_s), time_s)

    def fuse_received(self, mixtures: Sequence[Mixture], time_s: float) -> list[int]:
        """Fuse or adopt a neighbour's tracks. Returns those that now hold just what it sent."""
        numbers_by_row, unknown_rows = self._pair(mixtures, time_s)
        copies: list[int] = []
        received: Tracks = {}
        for row, mixture in enumerate(mixtures):
            if row in numbers_by_row:
                number = numbers_by_row[row]
                own_share = self.tracks[number].absorb(mixture, time_s)
            elif row in unknown_rows:
                number = self._adopt(mixture, time_s)
                own_share = 0.0
            else:
                continue  # It fits several tracks.
            received[number] = self.tracks[number]
            if own_share == 0:
                copies.append(number)
        note_distinct(received)
        return copies

    def _pair(self, mixtures: Sequence[Mixture], time_s: float) -> tuple[dict[int, int], list[int]]:
        """The track number for each mixture that has one, and the mixtures that fit no track."""
        if not self.tracks or not mixtures:
            return {}, list(range(len(mixtures)))
        means = np.array([mixture.mean[:POSITION] for mixture in mixtures])
        covariances = np.array([mixture.covariance[:POSITION, :POSITION] for mixture in mixtures])
        own = positions_at(self.tracks, self._settings.motion, time_s)
        pairs, unpaired = assign(track_costs(means, covariances, *own))
        numbers = list(self.tracks)
        return {row: numbers[column] for row, column in pairs.items()}, unpaired

    def _adopt(self, mixture: Mixture, time_s: float) -> int:
        number = self.new_number()
        states = mixture.sample(self._settings.particles, self._rng)
        self.add(number, SourceTrack(self._settings, states, time_s, self._rng))
        return number


class Tracker:
    """Turns frames of bearings into tracks. Time must not run backwards between calls.

    Args:
        settings: The sensor, the sources' motion and the filter's sizes.
        seed: Of the particles. The same seed and frames give the same tracks.

    Attributes:
        close_calls: The observations that were left out because they fitted several tracks.
    """

    def __init__(self, settings: Settings, seed: int | Sequence[int] = 0) -> None:
        self.settings = settings
        self.close_calls = 0
        self._rng = np.random.default_rng(seed)
        self.catalogue = Catalogue(settings, self._rng)
        # Kept apart by vehicle: a young track is a ray, and others' rays would cross it by chance.
        self._tentative: dict[str, Tracks] = {}
        self._time_s = -math.inf
        self._frame_count = 0
        self._dropped_count = 0

    def observe(self, frame: Frame) -> None:
        """Update the tracks that the frame's observations fit, and start one for each other."""
        self.advance(frame.time_s)
        tentative = self._waiting(frame.vehicle)
        if not self.settings.sensor.elevation:
            frame = frame.bearings_alone()
        left_rad = np.radians(frame.angles_deg)
        # Confirmed tracks choose first, or a track started by an outlier would take their turn.
        seen_sources, left_rad = self._update(self.catalogue.tracks, frame, left_rad)
        seen_waiting, left_rad = self._update(tentative, frame, left_rad)
        for angles_rad in left_rad:
            number = self.catalogue.new_number()
            track = SourceTrack.start(
                self.settings, frame.time_s, frame.pose, angles_rad, self._rng
            )
            tentative[number] = seen_waiting[number] = track
        ready = [number for number, track in seen_waiting.items() if self._is_ready(track, frame)]
        for number in ready:
            self.catalogue.add(number, tentative.pop(number))
        seen = seen_sources | seen_waiting
        note_distinct(seen)
        self._hand_over(tentative, seen)
        self._frame_count += 1
        if ready or self._frame_count % _FRAMES_BETWEEN_MERGES == 0:
            self.catalogue.merge_duplicates(frame.time_s)

    def advance(self, time_s: float) -> None:
        """Set the clock, in seconds. Raises ValueError if it would run backwards."""
        if not self._time_s <= time_s < math.inf:
            raise ValueError(f"time cannot go from {self._time_s} s to {time_s} s")
        self._time_s = time_s

    @property
    def unconfirmed(self) -> int:
        """How many tracks were dropped, or are still waiting to count as sources."""
        return self._dropped_count + sum(map(len, self._tentative.values()))

    def estimates(self, time_s: float) -> dict[int, Mixture]:
        """Each source's state at `time_s`, by track number. Changes nothing.

        A state is east, north and up in metres, then their rates in metres per second.
        """
        return {number: track.estimate(time_s) for number, track in self.catalogue.tracks.items()}

    def _update(self, tracks: Tracks, frame: Frame, angles_rad: Floats) -> tuple[Tracks, Floats]:
        """Returns the tracks that took an observation, and the observations that fitted none."""
        if not tracks or not len(angles_rad):
            return {}, angles_rad
        pairs, unpaired = assign(self._costs(tracks, frame, angles_rad))
        self.close_calls += len(angles_rad) - len(pairs) - len(unpaired)
        numbers = list(tracks)
        updated: Tracks = {}
        for row, column in pairs.items():
            track = tracks[numbers[column]]
            track.observe(frame.time_s, frame.pose, angles_rad[row])
            updated[numbers[column]] = track
        return updated, angles_rad[unpaired]

    def _costs(self, tracks: Tracks, frame: Frame, angles_rad: Floats) -> Floats:
        """By each track's mean and covariance; for a long track that fits, by its particles."""
        positions = positions_at(tracks, self.settings.motion, frame.time_s)
        costs = observation_costs(self.settings.sensor, frame.pose, angles_rad, *positions)
        listed = list(tracks.values())
        for row, column in np.argwhere(np.isfinite(costs)).tolist():
            track = listed[column]
            if track.is_long(frame.pose):
                costs[row, column] = track.observation_cost(
                    frame.time_s, frame.pose, angles_rad[row]
                )
        return costs

    def _hand_over(self, tentative: Tracks, seen: Tracks) -> None:
        """Fuse each waiting track into the source that has taken over its observations."""
        idle = {number: track for number, track in tentative.items() if number not in seen}
        taking = {number: track for number, track in seen.items() if number not in tentative}
        if not idle or not taking:
            return
        motion, time_s = self.settings.motion, self._time_s
        costs = track_costs(
            *positions_at(idle, motion, time_s), *positions_at(taking, motion, time_s)
        )
        apart = [[number in track.distinct for number in taking] for track in idle.values()]
        costs[np.array(apart)] = np.inf
        pairs, _ = assign(costs)
        idle_numbers, sources = list(idle), list(taking.values())
        for row, column in pairs.items():
            waiting = tentative.pop(idle_numbers[row])
            sources[column].absorb(waiting.estimate(time_s), time_s)

    def _is_ready(self, track: SourceTrack, frame: Frame) -> bool:
        """Whether a waiting track counts as a source now; `Settings` has the rule."""
        if track.observations < self.settings.confirm:
            return False
        alone = len(self.catalogue.tracks) + len(self._tentative[frame.vehicle]) == 1
        waited_enough = track.observations >= self.settings.confirm_ray
        return alone or waited_enough or not track.is_long(frame.pose)

    def _waiting(self, vehicle: str) -> Tracks:
        """The vehicle's unconfirmed tracks, less those that have waited too long."""
        oldest_s = self._time_s - self.settings.drop_after_s
        tracks = self._tentative.get(vehicle, {})
        fresh = [(number, track) for number, track in tracks.items() if track.time_s >= oldest_s]
        kept = dict(fresh[-MAX_SOURCES:])
        self._dropped_count += len(tracks) - len(kept)
        self._tentative[vehicle] = kept
        return kept
