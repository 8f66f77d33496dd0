"""The CUSUM's false alarms, from the integral equation of its run length."""

import math

import numpy as np

from sigraim.detection.exact.barrier import (
    COARSE_ORDER,
    FINE_ORDER,
    TOLERANCE,
    converged,
    log_of,
    panel_width,
)
from sigraim.detection.exact.kernel import Mesh, panel_breaks, step_matrix
from sigraim.detection.task import OutOfReach, Task
from sigraim.types import Floats

_MAX_PANELS = 130
_STARTS_KEPT = 256
_MARGIN = 1e-5  # The search aims this far under ln(alpha).
_MAX_ATTEMPTS, _MAX_SECANT_STEPS, _MAX_DOUBLINGS = 5, 60, 40
_MAX_STRIDE_PANELS = 30  # How far above a threshold known to be too low the next may lie.
_RESOLUTION = 1e-9  # Thresholds, or chances relative to each other, that are this close are equal.


def log_false_alarm(task: Task, threshold: float) -> float:
    """ln of the worst chance that the first alarm falls within m_alpha given samples."""
    return converged(lambda order, fineness: _log_worst(task, threshold, order, fineness))


def worst_start(task: Task, threshold: float) -> int:
    """How many samples precede the first stretch that is within 0.1% of the worst."""
    chances, stride = _chances_by_start(task, threshold, FINE_ORDER, 1)
    return stride * int(np.argmax(chances >= 0.999 * chances.max()))


def lowest_threshold(task: Task, too_low: float, enough: float) -> tuple[float, float]:
    """The threshold between these two that spends alpha, and its false-alarm probability."""
    limit, margin, guess, fineness = math.log(task.alpha), _MARGIN, enough, 1
    for _ in range(_MAX_ATTEMPTS):
        guess, log_pfa = _solve(task, limit - margin, too_low, enough, guess, fineness)
        error = abs(log_pfa - _log_worst(task, guess, COARSE_ORDER, fineness))
        if not error < TOLERANCE:
            fineness *= 2
        elif log_pfa + 2 * error <= limit:
            return guess, min(task.alpha, math.exp(log_pfa + 2 * error))
        else:
            margin = _MARGIN + 3 * error
    raise OutOfReach("the quadrature did not converge")


def _solve(
    task: Task, target: float, low: float, high: float, guess: float, fineness: float
) -> tuple[float, float]:
    """The secant method, kept within a bracket. The logarithm falls with a slope near one."""
    slope, previous = -1.0, None
    # Work grows with the cube of the threshold, so a small change is approached from below.
    width = panel_width(task.change.under_nominal, 1) / fineness
    guess = min(guess, low + _MAX_STRIDE_PANELS * width) if guess == high else guess
    for _ in range(_MAX_SECANT_STEPS):
        value = _log_worst(task, guess, FINE_ORDER, fineness)
        if abs(value - target) < _MARGIN / 2 or (value < target and high - low < _RESOLUTION):
            return guess, value
        low, high = (guess, high) if value > target else (low, guess)
        if previous and previous[0] != guess:
            slope = (value - previous[1]) / (guess - previous[0])
        previous = guess, value
        guess = guess + (target - value) / slope if slope < 0 else math.nan
        if not low < guess < high:
            guess = (low + high) / 2
        guess = min(guess, low + _MAX_STRIDE_PANELS * width)
    raise OutOfReach("the search for the threshold did not converge")


def _log_worst(task: Task, threshold: float, order: int, fineness: float) -> float:
    return log_of(float(_chances_by_start(task, threshold, order, fineness)[0].max()))


def _chances_by_start(
    task: Task, threshold: float, order: int, fineness: float
) -> tuple[Floats, int]:
    """The chance for stretches that start 0, 1, 2... strides in, until it has stopped rising.

    The statistic starts at zero, as far from an alarm as it can be, so the first stretch is not
    the worst.
    """
    llr = task.change.under_nominal
    breaks = panel_breaks(0.0, threshold, panel_width(llr, 1) / fineness, llr, _MAX_PANELS)
    mesh = Mesh(breaks, order)
    powers = [step_matrix(llr, mesh, mesh.states)]

    def power(doublings: int) -> tuple[Floats, Floats]:
        while len(powers) <= doublings:
            powers.append(_doubled(*powers[-1]))
        return powers[doublings]

    # From each state, the chance of an alarm within m_alpha samples, by its binary digits.
    within = np.zeros(len(mesh.states))
    for bit in range(task.m_alpha.bit_length()):
        if task.m_alpha >> bit & 1:
            matrix, alarm = power(bit)
            within = alarm + matrix @ within
    # The law of the state at each start, for ever later starts.
    laws, stride = np.eye(1, len(within)), 1
    for doublings in range(_MAX_DOUBLINGS):
        laws = np.concatenate([laws, laws @ power(doublings)[0]])
        if len(laws) > _STARTS_KEPT:
            laws, stride = laws[::2], 2 * stride
        if doublings >= 3:
            chances, half = laws @ within, len(laws) // 2
            if 0 < chances[half:].max() <= chances[:half].max() * (1 + _RESOLUTION):
                return chances, stride
    raise OutOfReach("the statistic does not settle")


def _doubled(matrix: Floats, alarm: Floats) -> tuple[Floats, Floats]:
    """The step matrix and the chance of an alarm, for twice as many steps."""
    square, alarm = matrix @ matrix, alarm + matrix @ alarm
    # Rounding would otherwise compound over 1e15 steps.
    scale = np.divide(1 - alarm, square.sum(axis=1), out=np.ones_like(alarm), where=alarm < 0.5)
    return square * scale[:, None], alarm
