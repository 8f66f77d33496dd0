"""Steps 3 to 5: a position without each mode's satellites, then thresholds and levels.

EMT is the effective monitor threshold, and Q the upper tail of the standard normal law. Arrays are
indexed by axis (east, north, up), mode and geometry, or by those of them that apply.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from sigraim.position.araim.branches import Branch
from sigraim.position.araim.events import EXPOSURE, MOMENT
from sigraim.position.araim.model import Budgets
from sigraim.position.araim.ranges import Ranges
from sigraim.position.fit import factorise
from sigraim.types import Counts, Flags, Floats

# A separation can be nil, as for a satellite alone on its clock. Rounding must not alarm there.
MIN_SEPARATION_SIGMA_M = 1e-6
# A level is above its exact value by no more than this length, or this share if that is more.
TOLERANCE_M = 0.002
_RELATIVE_TOLERANCE = 1e-6
# A term under this share of the budget is not evaluated again at each step of the bisection.
_NEGLIGIBLE_SHARE = 1e-6


@dataclass(frozen=True)
class Subsets:
    """Arrays are indexed by axis (east, north, up), subset and geometry.

    Subset 0 gives the position in use. Figures mean nothing where `solvable` is false.

    Attributes:
        solvable: Indexed by subset and geometry alone.
        sigma_m, bias_m: The error of each position: its sigma, and its largest nominal bias.
        separation_sigma_m: The sigma of its distance from the position in use, with no fault.
        sigma_acc_m: The vertical accuracy of the position in use, per geometry.
        separation_m: That distance as measured, or None without residuals.
    """

    solvable: Flags
    sigma_m: Floats
    bias_m: Floats
    separation_sigma_m: Floats
    sigma_acc_m: Floats
    separation_m: Floats | None


def solve_subsets(ranges: Ranges, removed: Flags, residuals_m: Floats | None = None) -> Subsets:
    """`removed` has a row for each subset, which marks the satellites that it lacks.

    It may have a first axis more, with other rows for each geometry.
    """
    # Indices below: i satellite, k subset, g geometry.
    inverse_sigma = 1 / np.sqrt(ranges.integrity_variance_m2)
    subset_inverse_sigma = np.repeat(inverse_sigma[:, None], removed.shape[-2], axis=1)
    subset_inverse_sigma[removed.T] = 0
    factors = factorise(ranges.sight[:, :, None], subset_inverse_sigma, ranges.groups)

    def weighted_sum(terms: Floats, weights: Floats) -> Floats:
        total: Floats = np.einsum("ikg,ig->kg", terms, weights)
        return total

    sigma_m, bias_m, separation_sigma_m, separation_m = np.empty((4, 3, *factors.spare.shape))
    for axis, gain_m in enumerate(factors.gains_m):
        # This axis's row of S_k = (G' W_k G)^-1 G' W_k.
        solution = gain_m * subset_inverse_sigma
        difference = solution - solution[:, :1]
        sigma_m[axis] = np.sqrt(weighted_sum(solution**2, ranges.integrity_variance_m2))
        bias_m[axis] = weighted_sum(np.abs(solution), ranges.bias_m)
        separation_sigma_m[axis] = np.sqrt(weighted_sum(difference**2, ranges.accuracy_variance_m2))
        if residuals_m is not None:
            separation_m[axis] = weighted_sum(difference, residuals_m)
    vertical = factors.gains_m[2][:, :1] * subset_inverse_sigma[:, :1]
    return Subsets(
        solvable=~factors.singular,
        sigma_m=sigma_m,
        bias_m=bias_m,
        separation_sigma_m=np.maximum(separation_sigma_m, MIN_SEPARATION_SIGMA_M),
        sigma_acc_m=np.sqrt(weighted_sum(vertical**2, ranges.accuracy_variance_m2))[0],
        separation_m=None if residuals_m is None else separation_m,
    )


@dataclass(frozen=True)
class RiskTerms:
    """The integrity risk at a level L is at most the sum of weight * Qbar((L - offset) / sigma).

    Qbar(u) is Q(u) above zero, and 1 elsewhere. Terms lie along the first axis.
    """

    weight: Floats
    offset_m: Floats
    sigma_m: Floats

    def at(self, level_m: Floats) -> Floats:
        """Each term's value."""
        beyond = (self.offset_m - level_m) / self.sigma_m
        risk: Floats = self.weight * np.where(beyond < 0, special.ndtr(beyond), 1)
        return risk

    def last_to_fall_to(self, risk: Floats) -> Floats:
        """The lowest level above which no single term exceeds `risk`."""
        exceeds = self.weight > risk
        tail = np.minimum(risk / np.maximum(self.weight, risk), 0.5)
        level_m = self.offset_m - self.sigma_m * special.ndtri(tail)
        last_m: Floats = level_m.max(axis=0, initial=0, where=exceeds)
        return last_m

    def where(self, chosen: Flags) -> RiskTerms:
        """The terms of some equations, which then lie along the second axis."""
        return RiskTerms(self.weight[:, chosen], self.offset_m[:, chosen], self.sigma_m[:, chosen])


@dataclass(frozen=True)
class AraimLevels:
    """What one branch gives. Levels are infinite where there is no protection.

    `monitored` marks the modes that have a solution. `terms` is indexed by term, axis and
    geometry, with the fault-free term in front of those of the modes.
    """

    monitored: Flags
    threshold_m: Floats
    p_unmonitored: Floats
    terms: RiskTerms
    level_m: Floats
    emt_m: Floats
    sigma_acc_m: Floats

    @property
    def hpl_m(self) -> Floats:
        hpl_m: Floats = np.hypot(self.level_m[0], self.level_m[1])
        return hpl_m

    @property
    def vpl_m(self) -> Floats:
        vpl_m: Floats = self.level_m[2]
        return vpl_m


