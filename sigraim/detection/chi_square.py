"""Both tails of the non-central chi-square law, as logarithms, for any non-centrality.

A point y is named by its tilt t = ln p^2, where y = noncentrality * p^4 + dof * p^2: the
exponential tilt of the law whose mean is y. Unlike y, the tilt keeps its relative precision both
near zero and near the mean of a law with a huge non-centrality.

The tail is the Laplace inversion integral along a parabola through the saddle point. With
q = 1 + iv and n = noncentrality * p^2,

    P(Y > y) - [p < 1] = 2/pi * integral over v > 0 of Re[exp(G(q) - G(p)) q / (p^2 - q^2)],
    G(q) = n/2 (q - 1/q)^2 + dof ((q^2 - 1)/2 - ln q).

The integrand falls like a Gaussian, so the midpoint rule converges geometrically. Its error from
the pole at q = p is known in closed form, and is added.
"""

import numpy as np
from scipy.special import ndtri_exp

from sigraim.types import Floats

_DECAY = 31.0  # The integral is cut where its integrand has fallen by exp(-_DECAY).
_CHUNK = 512  # Keeps the work arrays in the processor's cache.
_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)
_LOG_HALF = -0.7  # Near enough: either form of ln(1 - p) is accurate around p = 1/2.
MIN_TILT = -300  # Keeps exp(-tilt) within the range of a double.

# With k nodes per unit, the midpoint rule errs by exp(-2 pi^2 k^2 / c) on a Gaussian of curvature
# c, and by exp(-2 pi k) for a singularity at distance 1. Setting each to exp(-_DECAY) gives these.
_NODES_PER_WIDTH = 1.26  # sqrt(_DECAY / (2 pi^2)), rounded up.
_NODES_FOR_SINGULARITY = 5.0  # _DECAY / (2 pi), rounded up.
# A non-centrality n makes that singularity an essential one, which needs up to 1.5 n^0.2 more
# nodes. This has no closed form: it is an empirical margin, which the tests hold to mpmath.
_EXTRA_NODES, _EXTRA_NODES_POWER = 1.5, 0.2

_ROUGH_STEPS, _MAX_NEWTON_STEPS = 4, 50
_MIN_ROUGH_SCORE = 0.1  # Nearer the mean, the rough step is 0 / 0 and the first guess is good.
_SCORE_TOLERANCE = 3e-7  # The step after this error leaves its square, which is under 1e-13.


def log_complement(log_probability: Floats) -> Floats:
    """ln(1 - p) from ln p."""
    with np.errstate(divide="ignore"):
        near_one = np.log(-np.expm1(log_probability))
        return np.where(log_probability > _LOG_HALF, near_one, np.log1p(-np.exp(log_probability)))


def tilt_at(value: Floats, excess: Floats, dof: Floats, noncentrality: Floats) -> Floats:
    """The tilt of a point above zero, given both as itself and as its excess over the mean."""
    root = np.sqrt(dof**2 + 4 * noncentrality * value)
    growth = 2 * excess / (2 * noncentrality + dof + root)
    near_zero = np.log(2 * value / (dof + root))
    return np.where(growth < -0.5, near_zero, np.log1p(np.maximum(growth, -0.5)))


def log_outer_tail(tilt: Floats, dof: Floats, noncentrality: Floats) -> Floats:
    """ln P(Y > y) where the tilt is positive or zero, and ln P(Y < y) elsewhere."""
    return _tail_and_slope(tilt, dof, noncentrality)[0]


def tilt_of_score(score: Floats, dof: Floats, noncentrality: Floats) -> Floats:
    """The tilt of the point below which Y lies as often as a standard normal below `score`."""
    scale = np.sqrt(noncentrality + dof / 2)
    tilt = np.where(score > 0, np.log1p(np.abs(score) / scale), score / scale)
    # Newton's method, first on the cheap normal approximation and then on the law itself.
    far = np.abs(score) > _MIN_ROUGH_SCORE
    for _ in range(_ROUGH_STEPS):
        root = np.sqrt(2 * _exponent(tilt, dof, noncentrality))
        growth = np.abs(np.expm1(tilt))
        rise = growth * (noncentrality * np.exp(tilt) + dof / 2)
        tilt[far] += ((score - np.sign(tilt) * root) * root)[far] / rise[far]
    unsettled = np.arange(tilt.size)
    for _ in range(_MAX_NEWTON_STEPS):
        log_tail, slope = _tail_and_slope(tilt[unsettled], dof[unsettled], noncentrality[unsettled])
        reached = ndtri_exp(log_tail)
        error = score[unsettled] - np.where(tilt[unsettled] < 0, reached, -reached)
        normal_slope = np.exp(-(reached**2) / 2 - _LOG_ROOT_TWO_PI - log_tail)
        tilt[unsettled] += error * normal_slope / slope
        unsettled = unsettled[~(np.abs(error) < _SCORE_TOLERANCE)]
        if not unsettled.size:
            return tilt
    raise ArithmeticError("the quantile of the window sum did not converge")


