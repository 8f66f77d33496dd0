"""What a fault-free stretch says about a clock's three noises, uncertainty included.

A few minutes fix the random-walk noise only to a factor of two or so, and may give no more than
an upper limit. So the fit is a posterior, not a best value. Its prior is flat in the three
standard deviations, which leans towards more noise wherever the data cannot tell.
"""

import math
from dataclasses import dataclass

import numpy as np

from sigraim.errors import InputError
from sigraim.tracking.drift.clock.model import start_covariance
from sigraim.types import Floats

_GRID = 48
_ZOOMS = 3
# Cells this far below the peak, in log density, are left out of the next, finer grid.
_NEGLIGIBLE = 15.0


@dataclass(frozen=True)
class NoisePosterior:
    """A grid over the noises' two ratios; their common scale is integrated in closed form."""

    shapes: Floats
    weights: Floats
    squares: Floats
    freedom: int

    def mean(self) -> Floats:
        """The mean of the three variances."""
        return self.shapes @ (self.weights * self.squares) / (self.freedom - 2)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Clocks that could have given the data, as columns of three variances."""
        cells = rng.choice(len(self.weights), count, p=self.weights)
        return self.shapes[:, cells] * self.squares[cells] / rng.chisquare(self.freedom, count)


def fit_noise(time_s: Floats, bias_ns: Floats) -> NoisePosterior:
    """The posterior of the noises, whatever the clock's bias and frequency at the start."""
    elapsed = time_s - time_s[0]
    wander = bias_ns - bias_ns[0] - (bias_ns[-1] - bias_ns[0]) * elapsed / elapsed[-1]
    if np.abs(wander).max() <= 1e-13 * np.abs(bias_ns).max() + 1e-9:
        raise InputError(
            "the clock bias is constant or a straight line while it is fitted, so its noise "
            "covariance is not positive. RTKLIB estimates the clock only in single-point and "
            "PPP modes."
        )
    step_s = float(np.median(np.diff(time_s)))
    # Two epochs go to the start, and three degrees of freedom to the flat prior.
    freedom = len(time_s) - 5
    log_span = math.log(elapsed[-1] / step_s)
    box = np.array([[-12.0, 12.0 + log_span], [-12.0 - 2 * log_span, 12.0]])
    for _ in range(_ZOOMS):
        axes = [np.linspace(low, high, _GRID) for low, high in box]
        ratios = np.array(np.meshgrid(*axes)).reshape(2, -1)
        # The logs of phase over white frequency noise, and of the walk over those two together.
        phase_share = 1 / (1 + np.exp(-2 * ratios[0]))
        white_share = 1 / (1 + np.exp(2 * ratios[0]))
        shapes = np.array([phase_share, white_share / step_s, np.exp(2 * ratios[1]) / step_s**3])
        squares, log_spread = _innovations(time_s, wander, shapes)
        log_prior = 0.5 * np.log(phase_share * white_share) + ratios[1]
        log_density = log_prior - 0.5 * (log_spread + freedom * np.log(squares))
        log_density -= log_density.max()
        kept = ratios[:, log_density > -_NEGLIGIBLE]
        cell = (box[:, 1] - box[:, 0]) / (_GRID - 1)
        box = np.column_stack([kept.min(axis=1) - cell, kept.max(axis=1) + cell])
    weights = np.exp(log_density)
    return NoisePosterior(shapes, weights / weights.sum(), squares, freedom)


def _innovations(time_s: Floats, bias_ns: Floats, noises: Floats) -> tuple[Floats, Floats]:
    """The sums of squared standardised innovations and of their log variances, for each noise.

    This Kalman filter is written out because every column has covariances of its own.
    """
    phase, white, walk = noises
    steps = np.diff(time_s)
    bias, frequency = bias_ns[1], (bias_ns[1] - bias_ns[0]) / steps[0]
    bias_var, cross, frequency_var = start_covariance(steps[0], noises)
    squares, log_spread = np.zeros((2, len(phase)))
    for step, seen in zip(steps[1:], bias_ns[2:], strict=True):
        bias_var = bias_var + step * (
            2 * cross + white + step * (frequency_var + walk * (step / 3))
        )
        cross = cross + step * (frequency_var + walk * (step / 2))
        spread = bias_var + phase
        innovation = seen - (bias + step * frequency)
        scaled = innovation / spread
        squares += innovation * scaled
        log_spread += np.log(spread)
        bias, frequency = seen - phase * scaled, frequency + cross * scaled
        frequency_var = frequency_var + walk * step - cross * cross / spread
        bias_var, cross = bias_var * phase / spread, cross * phase / spread
    return squares, log_spread
