"""The nominal system that the drift statistics are measured against."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sigraim.errors import InputError
from sigraim.tracking.drift.gaussian import StateGaussian, squared_norm, transform
from sigraim.types import Floats

# Simulated states behind a prior: they fix its mean to under 1% of a standard deviation.
_PRIOR_SAMPLES = 20_000
# Keeps the normal quantile finite, however far out the truncation lies.
_MIN_TAIL = 1e-300
# Past this ratio of signal to noise, a double no longer holds the noise to four digits.
_MAX_SIGNAL_TO_NOISE = 1e12


class DriftModel:
    """X(t) = f(X(t-1), t) + n(t) and Y(t) = h(X(t)) + w(t), for t = 1, 2, ...

    The noises n and w are Gaussian. The state lies along the last axis of every array.

    Args:
        dynamics: f(states, t), or a matrix.
        process_covariance: The covariance of n, which may be singular.
        observation: h(states), or a matrix.
        observation_covariance: The covariance of w.
        initial_mean: The mean of X(0).
        initial_covariance: The covariance of X(0). By default X(0) is known.
        truncation: w is cut off at so many standard deviations.
        prior: Gives the mean and covariance of X(t) before any observation, which ELL needs. By
            default they are exact for a matrix `dynamics`, and else those of simulated states.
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
        self.state_size = states = int(np.size(initial_mean))
        self.observation_size = values = len(np.atleast_2d(observation_covariance))
        if initial_covariance is None:
            initial_covariance = np.zeros((states, states))
        self.initial = StateGaussian(initial_mean, initial_covariance, "initial_covariance")
        self.process_noise = StateGaussian(
            np.zeros(states), process_covariance, "process_covariance"
        )
        self.observation_noise = StateGaussian(
            np.zeros(values), observation_covariance, "observation_covariance"
        )
        if self.observation_noise.rank < values:
            message = "is not positive definite: every observation needs some noise of its own."
            raise InputError(message, key="observation_covariance")
        if not self.process_noise.rank and not self.initial.rank:
            message = "is not positive: with a known initial state, there is nothing to track."
            raise InputError(message, key="process_covariance")
        if not truncation > 0:
            raise InputError("must be above zero.", key="truncation")
        if not callable(dynamics):
            dynamics = _matrix(dynamics, states, states, "dynamics")
        if not callable(observation):
            observation = _matrix(observation, values, states, "observation")
        self.dynamics: Callable[[Floats, float], Floats] | Floats = dynamics
        self.observation: Callable[[Floats], Floats] | Floats = observation
        self._truncation = truncation
        self._given_prior = prior
        self._known_priors: list[StateGaussian] = []

    @property
    def is_linear(self) -> bool:
        """Whether the model is linear and Gaussian, so that a Kalman filter is exact."""
        has_function = callable(self.dynamics) or callable(self.observation)
        return not has_function and math.isinf(self._truncation) and self._given_prior is None

    def propagate(self, states: Floats, step: float, rng: np.random.Generator) -> Floats:
        """Draw X(step) given X(step - 1)."""
        return self.move(states, step) + self.process_noise.draw(states.shape[:-1], rng)

    def log_likelihood(self, states: Floats, observations: Floats) -> Floats:
        """The log density of each row's observation, given each of the row's states."""
        noise = self.observation_noise
        white = transform(noise.whitener, observations[:, None, :] - self.observe(states))
        kept_share = math.erf(self._truncation / math.sqrt(2)) ** self.observation_size
        log_density = -0.5 * squared_norm(white) - (noise.min_cost + math.log(kept_share))
        if math.isfinite(self._truncation):
            log_density[(np.abs(white) > self._truncation).any(axis=-1)] = -np.inf
        return log_density

    def simulate(
        self, runs: int, steps: int, rng: np.random.Generator, bias: ArrayLike | None = None
    ) -> Floats:
        """Observations, (runs, steps, values). Row t - 1 of `bias` is added to X(t)."""
        noise = self.observation_noise
        if bias is None:
            bias = np.zeros((steps, self.state_size))
        push = _matrix(bias, steps, self.state_size, "bias")
        states = self.draw_initial((runs,), rng)
        clean = np.empty((runs, steps, self.observation_size))
        with np.errstate(over="ignore", invalid="ignore"):
            for index in range(steps):
                states = self.propagate(states, index + 1, rng) + push[index]
                clean[:, index] = self.observe(states)
            if not (np.abs(transform(noise.whitener, clean)) < _MAX_SIGNAL_TO_NOISE).all():
                raise _diverged()
        if math.isinf(self._truncation):
            return clean + noise.draw((runs, steps), rng)
        tail = max(special.ndtr(-self._truncation), _MIN_TAIL)
        white = special.ndtri(rng.uniform(tail, 1 - tail, clean.shape))
        return clean + transform(noise.factor, white)

    def draw_initial(self, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        """Samples of X(0), with the state along a new last axis."""
        return self.initial.mean + self.initial.draw(shape, rng)

    def move(self, states: Floats, step: float) -> Floats:
        """f: the next states without their noise."""
        if callable(self.dynamics):
            return _returned(self.dynamics(states, step), states.shape, "dynamics")
        return transform(self.dynamics, states)

    def observe(self, states: Floats) -> Floats:
        """h: the observations without their noise."""
        if callable(self.observation):
            shape = (*states.shape[:-1], self.observation_size)
            return _returned(self.observation(states), shape, "observation")
        return transform(self.observation, states)

    def priors(self, steps: int) -> list[StateGaussian]:
        """The laws of X(1) to X(steps) before any observation."""
        if len(self._known_priors) < steps:
            with np.errstate(over="ignore", invalid="ignore"):
                moments = self._prior_moments(steps)
            if not all(np.isfinite(np.asarray(covariance)).all() for _, covariance in moments):
                raise _diverged()
            self._known_priors = [StateGaussian(*pair, "prior") for pair in moments]
        return self._known_priors[:steps]

    def _prior_moments(self, steps: int) -> list[tuple[ArrayLike, ArrayLike]]:
        times = range(1, steps + 1)
        if self._given_prior:
            return [self._given_prior(time) for time in times]
        moments: list[tuple[ArrayLike, ArrayLike]] = []
        if callable(self.dynamics):
            rng = np.random.default_rng(0)  # the prior belongs to the model, not to a run
            states = self.draw_initial((_PRIOR_SAMPLES,), rng)
            for time in times:
                states = self.propagate(states, time, rng)
                moments.append((states.mean(axis=0), np.cov(states, rowvar=False)))
            return moments
        mean, covariance = self.initial.mean, self.initial.covariance
        for _ in times:
            mean = self.dynamics @ mean
            covariance = (
                self.dynamics @ covariance @ self.dynamics.T + self.process_noise.covariance
            )
            moments.append((mean, covariance))
        return moments

    def as_observations(self, observations: ArrayLike) -> Floats:
        """The values, checked, in the shape (runs, steps, values)."""
        values = np.asarray(observations, dtype=np.float64)
        if values.ndim == 2 and self.observation_size == 1:
            values = values[..., None]
        if values.ndim != 3 or values.shape[2] != self.observation_size or not values.size:
            raise InputError(
                f"need the shape (runs, steps, {self.observation_size}), not {values.shape}.",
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
