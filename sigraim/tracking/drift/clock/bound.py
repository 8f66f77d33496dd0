"""Thresholds and sensitivity from bounds, for budgets that are too small to simulate.

The filter is built for upper limits of the three noises. For a clock with just those noises:

- the standardised innovations are independent standard normals;
- the posterior mean less the prior mean, whitened by the prior, is a normal vector w in two
  dimensions. Its covariance is the identity less that of the whitened posterior, S.

Both are linear in the clock's noises. So with any less of a noise they are still normal with zero
mean, and their covariance is at most the identity. The sum of their squares is then at most a
chi-square variable, which is all that the bounds use. They hold at any spacing of the epochs.

That the clock's noises lie within the limits is not proven: it rests on the fit. The posterior
probability that they do not is charged to both alpha and beta.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from sigraim.tracking.drift.clock.detector import ClockDetector, SpanDesign, trial_pulls, with_floor
from sigraim.tracking.drift.clock.epochs import EpochSpan, to_ticks
from sigraim.tracking.drift.clock.fit import NoisePosterior
from sigraim.tracking.drift.clock.settings import ClockSettings
from sigraim.tracking.drift.statistics import PARTS
from sigraim.tracking.drift.work import Work
from sigraim.types import Floats

_NOISES = 3


def fit_risk(settings: ClockSettings) -> float:
    """The part of each budget that goes to a clock noisier than the limits."""
    return min(settings.alpha, settings.beta) / 2


def limiting_detector(posterior: NoisePosterior, settings: ClockSettings) -> ClockDetector:
    """The filter for the noisiest clock that the fit allows."""
    limits = posterior.upper_limits(fit_risk(settings) / _NOISES)
    return ClockDetector(with_floor(limits, settings.noise_floor_ns), settings.window)


def bounded_designs(
    detector: ClockDetector,
    step: int,
    spans: Sequence[EpochSpan],
    settings: ClockSettings,
    work: Work,
) -> Iterator[SpanDesign]:
    """The design of each span, at its last thresholds. `step` is the fit's usual ticks."""
    tta, beta = to_ticks(settings.tta_s), settings.beta - fit_risk(settings)
    for span, gains in zip(spans, detector.pull_gains(spans, tta, work), strict=True):
        ell_level, ol_level = bounded_levels(span, step, settings)[:, -1].tolist()
        pulls = trial_pulls(span, tta).size_ns_per_s2 * pull_factors(gains, ell_level, beta)
        yield SpanDesign(ell_level, ol_level, *pulls.tolist())


def bounded_levels(span: EpochSpan, step: int, settings: ClockSettings) -> Floats:
    """The thresholds of ELL and OL, (2, the period's epochs).

    Each epoch gets an equal share of alpha, or less in proportion once the span has had epochs
    closer together than `step`. However they lie, those in t_alpha then take no more shares than
    it has steps, and one.
    """
    alpha = (settings.alpha - fit_risk(settings)) / len(PARTS)
    tests = math.ceil(to_ticks(settings.t_alpha_s) / step) + 1
    # The first sums of each period reach back to epochs before it.
    terms = tests + (settings.window - 1) * settings.periods_in_t_alpha
    closest = np.minimum.accumulate(np.minimum(np.diff(span.ticks), step))
    spacings, which = np.unique(closest[-len(span.watched_ticks) :], return_inverse=True)
    levels = [
        (ell_threshold(part, terms, settings.window), ol_threshold(part, tests, settings.window))
        for part in alpha * spacings / step
    ]
    return np.transpose(levels)[:, which]


def ell_threshold(alpha: float, terms: int, window: int) -> float:
    """A level that sums of ELL's excess, over so many terms in all, pass with at most `alpha`.

    A sum over h needs a term over h / window. A term is (|w|² + trace S - 2) / 2, which is at
    most |w|² / 2, and so exceeds x with at most exp(-x). The union bound adds up the terms.
    """
    return window * math.log(terms / alpha)


def ol_threshold(alpha: float, tests: int, window: int) -> float:
    """A level that OL's CUSUM passes with at most `alpha` in so many epochs.

    A sum of p terms is at most (chi-square of p degrees - p) / 2. The union bound gives each
    epoch and each p an equal share.
    """
    lengths = np.arange(1, window + 1)
    return float(np.max(special.chdtri(lengths, alpha / (tests * window)) - lengths) / 2)


def pull_factors(gains: Floats, level: float, beta: float) -> Floats:
    """How many times each trial pull leaves ELL under `level` with at most `beta`.

    Stack the w of a sum of p terms. The sum is at least |w|² / 2 - p, and a pull moves the stack
    by a vector of length sqrt(2 gain). Along that vector the noise has a variance of at most p,
    however the terms are correlated. The length p that needs the least pull decides.
    """
    lengths = np.arange(1, len(gains) + 1)[:, None]
    noise_margin = max(-special.ndtri(beta), 0.0) * np.sqrt(lengths)
    needed = np.sqrt(2 * (level + lengths)) + noise_margin
    # A gain is NaN where the anchor is too near for a sum of that length.
    factors: Floats = np.fmin.reduce(needed / np.sqrt(2 * gains), axis=0)
    return factors
