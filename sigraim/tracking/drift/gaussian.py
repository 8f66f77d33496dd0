"""Gaussian laws that may be singular, handled on their support."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sigraim.errors import InputError
from sigraim.types import Floats

# Eigenvalues of a correlation matrix below this are rounding, not spread.
_RANK_TOLERANCE = 1e-11
_SYMMETRY_TOLERANCE = 1e-9


def transform(matrix: Floats, vectors: Floats) -> Floats:
    """The matrix times each vector along the last axis."""
    if matrix.shape == (1, 1):  # several times faster than a matrix product
        scaled: Floats = vectors * matrix[0, 0]
        return scaled
    flat = vectors.reshape(math.prod(vectors.shape[:-1]), vectors.shape[-1]) @ matrix.T.copy()
    products: Floats = flat.reshape(*vectors.shape[:-1], len(matrix))
    return products


def squared_norm(vectors: Floats) -> Floats:
    """The squared length of each vector along the last axis."""
    if vectors.shape[-1] == 1:
        return np.square(vectors[..., 0])
    norms: Floats = np.einsum("...i,...i->...", vectors, vectors)
    return norms


class StateGaussian:
    """N(mean, covariance), with a density on the subspace that the covariance spans.

    `name` is what an error calls the covariance.

    Attributes:
        rank: The dimension of that subspace.
        factor: Turns `rank` independent standard normals into a sample less the mean.
        whitener: Turns a sample less the mean back into them.
        min_cost: Minus the log density at the mean.
    """

    def __init__(self, mean: ArrayLike, covariance: ArrayLike, name: str) -> None:
        self.mean: Floats = np.atleast_1d(np.asarray(mean, dtype=np.float64))
        self.covariance: Floats = np.atleast_2d(np.asarray(covariance, dtype=np.float64))
        size = len(self.mean)
        if self.covariance.shape != (size, size):
            raise InputError(f"must be a {size} by {size} matrix.", key=name)
        if not np.isfinite(self.covariance).all():
            raise InputError("must hold finite numbers.", key=name)
        variances = np.diag(self.covariance)
        if (variances < 0).any():
            raise InputError("is not positive: a variance on its diagonal is negative.", key=name)
        # Judging the correlation keeps the rank the same whatever units the states have.
        scale = np.sqrt(np.where(variances > 0, variances, 1.0))
        correlation = self.covariance / np.outer(scale, scale)
        if not np.allclose(correlation, correlation.T, rtol=0, atol=_SYMMETRY_TOLERANCE):
            raise InputError("must be symmetric.", key=name)
        values, vectors = np.linalg.eigh(correlation)
        if values[0] < -_RANK_TOLERANCE or self.covariance[variances == 0].any():
            raise InputError(
                "is not positive: it has a negative eigenvalue. Each covariance can be at most "
                "the product of the two standard deviations.",
                key=name,
            )
        kept = values > _RANK_TOLERANCE
        self.rank = int(kept.sum())
        self.factor: Floats = scale[:, None] * vectors[:, kept] * np.sqrt(values[kept])
        self.whitener: Floats = (vectors[:, kept] / np.sqrt(values[kept])).T / scale
        log_volume = np.log(np.linalg.svd(self.factor, compute_uv=False)).sum()
        self.min_cost = float(log_volume) + self.rank * math.log(2 * math.pi) / 2

    @property
    def entropy(self) -> float:
        """The mean of `cost` under this law."""
        return self.min_cost + self.rank / 2

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        """Samples less the mean, with the state along a new last axis."""
        return transform(self.factor, rng.standard_normal((*shape, self.rank)))

    def cost(self, points: Floats) -> Floats:
        """Minus the log density."""
        # With the points along the last axis, numpy's inner loops are long.
        white = np.dot(self.whitener, points.reshape(-1, len(self.mean)).T)
        white -= (self.whitener @ self.mean)[:, None]
        squares: Floats = np.square(white, out=white).sum(axis=0)
        return self.min_cost + 0.5 * squares.reshape(points.shape[:-1])

    def mean_cost(self, means: Floats, covariance: Floats) -> Floats:
        """The mean of `cost` under other Gaussians: their Kerridge inaccuracy."""
        return self.cost(means) + 0.5 * float(np.sum(self.whitener @ covariance * self.whitener))