def _exponent(tilt: Floats, dof: Floats, noncentrality: Floats) -> Floats:
    """G(p): the Chernoff bound on the outer tail is exp(-G(p))."""
    growth = np.expm1(tilt)
    exponent: Floats = (noncentrality * growth**2 + dof * np.maximum(growth - tilt, 0)) / 2
    return exponent


def _tail_and_slope(tilt: Floats, dof: Floats, noncentrality: Floats) -> tuple[Floats, Floats]:
    """The logarithm of the outer tail, and the size of its derivative in the tilt."""
    tilted = noncentrality * np.exp(tilt)
    growth = np.expm1(tilt)
    step, nodes = _grid(dof, tilted)
    integral, density = np.empty_like(tilt), np.empty_like(tilt)
    for start in range(0, tilt.size, _CHUNK):
        part = slice(start, start + _CHUNK)
        v = (np.arange(nodes[part].max()) + 0.5)[:, None] * step[part]
        integral[part], density[part] = _sums(v, dof[part], tilted[part], growth[part])
    integral *= np.where(tilt < 0, -2, 2) * step / np.pi

    exponent = _exponent(tilt, dof, noncentrality)
    frequency = 2 * np.pi / step
    p = np.exp(np.maximum(tilt, MIN_TILT) / 2)
    # Past the point where G rises faster than the rule's error falls, the pole has no effect.
    near_pole = np.abs(growth) / p * (tilted * (1 + p**-2) + dof) < frequency
    log_pole = exponent - np.logaddexp(0, frequency * np.abs(np.expm1(tilt / 2)))
    integral += np.exp(np.where(near_pole, log_pole, -np.inf))
    return np.log(integral) - exponent, (2 * tilted + dof) * step / np.pi * density / integral


def _grid(dof: Floats, tilted: Floats) -> tuple[Floats, Floats]:
    """The step and number of nodes that bring both errors of the rule to about exp(-_DECAY)."""
    # The integrand has width 1/sqrt(curvature), and a singularity at distance 1.
    curvature = 2 * (2 * tilted + dof)
    extra_nodes = _EXTRA_NODES * np.minimum(tilted, 1) ** _EXTRA_NODES_POWER
    step = 1 / (_NODES_PER_WIDTH * np.sqrt(curvature) + _NODES_FOR_SINGULARITY + extra_nodes)
    # Two fixed-point steps towards the v^2 at which Re G(1 + iv) = -_DECAY.
    reach_squared = 2 * _DECAY / (tilted + dof)
    for _ in range(2):
        fall = tilted * (1 + (3 + reach_squared) / (1 + reach_squared) ** 2)
        reach_squared = 2 * _DECAY / (fall + dof * (1 + np.log1p(reach_squared) / reach_squared))
    return step, np.ceil(np.sqrt(reach_squared) / step)


def _sums(v: Floats, dof: Floats, tilted: Floats, growth: Floats) -> tuple[Floats, Floats]:
    """The sums over the nodes for the tail and for the density, in real arithmetic."""
    square = v * v
    inverse = square / (1 + square)
    real, imaginary = inverse, v * (2 - inverse)  # q - 1/q
    size = np.exp(
        tilted / 2 * (real * real - imaginary * imaginary) - dof / 2 * (square + np.log1p(square))
    )
    phase = tilted * real * imaginary + dof * (v - np.arctan(v))
    cosine, sine = np.cos(phase), np.sin(phase)
    along, across = size * (cosine - v * sine), size * (sine + v * cosine)  # exp(G(q)) q
    gap = growth + square  # p^2 - q^2 = gap - 2iv
    tail = (along * gap - 2 * v * across) / (gap * gap + 4 * square)
    return tail.sum(axis=0), along.sum(axis=0)
