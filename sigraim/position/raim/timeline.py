"""Single-fault RAIM's verdict on many geometries."""

from dataclasses import replace

import numpy as np

from sigraim.position.fit import Fit
from sigraim.position.raim.branches import each_branch, worst_levels
from sigraim.position.raim.levels import RaimLevels
from sigraim.position.raim.model import PositionSpec
from sigraim.position.sky import Skies
from sigraim.position.timeline import Timeline
from sigraim.types import Floats


def timeline_of(times_s: Floats, fit: Fit, levels: RaimLevels) -> Timeline:
    return Timeline(
        times_s=times_s,
        satellites=fit.satellites,
        dof=fit.dof,
        singular=fit.singular,
        hpl_m=levels.hpl_m,
        vpl_m=levels.vpl_m,
        hpl_bound_m=levels.hpl_bound_m,
        vpl_bound_m=levels.vpl_bound_m,
        bias_m=levels.bias_m,
        available=levels.available,
        proven=levels.proven,
    )


def predict(spec: PositionSpec, skies: Skies) -> Timeline:
    """The predicted levels: with exclusion, the worst that the receiver could be left with."""
    inverse_sigma = np.where(skies.used, 1 / spec.ranging.sigma_m(skies.sight[2]), 0)
    branches = each_branch(spec, skies.sight, inverse_sigma, skies.groups)
    full_set, levels = next(branches)
    dof, singular = full_set.dof, full_set.singular
    for fit, remaining in branches:
        levels = worst_levels([levels, remaining])
        dof, singular = np.minimum(dof, fit.dof), singular | fit.singular
    return replace(timeline_of(skies.times_s, full_set, levels), dof=dof, singular=singular)


def solutions_per_geometry(spec: PositionSpec, skies: Skies) -> int:
    return 1 + len(skies.used) if spec.exclusion else 1


def outage_reason(_spec: PositionSpec, outage: Timeline) -> str:
    is_hidden = np.isinf(outage.hpl_m).any() or np.isinf(outage.bias_m).any()
    return "hidden fault" if is_hidden else "over the limit"
