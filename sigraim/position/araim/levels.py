"""Steps 4 and 5: thresholds, protection levels and the effective monitor threshold (EMT).

Q is the upper tail of the standard normal law. Arrays are indexed by axis (east, north, up),
mode and geometry, or by those of them that apply.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from sigraim.position.araim.branches import Branch
from sigraim.position.araim.events import EXPOSURE, MOMENT
from sigraim.position.araim.model import Budgets
from sigraim.position.araim.subsets import Subsets
from sigraim.types import Flags, Floats

# A level is above its exact value by no more than this length, or this share if that is more.
TOLERANCE_M = 0.002
_RELATIVE_TOLERANCE = 1e-6
# A term under this share of the budget is not evaluated again at each step of the bisection.
_NEGLIGIBLE_SHARE = 1e-6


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
        return self.weight * np.where(beyond < 0, special.ndtr(beyond), 1)

    def last_to_fall_to(self, risk: Floats) -> Floats:
        """The lowest level above which no single term exceeds `risk`."""
        exceeds = self.weight > risk
        tail = np.minimum(risk / np.maximum(self.weight, risk), 0.5)
        level_m = self.offset_m - self.sigma_m * special.ndtri(tail)
        last_m: Floats = level_m.max(axis=0, initial=0, where=exceeds)
        return last_m

    def where(self, chosen: Flags) -> "RiskTerms":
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


def protection_levels(budgets: Budgets, branch: Branch, subsets: Subsets) -> AraimLevels:
    """Thresholds and levels, from the solutions of `branch.subsets`."""
    modes, has_position, monitored = branch.modes, subsets.solvable[0], subsets.solvable[1:]
    prior = modes.priors[:, MOMENT, None]

    # T = K sigma_ss. Each mode has two tails on each axis, and the horizontal has two axes.
    per_axis = np.array([[budgets.pfa_hor / 2], [budgets.pfa_hor / 2], [budgets.pfa_vert]])
    tests = np.maximum(monitored.sum(axis=0), 1)
    multiplier = -special.ndtri(per_axis / (2 * tests * budgets.n_es))
    threshold_m = multiplier[:, None] * subsets.separation_sigma_m[:, 1:]

    # The unlisted faults are paid for once, by all branches together. A listed mode with no
    # solution may be a different one in each branch, so each pays for its own in full.
    p_unsolvable = np.where(monitored, 0, modes.priors[:, EXPOSURE, None]).sum(axis=0)
    left = branch.share * (budgets.phmi - modes.p_unlisted) - p_unsolvable
    per_axis = np.array([[budgets.phmi_hor / 2], [budgets.phmi_hor / 2], [budgets.phmi_vert]])
    budget = per_axis / budgets.phmi * left / budgets.n_es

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
