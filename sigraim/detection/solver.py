"""A detector's figures for any task: independent or correlated, for one fault or a range.

See Egea-Roca et al., Performance Bounds for Finite Moving Average Change Detection Applied to GNSS.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sigraim.detection.correlated import added_spread, misses
from sigraim.detection.correlated.conditioning import Alarms, given_no_alarm
from sigraim.detection.task import Batch, Figures, LogMiss, Task
from sigraim.detection.warnings import NO_BOUND
from sigraim.detection.window_sum import rounded
from sigraim.detection.worst_fault import worst_faults
from sigraim.notices import Notice
from sigraim.types import Floats

_LOG_NEARLY_CERTAIN = -0.1  # Above this, a miss is likely even before conditioning.


@dataclass(frozen=True)
class Solver:
    """One method of one detector. Call it with a batch.

    `simple` solves the paper's problem: independent samples and one fault. `correlated` gives the
    thresholds for correlated samples, whose figures are always bounds and get `correlated_note`.
    """

    simple: Callable[[Batch], list[Figures]]
    correlated: Callable[[Batch], Alarms]
    log_miss: LogMiss
    correlated_note: Notice | None = None

    def __call__(self, batch: Batch) -> list[Figures]:
        rows_by_solver: dict[Callable[[Batch], list[Figures]], list[int]] = {}
        for row, task in enumerate(batch.tasks):
            rows_by_solver.setdefault(self._solver_of(task), []).append(row)
        by_row: dict[int, Figures] = {}
        for solver, rows in rows_by_solver.items():
            by_row.update(zip(rows, solver(batch.part(rows)), strict=True))
        return [by_row[row] for row in range(len(batch.tasks))]

    def _solver_of(self, task: Task) -> Callable[[Batch], list[Figures]]:
        if task.change.rho:
            return self._correlated
        if task.change.added:
            return self._correlated_fault
        return self._over_range if task.change.actual_to else self.simple

    def _over_range(self, batch: Batch) -> list[Figures]:
        thresholds = np.array([figures.threshold for figures in self.simple(batch)])
        worst = worst_faults(batch, thresholds, self.log_miss)
        tasks = [task.with_fault(each.fault) for task, each in zip(batch.tasks, worst, strict=True)]
        pairs = zip(worst, self.simple(Batch(tasks)), strict=True)
        return [each.applied_to(figures) for each, figures in pairs]

    def _correlated_fault(self, batch: Batch) -> list[Figures]:
        """Samples that are independent until the fault comes, and so keep their thresholds."""
        plain = [task._replace(change=replace(task.change, added=None)) for task in batch.tasks]
        solved = self.simple(Batch(plain))
        worst = worst_faults(batch, np.array([each.threshold for each in solved]), self.log_miss)
        return [
            figures._replace(
                log_pmd=each.log_miss,
                pmd_kind="bound",
                worst_actual=each.fault if task.change.actual_to else None,
            )
            for task, figures, each in zip(batch.tasks, solved, worst, strict=True)
        ]

    def _correlated(self, batch: Batch) -> list[Figures]:
        alarms = self.correlated(batch)
        worst = worst_faults(batch, alarms.threshold, self.log_miss)
        log_miss = np.array([each.log_miss for each in worst])
        log_pmd = given_no_alarm(log_miss, alarms, batch)
        is_lost = (log_pmd == 0) & (log_miss < _LOG_NEARLY_CERTAIN)
        return [
            figures._replace(
                note=NO_BOUND if is_lost[row] else self.correlated_note,
                log_pmd_unconditional=worst[row].log_miss,
                worst_actual=worst[row].fault if batch.tasks[row].change.actual_to else None,
            )
            for row, figures in enumerate(batch.figures(alarms.threshold, log_pmd, "bound"))
        ]


def by_correlation(independent: LogMiss, correlated: LogMiss, added: LogMiss) -> LogMiss:
    """The miss probability that uses, for each task, the one of these three that applies."""

    def log_miss(batch: Batch, thresholds: Floats) -> Floats:
        result = np.empty(len(thresholds))
        changes = (task.change for task in batch.tasks)
        chosen = [added if c.added else correlated if c.rho else independent for c in changes]
        for function in (independent, correlated, added):
            if rows := [row for row, each in enumerate(chosen) if each is function]:
                result[rows] = function(batch.part(rows), thresholds[rows])
        return result

    return log_miss


def _independent_window_miss(batch: Batch, thresholds: Floats) -> Floats:
    return rounded(batch.fault_sum.logcdf(thresholds))


# (16): a miss needs the sum of the fault's first m LLRs to stay under the threshold.
log_window_miss = by_correlation(_independent_window_miss, misses.of_window, added_spread.of_window)
