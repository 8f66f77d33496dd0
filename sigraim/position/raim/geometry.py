"""The position test on one satellite geometry."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sigraim.gnss.names import require_distinct
from sigraim.position.fit import Fit, clock_groups, lines_of_sight
from sigraim.position.model import Satellite, exceeded_limits
from sigraim.position.raim.branches import each_branch, worst_levels
from sigraim.position.raim.levels import (
    RaimLevels,
    detectable_biases_m,
    hidden_satellites,
)
from sigraim.position.raim.model import PositionSpec
from sigraim.types import Floats


@dataclass(frozen=True)
class SatelliteResult:
    """What a bias on one satellite does. Infinite figures mean that the test cannot see it.

    A slope is the position error, in metres, per unit of the square root of the non-centrality.
    """

    satellite: Satellite
    sigma_m: float
    horizontal_slope_m: float | None
    vertical_slope_m: float | None
    detectable_bias_m: float


@dataclass(frozen=True)
class GeometryResult:
    """The verdict on one geometry, with `reason` when it is unavailable.

    `hpl_m` and `vpl_m` are the largest slope times the square root of `noncentrality`. The bounds
    also cover the noise in the position, and `proven` says that they too meet the limits. Levels
    are infinite where there is no protection, and None for a station. `bias_m` is the largest
    detectable bias. With exclusion, the levels and a station's `bias_m` are the worst over all
    satellites and over each set that lacks one.
    """

    dof: int
    threshold: float
    noncentrality: float
    hpl_m: float | None
    vpl_m: float | None
    hpl_bound_m: float | None
    vpl_bound_m: float | None
    satellites: tuple[SatelliteResult, ...]
    available: bool
    proven: bool
    reason: str | None
    bias_m: float = math.inf


def sky_arrays(spec: PositionSpec, satellites: Sequence[Satellite]) -> tuple[Floats, Floats]:
    """Lines of sight, one column per satellite, and each satellite's sigma."""
    sight = lines_of_sight(
        np.array([each.azimuth_deg for each in satellites], dtype=float),
        np.array([each.elevation_deg for each in satellites], dtype=float),
    )
    modelled_m = np.broadcast_to(spec.ranging.sigma_m(sight[2]), len(satellites))
    pairs = zip(satellites, modelled_m, strict=True)
    return sight, np.array([each.sigma_m or sigma_m for each, sigma_m in pairs], dtype=float)


def assess_geometry(spec: PositionSpec, satellites: Sequence[Satellite]) -> GeometryResult:
    """Threshold, slopes, detectable biases, protection levels and verdict, in metres.

    Every satellite given is in use, whatever its elevation.
    """
    require_distinct(each.id for each in satellites)
    ordered = sorted(satellites, key=lambda each: each.id)
    ids = [each.id for each in ordered]
    sight, sigma_m = sky_arrays(spec, ordered)
    station = spec.receiver == "station"
    branches = list(each_branch(spec, sight[..., None], 1 / sigma_m[:, None], clock_groups(ids)))
    fit, levels = branches[0][0], worst_levels([levels for _, levels in branches])
    biases_m = detectable_biases_m(fit, levels.detectable_shift)[:, 0]

    def slope_m(gain_m2: Floats, row: int) -> float | None:
        if station:
            return None
        if not fit.testable[0] or hidden_satellites(fit)[row, 0]:
            return np.inf
        if fit.lone[row, 0]:
            return 0.0
        return float(np.sqrt(gain_m2[row, 0] / fit.redundancy[row, 0]))

    def level_m(values: Floats) -> float | None:
        return None if station else float(values[0])

    results = {
        each.id: SatelliteResult(
            satellite=each,
            sigma_m=float(sigma_m[row]),
            horizontal_slope_m=slope_m(fit.horizontal_gain_m2, row),
            vertical_slope_m=slope_m(fit.vertical_gain_m2, row),
            detectable_bias_m=float(biases_m[row]),
        )
        for row, each in enumerate(ordered)
    }
    result = GeometryResult(
        dof=int(fit.dof[0]),
        threshold=float(levels.threshold[0]),
        noncentrality=float(levels.detectable_shift[0] ** 2),
        hpl_m=level_m(levels.hpl_m),
        vpl_m=level_m(levels.vpl_m),
        hpl_bound_m=level_m(levels.hpl_bound_m),
        vpl_bound_m=level_m(levels.vpl_bound_m),
        satellites=tuple(results[each.id] for each in satellites),
        available=bool(levels.available[0]),
        proven=bool(levels.proven[0]),
        reason=None,
        bias_m=float(levels.bias_m[0] if station else max(biases_m, default=math.inf)),
    )
    if result.available:
        return result
    # The full set comes first, and then the set without each satellite in turn.
    failing = next(n for n, (_, levels) in enumerate(branches) if not levels.available[0])
    reason = _reason(spec, ids, *branches[failing])
    if failing:
        reason = f"with {ids[failing - 1]} excluded, {reason}"
    return replace(result, reason=reason)


def _reason(spec: PositionSpec, ids: list[str], fit: Fit, levels: RaimLevels) -> str:
    station = spec.receiver == "station"
    if fit.dof[0] == 0:
        needed = max(len(fit.groups), 1) + (1 if station else 4)
        return f"too few satellites: {fit.satellites[0]} in use, and the test needs {needed}"
    if fit.singular[0]:
        return "singular geometry: these satellites do not fix a position"
    hidden = (fit.redundancy == 0) & (fit.inverse_sigma > 0) if station else hidden_satellites(fit)
    if hidden.any():
        names = ", ".join(ids[row] for row in np.flatnonzero(hidden))
        return f"the geometry hides a fault on {names}"
    if station:
        return "the detectable bias exceeds max_bias"
    return exceeded_limits(spec.limits, levels)
