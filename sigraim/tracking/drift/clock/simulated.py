"""Thresholds and sensitivity of a period, estimated from clocks simulated on its own epochs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sigraim.tracking.drift import thresholds
from sigraim.tracking.drift.clock.detector import ClockDetector, SpanDesign, trial_pulls, with_floor
from sigraim.tracking.drift.clock.epochs import EpochSpan, most_within, to_ticks
from sigraim.tracking.drift.clock.fit import NoisePosterior
from sigraim.tracking.drift.clock.model import simulate_clock
from sigraim.tracking.drift.clock.settings import ClockSettings
from sigraim.tracking.drift.statistics import highest
from sigraim.tracking.drift.work import Work
from sigraim.types import Floats

MAX_SIMULATED_EPOCHS = 10**10
# To find the smallest pull, each run is filtered with no pull and with each of two trial pulls.
_PULL_PASSES = 3


def simulated_epochs(spans: Sequence[EpochSpan], settings: ClockSettings) -> int:
    """The work of simulating these spans."""
    runs = settings.alarm_runs + _PULL_PASSES * settings.pull_runs
    return runs * sum(len(span.ticks) for span in spans)


@dataclass(frozen=True)
class ClockSimulation:
    """Each run is another clock that fits the data, so the fit's uncertainty is paid for."""

    posterior: NoisePosterior
    settings: ClockSettings
    work: Work

    @property
    def detector(self) -> ClockDetector:
        """The filter for the clock that fits best."""
        noises = with_floor(self.posterior.mean(), self.settings.noise_floor_ns)
        return ClockDetector(noises, self.settings.window)

    def design(self, span: EpochSpan, seed: int) -> SpanDesign:
        rng = np.random.default_rng(seed)
        ell_level, ol_level = self.levels(span, rng)
        return SpanDesign(ell_level, ol_level, *self.smallest_pulls(span, ell_level, rng))

    def levels(self, span: EpochSpan, rng: np.random.Generator) -> list[float]:
        """Thresholds of ELL and OL, each passed with its share of alpha in the worst t_alpha."""
        settings, detector = self.settings, self.detector
        length = most_within(span.watched_ticks, to_ticks(settings.t_alpha_s))
        crossings = thresholds.allowed_crossings(settings.alarm_runs, settings.alpha_share)
        # For each statistic and stretch, only the few highest peaks of all runs are kept.
        tops: list[Floats] = [np.empty((0, len(span.watched_ticks) - length + 1))] * 2
        for biases in self._nominal(span, settings.alarm_runs, rng):
            for index, excess in enumerate(detector.excess(span, biases)):
                peaks = thresholds.window_peaks(highest(detector.sums(span, excess)), length)
                tops[index] = thresholds.largest(np.vstack([tops[index], peaks]), crossings + 1)
            self.work.advance(biases.size)
        return [thresholds.level_above(top, crossings) for top in tops]

    def smallest_pulls(
        self, span: EpochSpan, level: float, rng: np.random.Generator
    ) -> list[float]:
        """The early and the late pull, in ns/s², that ELL's `level` misses with at most beta."""
        settings, detector = self.settings, self.detector
        tta = to_ticks(settings.tta_s)
        trial = trial_pulls(span, tta)
        (gain,) = detector.pull_gains([span], tta, Work())
        curvature = gain[:, None, :]

        def ell(biases: Floats) -> Floats:
            """At the deadlines, (lengths, runs, 2)."""
            return detector.sums(span, detector.excess(span, biases).ell)[..., trial.deadlines]

        # With r times the trial pull a sum is nominal + 2 half_slope r + curvature r². A run needs
        # the larger r at which that equals the level, for whichever length needs least.
        needed = []
        for biases in self._nominal(span, settings.pull_runs, rng):
            nominal = ell(biases)
            early, late = (ell(biases + pull[:, None]) for pull in trial.bias_ns.T)
            pulled = np.stack([early[..., 0], late[..., 1]], axis=-1)
            half_slope = (pulled - nominal - curvature) / 2
            discriminant = half_slope**2 + curvature * (level - nominal)
            root = np.sqrt(np.maximum(discriminant, 0.0))
            needed.append(np.fmin.reduce((root - half_slope) / curvature, axis=0))
            self.work.advance(_PULL_PASSES * biases.size)
        crossings = thresholds.allowed_crossings(settings.pull_runs, settings.beta)
        sizes = np.vstack(needed).T * trial.size_ns_per_s2
        return [thresholds.level_above(size[:, None], crossings) for size in sizes]

    def _nominal(self, span: EpochSpan, runs: int, rng: np.random.Generator) -> Iterator[Floats]:
        size = self.detector.batch_size(len(span.ticks))
        for first in range(0, runs, size):
            noises = self.posterior.draw(min(size, runs - first), rng)
            yield simulate_clock(span.time_s, with_floor(noises, self.settings.noise_floor_ns), rng)
