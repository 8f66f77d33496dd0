"""Thresholds and sensitivity of one period, from clocks simulated on that period's own epochs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sigraim.tracking.drift import thresholds
from sigraim.tracking.drift.clock.epochs import TICKS_PER_S, Span
from sigraim.tracking.drift.clock.fit import NoisePosterior
from sigraim.tracking.drift.clock.model import clock_excess, simulate_clock
from sigraim.tracking.drift.statistics import highest, sums_by_length
from sigraim.types import Floats

_BATCH_SAMPLES = 10_000_000
# How far the trial pull moves the clock within tta: enough to stand clear of rounding.
_TRIAL_NS = 1e4


@dataclass(frozen=True)
class ClockDetector:
    """The filter for a fitted clock, whose phase noise is taken as at least `floor_ns`."""

    posterior: NoisePosterior
    floor_ns: float
    window: int

    def sums(self, span: Span, bias_ns: Floats) -> Iterator[Floats]:
        """The sums of ELL and then of OL, (window, runs, epochs from the span's first)."""
        noise = self._floored(self.posterior.mean())
        time_s = span.ticks / TICKS_PER_S
        for excess in clock_excess(time_s, bias_ns, span.anchor - span.lead, noise):
            yield sums_by_length(excess, self.window)[..., span.first - span.anchor - 1 :]

    def levels(
        self, span: Span, alpha: float, t_alpha: int, runs: int, rng: np.random.Generator
    ) -> list[float]:
        """Thresholds of ELL and OL, each passed with a chance of `alpha` in the worst `t_alpha`."""
        watched = span.ticks[span.first - span.lead :]
        length = int((np.searchsorted(watched, watched + t_alpha) - np.arange(len(watched))).max())
        crossings = thresholds.allowed_crossings(runs, alpha)
        tops: list[Floats] = [np.empty((0, len(watched) - length + 1))] * 2
        for biases in self._nominal(span, runs, rng):
            for index, sums in enumerate(self.sums(span, biases)):
                peaks = thresholds.window_peaks(highest(sums), length)
                tops[index] = thresholds.largest(np.vstack([tops[index], peaks]), crossings + 1)
        return [thresholds.level_above(top, crossings) for top in tops]

    def smallest_pulls(
        self, span: Span, level: float, beta: float, tta: int, runs: int, rng: np.random.Generator
    ) -> list[float]:
        """The pulls in ns/s² that ELL misses for `tta` with a chance of at most `beta`.

        The first starts one step before the period's first epoch, the second `tta` before its
        last. Only the last epoch within `tta` is credited with an alarm, on the safe side.
        """
        watched = span.ticks[span.first - span.lead :]
        step = min(tta, int(np.median(np.diff(span.ticks))))
        onsets = [max(0, int(watched[0]) - step), max(0, int(watched[-1]) - tta)]
        deadlines = np.searchsorted(watched, np.array(onsets) + tta, side="right") - 1
        pulls = _TRIAL_NS * (np.maximum(span.ticks[:, None] - onsets, 0) / tta) ** 2

        def ell(biases: Floats) -> Floats:
            """At each deadline, (lengths, runs, deadlines)."""
            return next(self.sums(span, biases))[..., deadlines]

        # ELL is a quadratic form of the biases, so each sum is a parabola in the pull's size.
        alone = ell(np.column_stack([pulls, np.zeros(len(pulls))]))
        curvature = (alone[:, :2] - alone[:, 2:]).diagonal(axis1=1, axis2=2)[:, None, :]
        needed = []
        for biases in self._nominal(span, runs, rng):
            nominal = ell(biases)
            pulled = np.stack([ell(biases + pulls[:, [i]])[..., i] for i in (0, 1)], axis=-1)
            half_slope = (pulled - nominal - curvature) / 2
            reach = np.sqrt(np.maximum(half_slope**2 + curvature * (level - nominal), 0.0))
            needed.append(np.fmin.reduce((reach - half_slope) / curvature, axis=0))
        crossings = thresholds.allowed_crossings(runs, beta)
        sizes = np.vstack(needed).T * 2 * _TRIAL_NS / (tta / TICKS_PER_S) ** 2
        return [thresholds.level_above(size[:, None], crossings) for size in sizes]

    def batch_size(self, span: Span) -> int:
        """How many runs to filter at once, for bounded memory."""
        return math.ceil(_BATCH_SAMPLES / len(span.ticks) / self.window)

    def _nominal(self, span: Span, runs: int, rng: np.random.Generator) -> Iterator[Floats]:
        """Each run is another clock that fits the data, so the fit's uncertainty is paid for."""
        size = self.batch_size(span)
        for first in range(0, runs, size):
            noises = self._floored(self.posterior.draw(min(size, runs - first), rng))
            yield simulate_clock(span.ticks / TICKS_PER_S, noises, rng)

    def _floored(self, noises: Floats) -> Floats:
        return np.array([np.maximum(noises[0], self.floor_ns**2), noises[1], noises[2]])
