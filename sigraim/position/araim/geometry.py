"""ARAIM on one satellite geometry, with the account of each fault mode."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sigraim.gnss.names import require_distinct
from sigraim.position.araim.batches import batches_of
from sigraim.position.araim.events import MOMENT
from sigraim.position.araim.levels import AraimLevels
from sigraim.position.araim.model import AraimSpec
from sigraim.position.araim.timeline import protect_branches
from sigraim.position.fit import clock_groups, lines_of_sight
from sigraim.position.model import Satellite, exceeded_limits
from sigraim.position.sky import Skies
from sigraim.types import Flags, Floats


@dataclass(frozen=True)
class RangeResult:
    """A range's whole sigma for integrity and for accuracy, and its nominal bias."""

    satellite: Satellite
    sigma_int_m: float
    sigma_acc_m: float
    b_nom_m: float


@dataclass(frozen=True)
class FaultMode:
    """Satellites that may be faulty together, and the probability of that.

    `thresholds_m` are east, north and up. The shares are this mode's part of the integrity risk
    at the protection levels. All three are None for a mode that has no solution.
    """

    satellites: tuple[str, ...]
    prior: float
    thresholds_m: tuple[float, ...] | None = None
    horizontal_share: float | None = None
    vertical_share: float | None = None


@dataclass(frozen=True)
class ExclusionResult:
    """The figures with these satellites excluded; with none, those of the full set."""

    satellites: tuple[str, ...]
    hpl_m: float
    vpl_m: float
    emt_m: float
    sigma_acc_m: float


@dataclass(frozen=True)
class AraimResult:
    """The verdict on one geometry, with `reason` when it is unavailable.

    The levels are bounds, and infinite where there is no protection. With exclusion, the four
    figures are the worst of `branches`; all else is that of the full set.

    Attributes:
        emt_m: The effective monitor threshold: the largest vertical one of a likely mode.
        sigma_acc_m: The vertical accuracy with no fault, as one sigma.
        p_unmonitored: The probability of the faults that are charged to the budget untested.
        modes, unsolvable: The listed fault modes that can be monitored, and those that cannot.
        hpl_cause, vpl_cause: The satellites of the mode that takes most of that level's budget;
            empty for the error with no fault, and None where there is no level.
    """

    hpl_m: float
    vpl_m: float
    emt_m: float
    sigma_acc_m: float
    p_unmonitored: float
    modes: tuple[FaultMode, ...]
    unsolvable: tuple[FaultMode, ...]
    satellites: tuple[RangeResult, ...]
    branches: tuple[ExclusionResult, ...]
    hpl_cause: tuple[str, ...] | None
    vpl_cause: tuple[str, ...] | None
    available: bool
    reason: str | None

    @property
    def proven(self) -> bool:
        """The same as `available`, since ARAIM's levels are bounds."""
        return self.available

    def weakest_branch(self, *, vertical: bool) -> ExclusionResult:
        """The one with the largest VPL, or else with the largest HPL."""
        return max(self.branches, key=lambda each: each.vpl_m if vertical else each.hpl_m)


