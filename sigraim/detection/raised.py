"""The miss probability of a detector whose threshold is higher than alpha needs."""

from functools import partial

import numpy as np

from sigraim.detection.correlated.conditioning import given_no_alarm
from sigraim.detection.exact.figures import true_log_miss
from sigraim.detection.solver import Solver
from sigraim.detection.task import Batch, Detector
from sigraim.detection.worst_fault import worst_faults
from sigraim.types import Floats


def log_pmds_at(
    detector: Detector, batch: Batch, thresholds: Floats, exact: bool = False
) -> Floats:
    """ln of a bound for the worst of each task's faults. With `exact`, a tighter one.

    Each threshold must meet its task's alpha, since the bound on correlated samples needs that.
    """
    log_miss = partial(true_log_miss, detector) if exact else detector.log_miss_bound
    log_pmds = np.array([each.log_miss for each in worst_faults(batch, thresholds, log_miss)])
    if rows := np.flatnonzero(batch.rho).tolist():
        assert isinstance(detector.bound, Solver)
        part = batch.part(rows)
        log_pmds[rows] = given_no_alarm(log_pmds[rows], detector.bound.correlated(part), part)
    return log_pmds
