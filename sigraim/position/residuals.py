"""Detection and exclusion of a faulty satellite in measured residuals, epoch by epoch."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from sigraim.errors import require_within
from sigraim.gnss.names import known_ids
from sigraim.gnss.residuals import Residuals
from sigraim.position.fit import Fit, clock_groups, fit_geometries, lines_of_sight
from sigraim.position.model import MASK_RANGE_DEG, PositionSpec, lone_satellite_warnings
from sigraim.position.protection import protection_levels
from sigraim.position.timeline import (
    Outage,
    Timeline,
    find_outages,
    join_timelines,
    runs,
    timeline_of,
)
from sigraim.sampling import GAP_IN_PERIODS
from sigraim.types import Counts, Flags, Floats

_EPOCHS_PER_BLOCK = 1000


@dataclass(frozen=True)
class Alarm:
    """Alarms in a row, from the first to the last. `excluded` is None if the cause is in doubt."""

    start_s: float
    end_s: float
    epochs: int
    excluded: str | None


@dataclass(frozen=True)
class ResidualResult:
    """Times count from the first epoch.

    `statistic`, `threshold` and `alarm` are those of all satellites, and `timeline` is that of
    the ones left after exclusion. `gaps` are the epochs on either side of missing ones.
    `unmonitored` are the satellites that were at some time alone in their constellation.
    `warnings` are sentences that bear on the verdict.
    """

    statistic: Floats
    threshold: Floats
    alarm: Flags
    excluded: tuple[str | None, ...]
    timeline: Timeline
    alarms: tuple[Alarm, ...]
    outages: tuple[Outage, ...]
    gaps: tuple[tuple[float, float], ...]
    unmonitored: tuple[str, ...]
    warnings: tuple[str, ...] = ()

    @property
    def available(self) -> bool:
        """No alarm, and protection within the limits at every epoch."""
        return not self.alarms and not self.outages

    @property
    def proven(self) -> bool:
        """Available by the bounds on the protection levels too."""
        return self.available and bool(self.timeline.proven.all())


def monitor_residuals(
    spec: PositionSpec,
    residuals: Residuals,
    *,
    mask_deg: float | None = None,
    exclude: Collection[str] = (),
) -> ResidualResult:
    """Projects each epoch's residuals under the weights of `spec`, tests them and excludes."""
    if mask_deg is not None:
        require_within("the mask", mask_deg, *MASK_RANGE_DEG, "degrees")
    times_s, ids, station = residuals.times_s, residuals.ids, spec.receiver == "station"
    kept = ~np.isin(ids, known_ids(exclude, ids))
    statistic, threshold = np.zeros((2, len(times_s)))
    excluded = np.full(len(times_s), -1)
    parts, unmonitored = [], set()
    for first in range(0, len(times_s), _EPOCHS_PER_BLOCK):
        block = slice(first, min(first + _EPOCHS_PER_BLOCK, len(times_s)))
        satellites, used, values = residuals.block(block.start, block.stop)
        azimuth_deg, elevation_deg, residual_m = values
        used &= kept[satellites, None]
        if mask_deg is not None:
            used &= elevation_deg >= mask_deg
        sight = lines_of_sight(azimuth_deg, elevation_deg)
        inverse_sigma = used / spec.ranging.sigma_m(sight[2])
        groups = clock_groups([ids[index] for index in satellites])
        fit = fit_geometries(sight, inverse_sigma, groups, station=station)
        levels = protection_levels(fit, spec)
        unmonitored |= set(satellites[fit.lone.any(axis=1)].tolist())
        rest = fit.project(residual_m)
        statistic[block], threshold[block] = np.square(rest).sum(axis=0), levels.threshold
        alarm = statistic[block] >= threshold[block]
        resolved = np.zeros_like(alarm)
        if alarm.any():
            suspect, clear = _suspects(fit, rest, spec.beta)
            others = np.arange(len(satellites))[:, None] != suspect
            subset = fit_geometries(sight, inverse_sigma * others, groups, station=station)
            subset_statistic = np.square(subset.project(residual_m)).sum(axis=0)
            passes = subset_statistic < protection_levels(subset, spec).threshold
            resolved = alarm & clear & subset.testable & passes
            excluded[block] = np.where(resolved, satellites[suspect], -1)
            fit = fit_geometries(
                sight, inverse_sigma * (others | ~resolved), groups, station=station
            )
            levels = protection_levels(fit, spec)
        parts.append(timeline_of(times_s[block], fit, levels))

    alarm = statistic >= threshold
    unresolved = alarm & (excluded < 0)
    timeline = join_timelines(parts)
    timeline = replace(
        timeline, available=timeline.available & ~unresolved, proven=timeline.proven & ~unresolved
    )
    steps_s = np.diff(times_s)
    usual_step_s = np.quantile(steps_s, 0.5, method="lower") if len(steps_s) else 0
    after_gap = np.append(False, steps_s > GAP_IN_PERIODS * usual_step_s)
    names = tuple(None if index < 0 else ids[index] for index in excluded.tolist())
    times = times_s.tolist()
    result = ResidualResult(
        statistic=np.where(np.isfinite(threshold), statistic, np.nan),
        threshold=threshold,
        alarm=alarm,
        excluded=names,
        timeline=timeline,
        alarms=tuple(
            Alarm(
                times[span.start], times[span.stop - 1], span.stop - span.start, names[span.start]
            )
            for span in runs(alarm * (excluded + 2), after_gap)
        ),
        outages=find_outages(timeline, after_gap, unresolved),
        gaps=tuple((times[epoch - 1], times[epoch]) for epoch in np.flatnonzero(after_gap)),
        unmonitored=tuple(ids[index] for index in sorted(unmonitored)),
    )
    return replace(result, warnings=tuple(_warnings(spec, residuals, result)))


def _warnings(spec: PositionSpec, residuals: Residuals, result: ResidualResult) -> list[str]:
    warnings = lone_satellite_warnings(result.unmonitored, spec)
    if residuals.all_zero:
        warnings.append("Every residual is zero: the file may not hold measured ones.")
    if result.gaps:
        warnings.append(
            f"Epochs are missing in {len(result.gaps)} place(s), first after "
            f"{result.gaps[0][0]:.10g} s, and were not tested. A positioning engine may leave "
            "out the very epochs that hold a large fault."
        )
    return warnings


def _suspects(fit: Fit, rest: Floats, beta: float) -> tuple[Counts, Flags]:
    """Per epoch, the satellite that explains most of the statistic, and whether it leads clearly.

    Whatever the bias, a sound satellite leads the faulty one by no more than a central chi-square
    of one degree of freedom. So the margin holds the chance of a wrong exclusion under beta.
    """
    explained = np.divide(
        rest**2, fit.redundancy, out=np.zeros_like(rest), where=fit.redundancy > 0
    )
    second, first = np.sort(explained, axis=0)[-2:]
    margin = special.chdtri(1, beta / np.maximum(fit.satellites - 1, 1))
    # Under a huge bias, rounding alone would part two satellites that look exactly alike.
    return explained.argmax(axis=0), first - second > margin + 1e-6 * first
