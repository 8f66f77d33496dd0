"""Single-fault levels that hold whichever satellite the receiver excludes.

With n satellites, it ends up with the full set or with one of n that lack a satellite. Each of
these branches gets an equal share of beta, so their risks sum to beta at most.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sigraim.position.fit import Fit, fit_geometries
from sigraim.position.raim.levels import RaimLevels, protection_levels
from sigraim.position.raim.model import PositionSpec
from sigraim.types import Counts, Floats


def branch_count(spec: PositionSpec, full_set: Fit) -> Counts | int:
    """Per geometry, among how many branches beta is shared."""
    return full_set.satellites + 1 if spec.exclusion else 1


def each_branch(
    spec: PositionSpec, sight: Floats, inverse_sigma: Floats, groups: Sequence[slice]
) -> Iterator[tuple[Fit, RaimLevels]]:
    """The full set and, if `spec` asks for exclusion, the set without each row in turn."""
    station = spec.receiver == "station"
    fit = fit_geometries(sight, inverse_sigma, groups, station=station)
    branches = branch_count(spec, fit)
    yield fit, protection_levels(fit, spec, branches)
    if spec.exclusion:
        for row in range(len(inverse_sigma)):
            remaining = inverse_sigma.copy()
            remaining[row] = 0
            fit = fit_geometries(sight, remaining, groups, station=station)
            yield fit, protection_levels(fit, spec, branches)


def worst_levels(branches: Sequence[RaimLevels]) -> RaimLevels:
    """The largest levels of all branches, with the threshold of the first."""
    worst = branches[0]
    for levels in branches[1:]:
        worst = replace(
            worst,
            hpl_m=np.maximum(worst.hpl_m, levels.hpl_m),
            vpl_m=np.maximum(worst.vpl_m, levels.vpl_m),
            hpl_bound_m=np.maximum(worst.hpl_bound_m, levels.hpl_bound_m),
            vpl_bound_m=np.maximum(worst.vpl_bound_m, levels.vpl_bound_m),
            bias_m=np.maximum(worst.bias_m, levels.bias_m),
            available=worst.available & levels.available,
            proven=worst.proven & levels.proven,
        )
    return worst
