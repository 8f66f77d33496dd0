"""The miss probability of a detector whose threshold is higher than alpha needs."""

from __future__ import annotations

from functools import partial

import numpy as np

from sigraim.detection.correlated.conditioning import given_no_alarm
from sigraim.detection.exact.figures import true_log_miss
from sigraim.detection.solver import Solver
from sigraim.detection.task import Batch, Detector, Task
from sigraim.detection.worst_fault import worst_faults


def log_pmd_at(detector: Detector, task: Task, threshold: float, exact: bool = False) -> float:
    """ln of a bound for the worst of the task's faults. With `exact`, a tighter one.

    The threshold must meet the task's alpha, since the bound on correlated samples needs that.
    """
    batch = Batch([task])
    log_miss = partial(true_log_miss, detector) if exact else detector.log_miss_bound
    (worst,) = worst_faults(batch, np.array([threshold]), log_miss)
    if not task.change.rho:
        return worst.log_miss
    assert isinstance(detector.bound, Solver)
    alarms = detector.bound.correlated(batch)
    return float(given_no_alarm(np.array([worst.log_miss]), alarms, batch)[0])
