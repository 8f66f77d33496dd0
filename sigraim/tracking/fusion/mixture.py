"""Gaussian mixtures (3) and (4), with their entropy and Kullback-Leibler divergence (12).

Those two are exact for single Gaussians. Otherwise they are Monte Carlo estimates.

Equations of Ong et al., "A decentralised particle filtering algorithm for multi-target tracking".
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sigraim.types import Floats

LOG_TWO_PI = math.log(2 * math.pi)


@dataclass(frozen=True, eq=False)
class Mixture:
    """A weighted sum of K Gaussians in D dimensions. The weights sum to one."""

    weights: Floats  # (K,)
    means: Floats  # (K, D)
    covariances: Floats  # (K, D, D)

    def __post_init__(self) -> None:
        for name in ("weights", "means", "covariances"):
            object.__setattr__(self, name, np.asarray(getattr(self, name), dtype=float))
        if (
            self.means.ndim != 2
            or self.weights.shape != self.means.shape[:1]
            or self.covariances.shape != (*self.means.shape, self.means.shape[1])
        ):
            raise ValueError("a mixture needs K weights, K x D means and K x D x D covariances")
        if not (abs(self.weights.sum() - 1) < 1e-9 and self.weights.min() > 0):
            raise ValueError("the weights of a mixture must be positive and sum to one")

    @classmethod
    def gaussian(cls, mean: ArrayLike, covariance: ArrayLike) -> Mixture:
        """A mixture of one component."""
        return cls(np.ones(1), np.asarray(mean, float)[None], np.asarray(covariance, float)[None])

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def dimension(self) -> int:
        return int(self.means.shape[1])

    @cached_property
    def mean(self) -> Floats:
        """Of the whole mixture, (D,)."""
        mean: Floats = self.weights @ self.means
        return mean

    @cached_property
    def covariance(self) -> Floats:
        """Of the whole mixture, (D, D)."""
        _, between = moments(self.means, self.weights)
        within: Floats = np.einsum("k,kij->ij", self.weights, self.covariances)
        return within + between

    @cached_property
    def _roots(self) -> Floats:
        return cholesky(self.covariances)

    def marginal(self, dimension: int) -> Mixture:
        """The law of the first `dimension` coordinates."""
        kept = slice(dimension)
        return Mixture(self.weights, self.means[:, kept], self.covariances[:, kept, kept])

    def log_density(self, points: Floats) -> Floats:
        """The natural logarithm of the density at each row of `points`."""
        white = np.linalg.inv(self._roots) @ (points.T - self.means[:, :, None])
        log_roots = np.log(np.diagonal(self._roots, axis1=1, axis2=2)).sum(axis=1)
        heights = np.log(self.weights) - log_roots - self.dimension * LOG_TWO_PI / 2
        terms = heights[:, None] - np.einsum("kdn,kdn->kn", white, white) / 2
        top = terms.max(axis=0)
        density: Floats = top + np.log(np.exp(terms - top).sum(axis=0))
        return density

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw `count` points that have exactly the mixture's mean and covariance.

        Plain draws would change the covariance a little each time, and a fusion rule that
        prefers the smaller determinant would collect those changes as if they were information.
        """
        if count <= self.dimension:
            raise ValueError(f"a sample needs more than {self.dimension} points")
        # Systematic sampling: each component gets its share of the points, to within one.
        edges = np.floor(np.cumsum(self.weights[:-1]) * count + rng.random()).astype(np.intp)
        blocks = np.split(rng.standard_normal((count, self.dimension)), edges)
        parts = zip(blocks, self.means, self._roots, strict=True)
        points = np.concatenate([mean + block @ root.T for block, mean, root in parts])
        return with_moments(points, self.mean, self.covariance)


def cholesky(covariance: Floats) -> Floats:
    return np.asarray(np.linalg.cholesky(covariance), dtype=np.float64)


def log_determinant(covariance: Floats) -> Floats:
    return np.asarray(np.linalg.slogdet(covariance)[1], dtype=np.float64)


def moments(points: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The mean and covariance of points whose weights sum to one."""
    mean = weights @ points
    centred = points - mean
    return mean, (centred.T * weights) @ centred


def with_moments(points: Floats, mean: Floats, covariance: Floats) -> Floats:
    """Shift and stretch equally weighted points to the given mean and covariance."""
    own_mean, own_covariance = moments(points, np.full(len(points), 1 / len(points)))
    stretch = cholesky(covariance) @ np.linalg.inv(cholesky(own_covariance))
    moved: Floats = mean + (points - own_mean) @ stretch.T
    return moved


def entropy(mixture: Mixture, *, samples: int = 2000, seed: int = 0) -> float:
    """The differential entropy in nats: lower for a more compact distribution.

    For several components it is estimated from `samples` draws, which `seed` fixes.
    """
    if len(mixture) == 1:
        return float(mixture.dimension * (1 + LOG_TWO_PI) + log_determinant(mixture.covariance)) / 2
    points = mixture.sample(samples, np.random.default_rng(seed))
    return float(-mixture.log_density(points).mean())


def kl_divergence(p: Mixture, q: Mixture, *, samples: int = 2000, seed: int = 0) -> float:
    """D(p ‖ q) in nats: what is lost when `q` stands in for `p`.

    For several components it is estimated from `samples` draws of `p`, which `seed` fixes.
    """
    if p.dimension != q.dimension:
        raise ValueError("the two mixtures must have the same dimension")
    if len(p) == len(q) == 1:
        gap = p.mean - q.mean
        squares = np.trace(np.linalg.solve(q.covariance, p.covariance + np.outer(gap, gap)))
        volumes = log_determinant(q.covariance) - log_determinant(p.covariance)
        return max(float(squares - p.dimension + volumes) / 2, 0.0)
    points = p.sample(samples, np.random.default_rng(seed))
    return max(float((p.log_density(points) - q.log_density(points)).mean()), 0.0)
