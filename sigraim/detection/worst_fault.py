"""The worst fault in a range, by branch and bound; docs/theory.md has the argument.

Whatever the detector, ln P(miss) can bulge only so far above the straight line between two faults,
since Gaussian samples form an exponential family. So the values at a cell's corners bound all the
faults inside it, and cells are halved until none can beat the worst fault found.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sigraim.detection.change import Change, Gaussian
from sigraim.detection.task import Batch, Figures, LogMiss, Task
from sigraim.types import Floats

_TOLERANCE = 1e-4  # Of the logarithm; relative to it, once it is under -1.
_MAX_FAULTS_TRIED = 5000  # The result is a bound even if this ends the search.
# Long windows need the most cells, which are wasted once a fault is missed more often than not.
_LONG_WINDOW, _MAX_HOPELESS_FAULTS, _LOG_HOPELESS = 10_000, 100, math.log(0.5)


class Worst(NamedTuple):
    """The worst fault found, and ln of a bound on the miss probability of any in the range."""

    fault: Gaussian
    log_miss: float
    converged: bool

    def applied_to(self, figures: Figures) -> Figures:
        """The figures of `fault`, raised to hold for the whole range."""
        figures = figures._replace(worst_actual=self.fault)
        if figures.log_pmd_proven is not None:
            return figures._replace(log_pmd_proven=max(figures.log_pmd_proven, self.log_miss))
        return figures._replace(
            log_pmd=max(figures.log_pmd, self.log_miss),
            pmd_kind=figures.pmd_kind if self.converged else "bound",
        )


class _Cell(NamedTuple):
    means: tuple[float, float]
    stds: tuple[float, float]

    @property
    def corners(self) -> list[Gaussian]:
        return [Gaussian(mean, std) for std in self.stds for mean in self.means]

    def mean_bulge(self, task: Task, std: float) -> float:
        """Along the mean, ln P(miss) is at most this times x (1 - x) above its chord."""
        rho = task.change.rho
        independent_samples = 1 + (task.m - 1) * (1 - rho) / (1 + rho)
        return independent_samples * ((self.means[1] - self.means[0]) / std) ** 2 / 2

    def std_bulge(self, task: Task) -> float:
        """The same along 1 / variance."""
        return task.m * ((self.stds[1] / self.stds[0]) ** 2 - 1) ** 2 / 4

    def ceiling(self, task: Task, log_miss: Mapping[Gaussian, float]) -> float:
        """No fault in the cell has a higher ln P(miss) than this."""
        along_means = []
        for std in self.stds:
            one, other = (log_miss[Gaussian(mean, std)] for mean in self.means)
            along_means.append(_peak(one, other, self.mean_bulge(task, std)))
        return _peak(along_means[0], along_means[1], self.std_bulge(task))

    def halves(self, task: Task) -> list[_Cell]:
        """Cut across the direction that can bulge more."""
        if self.mean_bulge(task, self.stds[0]) > self.std_bulge(task):
            low, high = self.means
            middle = (low + high) / 2
            return [self._replace(means=(low, middle)), self._replace(means=(middle, high))]
        low, high = self.stds
        middle = math.sqrt(low) * math.sqrt(high)
        return [self._replace(stds=(low, middle)), self._replace(stds=(middle, high))]


def _peak(one: float, other: float, bulge: float) -> float:
    """The highest value of (1 - x) one + x other + bulge x (1 - x) on [0, 1], but at most 0."""
    excess = bulge - abs(one - other)
    rise = excess**2 / (4 * bulge) if excess > 0 else 0.0
    return min(0.0, max(one, other) + rise)


def _whole_range(change: Change) -> _Cell:
    """The range as a cell, less the means that are known not to be the worst."""
    low, high = change.fault_range
    llr, stds = change.under_nominal, (low.std, high.std)
    if change.added:
        # Its range is one of spread alone, and by Anderson's inequality the least is the worst.
        return _Cell((low.mean, low.mean), (low.std, low.std))
    if not llr.curvature:
        mean = low.mean if llr.slope > 0 else high.mean
    elif change.rho:
        return _Cell((low.mean, high.mean), stds)
    else:
        # Each LLR depends only on the sample's distance from this centre.
        centre = change.nominal.mean + change.nominal.std * llr.vertex
        if llr.curvature > 0:
            mean = min(max(centre, low.mean), high.mean)
        else:
            mean = low.mean if centre > (low.mean + high.mean) / 2 else high.mean
    return _Cell((mean, mean), stds)


class _Search:
    """The search of one task. `log_miss` must hold the `untried` faults before each `refine`."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.cells = [_whole_range(task.change)]
        self.log_miss: dict[Gaussian, float] = {}
        self.ceiling = -math.inf  # The highest bound of the cells that are not split further.

    def untried(self) -> list[Gaussian]:
        corners = dict.fromkeys(corner for cell in self.cells for corner in cell.corners)
        return [corner for corner in corners if corner not in self.log_miss]

    def _near_enough(self) -> float:
        worst = max(self.log_miss.values())
        return worst + _TOLERANCE * max(1, -worst)

    def refine(self) -> None:
        """Halve each cell that may hold a worse fault than any found, and drop the others."""
        near_enough, halves = self._near_enough(), []
        is_hopeless = self.task.m > _LONG_WINDOW and near_enough > _LOG_HOPELESS
        may_try = len(self.log_miss) < (_MAX_HOPELESS_FAULTS if is_hopeless else _MAX_FAULTS_TRIED)
        for cell in self.cells:
            ceiling = cell.ceiling(self.task, self.log_miss)
            parts = cell.halves(self.task) if ceiling > near_enough else []
            if parts and cell not in parts and may_try:
                halves += parts
            else:
                self.ceiling = max(self.ceiling, ceiling)
        self.cells = halves

    def result(self) -> Worst:
        fault = max(self.log_miss, key=self.log_miss.__getitem__)
        return Worst(fault, self.ceiling, converged=not self.ceiling > self._near_enough())


def worst_faults(batch: Batch, thresholds: Floats, log_miss: LogMiss) -> list[Worst]:
    """For each task, the fault of its range that is missed most often at its threshold."""
    searches = [_Search(task) for task in batch.tasks]
    while any(search.cells for search in searches):
        wanted = [(row, fault) for row, each in enumerate(searches) for fault in each.untried()]
        if wanted:
            tasks = [batch.tasks[row].with_fault(fault) for row, fault in wanted]
            values = log_miss(Batch(tasks), thresholds[[row for row, _ in wanted]])
            # fmin makes a certain miss of what could not be computed.
            for (row, fault), value in zip(wanted, np.fmin(values, 0).tolist(), strict=True):
                searches[row].log_miss[fault] = value
        for search in searches:
            search.refine()
    return [search.result() for search in searches]
