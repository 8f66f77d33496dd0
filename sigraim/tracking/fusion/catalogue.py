"""The confirmed tracks of one node, and how estimates from elsewhere join them."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from sigraim.errors import InputError
from sigraim.tracking.fusion.association import assign, track_costs
from sigraim.tracking.fusion.mixture import Mixture
from sigraim.tracking.fusion.motion import POSITION
from sigraim.tracking.fusion.settings import Settings
from sigraim.tracking.fusion.track import SourceTrack, Tracks, note_distinct, positions_at

MAX_SOURCES = 500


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
