"""Detectors on the drift statistics, with thresholds from nominal simulation."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sigraim.errors import InputError, suggest
from sigraim.tracking.drift import thresholds
from sigraim.tracking.drift.kalman import kalman_expectation, kalman_statistics
from sigraim.tracking.drift.model import DriftModel
from sigraim.tracking.drift.particle import DEFAULT_PARTICLES, particle_statistics
from sigraim.tracking.drift.statistics import (
    DEFAULT_WINDOW,
    NAMES,
    Statistics,
    change_index,
    excess_sums,
    fields_of,
    highest,
)
from sigraim.tracking.particle_filter import Indices
from sigraim.types import Floats, Progress

COMBINED = "ell-or-ol"
PARTS = ("cusum-aell", "cusum-aol")
DETECTORS = (*NAMES, COMBINED)
# Separate runs give the nominal expectations, so that those for the thresholds stay independent.
PILOT_RUNS = 500
MAX_SAMPLES = 10_000_000
MAX_PARTICLE_STEPS = 10**10
MAX_WINDOW = 50
MAX_WINDOW_STATES = 200
MAX_PARTICLES = 1_000_000

# For each statistic that a detector watches, its threshold at every step.
Levels = dict[str, Floats]


@dataclass(frozen=True)
class MonitorSettings:
    """`alpha` is the chance of a false alarm in any `m_alpha` samples out of `steps`.

    `particles` is by default none for a linear Gaussian model, which gets a Kalman filter, and
    500 otherwise. The rule "chebyshev" ignores the budget, and puts each sample's threshold
    `deviations` standard deviations above its nominal mean.
    """

    steps: int
    alpha: float
    m_alpha: int
    calibration_runs: int = 2000
    particles: int | None = None
    window: int = DEFAULT_WINDOW
    rule: Literal["simulation", "chebyshev"] = "simulation"
    deviations: float = 3.0

    def __post_init__(self) -> None:
        if not 0 < self.alpha < 1:
            raise InputError("must be above 0 and below 1.", key="alpha")
        if not 1 <= self.m_alpha <= self.steps:
            raise InputError(f"must be from 1 to the {self.steps} steps of a run.", key="m_alpha")
        if not 1 <= self.window <= MAX_WINDOW:
            raise InputError(f"must be from 1 to {MAX_WINDOW}.", key="window")
        if self.particles is not None and not 1 <= self.particles <= MAX_PARTICLES:
            raise InputError(f"must be from 1 to {MAX_PARTICLES:,}.", key="particles")
        if self.rule not in ("simulation", "chebyshev"):
            raise InputError('must be "simulation" or "chebyshev".', key="rule")
        if self.rule == "chebyshev":
            if self.calibration_runs < 100:
                message = "a standard deviation needs at least 100 runs."
                raise InputError(message, key="calibration_runs")
        elif self.calibration_runs < (needed := thresholds.fewest_runs(self.alpha / len(PARTS))):
            raise InputError(
                f"{self.calibration_runs:,} runs cannot support alpha = {self.alpha:g}. "
                f"Use at least {needed:,}, or a larger alpha.",
                key="calibration_runs",
            )


@dataclass(frozen=True)
class FirstAlarms:
    """For each run, the index of its first alarm and of the estimated change; -1 for no alarm."""

    alarm: Indices
    change: Indices


class DriftMonitor:
    """Every detector of a model, calibrated on construction. It keeps `rng` for its filter."""

    def __init__(
        self,
        model: DriftModel,
        settings: MonitorSettings,
        rng: np.random.Generator,
        progress: Progress | None = None,
    ) -> None:
        self.model, self.settings, self._rng = model, settings, rng
        self._particles = particles_for(model, settings)
        self._progress, self._done = progress, 0
        self._total = settings.calibration_runs + (PILOT_RUNS if self._particles else 0)
        require_affordable(model, settings, self._total, "calibration_runs")
        if self._particles:
            self._expected = self._simulated_expectation()
        else:
            self._expected = kalman_expectation(model, settings.steps, settings.window)
        self._nominal = self._simulated_scores(settings.calibration_runs)
        self._levels = {name: self._levels_of(name) for name in DETECTORS}

    def thresholds(self, detector: str = COMBINED) -> Mapping[str, Floats]:
        """For each statistic that the detector watches, its threshold at every step."""
        if detector not in DETECTORS:
            raise InputError(f'"{detector}" is not known. {suggest(detector, DETECTORS)}')
        return self._levels[detector]

    def first_alarms(self, observations: ArrayLike, detector: str = COMBINED) -> FirstAlarms:
        """Run a detector over observations of shape (runs, steps, values)."""
        levels = self.thresholds(detector)
        if any(np.isinf(level).any() for level in levels.values()):
            raise InputError(
                "the filter loses the track in more nominal runs than alpha allows, so OL has no "
                "threshold. Use more particles."
            )
        values = self.model._checked(observations)
        steps = values.shape[1]
        if steps > self.settings.steps:
            message = f"the thresholds hold for {self.settings.steps} steps, not {steps}."
            raise InputError(message, key="observations")
        observed = self._statistics(values)
        expected = Statistics(*(field[..., :steps] for field in fields_of(self._expected)))
        alarm, change = np.full((2, len(values)), -1)
        for name, level in levels.items():
            sums = excess_sums(name, observed, expected)
            first = first_true(highest(sums) > level[:steps])
            sooner = (first >= 0) & ((alarm < 0) | (first < alarm))
            alarm[sooner] = first[sooner]
            change[sooner] = change_index(sums)[sooner, first[sooner]]
        return FirstAlarms(alarm, change)

    def _statistics(self, observations: Floats) -> Statistics:
        window = self.settings.window
        if not self._particles:
            return kalman_statistics(self.model, observations, window=window)
        return particle_statistics(
            self.model, observations, self._rng, particles=self._particles, window=window
        )

    def _batches(self, runs: int, bias: Floats | None = None) -> Iterator[Statistics]:
        steps = self.settings.steps
        size = (
            64
            if self._particles
            else max(16, min(2000, 2_000_000 // (steps * self.settings.window)))
        )
        for first in range(0, runs, size):
            count = min(size, runs - first)
            yield self._statistics(self.model.simulate(count, steps, self._rng, bias))
            self._done += count
            if self._progress:
                self._progress(self._done, self._total)

    def _simulated_expectation(self) -> Statistics:
        totals: list[Floats | float] = [0.0] * 4
        counts: list[Floats | float] = [0.0] * 4
        for batch in self._batches(PILOT_RUNS):
            for index, field in enumerate(fields_of(batch)):
                finite = np.isfinite(field)  # OL is infinite at a collapse
                totals[index] += np.sum(field, axis=-2, where=finite, keepdims=True)
                counts[index] += finite.sum(axis=-2, keepdims=True)
        return Statistics(*(t / np.maximum(n, 1.0) for t, n in zip(totals, counts, strict=True)))

    def _simulated_scores(self, runs: int, bias: Floats | None = None) -> dict[str, Floats]:
        scores = {name: np.empty((runs, self.settings.steps)) for name in NAMES}
        first = 0
        for batch in self._batches(runs, bias):
            rows = slice(first, first := first + len(batch.ell))
            for name in NAMES:
                scores[name][rows] = highest(excess_sums(name, batch, self._expected))
        return scores

    def _levels_of(self, detector: str) -> Levels:
        if self.settings.rule == "simulation":
            return self._levels_at(detector, self.settings.alpha)
        levels = {}
        for name in watched_by(detector):
            finite = np.ma.masked_invalid(self._nominal[name])
            level = finite.mean(axis=0) + self.settings.deviations * finite.std(axis=0, ddof=1)
            levels[name] = np.ma.filled(level, np.inf)
        return levels

    def _levels_at(self, detector: str, alpha: float) -> Levels:
        """A level is infinite where the filter collapses more often than the budget allows."""
        names = watched_by(detector)
        crossings = thresholds.allowed_crossings(self.settings.calibration_runs, alpha / len(names))
        levels = {}
        for name in names:
            peaks = thresholds.window_peaks(self._nominal[name], self.settings.m_alpha)
            levels[name] = np.full(self.settings.steps, thresholds.level_above(peaks, crossings))
        return levels


def watched_by(detector: str) -> tuple[str, ...]:
    """The statistics among which a detector shares its budget."""
    return PARTS if detector == COMBINED else (detector,)


def particles_for(model: DriftModel, settings: MonitorSettings) -> int | None:
    """The number of particles, or None for a Kalman filter."""
    return settings.particles or (None if model.is_linear else DEFAULT_PARTICLES)


def require_affordable(model: DriftModel, settings: MonitorSettings, runs: int, key: str) -> None:
    """Refuse work that would not fit in memory, or not end in reasonable time."""
    if len(model._initial.mean) * settings.window > MAX_WINDOW_STATES:
        message = f"times the number of states passes the limit of {MAX_WINDOW_STATES}."
        raise InputError(message, key="window")
    samples = runs * settings.steps
    if samples > MAX_SAMPLES:
        raise InputError(
            f"{runs:,} runs of {settings.steps:,} samples pass the limit of {MAX_SAMPLES:,} "
            "samples in all. Use fewer or shorter runs.",
            key=key,
        )
    if samples * (particles_for(model, settings) or 1) > MAX_PARTICLE_STEPS:
        raise InputError(
            f"runs times samples times particles pass the limit of {MAX_PARTICLE_STEPS:.0e}. "
            "Use fewer of one of them.",
            key=key,
        )


def first_true(flags: NDArray[np.bool_]) -> Indices:
    """The index of each row's first true flag, or -1."""
    return np.where(flags.any(axis=1), flags.argmax(axis=1), -1)
