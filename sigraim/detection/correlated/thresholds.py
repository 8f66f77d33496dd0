"""Thresholds that meet alpha on correlated samples: for a fixed window, and for any segment.

For segments, docs/correlation.md has three arguments. Each gives a bound; none is always lowest.

See Egea-Roca et al., Performance Bounds for Finite Moving Average Change Detection Applied to GNSS.
"""

import numpy as np

from sigraim.detection.correlated.conditioning import Alarms, Segments, rate_by_induction
from sigraim.detection.correlated.window_sum import CorrelatedSum
from sigraim.detection.task import Batch, Task, log_share_of
from sigraim.detection.window_sum import SLACK, WindowSum
from sigraim.types import Floats

# Each tilt gives a bound; the best is taken.
_TILTS = 1 / (1 + np.geomspace(1e-4, 1e2, 60))[:, None]
_TILTS_NEAR_ONE = 1 - np.geomspace(1e-10, 0.5, 60)[:, None]
_MIN_ROOT = 1e-3  # Nearer to a double root, rounding could outgrow the slack of a threshold.
_MAX_DECAY = 1 - 1e-12  # Nearer to 1, a double would not hold 1 - decay.
_ROUNDING = 64 * np.finfo(float).eps


def _log_share(batch: Batch) -> Floats:
    """ln of the chance that each decision may alarm falsely.

    The product of Theorem 1 holds for a monotone LLR. For any other it holds but for the distance
    from independent samples, and the union bound holds always.
    """
    alpha = batch.alpha - _distance_from_independence(batch.rho, batch.m_alpha + batch.m)
    product = -np.expm1(np.log1p(-alpha) / batch.m_alpha)
    share = product - _distance_from_independence(batch.rho, batch.m)
    by_union = batch.alpha / batch.m_alpha
    larger = np.maximum(share, by_union)
    general = np.log(larger)
    return np.where(batch.is_monotone, log_share_of(batch.alpha, batch.m_alpha), general)


def _distance_from_independence(rho: Floats, samples: Floats) -> Floats:
    """The most that correlation moves the chance of any event, by Pinsker's inequality."""
    distance: Floats = np.sqrt(-samples * np.log1p(-(rho**2))) / 2
    return distance


def of_windows(batch: Batch) -> Alarms:
    """The FMA's."""
    share, zeros, ones = _log_share(batch), np.zeros_like(batch.m), np.ones_like(batch.m)
    law = CorrelatedSum(batch.nominal_llr, batch.m, batch.rho, zeros, ones)
    return Alarms(law.isf(share), share, Segments(share, length=batch.m, decay=zeros))


def of_samples(batch: Batch) -> Alarms:
    """The Shewhart test's."""
    share, zeros, ones = _log_share(batch), np.zeros_like(batch.m), np.ones_like(batch.m)
    threshold = WindowSum(batch.nominal_llr, 1).isf(share)
    return Alarms(threshold, share, Segments(share, length=ones, decay=zeros))


def of_segments(batch: Batch) -> Alarms:
    """The CUSUM's and the WLC's: the lowest threshold, unless that costs the bound on a miss."""
    by_union = _union_threshold(batch)
    lower = np.minimum.reduce([by_union, _eigen_threshold(batch), _bowl_threshold(batch)])
    is_proven = np.isfinite(rate_by_induction(_segments(batch, lower), batch)).any(axis=0)
    threshold = np.where(batch.is_monotone | is_proven, lower, by_union)
    threshold += SLACK * np.abs(threshold)
    return Alarms(threshold, _log_union_share(batch), _segments(batch, threshold))


def _log_union_share(batch: Batch) -> Floats:
    share: Floats = np.log(batch.alpha) - np.log(batch.m_alpha)
    return share


def _kappa(batch: Batch) -> Floats:
    return (1 + batch.rho) / (1 - batch.rho)


def _log_decays(batch: Batch) -> Floats:
    """k samples reach h with a chance of at most exp(-t h / kappa) decay^k, for each tilt t."""
    curvature, slope, offset, _ = batch.nominal_llr.T
    log_moment = _TILTS * offset + _log_moment(_TILTS * curvature, _TILTS * slope, 1)
    log_decays: Floats = np.minimum(log_moment / _kappa(batch), -np.finfo(float).tiny)
    return log_decays


def _log_moment(curvature: Floats, slope: Floats, variance: Floats | float) -> Floats:
    """ln E exp(curvature u^2 + slope u), for a normal u about zero."""
    bent = -2 * curvature * variance
    log_moment: Floats = slope**2 * variance / (2 + 2 * bent) - np.log1p(bent) / 2
    return log_moment


