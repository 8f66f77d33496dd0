"""Pairwise covariance intersection of two mixtures, equations (8) to (10).

Equations of Ong et al., "A decentralised particle filtering algorithm for multi-target tracking".
"""

from typing import Literal, get_args

import numpy as np
from scipy.optimize import brentq

from sigraim.tracking.fusion.mixture import Mixture, cholesky, log_determinant
from sigraim.types import Floats

Weighting = Literal["chernoff", "paper"]

# Relative to the heaviest pair: lighter ones are lost in the rounding of a sum.
_NEGLIGIBLE_LOG_WEIGHT = -30.0


def best_omega(first: Floats, second: Floats) -> tuple[float, float]:
    """The ω that minimises the determinant of (8) for two covariances, and what it gains.

    The gain is the fall in a Gaussian's entropy from `first` to the result, in nats.
    """
    white = np.linalg.solve(cholesky(second), cholesky(first))
    # In axes where `first` is the identity, `second` has these precisions.
    precisions = np.linalg.svd(white, compute_uv=False) ** 2

    def slope(omega: float) -> float:
        """Of the log determinant of the fused precision, which is concave in ω."""
        return float(((1 - precisions) / (omega + (1 - omega) * precisions)).sum())

    if slope(1.0) >= 0:
        return 1.0, 0.0
    omega = 0.0 if slope(0.0) <= 0 else float(brentq(slope, 0.0, 1.0))
    return omega, float(np.log(omega + (1 - omega) * precisions).sum() / 2)


def intersect(
    first: Mixture, second: Mixture, omega: float | None = None, weighting: Weighting = "chernoff"
) -> Mixture:
    """Fuse every component of `first` with every component of `second`.

    Args:
        first: One estimate.
        second: Another of the same thing, which may share any of its information.
        omega: The share of `first`, from 0 to 1. By default it minimises the determinant for the
            two mixtures' overall covariances.
        weighting: A pair's weight is (10) for "paper". For "chernoff" it is the product of the two
            weights to the powers ω and 1 - ω, times the integral of the two densities to the same
            powers.

    Returns:
        A mixture with a component for each pair whose weight is not negligible.
    """
    if weighting not in get_args(Weighting):
        raise ValueError(f'weighting must be "chernoff" or "paper", not {weighting!r}')
    if first.dimension != second.dimension:
        raise ValueError("the two mixtures must have the same dimension")
    if omega is None:
        omega, _ = best_omega(first.covariance, second.covariance)
    if not 0 <= omega <= 1:
        raise ValueError(f"omega must lie between 0 and 1, not {omega}")
    if omega in (0, 1):
        return first if omega == 1 else second

    i, j = np.indices((len(first), len(second))).reshape(2, -1)
    own, other = first.covariances[i] / omega, second.covariances[j] / (1 - omega)
    spread = own + other  # K in (10)
    gaps = second.means[j] - first.means[i]
    pulls = np.linalg.solve(spread, gaps[:, :, None])
    # (8) and (9) as a Kalman update, which inverts neither covariance.
    covariances = own @ np.linalg.solve(spread, other)
    means = first.means[i] + (own @ pulls)[:, :, 0]

    log_weights = -((gaps * pulls[:, :, 0]).sum(axis=1) + log_determinant(spread)) / 2
    log_own, log_other = np.log(first.weights[i]), np.log(second.weights[j])
    if weighting == "paper":
        log_weights += log_own + log_other
    else:
        log_weights += omega * log_own + (1 - omega) * log_determinant(own) / 2
        log_weights += (1 - omega) * log_other + omega * log_determinant(other) / 2
    log_weights -= log_weights.max()
    kept = log_weights > _NEGLIGIBLE_LOG_WEIGHT
    weights = np.exp(log_weights[kept])
    symmetric = (covariances + covariances.transpose(0, 2, 1)) / 2
    return Mixture(weights / weights.sum(), means[kept], symmetric[kept])


def fuse(
    first: Mixture,
    second: Mixture,
    count: int,
    rng: np.random.Generator,
    omega: float | None = None,
    weighting: Weighting = "chernoff",
) -> tuple[Floats, Floats]:
    """Draw `count` particles from the intersection. Returns them, as rows, and their weights.

    Where components overlap, even Chernoff weights give a mixture narrower than the density
    p^ω q^(1 - ω) that it stands for. So `"chernoff"` weights each particle by the ratio of the two.
    The other arguments are those of `intersect`.
    """
    if omega is None:
        omega, _ = best_omega(first.covariance, second.covariance)
    fused = intersect(first, second, omega, weighting)
    particles = fused.sample(count, rng)
    if weighting == "paper" or omega in (0, 1) or len(first) == len(second) == 1:
        return particles, np.full(count, 1 / count)
    log_weights = (
        omega * first.log_density(particles)
        + (1 - omega) * second.log_density(particles)
        - fused.log_density(particles)
    )
    weights = np.exp(log_weights - log_weights.max())
    return particles, weights / weights.sum()
