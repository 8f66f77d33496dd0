"""Checked input and rank-revealing steps shared by the linear tests."""

import numpy as np
from numpy.typing import ArrayLike

from sigraim.errors import InputError
from sigraim.types import Floats, finite_array

EPSILON = float(np.finfo(float).eps)


def as_matrix(name: str, values: ArrayLike, rows: int | None = None) -> Floats:
    """A finite matrix; a vector is one column."""
    matrix = finite_array(name, values)
    if matrix.ndim == 1:
        matrix = matrix[:, None]
    if matrix.ndim != 2 or len(matrix) == 0 or rows not in (None, len(matrix)):
        wanted = "a matrix" if rows is None else f"a matrix of {rows} rows"
        raise InputError(f"{name} must be {wanted}, but its shape is {matrix.shape}.")
    return matrix


def whitener(covariance: ArrayLike, size: int) -> Floats:
    """The matrix that turns noise of this covariance into independent unit noise."""
    matrix = finite_array("covariance", covariance)
    if matrix.shape in ((), (size,)):
        matrix = np.eye(size) * matrix
    if matrix.shape != (size, size):
        raise InputError(
            f"covariance must be one variance, {size} variances or a {size} by {size} matrix, "
            f"but its shape is {matrix.shape}."
        )
    if (np.diag(matrix) <= 0).any():
        raise InputError("covariance must be positive definite: a variance is not above zero.")
    sigma = np.sqrt(np.diag(matrix))
    correlation = matrix / np.outer(sigma, sigma)
    if np.abs(correlation - correlation.T).max() > 1e-9:
        raise InputError("covariance must be symmetric.")
    values, vectors = np.linalg.eigh(correlation)
    if values[0] <= size * EPSILON * values[-1]:
        raise InputError("covariance must be positive definite.")
    return np.asarray((vectors / np.sqrt(values)) @ vectors.T / sigma)


def column_norms(matrix: Floats) -> Floats:
    """Divisors that take the units out of a rank decision; 1 for a column of zeros."""
    norms = np.hypot.reduce(matrix, axis=0, initial=0.0)
    return np.where(norms > 0, norms, 1.0)


def split_space(matrix: Floats, tolerance: float | None = None) -> tuple[Floats, Floats, float]:
    """Orthonormal bases of the column space and of its complement, and the condition number.

    Singular values under `tolerance` times the largest count as zero.
    """
    if not matrix.any():
        return np.zeros((len(matrix), 0)), np.eye(len(matrix)), 1.0
    if tolerance is None:
        tolerance = 4 * max(matrix.shape) * EPSILON
    left, values, _ = np.linalg.svd(matrix)
    rank = int((values > tolerance * values[0]).sum())
    return left[:, :rank], left[:, rank:], float(values[0] / values[rank - 1])
