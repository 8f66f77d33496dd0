"""The chance that a walk of faulty LLRs stays under the threshold for m steps."""

import math
from collections.abc import Callable

import numpy as np

from sigraim.detection.change import Llr
from sigraim.detection.exact.kernel import Mesh, panel_breaks, step_matrix
from sigraim.detection.exact.segments import Tilted
from sigraim.detection.task import OutOfReach, Task
from sigraim.detection.window_sum import WindowSum
from sigraim.types import Floats

FINE_ORDER, COARSE_ORDER = 8, 6  # Nodes on a panel.
TOLERANCE = 1e-3  # The two orders must agree to this, in the logarithm.
_ROUNDING = 1e-8  # Added to a logarithm, for when the two orders agree by chance.
_MAX_PANELS = 200
_DEPTH_IN_STDS = 7  # A normal passes this about once in 1e12.
_MIN_LOG_RISK = -600.0  # Leaves the products of the quadrature room above underflow.


def panel_width(llr: Llr, tilt: float) -> float:
    """Narrow enough for a solution like exp(tilt * position), and for a step, plain or tilted."""
    return min(2 * llr.std, 3 * Tilted(llr, tilt).std, 3 / max(abs(tilt), 1e-300))


def converged(log_probability: Callable[[int, float], float]) -> float:
    """The result for (order, fineness), raised by twice its distance from a coarser order's."""
    for fineness in (1, 2):
        fine = log_probability(FINE_ORDER, fineness)
        error = abs(fine - log_probability(COARSE_ORDER, fineness))
        if error < TOLERANCE:
            return min(0.0, fine + 2 * error + _ROUNDING)
    raise OutOfReach("the quadrature did not converge")


def log_of(probability: float) -> float:
    """NaN for what quadrature has made negative, so that no comparison accepts it."""
    return math.log(probability) if probability > 0 else math.nan


def log_miss(task: Task, threshold: float, held_at_zero: bool, warm_up: int = 0) -> float:
    """ln of the risk of the CUSUM, whose walk is held at zero, or of the WLC, whose walk is not.

    The fault starts after `warm_up` nominal samples without an alarm.
    """
    fault, nominal, m = task.change.under_fault, task.change.under_nominal, task.m
    law = WindowSum(fault, m)
    _refuse_underflow(float(law.logcdf(threshold)[0]))
    if fault.curvature < 0 and threshold >= (m + warm_up) * fault.edge:
        return 0.0  # Even the largest steps cannot get there.
    tilt = min(0.0, float(law.saddle_point(threshold)[0]))
    width = panel_width(fault, tilt)
    if warm_up:
        width = min(width, panel_width(nominal, 1))
    low = 0.0 if held_at_zero else _harmless_depth(fault, m, threshold, tilt)

    def solve(order: int, fineness: float) -> float:
        mesh = Mesh(panel_breaks(low, threshold, width / fineness, fault, _MAX_PANELS), order)
        # The walk starts at zero, which is the last row and no state of the mesh.
        starts = np.append(mesh.states, 0.0)
        # Column 0 is the chance of no alarm to the end, and column 1 up to the fault.
        survival = np.ones((len(starts), 2))
        survival[:, 0] = _steps(step_matrix(fault, mesh, starts)[0], survival[:, 0], m)
        if warm_up:
            survival = _steps(step_matrix(nominal, mesh, starts)[0], survival, warm_up)
        return log_of(survival[-1, 0]) - log_of(survival[-1, 1])

    return _refuse_underflow(converged(solve))


def _refuse_underflow(log_risk: float) -> float:
    if log_risk < _MIN_LOG_RISK:
        raise OutOfReach("it is under 1e-260")
    return log_risk


def _steps(matrix: Floats, values: Floats, count: int) -> Floats:
    for _ in range(count):
        values = matrix @ values[:-1]
    return values


def _harmless_depth(fault: Llr, m: int, threshold: float, tilt: float) -> float:
    """A level at which a free walk may be held, since the paths that count do not go under it."""
    spread = _DEPTH_IN_STDS * math.sqrt(m) * Tilted(fault, tilt).std
    low = min(0.0, threshold) - spread
    if fault.curvature > 0:
        return max(low, m * fault.edge)
    if fault.curvature < 0:
        return max(low, threshold - m * fault.edge)
    return low
