"""The cumulant function of a sum over a Gauss-Markov chain, in O(log m) steps.

The samples are u(k+1) = rho u(k) + drift + noise, and the sum is that of curvature u^2 + slope u.
Their covariance has a tridiagonal inverse, so E exp(theta * sum) can be integrated one sample at a
time. A stretch of samples then comes down to six numbers, and stretches join by doubling.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sigraim.types import Counts, Floats

Complexes = NDArray[np.inexact[Any]]  # Or real numbers, where no theta has entered yet.


class _Stretch(NamedTuple):
    """Some samples, weighted by exp(theta * their sum), given that the first of them is x.

    Their mean weight is exp(log_scale + linear x - quadratic x^2 / 2). Under that weight, the
    sample after them is normal, with mean gain x + drift.
    """

    gain: Complexes
    drift: Complexes
    variance: Complexes
    log_scale: Complexes
    linear: Complexes
    quadratic: Complexes


def _joined(first: _Stretch, second: _Stretch) -> _Stretch:
    """One stretch after the other: a Gaussian integral over the sample at which they meet."""
    # A ratio of two numbers in one half plane, so the principal logarithm is the right branch.
    pivot = 1 + first.variance * second.quadratic
    shrink = 1 / pivot
    pull = shrink * (second.linear - second.quadratic * first.drift)
    middle = first.drift + first.variance * pull
    log_pivot = np.log(np.abs(pivot)) + 1j * np.angle(pivot)  # Far quicker than a complex log.
    gained = (second.linear * middle + first.drift * pull - log_pivot) * 0.5
    return _Stretch(
        gain=second.gain * shrink * first.gain,
        drift=second.gain * middle + second.drift,
        variance=second.gain**2 * shrink * first.variance + second.variance,
        log_scale=first.log_scale + second.log_scale + gained,
        linear=first.linear + first.gain * pull,
        quadratic=first.quadratic + first.gain**2 * shrink * second.quadratic,
    )


class Chain(NamedTuple):
    """Many chains, one to a row. Each settles to a variance of 1 about `settled_mean`."""

    curvature: Floats
    slope: Floats
    m: Counts
    rho: Floats
    settled_mean: Floats
    first_mean: Floats
    first_variance: Floats

    @property
    def rough_std(self) -> Floats:
        std: Floats = np.sqrt(self.m) * np.hypot(self.curvature, self.slope)
        return std

    def pick(self, rows: Counts) -> Chain:
        return Chain._make(column[rows] for column in self)

    def cumulant(self, theta: Complexes) -> Complexes:
        """K = ln E exp(theta * sum). The last axis of `theta` runs over the rows."""
        zero = np.zeros(len(self.m))
        total = _Stretch(zero, self.first_mean, self.first_variance, zero, zero, zero)
        power = _Stretch(
            gain=self.rho,
            drift=(1 - self.rho) * self.settled_mean,
            variance=(1 - self.rho) * (1 + self.rho),
            log_scale=zero,
            linear=theta * self.slope,
            quadratic=-2 * theta * self.curvature,
        )
        for bit in range(int(self.m.max()).bit_length()):
            if bit:
                power = _joined(power, power)
            needed = (self.m >> bit) & 1 == 1
            if needed.all():
                total = _joined(total, power)
            elif needed.any():
                pairs = zip(_joined(total, power), total, strict=True)
                total = _Stretch._make(np.where(needed, new, old) for new, old in pairs)
        return total.log_scale
