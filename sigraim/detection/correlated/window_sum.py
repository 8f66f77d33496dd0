"""The law of the sum of m log-likelihood ratios of correlated samples."""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from sigraim.detection.chi_square import log_complement
from sigraim.detection.correlated.chain import Chain
from sigraim.detection.correlated.inversion import outer_tail, rough_levels
from sigraim.detection.window_sum import ROUNDING, SLACK, rounded
from sigraim.types import Flags, Floats

_MAX_NEWTON_STEPS = 80  # Three is usual. Near the edge they turn into bisections.
_FAR_BELOW_STDS = 1e6  # No threshold is this far under its first guess, in the std of m equal LLRs.


class CorrelatedSum(NamedTuple):
    """Many laws, one to a row. `llrs` has the columns of `Llr`, for a standard normal u.

    The u have correlation `rho`. The first has the given mean and variance, and later ones settle
    towards the standard normal.
    """

    llrs: Floats
    m: Floats
    rho: Floats
    first_mean: Floats
    first_variance: Floats

    def pick(self, rows: Flags) -> CorrelatedSum:
        return CorrelatedSum._make(column[rows] for column in self)

    def logcdf(self, level: Floats) -> Floats:
        """ln P(S < level), rounded up."""
        result, curved = np.empty(len(level)), self.llrs[:, 0] != 0
        if curved.any():
            result[curved] = _log_tail(self.pick(curved), level[curved], upper=False)[0]
        if not curved.all():
            mean, std = _normal_law(self.pick(~curved))
            result[~curved] = log_ndtr((level[~curved] - mean) / std)
        return rounded(result)

    def isf(self, log_probability: Floats) -> Floats:
        """The level that S reaches with this probability, rounded up."""
        target = log_probability - SLACK * np.minimum(1, -log_probability)
        level, curved = np.empty_like(target), self.llrs[:, 0] != 0
        if curved.any():
            level[curved] = _curved_level(self.pick(curved), target[curved])
        if not curved.all():
            mean, std = _normal_law(self.pick(~curved))
            distance = -std * ndtri_exp(target[~curved])
            level[~curved] = mean + distance + ROUNDING * (np.abs(mean) + np.abs(distance))
        return level


def _as_chain(law: CorrelatedSum, from_edge: Flags) -> tuple[Chain, Floats, Floats]:
    """S as base + sign * (a chain's sum), where the chain's curvature is not negative.

    Near the edge, samples are measured from the vertex of the LLR, since all else would cancel.
    """
    curvature, slope, offset, edge = law.llrs.T
    sign = np.where(curvature < 0, -1.0, 1.0)
    origin = np.divide(-slope, 2 * curvature, out=np.zeros_like(slope), where=from_edge)
    chain = Chain(
        curvature=sign * curvature,
        slope=np.where(from_edge, 0, sign * slope),
        m=law.m.astype(np.int64),
        rho=law.rho,
        settled_mean=-origin,
        first_mean=law.first_mean - origin,
        first_variance=law.first_variance,
    )
    return chain, law.m * np.where(from_edge, edge, offset), sign


def _normal_law(law: CorrelatedSum) -> tuple[Floats, Floats]:
    """The mean and std of sums without curvature, for which K(i) = i mean - variance / 2."""
    chain, base, _ = _as_chain(law, np.zeros(len(law.m), dtype=bool))
    cumulant = chain.cumulant(np.array([1j]))
    return base + cumulant.imag, np.sqrt(-2 * cumulant.real)


@np.errstate(all="ignore")
def _log_tail(law: CorrelatedSum, level: Floats, upper: bool) -> tuple[Floats, Floats]:
    """ln P(S >= level) or ln P(S < level) at its highest, and the density over that tail."""
    _, _, offset, edge = law.llrs.T
    from_edge = np.abs(level - law.m * edge) <= np.abs(level - law.m * offset)
    chain, base, sign = _as_chain(law, from_edge)
    rounding = ROUNDING * (np.abs(level) + np.abs(base))
    chain_level = sign * (level - base + (-rounding if upper else rounding))
    past_edge = from_edge & (chain_level <= 0)
    tail = outer_tail(chain, np.where(past_edge, chain.curvature, chain_level))
    wants_upper = (sign > 0) == upper  # Of the chain's sum.
    log_tail = np.where(tail.upper == wants_upper, tail.log_high, log_complement(tail.log_low))
    hazard = tail.hazard * np.exp(tail.log_high - log_tail)
    certain = np.where(wants_upper, 0.0, -np.inf)
    return np.where(past_edge, certain, log_tail), np.where(past_edge, np.nan, hazard)


@np.errstate(all="ignore")
def _curved_level(law: CorrelatedSum, target: Floats) -> Floats:
    """Newton's method. It returns only levels that are known to be high enough."""
    curvature, slope, _, edge = law.llrs.T
    chain, base, sign = _as_chain(law, np.zeros(len(target), dtype=bool))
    chernoff, level = (base + sign * each for each in rough_levels(chain, sign, target))
    # Under a falling variance Chernoff's level can be within rounding of the edge, so start there.
    enough = np.where(curvature < 0, law.m * (edge + 4 * ROUNDING * np.abs(edge)), chernoff)
    far_below = level - _FAR_BELOW_STDS * law.m * np.hypot(curvature, slope)
    too_low = np.where(curvature < 0, far_below, np.maximum(far_below, law.m * edge))
    unsettled = np.ones(len(target), dtype=bool)
    log_tail, hazard = np.empty_like(target), np.empty_like(target)
    for _ in range(_MAX_NEWTON_STEPS):
        level = np.where((too_low < level) & (level < enough), level, (too_low + enough) / 2)
        part = law.pick(unsettled)
        log_tail[unsettled], hazard[unsettled] = _log_tail(part, level[unsettled], upper=True)
        safe = log_tail <= target
        enough[unsettled & safe] = level[unsettled & safe]
        too_low[unsettled & ~safe] = level[unsettled & ~safe]
        unsettled &= ~(safe & (log_tail > target - 2 * SLACK))
        unsettled &= enough - too_low > ROUNDING * np.abs(too_low)
        if not unsettled.any():
            break
        level = level + (log_tail - (target - SLACK)) / hazard
    if not np.isfinite(enough).all():
        raise ArithmeticError("the quantile of the correlated window sum did not converge")
    return enough