def _union_threshold(batch: Batch) -> Floats:
    """By a union, over segments of all lengths, of Chernoff's bound."""
    log_decays = _log_decays(batch)
    log_sum = log_decays - np.log(-np.expm1(log_decays))
    threshold: Floats = (_kappa(batch) / _TILTS * (log_sum - _log_union_share(batch))).min(axis=0)
    return threshold


def _segments(batch: Batch, threshold: Floats) -> Segments:
    """At the tilt for which the chances of all lengths add up to the least."""
    log_decays = _log_decays(batch)
    log_chances = log_decays - _TILTS * threshold / _kappa(batch)
    log_sums = log_chances - np.log(-np.expm1(log_decays))
    best = np.argmin(log_sums, axis=0), np.arange(len(threshold))
    decay = np.exp(log_decays[best])
    # Past the limit, a chance of 1 makes sure that the induction proves nothing.
    log_chance = np.where(decay < _MAX_DECAY, log_chances[best], 0)
    return Segments(log_chance, np.ones_like(decay), np.minimum(decay, _MAX_DECAY))


def _eigen_threshold(batch: Batch) -> Floats:
    """By Ville's inequality for exp(S / kappa) g(u). Without correlation it is (5).

    g(u) = exp(a u^2 + b u) is the function that one step of the chain maps to a multiple of itself.
    """
    curvature, slope, offset, _ = batch.nominal_llr.T
    rho, kappa = batch.rho, _kappa(batch)
    fresh_variance = (1 - rho) * (1 + rho)
    # The exponent of exp(LLR / kappa) g(u) is square u^2 + linear u + offset / kappa.
    # `square` is the lower root of a quadratic, whose discriminant is taken in factors.
    root = np.sqrt((1 - 2 * curvature) * (1 - 2 * curvature / kappa**2))
    square = 2 * curvature / (1 + rho) ** 2 / (1 + 2 * curvature / kappa + root)
    gain = rho / (1 - 2 * square * fresh_variance)
    linear = slope / kappa / (1 - gain)
    a, b = square * rho * gain, linear * gain
    log_start = offset / kappa + _log_moment(square, linear, 1)
    lowest = np.array([_lowest_on_rise(*row) for row in zip(batch.tasks, a, b, strict=True)])
    threshold = kappa * (log_start - lowest - _log_union_share(batch))
    proven: Floats = np.where((threshold > 0) & (root > _MIN_ROOT), threshold, np.inf)
    return proven


def _lowest_on_rise(task: Task, a: float, b: float) -> float:
    """The least of a u^2 + b u where the LLR is positive, as it is when a sum first reaches h."""
    llr = task.change.under_nominal
    if not llr.curvature:
        return -b * llr.offset / llr.slope
    places = [float(root) for root in llr.roots(np.array(0.0))]
    if a > 0 and not min(places) <= -b / (2 * a) <= max(places):
        places.append(-b / (2 * a))
    return min((a * u + b) * u for u in places)


@np.errstate(invalid="ignore", divide="ignore")
def _bowl_threshold(batch: Batch) -> Floats:
    """By Ville's inequality for exp(t S) g(u), with g(u) = exp(rho u^2 / 4), which is 1 or more.

    It goes to (5) with the correlation even where the other g dips far out, as for a rising
    variance with a shift. It needs a tilt t at which one step of the chain does not raise g.
    """
    curvature, slope, offset, _ = batch.nominal_llr.T
    rho, tilts = batch.rho, _TILTS_NEAR_ONE
    fresh_variance, a = (1 - rho) * (1 + rho), rho / 4
    square, linear = tilts * curvature + a, tilts * slope
    gain = rho / (1 - 2 * square * fresh_variance)
    # Over a step from u, ln g rises by log_step + gain * linear * u - bend * u^2.
    log_step = tilts * offset + _log_moment(square, linear, fresh_variance)
    bend = a - square * rho * gain
    highest_rise = log_step + (gain * linear) ** 2 / (4 * bend)
    holds = (square < 0.5) & (bend > 0) & (highest_rise < -_ROUNDING * (1 + np.abs(offset)))
    log_start = tilts * offset + _log_moment(square, linear, 1)
    thresholds = np.where(holds, (log_start - _log_union_share(batch)) / tilts, np.inf)
    threshold: Floats = thresholds.min(axis=0)
    return threshold
