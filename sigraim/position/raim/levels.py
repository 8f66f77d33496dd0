"""Protection levels and verdicts of factorised geometries, under one fault at a time."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from sigraim.position.fit import MIN_REDUNDANCY, Fit
from sigraim.position.raim import chi_square
from sigraim.position.raim.model import PositionSpec
from sigraim.types import Counts, Flags, Floats

# Fewer steps would raise the bounds, and never lower them.
_BIAS_STEPS = 256
_TABLE_STEPS = 256


@dataclass(frozen=True)
class RaimLevels:
    """One value per geometry: infinite where there is no protection, NaN where none applies."""

    threshold: Floats
    # The square root of the non-centrality that is missed with probability beta.
    detectable_shift: Floats
    hpl_m: Floats
    vpl_m: Floats
    hpl_bound_m: Floats
    vpl_bound_m: Floats
    # A station's largest detectable bias.
    bias_m: Floats
    available: Flags
    # Available by the bounds too.
    proven: Flags


def protection_levels(fit: Fit, spec: PositionSpec, branches: Counts | int = 1) -> RaimLevels:
    """The threshold, the levels and the verdict of each geometry of `fit`.

    Each geometry gets the share 1 / `branches` of beta.
    """
    # Evaluate the laws once for each pair of degrees of freedom and share that occurs.
    stride = int(np.max(branches)) + 1
    code = fit.dof * stride + branches
    codes = np.flatnonzero(np.bincount(code)).tolist()
    case = np.searchsorted(codes, code)
    cases = [(each // stride, spec.beta / (each % stride)) for each in codes]
    thresholds = np.array([chi_square.threshold(dof, spec.alpha) for dof, _ in cases])
    needed = [chi_square.detectable_noncentrality(dof, spec.alpha, beta) for dof, beta in cases]
    threshold = np.where(fit.testable, thresholds[case], np.inf)
    shift = np.where(fit.testable, np.sqrt(needed)[case], np.inf)
    if spec.max_bias_m is not None:
        return _station_levels(fit, threshold, shift, spec.max_bias_m)

    protected = fit.testable & ~hidden_satellites(fit).any(axis=0)
    # A lone satellite has no gain, and a hidden one already leaves its geometry unprotected.
    inverse_redundancy = 1 / np.maximum(fit.redundancy, MIN_REDUNDANCY)
    inverse_redundancy[fit.lone] = 0
    tables = np.array([_bound_tables(max(dof, 1), spec.alpha, beta) for dof, beta in cases])

    def by_slope_and_bound(
        gain_m2: Floats, sigma_m: Floats, table: Floats
    ) -> tuple[Floats, Floats]:
        slope_m = np.sqrt((gain_m2 * inverse_redundancy).max(axis=0, initial=0))
        level_m = np.where(protected, slope_m, np.inf) * shift
        return level_m, np.maximum(level_m, _bound_m(table, case, slope_m, sigma_m))

    def within_limits(horizontal_m: Floats, vertical_m: Floats) -> Flags:
        hal_m, val_m = spec.hal_m or 0, spec.val_m or np.inf
        return protected & (horizontal_m <= hal_m) & (vertical_m <= val_m)

    hpl_m, hpl_bound_m = by_slope_and_bound(
        fit.horizontal_gain_m2, fit.horizontal_sigma_m, tables[:, 0]
    )
    vpl_m, vpl_bound_m = by_slope_and_bound(
        fit.vertical_gain_m2, fit.vertical_sigma_m, tables[:, 1]
    )
    proven = within_limits(hpl_bound_m, vpl_bound_m)
    return RaimLevels(
        threshold=threshold,
        detectable_shift=shift,
        hpl_m=hpl_m,
        vpl_m=vpl_m,
        hpl_bound_m=hpl_bound_m,
        vpl_bound_m=vpl_bound_m,
        bias_m=np.full(len(shift), np.nan),
        available=proven if spec.protection == "bound" else within_limits(hpl_m, vpl_m),
        proven=proven,
    )


def _station_levels(fit: Fit, threshold: Floats, shift: Floats, max_bias_m: float) -> RaimLevels:
    in_use = fit.inverse_sigma > 0
    bias_m = detectable_biases_m(fit, shift).max(axis=0, initial=0, where=in_use)
    bias_m[~fit.testable] = np.inf
    met = bias_m <= max_bias_m
    absent = np.full(len(shift), np.nan)
    return RaimLevels(
        threshold=threshold,
        detectable_shift=shift,
        hpl_m=absent,
        vpl_m=absent,
        hpl_bound_m=absent,
        vpl_bound_m=absent,
        bias_m=bias_m,
        available=met,
        proven=met,
    )


def hidden_satellites(fit: Fit) -> Flags:
    """Satellites whose bias can move the position without showing in the residuals."""
    hidden: Flags = (fit.redundancy == 0) & ~fit.lone
    return hidden


def detectable_biases_m(fit: Fit, shift: Floats) -> Floats:
    """Per satellite, the bias that is missed with probability beta."""
    seen = fit.inverse_sigma * np.sqrt(fit.redundancy)
    return np.divide(shift, seen, out=np.full_like(seen, np.inf), where=seen > 0)


def _bound_m(tables: Floats, row: Counts, slope_m: Floats, sigma_m: Floats) -> Floats:
    """Interpolates, for each geometry, in its row of the tables.

    The bound is convex and homogeneous in slope and sigma, so a chord never falls below it.
    """
    total_m = slope_m + sigma_m
    place = slope_m / total_m * _TABLE_STEPS
    below = np.minimum(place.astype(np.int64), _TABLE_STEPS - 1)
    low, high = tables[row, below], tables[row, below + 1]
    bound_m: Floats = total_m * (low + (high - low) * (place - below))
    return bound_m


@lru_cache(maxsize=1024)
def _bound_tables(dof: int, alpha: float, beta: float) -> Floats:
    """Horizontal and vertical levels that cover the noise too, for slope + sigma = 1.

    The position noise is independent of the statistic, so the risk of a bias is its miss
    probability times the chance that the error exceeds the level. Between two shifts of the
    statistic, the miss probability is at most that of the smaller and the bias's error at most
    that of the larger. Beyond the last shift the miss probability alone is under beta.
    """
    largest = np.sqrt(chi_square.detectable_noncentrality(dof, alpha, beta))
    shifts = np.linspace(0, largest, _BIAS_STEPS + 1)
    # Per interval of shifts, the chance with which the error may exceed the level.
    allowed = np.minimum(beta / chi_square.miss_probability(dof, alpha, shifts[:-1] ** 2), 1)
    # Horizontal noise leaves a circle of k major sigmas with probability exp(-k^2/2) at most.
    horizontal = np.sqrt(-2 * np.log(allowed))
    # The tail away from the bias is at most half of what the first step allows.
    vertical = -special.ndtri(allowed - allowed[0] / 2)
    slope = np.linspace(0, 1, _TABLE_STEPS + 1)[:, None]
    return np.array(
        [(slope * shifts[1:] + (1 - slope) * k).max(axis=1) for k in (horizontal, vertical)]
    )
