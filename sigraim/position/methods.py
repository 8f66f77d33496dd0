"""The predicted verdict on many geometries, by single-fault RAIM or by ARAIM."""

from dataclasses import replace

import numpy as np

from sigraim.position.araim.batches import batches_of
from sigraim.position.araim.model import AraimSpec
from sigraim.position.araim.timeline import araim_timeline
from sigraim.position.branches import each_branch, worst_levels
from sigraim.position.model import PositionSpec
from sigraim.position.sky import Skies
from sigraim.position.timeline import Timeline, timeline_of

Spec = PositionSpec | AraimSpec


def predict(spec: Spec, skies: Skies) -> Timeline:
    """The levels and the verdict of each geometry."""
    if isinstance(spec, AraimSpec):
        return araim_timeline(spec, skies)
    inverse_sigma = np.where(skies.used, 1 / spec.ranging.sigma_m(skies.sight[2]), 0)
    branches = each_branch(spec, skies.sight, inverse_sigma, skies.groups)
    full_set, levels = next(branches)
    dof, singular = full_set.dof, full_set.singular
    for fit, remaining in branches:
        levels = worst_levels([levels, remaining])
        dof, singular = np.minimum(dof, fit.dof), singular | fit.singular
    return replace(timeline_of(skies.times_s, full_set, levels), dof=dof, singular=singular)


def solutions_per_geometry(spec: Spec, skies: Skies) -> int:
    """How many positions `predict` solves for in the costliest of these geometries."""
    if isinstance(spec, AraimSpec):
        batches = batches_of(spec, skies)
        return max(len(each.branches) * len(each.branches[0].subsets) for each in batches)
    return 1 + len(skies.used) if spec.exclusion else 1
