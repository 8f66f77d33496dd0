"""A receiver clock as bias and frequency, with three noises, in ns and s.

The noises are variances along the first axis of an array: white phase noise in ns², white
frequency noise in ns²/s, and random-walk frequency noise in ns²/s³.
"""

from typing import NamedTuple

import numpy as np

from sigraim.tracking.drift.kalman import kalman_steps
from sigraim.types import Floats


class ClockExcess(NamedTuple):
    """ELL and OL less their nominal expectations, (runs, epochs)."""

    ell: Floats
    ol: Floats


def simulate_clock(time_s: Floats, noises: Floats, rng: np.random.Generator) -> Floats:
    """Biases, (epochs, runs), of clocks whose noises are the columns of `noises`."""
    phase, white, walk = noises
    step = np.diff(time_s, prepend=time_s[0])[:, None]
    shape = (len(time_s), len(phase))
    turns = rng.standard_normal(shape) * np.sqrt(step) * np.sqrt(walk)
    # Given its two ends, a random walk's integral is the trapezium plus an independent part.
    moves = (np.cumsum(turns, axis=0) - turns / 2) * step
    moves += rng.standard_normal(shape) * np.sqrt(white * step + walk * (step**3 / 12))
    biases: Floats = np.cumsum(moves, axis=0) + rng.standard_normal(shape) * np.sqrt(phase)
    return biases


def start_covariance(step_s: float, noise: Floats) -> tuple[Floats, Floats, Floats]:
    """Bias variance, covariance and frequency variance, when two epochs are all that is known."""
    phase, white, walk = noise
    return phase, phase / step_s, (2 * phase + white * step_s) / step_s**2 + walk * step_s / 3


def clock_excess(time_s: Floats, bias_ns: Floats, anchor: int, noise: Floats) -> ClockExcess:
    """The statistics of the epochs after `anchor`, for biases of shape (epochs, runs).

    The prior is the posterior at the anchor, carried forward with no observation.
    """
    steps = np.diff(time_s)
    bias, cross, frequency = start_covariance(steps[0], noise)
    filtered = kalman_steps(
        np.array([bias_ns[1], (bias_ns[1] - bias_ns[0]) / steps[0]]),
        np.array([[bias, cross], [cross, frequency]]),
        zip(*_dynamics(steps[1:], noise), strict=True),
        (np.array([[1.0, 0.0]]), noise[:1, None]),
        bias_ns[2:, None, :],
    )
    for _ in range(anchor - 1):
        at_anchor = next(filtered)
    moves, process = _dynamics(time_s[anchor + 1 :] - time_s[anchor], noise)
    priors = moves @ at_anchor.covariance @ moves.transpose(0, 2, 1) + process
    whiteners = np.linalg.inv(np.linalg.cholesky(priors))
    ell, ol = np.empty((2, len(priors), bias_ns.shape[1]))
    for index, (step, move, whitener) in enumerate(zip(filtered, moves, whiteners, strict=True)):
        white = whitener @ (step.means - move @ at_anchor.means)
        spread = np.vdot(whitener @ step.covariance, whitener)
        ell[index] = np.square(white).sum(axis=0) + (spread - 2)
        ol[index] = np.square(step.innovations[0]) / step.innovation_covariance[0, 0] - 1
    return ClockExcess(np.multiply(ell.T, 0.5, order="C"), np.multiply(ol.T, 0.5, order="C"))


def _dynamics(step_s: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """The matrix and the noise covariance of each time step."""
    _, white, walk = noise
    one = np.ones_like(step_s)
    cross = walk * step_s**2 / 2
    moves = np.array([[one, step_s], [0 * one, one]])
    process = np.array([[white * step_s + walk * step_s**3 / 3, cross], [cross, walk * step_s]])
    return moves.transpose(2, 0, 1).copy(), process.transpose(2, 0, 1).copy()