def assess_araim(spec: AraimSpec, satellites: Sequence[Satellite]) -> AraimResult:
    """Fault modes, levels and verdict. Every satellite given is in use, whatever its elevation."""
    require_distinct(each.id for each in satellites)
    ordered = sorted(satellites, key=lambda each: each.id)
    (batch,) = batches_of(spec, _sky_of(ordered))
    ids = np.array([ordered[row].id for row in batch.rows[:, 0]], dtype=str)

    def named(rows: Flags) -> tuple[str, ...]:
        return tuple(sorted(ids[rows].tolist()))

    protections = protect_branches(spec, batch)
    branches = tuple(
        ExclusionResult(
            satellites=named(branch.excluded),
            hpl_m=float(each.hpl_m[0]),
            vpl_m=float(each.vpl_m[0]),
            emt_m=float(each.emt_m[0]),
            sigma_acc_m=float(each.sigma_acc_m[0]),
        )
        for branch, each in zip(batch.branches, protections, strict=True)
    )
    full_set, full = batch.branches[0], protections[0]
    # Index 0 of the shares and of these names is the case with no fault.
    names = [named(rows) for rows in full_set.subsets]
    horizontal, vertical = _risk_shares(full)
    modes = []
    struck_out = full_set.modes.struck_out
    unsolvable = [FaultMode(named(rows), float(prior[MOMENT])) for rows, prior in struck_out]
    for number, prior in enumerate(full_set.modes.priors[:, MOMENT].tolist(), start=1):
        if full.monitored[number - 1, 0]:
            thresholds_m = tuple(full.threshold_m[:, number - 1, 0].tolist())
            shares = float(horizontal[number]), float(vertical[number])
            modes.append(FaultMode(names[number], prior, thresholds_m, *shares))
        else:
            unsolvable.append(FaultMode(names[number], prior))
    ranges = {
        name: (math.sqrt(integrity_m2), math.sqrt(accuracy_m2), float(bias_m))
        for name, integrity_m2, accuracy_m2, bias_m in zip(
            ids.tolist(),
            batch.ranges.integrity_variance_m2[:, 0],
            batch.ranges.accuracy_variance_m2[:, 0],
            batch.ranges.bias_m[:, 0],
            strict=True,
        )
    }
    result = AraimResult(
        hpl_m=max(each.hpl_m for each in branches),
        vpl_m=max(each.vpl_m for each in branches),
        emt_m=max(each.emt_m for each in branches),
        sigma_acc_m=max(each.sigma_acc_m for each in branches),
        p_unmonitored=float(full.p_unmonitored[0]),
        modes=tuple(modes),
        unsolvable=tuple(unsolvable),
        satellites=tuple(RangeResult(each, *ranges[each.id]) for each in satellites),
        branches=branches,
        hpl_cause=names[horizontal.argmax()] if horizontal.any() else None,
        vpl_cause=names[vertical.argmax()] if vertical.any() else None,
        available=False,
        reason=None,
    )
    reason = _reason(spec, result)
    return replace(result, available=reason is None, reason=reason)


def mode_name(faulty: Sequence[str], in_use: Sequence[str]) -> str:
    """The satellites of a mode, with "all of E" for a whole constellation."""
    parts = []
    for letter in sorted({name[0] for name in faulty}):
        members = [name for name in faulty if name[0] == letter]
        is_whole = len(members) == sum(name[0] == letter for name in in_use)
        parts += [f"all of {letter}"] if is_whole and len(members) > 1 else members
    return " + ".join(parts)


def _sky_of(ordered: Sequence[Satellite]) -> Skies:
    ids = [each.id for each in ordered]
    azimuth_deg = np.array([each.azimuth_deg for each in ordered], dtype=float)
    elevation_deg = np.array([each.elevation_deg for each in ordered], dtype=float)
    return Skies(
        ids=ids,
        satellite=np.arange(len(ids))[:, None],
        groups=clock_groups(ids),
        sight=lines_of_sight(azimuth_deg, elevation_deg)[..., None],
        used=np.ones((len(ids), 1), dtype=bool),
        times_s=np.zeros(1),
    )


def _risk_shares(protection: AraimLevels) -> tuple[Floats, Floats]:
    """Each term's share of the horizontal and of the vertical risk; zeros with no level."""
    has_level = np.isfinite(protection.level_m)
    risk = np.where(has_level, protection.terms.at(np.where(has_level, protection.level_m, 0)), 0)
    horizontal, vertical = risk[:, :2, 0].sum(axis=1), risk[:, 2, 0]
    return horizontal / (horizontal.sum() or 1), vertical / (vertical.sum() or 1)


def _reason(spec: AraimSpec, result: AraimResult) -> str | None:
    def excess(branch: ExclusionResult) -> float:
        return max(float(x.figure_m(branch) / x.limit_m) for x in spec.limits if x.limit_m)

    over = [branch for branch in result.branches if exceeded_limits(spec.limits, branch)]
    if not over:
        return None
    # No exclusion is to blame if the full set fails already.
    failing = max(over, key=excess) if over[0].satellites else over[0]
    in_use = [each.satellite.id for each in result.satellites]
    if math.isinf(failing.sigma_acc_m):
        reason = "the satellites do not fix a position"
    elif math.isfinite(failing.hpl_m):
        reason = exceeded_limits(spec.limits, failing)
    else:
        reason = "the faults that cannot be monitored use up the integrity budget"
        if result.unsolvable and not failing.satellites:
            likeliest = max(result.unsolvable, key=lambda mode: mode.prior)
            reason += f": a fault of {mode_name(likeliest.satellites, in_use)} leaves no position"
    if failing.satellites:
        return f"with {mode_name(failing.satellites, in_use)} excluded, {reason}"
    return reason
