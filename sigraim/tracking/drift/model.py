"""The nominal system that the drift statistics are measured against."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sigraim.errors import InputError
from sigraim.tracking.drift.gaussian import Gaussian, squared_norm, transform
from sigraim.types import Floats

_PRIOR_SAMPLES = 20_000
# Past this ratio of signal to noise, a double no longer holds the noise to four digits.
_LARGEST_SIGNAL = 1e12


class DriftModel:
    """X(t) = f(X(t-1), t) + n(t) and Y(t) = h(X(t)) + w(t), for t = 1, 2, ...

    `dynamics` is f(states, t) and `observation` is h(states), with the state along the last
    axis; either may be a matrix. The noises are Gaussian, and w is cut off at `truncation`
    standard deviations. The process and initial covariances may be singular.

    ELL needs the law of X(t) before any observation. With a matrix for `dynamics` it is exact.
    Otherwise it is the Gaussian with the mean and covariance of simulated states, unless
    `prior(t)` returns a mean and covariance of your own.
    """

    def __init__(
        self,
        *,
        dynamics: Callable[[Floats, float], Floats] | ArrayLike,
        process_covariance: ArrayLike,
        observation: Callable[[Floats], Floats] | ArrayLike,
        observation_covariance: ArrayLike,
        initial_mean: ArrayLike,
        initial_covariance: ArrayLike | None = None,
        truncation: float = math.inf,
        prior: Callable[[int], tuple[ArrayLike, ArrayLike]] | None = None,
    ) -> None:
        size = np.size(initial_mean)
        seen = len(np.atleast_2d(observation_covariance))
        if initial_covariance is None:
            initial_covariance = np.zeros((size, size))
        self._initial = Gaussian(initial_mean, initial_covariance, "initial_covariance")
        self._process = Gaussian(np.zeros(size), process_covariance, "process_covariance")
        self._noise = Gaussian(np.zeros(seen), observation_covariance, "observation_covariance")
        if self._noise.rank < seen:
            message = "is not positive definite: every observation needs some noise of its own."
            raise InputError(message, key="observation_covariance")
        if not self._process.rank and not self._initial.rank:
            message = "is not positive: with a known initial state, there is nothing to track."
            raise InputError(message, key="process_covariance")
        if not truncation > 0:
            raise InputError("must be above zero.", key="truncation")
        self._dynamics = (
            dynamics if callable(dynamics) else _matrix(dynamics, size, size, "dynamics")
        )
        self._observation = (
            observation
            if callable(observation)
            else _matrix(observation, seen, size, "observation")
        )
        self._truncation = truncation
        self._given_prior = prior
        self._known_priors: list[Gaussian] = []

    @property
    def is_linear(self) -> bool:
        """Whether the model is linear and Gaussian, so that a Kalman filter is exact."""
        has_function = callable(self._dynamics) or callable(self._observation)
        return not has_function and math.isinf(self._truncation) and self._given_prior is None

    def propagate(self, states: Floats, step: float, rng: np.random.Generator) -> Floats:
        """Draw X(step) given X(step - 1)."""
        return self._move(states, step) + self._process.draw(states.shape[:-1], rng)

    def log_likelihood(self, states: Floats, observations: Floats) -> Floats:
        """The log density of each row's observation, given each of the row's states."""
        white = transform(self._noise.whitener, observations[:, None, :] - self._observe(states))
        kept_share = math.erf(self._truncation / math.sqrt(2)) ** self._noise.rank
        log_density = -0.5 * squared_norm(white) - (self._noise.least_cost + math.log(kept_share))
        if math.isfinite(self._truncation):
            log_density[(np.abs(white) > self._truncation).any(axis=-1)] = -np.inf
        return log_density

    def simulate(
        self, runs: int, steps: int, rng: np.random.Generator, bias: ArrayLike | None = None
    ) -> Floats:
        """Observations, (runs, steps, values). Row t - 1 of `bias` is added to X(t)."""
        size = len(self._initial.mean)
        push = np.zeros((steps, size)) if bias is None else _matrix(bias, steps, size, "bias")
        states = self._start((runs,), rng)
        clean = np.empty((runs, steps, self._noise.rank))
        with np.errstate(over="ignore", invalid="ignore"):
            for index in range(steps):
                states = self.propagate(states, index + 1, rng) + push[index]
                clean[:, index] = self._observe(states)
            if not (np.abs(transform(self._noise.whitener, clean)) < _LARGEST_SIGNAL).all():
                raise _diverged()
        if math.isinf(self._truncation):
            return clean + self._noise.draw((runs, steps), rng)
        tail = max(special.ndtr(-self._truncation), 1e-300)
        white = special.ndtri(rng.uniform(tail, 1 - tail, clean.shape))
        return clean + transform(self._noise.factor, white)

    def _start(self, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        return self._initial.mean + self._initial.draw(shape, rng)

    def _move(self, states: Floats, step: float) -> Floats:
        if callable(self._dynamics):
            return _returned(self._dynamics(states, step), states.shape, "dynamics")
        return transform(self._dynamics, states)

    def _observe(self, states: Floats) -> Floats:
        if callable(self._observation):
            shape = (*states.shape[:-1], self._noise.rank)
            return _returned(self._observation(states), shape, "observation")
        return transform(self._observation, states)

    def _priors(self, steps: int) -> list[Gaussian]:
        """The laws of X(1) to X(steps)."""
        if len(self._known_priors) < steps:
            with np.errstate(over="ignore", invalid="ignore"):
                moments = self._prior_moments(steps)
            if not all(np.isfinite(covariance).all() for _, covariance in moments):
                raise _diverged()
            self._known_priors = [Gaussian(*pair, "prior") for pair in moments]
        return self._known_priors[:steps]

    def _prior_moments(self, steps: int) -> list[tuple[ArrayLike, ArrayLike]]:
        times = range(1, steps + 1)
        if self._given_prior:
            return [self._given_prior(time) for time in times]
        moments: list[tuple[ArrayLike, ArrayLike]] = []
        if callable(self._dynamics):
            rng = np.random.default_rng(0)  # the prior belongs to the model, not to a run
            states = self._start((_PRIOR_SAMPLES,), rng)
            for time in times:
                states = self.propagate(states, time, rng)
                moments.append((states.mean(axis=0), np.cov(states, rowvar=False)))
            return moments
        mean, covariance = self._initial.mean, self._initial.covariance
        for _ in times:
            mean = self._dynamics @ mean
            covariance = self._dynamics @ covariance @ self._dynamics.T + self._process.covariance
            moments.append((mean, covariance))
        return moments

    def _checked(self, observations: ArrayLike) -> Floats:
        """Observations as (runs, steps, values)."""
        values = np.asarray(observations, dtype=np.float64)
        if values.ndim == 2 and self._noise.rank == 1:
            values = values[..., None]
        if values.ndim != 3 or values.shape[2] != self._noise.rank or not values.size:
            raise InputError(
                f"need the shape (runs, steps, {self._noise.rank}), not {values.shape}.",
                key="observations",
            )
        if np.isinf(values).any():
            raise InputError("must be finite, or NaN where missing.", key="observations")
        return values


def _matrix(values: ArrayLike, rows: int, columns: int, name: str) -> Floats:
    matrix = np.atleast_2d(np.asarray(values, dtype=np.float64))
    if matrix.shape != (rows, columns) or not np.isfinite(matrix).all():
        raise InputError(f"must be a {rows} by {columns} matrix of finite numbers.", key=name)
    return matrix


def _returned(values: Floats, shape: tuple[int, ...], name: str) -> Floats:
    if np.shape(values) != shape:
        raise InputError(f"returned the shape {np.shape(values)}, and {shape} is needed.", key=name)
    return values


def _diverged() -> InputError:
    return InputError(
        "the state grows until rounding hides its noise. Check the dynamics and the size of the "
        "change, or run for a shorter time."
    )
