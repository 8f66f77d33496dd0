"""Simulated runs of a model, and the thresholds that the nominal ones give."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sigraim.tracking.drift import thresholds
from sigraim.tracking.drift.kalman import kalman_expectation, kalman_statistics
from sigraim.tracking.drift.model import DriftModel
from sigraim.tracking.drift.particle import particle_statistics
from sigraim.tracking.drift.settings import PILOT_RUNS, MonitorSettings, particles_for
from sigraim.tracking.drift.statistics import (
    NAMES,
    Statistics,
    excess_sums,
    fields_of,
    highest,
    watched_by,
)
from sigraim.tracking.drift.work import Work
from sigraim.types import Floats

# Runs are filtered in batches that bound the memory, and let progress move.
_PARTICLE_BATCH_RUNS = 64
_KALMAN_BATCH_SUMS = 2_000_000
_MIN_KALMAN_BATCH_RUNS = 16
_MAX_KALMAN_BATCH_RUNS = 2000

# For each statistic, its score in every run at every step.
Scores = dict[str, Floats]
# For each statistic that a detector watches, its threshold at every step.
Levels = dict[str, Floats]


@dataclass
class Simulator:
    """Draws runs of a model and filters them. `work` counts them."""

    model: DriftModel
    settings: MonitorSettings
    rng: np.random.Generator
    work: Work

    def statistics(self, observations: Floats) -> Statistics:
        """The statistics of observations, from the filter that the settings ask for."""
        window = self.settings.window
        if particles := particles_for(self.model, self.settings):
            return particle_statistics(
                self.model, observations, self.rng, particles=particles, window=window
            )
        return kalman_statistics(self.model, observations, window=window)

    def expectation(self) -> Statistics:
        """The nominal mean of each statistic, as one run. With particles it is an estimate."""
        if not particles_for(self.model, self.settings):
            return kalman_expectation(self.model, self.settings.steps, self.settings.window)
        totals: dict[int, Floats] = {}
        counts: dict[int, Floats] = {}
        for batch in self._batches(PILOT_RUNS):
            for index, field in enumerate(fields_of(batch)):
                finite = np.isfinite(field)  # OL is infinite at a collapse
                total = np.sum(field, axis=-2, where=finite, keepdims=True)
                totals[index] = totals.get(index, 0.0) + total
                counts[index] = counts.get(index, 0.0) + finite.sum(axis=-2, keepdims=True)
        return Statistics(*(totals[index] / np.maximum(counts[index], 1.0) for index in totals))

    def scores(self, runs: int, expected: Statistics, bias: Floats | None = None) -> Scores:
        """The scores of fresh runs. Row t - 1 of `bias` is added to X(t)."""
        scores = {name: np.empty((runs, self.settings.steps)) for name in NAMES}
        first = 0
        for batch in self._batches(runs, bias):
            stop = first + len(batch.ell)
            for name in NAMES:
                scores[name][first:stop] = highest(excess_sums(name, batch, expected))
            first = stop
        return scores

    def _batches(self, runs: int, bias: Floats | None = None) -> Iterator[Statistics]:
        size = self._batch_runs()
        for first in range(0, runs, size):
            count = min(size, runs - first)
            yield self.statistics(self.model.simulate(count, self.settings.steps, self.rng, bias))
            self.work.advance(count)

    def _batch_runs(self) -> int:
        if particles_for(self.model, self.settings):
            return _PARTICLE_BATCH_RUNS
        runs = _KALMAN_BATCH_SUMS // (self.settings.steps * self.settings.window)
        return min(max(runs, _MIN_KALMAN_BATCH_RUNS), _MAX_KALMAN_BATCH_RUNS)


@dataclass(frozen=True)
class NominalRuns:
    """The nominal mean of each statistic, and the scores of the nominal runs."""

    settings: MonitorSettings
    expected: Statistics
    nominal: Scores

    def levels(self, detector: str) -> Levels:
        """The detector's thresholds under the rule of the settings."""
        if self.settings.rule == "simulation":
            return self.levels_at(detector, self.settings.alpha)
        return {name: self._chebyshev_level(name) for name in watched_by(detector)}

    def levels_at(self, detector: str, alpha: float) -> Levels:
        """Thresholds for `alpha`; infinite if the filter collapses more often than it allows."""
        names = watched_by(detector)
        crossings = thresholds.allowed_crossings(self.settings.calibration_runs, alpha / len(names))
        levels = {}
        for name in names:
            peaks = thresholds.window_peaks(self.nominal[name], self.settings.m_alpha)
            levels[name] = np.full(self.settings.steps, thresholds.level_above(peaks, crossings))
        return levels

    def _chebyshev_level(self, name: str) -> Floats:
        finite = np.ma.masked_invalid(self.nominal[name])
        spread = self.settings.deviations * finite.std(axis=0, ddof=1)
        level: Floats = np.ma.filled(finite.mean(axis=0) + spread, np.inf)
        return level


def calibrate(simulator: Simulator) -> NominalRuns:
    """Simulate the nominal runs that the settings ask for."""
    expected = simulator.expectation()
    nominal = simulator.scores(simulator.settings.calibration_runs, expected)
    return NominalRuns(simulator.settings, expected, nominal)
