"""The tails of a chain's sum, from its cumulant function K. The curvature must not be negative.

The tail beyond a level y is the integral of exp(K(theta) - theta y) / (2 pi i theta) along a line
through the saddle point: upper for theta > 0, lower for theta < 0. That line is bent into a
hyperbola towards the singularities of K, which makes the integrand fall double-exponentially,
even where one eigenvalue of the quadratic form outweighs all the others.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sigraim.detection.correlated.chain import Chain
from sigraim.types import Flags, Floats

# A Gaussian integrand falls on lines up to pi / 4 from the vertical, and a chi-square one on the
# same side. Half way between, the midpoint rule errs by about exp(-2 pi _BEND / _STEP) = 1e-14.
_BEND = np.pi / 8
_STEP = 0.075
# Reaches the slowest case, one degree of freedom near its mean, to the same accuracy.
_NODES = _STEP * (np.arange(92) + 0.5)[:, None]
_PATH = np.sin(_BEND) * (np.cosh(_NODES) - 1) + 1j * np.cos(_BEND) * np.sinh(_NODES)
_PATH_SLOPE = np.sin(_BEND) * np.sinh(_NODES) + 1j * np.cos(_BEND) * np.cosh(_NODES)
_WIDTHS = 1.5  # The path's unit. No singularity is nearer to the saddle than 0.7 widths.
_CHUNK = 64  # Keeps the work arrays in the processor's cache.

_LOG_REACH = 70.0  # Saddle points are sought within exp(70) of 1 / the sum's rough spread.
_MAX_BISECTIONS = 60
_BRACKET = 0.05  # The search ends when the bracket is this short, in squared widths.
_ROUNDING = 16 * np.finfo(float).eps
_MAX_ROUNDING = 1e-4  # Of a logarithm. Past it, Chernoff's bound stands in for the integral.


class Tail(NamedTuple):
    """The tail on the side away from the mean, which is `upper` or lower.

    Its logarithm lies between `log_low` and `log_high`. `hazard` is the density over the tail.
    """

    upper: Flags
    log_low: Floats
    log_high: Floats
    hazard: Floats


def outer_tail(chain: Chain, level: Floats) -> Tail:
    """For levels above the least value that each sum can take."""
    near_zero = np.exp(-_LOG_REACH) / _rough_std(chain)
    upper = level >= chain.cumulant_and_slope(near_zero)[1] / near_zero
    side = np.where(upper, 1.0, -1.0)
    saddle, width = _root(chain, side, lambda theta, _, slope: slope - theta * level - 1)
    cumulant = chain.cumulant_and_slope(saddle)[0]
    chernoff = cumulant - saddle * level
    tail, density = np.empty_like(level), np.empty_like(level)
    for start in range(0, len(level), _CHUNK):
        rows = slice(start, start + _CHUNK)
        unit = _WIDTHS * width[rows]
        theta = saddle[rows] + unit * _PATH
        exponent = chain.pick(rows).cumulant(theta) - theta * level[rows] - chernoff[rows]
        terms = np.exp(exponent) * _PATH_SLOPE * (unit * _STEP / np.pi)
        tail[rows] = side[rows] * (terms / theta).imag.sum(axis=0)
        density[rows] = terms.imag.sum(axis=0)
    error = _ROUNDING * (np.abs(cumulant) + np.abs(saddle * level) + chain.m)
    sound = (error < _MAX_ROUNDING) & (tail > 0) & (tail < 1)
    log_tail = chernoff + np.log(np.where(sound, tail, 1))
    return Tail(
        upper,
        np.where(sound, log_tail - error, -np.inf),
        np.fmin(log_tail + error, 0),
        density / tail,
    )


def chernoff_level(chain: Chain, side: Floats, log_probability: Floats) -> Floats:
    """The level above which (`side` 1) or below which (-1) Chernoff's bound is this probability."""
    theta, _ = _root(chain, side, lambda _, cumulant, slope: slope - cumulant + log_probability)
    return (chain.cumulant_and_slope(theta)[0] - log_probability) / theta


def _rough_std(chain: Chain) -> Floats:
    std: Floats = np.sqrt(chain.m) * np.hypot(chain.curvature, chain.slope)
    return std


def _root(
    chain: Chain, side: Floats, rising: Callable[[Floats, Floats, Floats], Floats]
) -> tuple[Floats, Floats]:
    """Where `rising(theta, K, theta K')` passes zero, on one side of theta = 0.

    Returns the inner end of the bracket, at which K is finite, and the width of the saddle there.
    """
    middle = -np.log(_rough_std(chain))
    inner, outer = middle - _LOG_REACH, middle + _LOG_REACH  # Of ln |theta|.
    at_inner, at_outer = np.full_like(middle, -np.inf), np.full_like(middle, np.inf)
    for _ in range(_MAX_BISECTIONS):
        span = outer - inner
        unsettled = ~(span * np.maximum(at_outer - at_inner, span) < _BRACKET)
        if not unsettled.any():
            break
        middle = (inner + outer) / 2
        theta = side * np.exp(middle)
        value = rising(theta, *chain.cumulant_and_slope(theta))
        inside, outside = unsettled & (value < 0), unsettled & ~(value < 0)
        inner[inside], at_inner[inside] = middle[inside], value[inside]
        outer[outside], at_outer[outside] = middle[outside], value[outside]
    return side * np.exp(inner), np.exp(inner) * np.sqrt((outer - inner) / (at_outer - at_inner))
