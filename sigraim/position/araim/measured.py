"""ARAIM on a block of measured epochs: detection, then exclusion."""

from dataclasses import dataclass, replace

import numpy as np

from sigraim.position.araim.batches import SkyBatch, batches_of
from sigraim.position.araim.branches import Branch
from sigraim.position.araim.levels import AraimLevels, protection_levels, solve_subsets
from sigraim.position.araim.model import AraimSpec
from sigraim.position.araim.ranges import Ranges
from sigraim.position.araim.timeline import LevelsByGeometry
from sigraim.position.fit import fit_geometries
from sigraim.position.sky import BlockVerdict, MeasuredBlock
from sigraim.types import Counts, Flags, Floats


@dataclass(frozen=True)
class _BranchTest:
    """The test of one branch, per epoch.

    The statistic is the largest ratio of a separation to its threshold, so 1 is an alarm.
    """

    protection: AraimLevels
    tested: Flags
    statistic: Floats
    chi_square: Floats


def judge_block(spec: AraimSpec, block: MeasuredBlock) -> BlockVerdict:
    """Test each epoch. After an alarm, exclude if `spec` allows it and a remainder passes."""
    count = len(block.times_s)
    statistic, chi_square, threshold = np.zeros(count), np.zeros(count), np.full(count, np.inf)
    figures, used = LevelsByGeometry.unprotected(count), block.used.copy()
    excluded: list[str | None] = [None] * count
    for batch in batches_of(spec, block):
        residual_m = block.residual_m[batch.rows, batch.columns]
        trial = _try(spec, batch.branches[0], batch.ranges, residual_m)
        statistic[batch.columns], chi_square[batch.columns] = trial.statistic, trial.chi_square
        threshold[batch.columns[trial.tested]] = 1
        figures.enter(batch.columns, [trial.protection])

        alarmed = np.flatnonzero(trial.statistic >= 1)
        if not (spec.exclusion and len(alarmed)):
            continue
        chosen = _choose_exclusions(spec, batch, alarmed, residual_m)
        for number in np.unique(chosen[chosen > 0]).tolist():
            branch, among = batch.branches[number], alarmed[chosen == number]
            after = _try(spec, branch, batch.ranges.columns(among), residual_m[:, among])
            epochs, rows = batch.columns[among], batch.rows[branch.excluded][:, among]
            figures.enter(epochs, [after.protection])
            used[rows, epochs] = False
            for epoch, row in zip(epochs, rows[0], strict=True):
                excluded[epoch] = block.ids[row] if len(rows) == 1 else block.ids[row][0]

    timeline = figures.timeline(spec, block, used)
    # Fault probabilities can be so low that no mode is listed. Then nothing was tested.
    available = timeline.available & np.isfinite(threshold)
    return BlockVerdict(
        statistic=statistic,
        threshold=threshold,
        chi_square=chi_square,
        excluded=excluded,
        timeline=replace(timeline, available=available, proven=available),
    )


def _try(spec: AraimSpec, branch: Branch, ranges: Ranges, residual_m: Floats) -> _BranchTest:
    sigma_m = np.sqrt(ranges.integrity_variance_m2)
    inverse_sigma = np.where(branch.excluded[:, None], 0, 1 / sigma_m)
    fit = fit_geometries(ranges.sight, inverse_sigma, ranges.groups, station=False)
    # Position and clock offsets cancel in a separation, but huge ones would leave rounding errors.
    rest = fit.project(residual_m)
    subsets = solve_subsets(ranges, branch.subsets, rest * sigma_m)
    assert subsets.separation_m is not None
    protection = protection_levels(spec.budgets, branch, subsets)
    monitored = protection.monitored & subsets.solvable[0]
    ratio = np.abs(subsets.separation_m[:, 1:]) / protection.threshold_m
    return _BranchTest(
        protection=protection,
        tested=monitored.any(axis=0),
        statistic=ratio.max(axis=(0, 1), initial=0, where=monitored),
        chi_square=np.square(rest).sum(axis=0),
    )


def _choose_exclusions(
    spec: AraimSpec, batch: SkyBatch, alarmed: Counts, residual_m: Floats
) -> Counts:
    """For each alarmed column, the number of the branch to go on with; 0 if none passes.

    Of those that pass, it is the one with the smallest chi-square. A constellation would always
    win by that measure, so it is excluded only where no single satellite will do.
    """
    ranges = batch.ranges.columns(alarmed)
    chosen, smallest = np.zeros(len(alarmed), np.int64), np.full(len(alarmed), np.inf)
    by_satellite = np.zeros(len(alarmed), dtype=bool)
    for number, branch in enumerate(batch.branches[1:], start=1):
        trial = _try(spec, branch, ranges, residual_m[:, alarmed])
        better = trial.tested & (trial.statistic < 1) & (trial.chi_square < smallest)
        if branch.excluded.sum() == 1:
            by_satellite |= better
        else:
            better &= ~by_satellite
        chosen[better], smallest[better] = number, trial.chi_square[better]
    return chosen