@dataclass(frozen=True)
class Shortlist:
    """The modes that were solved, where others were only bounded. All have a solution.

    Attributes:
        prior: Those of the solved modes, for each column.
        tests: How many modes each column monitors in all.
        charged: Per axis, the most that the others add to the risk at any level from `floor_m` up.
    """

    prior: Floats
    tests: Counts
    charged: Floats
    floor_m: Floats


def threshold_multipliers(budgets: Budgets, tests: Counts) -> Floats:
    """K in T = K sigma_ss. Each mode has two tails on each axis, and the horizontal two axes."""
    per_axis = np.array([[budgets.pfa_hor / 2], [budgets.pfa_hor / 2], [budgets.pfa_vert]])
    multiplier: Floats = -special.ndtri(per_axis / (2 * np.maximum(tests, 1) * budgets.n_es))
    return multiplier


def axis_budgets(budgets: Budgets, left: Floats | float) -> Floats:
    """Each axis's part, in one test, of what the unmonitored faults leave of the integrity risk."""
    per_axis = np.array([[budgets.phmi_hor / 2], [budgets.phmi_hor / 2], [budgets.phmi_vert]])
    budget: Floats = per_axis / budgets.phmi * left / budgets.n_es
    return budget


def protection_levels(
    budgets: Budgets, branch: Branch, subsets: Subsets, shortlist: Shortlist | None = None
) -> AraimLevels:
    """Thresholds and levels, from the solutions of `branch.subsets` or of a shortlist."""
    modes, has_position, monitored = branch.modes, subsets.solvable[0], subsets.solvable[1:]
    if shortlist:
        prior, tests, p_unsolvable = shortlist.prior, shortlist.tests, np.zeros(len(has_position))
    else:
        prior, tests = modes.priors[:, MOMENT, None], monitored.sum(axis=0)
        p_unsolvable = np.where(monitored, 0, modes.priors[:, EXPOSURE, None]).sum(axis=0)

    multiplier = threshold_multipliers(budgets, tests)
    threshold_m = multiplier[:, None] * subsets.separation_sigma_m[:, 1:]

    # The unlisted faults are paid for once, by all branches together. A listed mode with no
    # solution may be a different one in each branch, so each pays for its own in full.
    left = branch.share * (budgets.phmi - modes.p_unlisted) - p_unsolvable
    budget = axis_budgets(budgets, left) - (shortlist.charged if shortlist else 0)

    # The fault-free term has both tails and no threshold.
    weight = np.vstack([np.full(len(left), 2.0), np.where(monitored, prior, 0)])
    offset_m = subsets.bias_m.copy()
    offset_m[:, 1:] += np.where(monitored, threshold_m, 0)
    sigma_m = np.where(subsets.solvable, subsets.sigma_m, 1)
    terms = RiskTerms(
        weight=np.repeat(weight[:, None], 3, axis=1),
        offset_m=offset_m.swapaxes(0, 1),
        sigma_m=sigma_m.swapaxes(0, 1),
    )
    protected = has_position & (budget > 0) & np.isfinite(multiplier)
    level_m = np.full(budget.shape, np.inf)
    level_m[protected] = solve_levels(terms.where(protected), budget[protected])
    if shortlist:
        level_m = np.maximum(level_m, shortlist.floor_m)

    # An exact prior holds the chance that nothing else fails. Without that factor, an event
    # whose probability equals p_emt counts, as it is meant to.
    likely = prior >= budgets.p_emt * modes.p_fault_free
    emt_m = threshold_m[2].max(axis=0, initial=0, where=monitored & likely)
    return AraimLevels(
        monitored=monitored,
        threshold_m=threshold_m,
        p_unmonitored=modes.p_unlisted + p_unsolvable,
        terms=terms,
        level_m=level_m,
        emt_m=np.where(has_position, emt_m, np.inf),
        sigma_acc_m=np.where(has_position, subsets.sigma_acc_m, np.inf),
    )


def solve_levels(terms: RiskTerms, budget: Floats) -> Floats:
    """Per equation, the level at which the terms sum to the budget, by bisection; rounded up."""
    # Below this, one term alone is over the budget.
    low_m = terms.last_to_fall_to(budget)
    # Most terms are negligible by then. They only fall, so they are charged as they stand there.
    at_low = terms.at(low_m)
    matters = at_low > _NEGLIGIBLE_SHARE * budget
    left = budget - at_low.sum(axis=0, where=~matters)
    # Above this, each term is within an equal part of the budget.
    high_m = terms.last_to_fall_to(left / len(at_low)) + TOLERANCE_M

    large = RiskTerms(terms.weight[matters], terms.offset_m[matters], terms.sigma_m[matters])
    equation = np.nonzero(matters)[1]
    while (
        unfinished := high_m - low_m > np.maximum(TOLERANCE_M, _RELATIVE_TOLERANCE * low_m)
    ).any():
        middle_m = (low_m + high_m) / 2
        risk = np.bincount(equation, large.at(middle_m[equation]), minlength=len(budget))
        safe = risk <= left
        high_m = np.where(unfinished & safe, middle_m, high_m)
        low_m = np.where(unfinished & ~safe, middle_m, low_m)
    return high_m
