"""A bootstrap particle filter that runs many independent problems as rows of one batch.

After Gordon, Salmond and Smith, "Novel approach to nonlinear/non-Gaussian Bayesian state
estimation", with systematic resampling.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sigraim.types import Floats

Indices = NDArray[np.intp]
# Row numbers or a mask of rows. None means every row.
Rows = Sequence[int] | NDArray[np.integer] | NDArray[np.bool_] | None


class StateModel(Protocol):
    """How states move and how they are seen. States have shape (rows, particles, dimension)."""

    def propagate(self, states: Floats, step: float, rng: np.random.Generator, /) -> Floats:
        """Draw the next states. `step` is what `predict` was given: a time or a time step."""

    def log_likelihood(self, states: Floats, observations: Floats, /) -> Floats:
        """Log density, (rows, particles), of `observations`, which have shape (rows, values)."""


class ParticleFilter:
    """Weighted particles for a batch of independent rows, such as runs or tracks.

    A method that takes `rows` leaves the other rows alone. Its arguments and results have one
    entry per chosen row, in that order.

    Attributes:
        model: Moves the states, and gives the likelihood of an observation.
        particles: Of shape (rows, count, dimension). It may start with no rows.
        rng: Moves and resamples the particles.
        log_weights: Of shape (rows, count). Each row's weights sum to one.
    """

    def __init__(self, model: StateModel, particles: ArrayLike, rng: np.random.Generator) -> None:
        self.model = model
        self.rng = rng
        self.particles: Floats = np.array(particles, dtype=np.float64, order="C")
        if self.particles.ndim != 3 or 0 in self.particles.shape[1:]:
            raise ValueError(
                f"particles need the shape (rows, count, dimension), not {self.particles.shape}"
            )
        self._equal_log_weight = -float(np.log(self.particles.shape[1]))
        self.log_weights: Floats = np.full(self.particles.shape[:2], self._equal_log_weight)

    def __len__(self) -> int:
        return len(self.particles)

    def predict(self, step: float, rows: Rows = None) -> None:
        """Move the particles through the model's dynamics."""
        chosen = self._choose(rows)
        states = self.particles[chosen]
        moved = self.model.propagate(states, step, self.rng)
        _require_shape("the propagated states", moved, states.shape)
        self.particles[chosen] = moved

    def update(self, observations: ArrayLike, rows: Rows = None) -> Floats:
        """Weigh in one observation per row, and return log p(observation | earlier ones).

        An observation that holds a NaN is missing: its row stays as it is, and gets NaN.
        See `reweight` for an observation that no particle can explain.
        """
        numbers = self._numbers(rows)
        values = np.asarray(observations, dtype=np.float64)
        if values.ndim == 1:
            values = values[:, None]
        if values.ndim != 2 or len(values) != len(numbers):
            raise ValueError(f"{len(numbers)} rows need one observation each, not {values.shape}")
        seen = ~np.isnan(values).any(axis=1)
        log_evidence = np.full(len(numbers), np.nan)
        if seen.any():
            active = rows if seen.all() else numbers[seen]
            states = self.particles[self._choose(active)]
            log_factors = self.model.log_likelihood(states, values[seen])
            log_evidence[seen] = self.reweight(log_factors, active)
        return log_evidence

    def reweight(self, log_factors: Floats, rows: Rows = None) -> Floats:
        """Multiply the weights by factors, and return the log of each row's mean factor.

        A NaN factor counts as zero. A row whose weights would all become zero keeps the ones
        it had and gets -inf, so that the caller learns of the collapse and the filter goes on.
        """
        chosen = self._choose(rows)
        before = self.log_weights[chosen]
        _require_shape("the log-likelihoods", log_factors, before.shape)
        if np.max(log_factors, initial=0.0) < np.inf:  # false for NaN too
            after = before + log_factors
        elif np.isposinf(log_factors).any():
            raise ValueError("a log-likelihood is +inf; the observation noise needs a density")
        else:
            after = before + np.where(np.isnan(log_factors), -np.inf, log_factors)
        peak = after.max(axis=1)
        collapsed = np.isneginf(peak)
        after[collapsed] = before[collapsed]
        after -= np.where(collapsed, 0.0, peak)[:, None]
        log_total = np.log(np.exp(after).sum(axis=1))
        after -= log_total[:, None]
        self.log_weights[chosen] = after
        log_evidence: Floats = peak + log_total
        return log_evidence

    def resample(self, rows: Rows = None) -> Indices:
        """Resample systematically, and return each new particle's parent within its row."""
        chosen = self._choose(rows)
        edges = np.cumsum(self.weights(rows), axis=1)
        size, count = edges.shape
        # Dividing makes the last edge exactly `count`, so every row gets `count` children.
        edges /= edges[:, -1:].copy()
        edges *= count
        # One draw shifts a row's edges. A particle gets a child per whole number between its two.
        edges += self.rng.random((size, 1))
        children = np.diff(np.minimum(edges.astype(np.intp), count), axis=1, prepend=0)
        parents = np.repeat(np.arange(size * count), children.ravel())
        states = self.particles[chosen]
        flat = states.reshape(size * count, states.shape[2])
        self.particles[chosen] = flat.take(parents, axis=0).reshape(states.shape)
        self.log_weights[chosen] = self._equal_log_weight
        within: Indices = parents.reshape(size, count) - count * np.arange(size)[:, None]
        return within

    def weights(self, rows: Rows = None) -> Floats:
        """The normalised weights, (rows, count)."""
        return np.exp(self.log_weights[self._choose(rows)])

    def effective_size(self, rows: Rows = None) -> Floats:
        """How many equally weighted particles each row is worth."""
        weights = self.weights(rows)
        size: Floats = 1.0 / np.einsum("rn,rn->r", weights, weights)
        return size

    def mean(self, rows: Rows = None) -> Floats:
        """The weighted mean, (rows, dimension)."""
        mean: Floats = (self.weights(rows)[:, None, :] @ self.particles[self._choose(rows)])[:, 0]
        return mean

    def covariance(self, rows: Rows = None) -> Floats:
        """The weighted covariance, (rows, dimension, dimension)."""
        centred = self.particles[self._choose(rows)] - self.mean(rows)[:, None, :]
        covariance: Floats = (centred * self.weights(rows)[:, :, None]).transpose(0, 2, 1) @ centred
        return covariance

    def add_rows(self, particles: ArrayLike) -> Indices:
        """Append equally weighted rows, and return their numbers."""
        states = np.asarray(particles, dtype=np.float64)
        _require_shape("the new rows", states, states.shape[:1] + self.particles.shape[1:])
        first = len(self)
        self.particles = np.concatenate([self.particles, states])
        uniform = np.full(states.shape[:2], self._equal_log_weight)
        self.log_weights = np.concatenate([self.log_weights, uniform])
        return np.arange(first, len(self))

    def remove_rows(self, rows: Rows) -> None:
        """Drop rows. Later rows move up and keep their order."""
        numbers = self._numbers(rows)
        self.particles = np.delete(self.particles, numbers, axis=0)
        self.log_weights = np.delete(self.log_weights, numbers, axis=0)

    def replace_rows(self, particles: ArrayLike, rows: Rows = None) -> None:
        """Put equally weighted particles in place of rows, as after regularising or fusing."""
        numbers = self._numbers(rows)
        states = np.asarray(particles, dtype=np.float64)
        _require_shape("the new rows", states, (len(numbers), *self.particles.shape[1:]))
        self.particles[numbers] = states
        self.log_weights[numbers] = self._equal_log_weight

    def _choose(self, rows: Rows) -> slice | Indices:
        """An index for `rows`; a slice where it can be, since that copies nothing."""
        return slice(None) if rows is None else self._numbers(rows)

    def _numbers(self, rows: Rows) -> Indices:
        every = np.arange(len(self))
        if rows is None:
            return every
        numbers: Indices = every[np.asarray(rows)] if len(rows) else every[:0]
        if len(set(numbers.tolist())) < len(numbers):
            raise ValueError("a row is named twice; give its observations in separate calls")
        return numbers


def _require_shape(what: str, values: Floats, shape: tuple[int, ...]) -> None:
    if np.shape(values) != shape:
        raise ValueError(f"{what} have the shape {np.shape(values)}, and need {shape}")
