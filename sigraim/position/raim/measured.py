"""The single-fault test on a block of measured epochs: detection, then exclusion."""

import numpy as np
from scipy import special

from sigraim.position.fit import Fit, fit_geometries
from sigraim.position.raim.branches import branch_count
from sigraim.position.raim.levels import protection_levels
from sigraim.position.raim.model import PositionSpec
from sigraim.position.raim.timeline import timeline_of
from sigraim.position.sky import BlockVerdict, MeasuredBlock
from sigraim.types import Counts, Flags, Floats

_NONE_EXCLUDED = -1
# Under a huge bias, rounding alone would part two satellites that look exactly alike.
_ROUNDING_SHARE = 1e-6


def judge_block(spec: PositionSpec, block: MeasuredBlock) -> BlockVerdict:
    """Test each epoch, and exclude a satellite where the alarm points clearly to one."""
    inverse_sigma = block.used / spec.ranging.sigma_m(block.sight[2])

    def fit_without(rows: Counts) -> Fit:
        left_out = np.arange(len(block.ids))[:, None] == rows
        weights = np.where(left_out, 0.0, inverse_sigma)
        return fit_geometries(
            block.sight, weights, block.groups, station=spec.receiver == "station"
        )

    excluded = np.full(len(block.times_s), _NONE_EXCLUDED)
    fit = fit_without(excluded)
    branches = branch_count(spec, fit)
    levels = protection_levels(fit, spec, branches)
    rest = fit.project(block.residual_m)
    statistic, threshold = np.square(rest).sum(axis=0), levels.threshold
    alarm = statistic >= threshold
    if alarm.any():
        suspect, leads_clearly = _suspects(fit, rest, spec.beta)
        subset = fit_without(suspect)
        subset_statistic = np.square(subset.project(block.residual_m)).sum(axis=0)
        passes = subset.testable & (subset_statistic < protection_levels(subset, spec).threshold)
        excluded = np.where(alarm & leads_clearly & passes, suspect, _NONE_EXCLUDED)
        fit = fit_without(excluded)
        levels = protection_levels(fit, spec, branches)
    return BlockVerdict(
        statistic=statistic,
        threshold=threshold,
        chi_square=statistic,
        excluded=[None if row == _NONE_EXCLUDED else block.ids[row] for row in excluded],
        timeline=timeline_of(block.times_s, fit, levels),
    )


def _suspects(fit: Fit, rest: Floats, beta: float) -> tuple[Counts, Flags]:
    """Per epoch, the satellite that explains most of the statistic, and whether it leads clearly.

    Whatever the bias, a sound satellite leads the faulty one by no more than a central chi-square
    of one degree of freedom. So a margin at beta / (n - 1), for the n - 1 sound satellites, holds
    the chance of a wrong exclusion under beta.
    """
    explained = np.divide(
        rest**2, fit.redundancy, out=np.zeros_like(rest), where=fit.redundancy > 0
    )
    second, first = np.sort(explained, axis=0)[-2:]
    margin = special.chdtri(1, beta / np.maximum(fit.satellites - 1, 1))
    return explained.argmax(axis=0), first - second > margin + _ROUNDING_SHARE * first
