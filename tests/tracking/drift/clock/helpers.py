import numpy as np

from sigraim.tracking.drift import ClockSettings
from sigraim.tracking.drift.clock.epochs import checked_epochs
from sigraim.tracking.drift.clock.fit import Grid, NoisePosterior, fit_noise
from sigraim.tracking.drift.clock.model import simulate_clock
from sigraim.tracking.drift.clock.periods import split
from sigraim.tracking.drift.statistics import highest
from sigraim.tracking.drift.work import Work

NOISE = np.array([0.25, 0.1, 0.004])
QUICK = ClockSettings(tta_s=30, t_alpha_s=100, alpha=0.02, beta=0.1, fit_s=100, anchor_s=100)
TIMES = np.arange(500.0)
UNEVEN = np.array([0.0, 1.0, 2.0, 2.5, 7.0, 8.0, 20.0, 21.0])


def clocks(time_s, runs=1, seed=0, noise=NOISE):
    return simulate_clock(time_s, np.tile(noise[:, None], runs), np.random.default_rng(seed))


def covariance_at(time_s, noise=NOISE):
    """White noise, Brownian motion and integrated Brownian motion, from their textbook kernels."""
    early, late = np.minimum.outer(time_s, time_s), np.maximum.outer(time_s, time_s)
    kernels = np.eye(len(time_s)), early, early**2 * (3 * late - early) / 6
    return np.tensordot(noise, kernels, 1)


def certainly(noise):
    return NoisePosterior(noise[:, None], np.ones(1), np.array([1e9]), 10**9)


def fitted(time_s, bias_ns, grid=None):
    return fit_noise(time_s, bias_ns, grid or Grid(), Work())


def spans_of(time_s, settings):
    return split(checked_epochs(time_s, time_s, settings), settings)


def scores(detector, span, bias_ns):
    """The CUSUMs of ELL and OL in the period, (2, runs, epochs)."""
    return np.array([highest(detector.sums(span, each)) for each in detector.excess(span, bias_ns)])


def pull_from(time_s, onset_s):
    return np.maximum(time_s - onset_s, 0) ** 2 / 2
