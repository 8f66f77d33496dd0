"""The tails of a chain's sum, from its cumulant function K. The curvature must not be negative.

The tail beyond a level y is the integral of exp(K(theta) - theta y) / (2 pi i theta) along a line
through the saddle point: upper for theta > 0, lower for theta < 0. That line is bent into a
hyperbola towards the singularities of K, which makes the integrand fall double-exponentially,
even where one eigenvalue of the quadratic form outweighs all the others.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from sigraim.detection.correlated.chain import Complexes
from sigraim.types import Counts, Flags, Floats

# A Gaussian integrand falls on lines up to pi / 4 from the vertical, and a chi-square one on the
# same side. Half way between, the midpoint rule errs by about exp(-2 pi _BEND / _STEP) = 1e-14.
_BEND = np.pi / 8
_STEP = 0.075
# Reaches the slowest case, one degree of freedom near its mean, to the same accuracy.
_NODES = _STEP * (np.arange(92) + 0.5)[:, None]
_PATH = np.sin(_BEND) * (np.cosh(_NODES) - 1) + 1j * np.cos(_BEND) * np.sinh(_NODES)
_PATH_SLOPE = np.sin(_BEND) * np.sinh(_NODES) + 1j * np.cos(_BEND) * np.cosh(_NODES)
_WIDTHS = 1.5  # The path's unit. No singularity is nearer to the saddle than 0.7 widths.
_FIRST_NODES = 40  # Enough for a sum that is nearly normal. Only the others get the rest.
_NEGLIGIBLE = -35.0  # ln of the integrand, relative to its peak.
_CHUNK = 64  # Keeps the work arrays in the processor's cache.

_LOG_REACH = 70.0  # Saddle points are sought within exp(70) of 1 / the sum's rough spread.
_MAX_ROUNDS = 60
_MAX_PROBES = 31  # Of one row in one round. More could leave a bracket too short to give a width.
_PROBES_AT_ONCE = 128  # Over all rows. Fewer would take as long, for the overhead of numpy's calls.
_BRACKET = 0.05  # The search ends when the bracket is this short, in squared widths.
_ROUNDING = 16 * np.finfo(float).eps
_MAX_ROUNDING = 1e-4  # Of a logarithm. Past it, Chernoff's bound stands in for the integral.
_COMPLEX_STEP = 1e-100  # f(x + ih) = f(x) + ih f'(x), without the cancellation of a difference.


class Sums(Protocol):
    """Sums of `m` terms, one to a row, as in `Chain`."""

    @property
    def m(self) -> Counts: ...

    @property
    def rough_std(self) -> Floats: ...

    def pick(self, rows: Counts) -> Sums: ...

    def cumulant(self, theta: Complexes) -> Complexes: ...


class Tail(NamedTuple):
    """The tail on the side away from the mean, which is `upper` or lower.

    Its logarithm lies between `log_low` and `log_high`. `hazard` is the density over the tail.
    """

    upper: Flags
    log_low: Floats
    log_high: Floats
    hazard: Floats


def outer_tail(chain: Sums, level: Floats) -> Tail:
    """For levels above the least value that each sum can take."""
    near_zero = np.exp(-_LOG_REACH) / chain.rough_std
    upper = level >= _cumulant_and_slope(chain, near_zero)[1] / near_zero
    side = np.where(upper, 1.0, -1.0)
    saddle, width = _root(chain, side, lambda theta, _, slope: slope - theta * level - 1)
    cumulant = _cumulant_and_slope(chain, saddle)[0]
    chernoff = cumulant - saddle * level
    tail, density = np.zeros_like(level), np.zeros_like(level)
    unfinished = np.ones(len(level), dtype=bool)
    for nodes in (slice(_FIRST_NODES), slice(_FIRST_NODES, None)):
        todo = np.flatnonzero(unfinished)
        for start in range(0, len(todo), _CHUNK):
            rows = todo[start : start + _CHUNK]
            unit = _WIDTHS * width[rows]
            theta = saddle[rows] + unit * _PATH[nodes]
            exponent = chain.pick(rows).cumulant(theta) - theta * level[rows] - chernoff[rows]
            terms = np.exp(exponent) * _PATH_SLOPE[nodes] * (unit * _STEP / np.pi)
            tail[rows] += side[rows] * (terms / theta).imag.sum(axis=0)
            density[rows] += terms.imag.sum(axis=0)
            unfinished[rows] = exponent[-1].real > _NEGLIGIBLE
    error = _ROUNDING * (np.abs(cumulant) + np.abs(saddle * level) + chain.m)
    sound = (error < _MAX_ROUNDING) & (tail > 0) & (tail < 1)
    log_tail = chernoff + np.log(np.where(sound, tail, 1))
    return Tail(
        upper,
        np.where(sound, log_tail - error, -np.inf),
        np.fmin(log_tail + error, 0),
        density / tail,
    )


def rough_levels(chain: Sums, side: Floats, log_probability: Floats) -> tuple[Floats, Floats]:
    """Two guesses at the level that the sum is above (`side` 1) or below (-1) with this chance.

    The first is safe: it is the level of Chernoff's bound. The second is closer: it allows for what
    that bound would overstate for a normal sum.
    """
    theta, width = _root(chain, side, lambda _, cumulant, slope: slope - cumulant + log_probability)
    safe = (_cumulant_and_slope(chain, theta)[0] - log_probability) / theta
    return safe, safe - np.log(np.sqrt(2 * np.pi) * np.hypot(theta / width, 1)) / theta


def _cumulant_and_slope(chain: Sums, theta: Floats) -> tuple[Floats, Floats]:
    """K and theta K' at a real theta. Where K is infinite, theta K' comes out above 1e99.

    That is because each negative pivot adds pi / 2 to the imaginary part.
    """
    value = chain.cumulant(theta * complex(1, _COMPLEX_STEP))
    return value.real, value.imag / _COMPLEX_STEP


def _root(
    chain: Sums, side: Floats, rising: Callable[[Floats, Floats, Floats], Floats]
) -> tuple[Floats, Floats]:
    """Where `rising(theta, K, theta K')` passes zero, on one side of theta = 0.

    Returns the inner end of the bracket, at which K is finite, and the width of the saddle there.
    """
    middle = -np.log(chain.rough_std)
    inner, outer = middle - _LOG_REACH, middle + _LOG_REACH  # Of ln |theta|.
    at_inner, at_outer = np.full_like(middle, -np.inf), np.full_like(middle, np.inf)
    probes = max(1, min(_MAX_PROBES, _PROBES_AT_ONCE // len(side)))
    fractions = np.arange(1, probes + 1)[:, None] / (probes + 1)
    for _ in range(_MAX_ROUNDS):
        span = outer - inner
        rows = np.flatnonzero(~(span * np.maximum(at_outer - at_inner, span) < _BRACKET))
        if not rows.size:
            break
        places = inner + span * fractions
        theta = side * np.exp(places)
        values = rising(theta, *_cumulant_and_slope(chain, theta))[:, rows]
        inside = np.logical_and.accumulate(values < 0).sum(axis=0)
        places = np.vstack([inner[rows], places[:, rows], outer[rows]])
        values = np.vstack([at_inner[rows], values, at_outer[rows]])
        columns = np.arange(len(rows))
        inner[rows], at_inner[rows] = places[inside, columns], values[inside, columns]
        outer[rows], at_outer[rows] = places[inside + 1, columns], values[inside + 1, columns]
    return side * np.exp(inner), np.exp(inner) * np.sqrt((outer - inner) / (at_outer - at_inner))
