"""Fitting the noise of each kind of signal to fault-free series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sigraim.monitoring import policy
from sigraim.monitoring.fitting.observe import SignalSample, pooled
from sigraim.monitoring.fitting.scatter import fade_scatter, fitted_std, fitted_tail, larger_tail
from sigraim.monitoring.levels import Lengths
from sigraim.signal.calibrated.noise import OTHER, SignalNoise
from sigraim.types import Floats

_SLOPES = np.linspace(0, 1, 101)
_BINS_PER_DB = 4


def fit_slope(samples: Sequence[SignalSample]) -> float:
    """The likeliest slope, from 0 to 1, with a level of its own for each signal.

    One slope serves all signals, since each covers too little of the sky to show its own.
    """
    cost = np.zeros_like(_SLOPES)
    for sample in samples:
        bins, index = np.unique(np.round(sample.baseline * _BINS_PER_DB), return_inverse=True)
        levels_db = (bins - np.mean(bins[index])) / _BINS_PER_DB
        power = np.bincount(index, sample.step**2) + 1e-12
        # Twice the Gaussian's negative log-likelihood, at the best std for each slope.
        cost += len(index) * np.log(10 ** (2 * np.outer(_SLOPES, levels_db) / 10) @ power)
    return round(float(_SLOPES[np.argmin(cost)]), 2)


@dataclass(frozen=True)
class SignalFit:
    """How to fit. Only C/N0 has a `slope`. `sign` is that of a fault, unless it is `two_sided`."""

    lengths: Lengths
    slope: float | None
    min_std: float
    sign: float
    two_sided: bool

    def signals(self, samples: Mapping[str, SignalSample]) -> tuple[SignalNoise, ...]:
        """A model for each signal with enough data, and `OTHER` for the rest."""
        enough = {
            name: sample
            for name, sample in sorted(samples.items())
            if len(sample.step) >= policy.MIN_SPANS * self.lengths.span and name != OTHER
        }
        enough[OTHER] = pooled(list(samples.values()))
        scaled = {name: self._without_tails(name, sample) for name, sample in enough.items()}
        named = [scores for name, (_, scores) in scaled.items() if name != OTHER]
        all_scores = np.concatenate(named or [scaled[OTHER][1]])
        shared_alarm, shared_miss = fitted_tail(all_scores), fitted_tail(-all_scores)
        signals = []
        for name, (noise, scores) in scaled.items():
            alarm, miss, faded = fitted_tail(scores), fitted_tail(-scores), enough[name]
            if enough[name].series < policy.FEW_SERIES:
                alarm, miss = larger_tail(alarm, shared_alarm), larger_tail(miss, shared_miss)
                faded = enough[OTHER]
            if self.two_sided:
                alarm = miss = larger_tail(alarm, miss)
            signs = (1.0, -1.0) if self.two_sided else (self.sign,)
            fades = faded.fade if len(faded.fade) else faded.step
            fade = fade_scatter(fades, faded.series, self.lengths, signs, noise.std)
            signals.append(replace(noise, alarm_tail=alarm, miss_tail=miss, fade=fade))
        return tuple(signals)

    def _without_tails(self, name: str, sample: SignalSample) -> tuple[SignalNoise, Floats]:
        """The model, and the statistic in units of its std, turned so that faults are positive."""
        shape = SignalNoise(name, 1.0, (), ())
        if self.slope is not None:
            typical, lowest, highest = (
                np.percentile(sample.baseline, [50, 0, 100]).round(1).tolist()
            )
            shape = replace(shape, typical_dbhz=typical, lowest_dbhz=lowest, highest_dbhz=highest)
        scores = self.sign * sample.step / shape.std_at(sample.baseline, self.slope or 0)
        std = fitted_std(scores, self.lengths.span, self.min_std)
        return replace(shape, std=std), scores / std
