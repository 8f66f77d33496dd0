"""The optimal invariant test in a linear model with nuisance parameters: Theorems 1 and 2.

After Fouladirad and Nikiforov, "Détection statistique optimale dans un système linéaire".
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sigraim.errors import InputError
from sigraim.position.raim import chi_square
from sigraim.types import Floats, finite_array

EPSILON = float(np.finfo(float).eps)


class LinearTest:
    """Tests theta = 0 in Y = H X + M theta + noise, whatever the nuisance X.

    `nuisance` is H, or None for Theorem 1. `fault` is M, or None for a fault on any measurement.
    `covariance` is one variance, one per measurement, or a matrix. H and M may have any rank.
    Methods take one vector, or an array with vectors along its last axis.

    Attributes:
        parity: W, with W H = 0, such that the noise in W Y has unit covariance.
        dof: The rank of W M. With 0 the test sees nothing and its threshold is infinite.
        threshold: The statistic reaches it with probability `alpha` when there is no fault.
        hidden_faults: Orthonormal rows that span the faults which the nuisance can imitate.
    """

    def __init__(
        self,
        nuisance: ArrayLike | None,
        fault: ArrayLike | None = None,
        *,
        covariance: ArrayLike = 1.0,
        alpha: float,
    ) -> None:
        chi_square.require_probability("alpha", alpha)
        if nuisance is None:
            if fault is None:
                raise InputError("give a nuisance matrix, a fault matrix or both.")
            nuisance = np.zeros((len(as_matrix("fault", fault)), 0))
        design = as_matrix("nuisance", nuisance)
        size = len(design)
        whiten = whitener(covariance, size)
        design = whiten @ design
        signature = whiten if fault is None else whiten @ as_matrix("fault", fault, size)
        _, complement, condition = split_space(design / column_norms(design))

        # What the projection leaves of a hidden fault is rounding error, which grows with the
        # condition of H. It is measured against the fault's size before the projection.
        self._tolerance = max(1e-10, 16 * size * EPSILON * condition)
        self._fault_scale = column_norms(signature)
        left, values, right = np.linalg.svd(complement.T @ (signature / self._fault_scale))

        self.alpha = alpha
        self.parity: Floats = complement.T @ whiten
        self.dof = int((values > self._tolerance).sum())
        self.threshold = chi_square.threshold(self.dof, alpha)
        self.hidden_faults: Floats = np.linalg.qr((right[self.dof :] / self._fault_scale).T)[0].T
        self._to_statistic = left[:, : self.dof].T @ self.parity
        self._to_shift = values[: self.dof, None] * right[: self.dof] * self._fault_scale

    def statistic(self, measurements: ArrayLike) -> Floats:
        """The generalised likelihood ratio statistic, equation (5) of Fouladirad and Nikiforov."""
        return _squared_length(self._to_statistic, "measurements", measurements)

    def alarm(self, measurements: ArrayLike) -> NDArray[np.bool_]:
        """Whether the statistic reaches the threshold."""
        return self.statistic(measurements) >= self.threshold

    def noncentrality(self, theta: ArrayLike) -> Floats:
        """The non-centrality of the statistic under the fault `theta`. It alone sets the power."""
        return _squared_length(self._to_shift, "theta", theta)

    def power(self, theta: ArrayLike) -> Floats:
        """The exact probability of an alarm under the fault `theta`."""
        return chi_square.power(self.dof, self.alpha, self.noncentrality(theta))

    def detectable_size(self, direction: ArrayLike, beta: float) -> Floats:
        """The smallest multiple of `direction` that is missed with probability `beta` at most.

        It is infinite for a direction that the nuisance hides.
        """
        seen = np.sqrt(self.noncentrality(direction))
        whole = np.linalg.norm(np.asarray(direction) * self._fault_scale, axis=-1)
        needed = np.sqrt(chi_square.detectable_noncentrality(self.dof, self.alpha, beta))
        visible = seen > self._tolerance * whole
        size = np.full(np.shape(seen), np.inf)
        np.divide(needed, seen, out=size, where=visible)
        return size

    def detectable_axes(self, beta: float) -> Floats:
        """The semi-axes, as rows, of the ellipsoid of faults missed with probability `beta`.

        The first is the smallest detectable fault, and the last is the hardest to detect of
        those at right angles to `hidden_faults`.
        """
        _, values, directions = np.linalg.svd(self._to_shift, full_matrices=False)
        needed = np.sqrt(chi_square.detectable_noncentrality(self.dof, self.alpha, beta))
        sizes: Floats = needed / values
        faults: Floats = directions * sizes[:, None]
        return faults


def _squared_length(matrix: Floats, name: str, vectors: ArrayLike) -> Floats:
    array = np.atleast_1d(finite_array(name, vectors))
    if array.shape[-1] != matrix.shape[1]:
        raise InputError(f"{name} must have {matrix.shape[1]} values, not {array.shape[-1]}.")
    squared: Floats = np.square(array @ matrix.T).sum(axis=-1)
    return squared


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
