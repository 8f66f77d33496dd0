"""ARAIM's verdict on many geometries."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sigraim.position.araim.batches import SkyBatch, batches_of
from sigraim.position.araim.levels import AraimLevels, protection_levels, solve_subsets
from sigraim.position.araim.model import AraimSpec
from sigraim.position.araim.shortlist import protect_remainders
from sigraim.position.sky import Skies
from sigraim.position.timeline import Timeline
from sigraim.types import Counts, Flags, Floats

# With fewer, solving every mode for many geometries at once is as quick as making a shortlist.
MIN_MODES_FOR_SHORTLIST = 120
_WORKING_BYTES = 1 << 24


@dataclass(frozen=True)
class LevelsByGeometry:
    """One value per geometry, filled in batch by batch."""

    hpl_m: Floats
    vpl_m: Floats
    emt_m: Floats
    sigma_acc_m: Floats
    p_unmonitored: Floats
    modes: Counts

    @classmethod
    def unprotected(cls, count: int) -> LevelsByGeometry:
        hpl_m, vpl_m, emt_m, sigma_acc_m = np.full((4, count), np.inf)
        return cls(hpl_m, vpl_m, emt_m, sigma_acc_m, np.ones(count), np.zeros(count, np.int64))

    def enter(self, columns: Counts, branches: Sequence[AraimLevels]) -> None:
        """The worst figures of the branches, with the fault modes of the first.

        For one geometry, an entry may hold several branches side by side.
        """
        for name in ("hpl_m", "vpl_m", "emt_m", "sigma_acc_m"):
            figures = np.concatenate([getattr(each, name) for each in branches])
            getattr(self, name)[columns] = figures.reshape(-1, len(columns)).max(axis=0)
        self.p_unmonitored[columns] = branches[0].p_unmonitored
        self.modes[columns] = branches[0].monitored.sum(axis=0)

    def timeline(self, spec: AraimSpec, skies: Skies, used: Flags) -> Timeline:
        """With the verdicts, for the satellites `used`."""
        clocks = sum(used[rows].any(axis=0) for rows in skies.groups)
        available = ~np.any([limit.exceeded(self) for limit in spec.limits], axis=0)
        return Timeline(
            times_s=skies.times_s,
            satellites=used.sum(axis=0),
            dof=np.maximum(used.sum(axis=0) - 3 - clocks, 0),
            singular=np.isinf(self.sigma_acc_m),
            hpl_m=self.hpl_m,
            vpl_m=self.vpl_m,
            hpl_bound_m=self.hpl_m,
            vpl_bound_m=self.vpl_m,
            bias_m=np.full(len(available), np.nan),
            available=available,
            proven=available,
            emt_m=self.emt_m,
            sigma_acc_m=self.sigma_acc_m,
            p_unmonitored=self.p_unmonitored,
            modes=self.modes,
        )


def protect_branches(spec: AraimSpec, batch: SkyBatch) -> list[AraimLevels]:
    """The levels of the full set, and of what each candidate for exclusion leaves."""
    return [
        protection_levels(spec.budgets, branch, solve_subsets(batch.ranges, branch.subsets))
        for branch in batch.branches
    ]


def predict(spec: AraimSpec, skies: Skies) -> Timeline:
    """The predicted levels: with exclusion, the worst that the receiver could be left with."""
    figures = LevelsByGeometry.unprotected(len(skies.times_s))
    # Once it has freed a block this large, glibc keeps that much memory at hand. Otherwise it asks
    # the system anew for each batch's arrays, which takes a third of the time.
    np.empty(_WORKING_BYTES, np.uint8)
    for batch in batches_of(spec, skies):
        if spec.exclusion and len(batch.branches[0].modes.priors) >= MIN_MODES_FOR_SHORTLIST:
            for single in batch.singly():
                figures.enter(single.columns, _protect_by_shortlist(spec, single))
        else:
            figures.enter(batch.columns, protect_branches(spec, batch))
    return figures.timeline(spec, skies, skies.used)


def _protect_by_shortlist(spec: AraimSpec, single: SkyBatch) -> list[AraimLevels]:
    full, *others = single.branches
    less_one, less_constellation = others[: len(single.rows)], others[len(single.rows) :]
    if levels := protect_remainders(spec.budgets, single.ranges, full, less_one):
        return [*levels, *protect_branches(spec, replace(single, branches=less_constellation))]
    return protect_branches(spec, single)


def solutions_per_geometry(spec: AraimSpec, skies: Skies) -> int:
    batches = batches_of(spec, skies)
    return max(len(each.branches) * len(each.branches[0].subsets) for each in batches)


def outage_reason(spec: AraimSpec, outage: Timeline) -> str:
    if np.isinf(outage.hpl_m).any():
        return "unmonitored faults"
    if outage.modes is not None and not outage.modes.all():
        return "no fault is monitored"
    names = [limit.name for limit in spec.limits if limit.exceeded(outage).any()]
    return f"{', '.join(names)} too large" if names else "over the limit"
