"""The drift statistics of a linear Gaussian model, exact and in closed form."""

import math
from collections.abc import Iterable, Iterator
from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sigraim.errors import InputError
from sigraim.tracking.drift.gaussian import StateGaussian, squared_norm
from sigraim.tracking.drift.model import DriftModel
from sigraim.tracking.drift.statistics import DEFAULT_WINDOW, Statistics, require_window
from sigraim.types import Floats


class KalmanStep(NamedTuple):
    """The posterior and the innovation. Runs are the last axis, and share the covariances."""

    means: Floats
    covariance: Floats
    innovations: Floats
    innovation_covariance: Floats


def kalman_steps(
    means: Floats,
    covariance: Floats,
    dynamics: Iterable[tuple[Floats, Floats]],
    sensor: tuple[Floats, Floats],
    observations: Floats,
) -> Iterator[KalmanStep]:
    """Filter observations of shape (steps, values, runs), which all runs miss at the same steps.

    `dynamics` gives each step's matrix and noise covariance, and `sensor` the observation's.
    """
    sight, noise = sensor
    identity = np.eye(len(covariance))
    for (move, process), seen in zip(dynamics, observations, strict=False):
        means = move @ means
        covariance = move @ covariance @ move.T + process
        innovations = seen - sight @ means
        spread = sight @ covariance @ sight.T + noise
        if not np.isnan(seen[:, 0]).any():
            gain = np.linalg.solve(spread, sight @ covariance).T
            means += np.dot(gain, innovations)
            # Joseph's form stays positive when the observation is far sharper than the prior.
            kept = identity - gain @ sight
            covariance = kept @ covariance @ kept.T + gain @ noise @ gain.T
        yield KalmanStep(means, covariance, innovations, spread)


def kalman_statistics(
    model: DriftModel, observations: ArrayLike, *, window: int = DEFAULT_WINDOW
) -> Statistics:
    """The exact statistics of a linear Gaussian model.

    Args:
        model: The nominal system, with matrices for its dynamics and observation.
        observations: Of shape (runs, steps, values), with NaN where missing.
        window: The most states in a joint ELL.
    """
    values = model.as_observations(observations)
    runs, steps, _ = values.shape
    require_window(window)
    ol, error = np.empty((2, runs, steps))
    joint = np.empty((window, runs, steps))
    priors = model.priors(steps)
    missing = np.isnan(values.sum(axis=2))
    # Runs that miss the same steps share their covariances, and are filtered together.
    groups: dict[bytes, list[int]] = {}
    for run, pattern in enumerate(missing):
        groups.setdefault(pattern.tobytes(), []).append(run)
    for group in groups.values():
        for index, step in enumerate(_smooth(model, values[group], window)):
            white = np.linalg.solve(
                np.linalg.cholesky(step.innovation_covariance), step.innovations
            )
            ol[group, index] = _min_ol(step) + 0.5 * squared_norm(white.T)
            error[group, index] = squared_norm(step.innovations.T)
            recent = priors[max(0, index + 1 - window) : index + 1]
            joint[:, group, index] = _joint_costs(model, step, recent, window)
    return Statistics(joint[0], ol, error, joint)


def kalman_expectation(model: DriftModel, steps: int, window: int) -> Statistics:
    """The nominal mean of each statistic, as one run: for ELL, jELL and OL, an entropy."""
    filtered = list(_smooth(model, np.zeros((1, steps, model.observation_size)), 1))
    ol = np.array([[_min_ol(step) + model.observation_size / 2 for step in filtered]])
    error = np.array([[np.trace(step.innovation_covariance) for step in filtered]])
    entropies = np.array([prior.entropy for prior in model.priors(steps)])
    joint = np.full((window, 1, steps), np.nan)
    for lag in range(min(window, steps)):
        joint[lag, 0, lag:] = entropies[: steps - lag] + lag * model.process_noise.entropy
    return Statistics(joint[0], ol, error, joint)


def _smooth(model: DriftModel, observations: Floats, window: int) -> Iterator[KalmanStep]:
    """Filter the last `window` states stacked, newest first, which gives their joint posterior."""
    if not model.is_linear:
        raise InputError("a Kalman filter needs a linear Gaussian model; use particles instead.")
    size = model.state_size
    # `newest` picks X(t) out of the stack; each step shifts the older states down by one.
    newest = np.eye(size, size * window)
    move = np.eye(size * window, k=-size) + newest.T @ np.asarray(model.dynamics) @ newest
    return kalman_steps(
        np.tile((model.initial.mean @ newest)[:, None], len(observations)),
        newest.T @ model.initial.covariance @ newest,
        repeat((move, newest.T @ model.process_noise.covariance @ newest)),
        (np.asarray(model.observation) @ newest, model.observation_noise.covariance),
        observations.transpose(1, 2, 0),
    )


def _min_ol(step: KalmanStep) -> float:
    """The OL of an observation that equals its prediction."""
    return 0.5 * float(np.linalg.slogdet(2 * math.pi * step.innovation_covariance)[1])


def _joint_costs(
    model: DriftModel, step: KalmanStep, priors: list[StateGaussian], window: int
) -> Floats:
    """A path costs what its first state does, plus what the noise of each later move does."""
    size = model.state_size
    # n(t) = X(t) - F X(t-1), from two neighbours in the stack.
    noise_of = np.hstack([np.eye(size), -np.asarray(model.dynamics)])
    costs = np.full((window, step.means.shape[1]), np.nan)
    moves: Floats | float = 0.0
    for lag, prior in enumerate(reversed(priors)):
        if lag:
            pair = slice((lag - 1) * size, (lag + 1) * size)
            moves = moves + model.process_noise.mean_cost(
                (noise_of @ step.means[pair]).T, noise_of @ step.covariance[pair, pair] @ noise_of.T
            )
        first = slice(lag * size, (lag + 1) * size)
        start = prior.mean_cost(step.means[first].T, step.covariance[first, first])
        costs[lag] = start + moves
    return costs
