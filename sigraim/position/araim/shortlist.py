"""Predictions with exclusion, when there are too many modes to solve each in every branch.

A few modes set the levels. The full set's solutions bound what any other mode can add to the risk
after one more satellite is gone. Those bounds are charged to the budget, and only the shortlist of
the rest is solved. So the levels remain bounds, within centimetres of those of the whole list.
"""

from collections.abc import Sequence

import numpy as np

from sigraim.position.araim.branches import Branch
from sigraim.position.araim.events import MOMENT
from sigraim.position.araim.levels import (
    AraimLevels,
    RiskTerms,
    Shortlist,
    Subsets,
    axis_budgets,
    protection_levels,
    solve_subsets,
    threshold_multipliers,
)
from sigraim.position.araim.model import Budgets
from sigraim.position.araim.ranges import Ranges
from sigraim.position.fit import factorise
from sigraim.types import Flags, Floats

# The modes that are not solved may take this share of a budget together.
_CHARGED_SHARE = 1e-2
# They are charged at this share of the full set's level, and no level is put lower than that.
_FLOOR_SHARE = 0.97
# A subset is bounded only if it is far from singular, both before and after a satellite goes.
_MAX_CONDITION, _MIN_REDUNDANCY = 1e3, 1e-4
# Added to a difference of variances, as a share of the larger, to cover rounding.
_ROUNDING = 1e-6


def protect_remainders(
    budgets: Budgets, ranges: Ranges, full: Branch, remainders: Sequence[Branch]
) -> tuple[AraimLevels, AraimLevels] | None:
    """For one geometry: the full set's levels, and a column of levels for each remainder.

    A remainder's EMT is right only where it is above the full set's, which suffices for the worst.

    Each of `remainders` lacks one satellite. None if some mode has no solution, as the number of
    tests then needs the whole list.
    """
    subsets = solve_subsets(ranges, full.subsets)
    levels = protection_levels(budgets, full, subsets)
    if not (subsets.solvable.all() and np.isfinite(levels.level_m).all()):
        return None
    floor_m = _FLOOR_SHARE * levels.level_m
    terms = _bounding_terms(budgets, ranges, full, subsets)
    risk = terms.at(floor_m)[..., 0]
    # A likely mode may raise the EMT. In a remainder, two modes can merge into a likely one.
    is_likely = 2 * full.modes.priors[:, MOMENT] >= budgets.p_emt * full.modes.p_fault_free
    listed = _too_risky(budgets, full, risk) | (
        is_likely & (terms.offset_m[:, 2, 0] > levels.emt_m)
    )

    # The remainders take the place of geometries, so that all are solved in one pass.
    excluded = np.array([each.excluded for each in remainders])
    removed = full.subsets[np.append(True, listed)] | excluded[:, None]
    solved = solve_subsets(ranges.columns(np.zeros(len(remainders), dtype=int)), removed)
    if not solved.solvable.all():
        return None
    shortlist = Shortlist(
        prior=np.transpose([each.priors_of(listed) for each in remainders]),
        tests=np.array([len(each.modes.priors) for each in remainders]),
        charged=risk[~listed].sum(axis=0)[:, None],
        floor_m=floor_m,
    )
    return levels, protection_levels(budgets, full, solved, shortlist)


def _too_risky(budgets: Budgets, full: Branch, risk: Floats) -> Flags:
    """All modes but the least risky ones, which together stay within their share."""
    budget = axis_budgets(budgets, full.share * (budgets.phmi - full.modes.p_unlisted))
    share = (risk / budget[:, 0]).max(axis=1)
    order = np.argsort(share)
    listed = np.empty(len(share), dtype=bool)
    listed[order] = ~(np.cumsum(share[order]) <= _CHARGED_SHARE)
    return listed


def _bounding_terms(budgets: Budgets, ranges: Ranges, full: Branch, subsets: Subsets) -> RiskTerms:
    """For each mode, a term that is at least its own in any remainder; NaN if there is none."""
    # Indices below: axis, satellite that goes, subset, and the one geometry.
    inverse_sigma = ~full.subsets.T[..., None] / np.sqrt(ranges.integrity_variance_m2)[:, None]
    factors = factorise(ranges.sight[:, :, None], inverse_sigma, ranges.groups)
    redundancy = 1 - factors.clock_basis**2 - sum(basis**2 for basis in factors.position_basis)
    is_sound = (redundancy > _MIN_REDUNDANCY) & (factors.condition < _MAX_CONDITION)
    # Losing a satellite adds the square of its slope to the variance (Sherman and Morrison).
    added_m2 = np.square(factors.gains_m) / np.where(is_sound, redundancy, np.nan)
    variance_m2 = subsets.sigma_m[:, None] ** 2 + added_m2

    # Under the variances for integrity, a separation's variance is the difference of the two
    # positions'. Under those for accuracy it is at most their largest ratio times that.
    difference_m2 = ((1 + _ROUNDING) * variance_m2 - variance_m2[:, :, :1]).max(axis=1)
    ratio = (ranges.accuracy_variance_m2 / ranges.integrity_variance_m2).max()
    # No remainder has more tests than the full set.
    multiplier = threshold_multipliers(budgets, np.array([len(full.modes.priors)]))
    threshold_m = multiplier[:, None] * np.sqrt(ratio * difference_m2)
    # By Cauchy and Schwarz, the change of the gains adds at most this to the nominal bias.
    bias_in_sigmas = np.sqrt((ranges.bias_m**2 / ranges.integrity_variance_m2).sum())
    bias_m = subsets.bias_m + bias_in_sigmas * np.sqrt(added_m2.max(axis=1))

    offset_m = (threshold_m + bias_m).swapaxes(0, 1)[1:]
    return RiskTerms(
        weight=np.where(np.isnan(offset_m), np.nan, full.modes.priors[:, MOMENT, None, None]),
        offset_m=offset_m,
        sigma_m=np.sqrt(variance_m2.max(axis=1)).swapaxes(0, 1)[1:],
    )
