"""Kullback-Leibler divergence (12) and entropy of mixtures, in nats.

Both are exact for single Gaussians. Otherwise they are Monte Carlo estimates.

Equations are those of Ong et al., "A decentralised particle filtering algorithm for multi-target
tracking across multiple flight vehicles".
"""

from __future__ import annotations

import numpy as np

from sigraim.tracking.fusion.mixture import LOG_TWO_PI, Mixture, log_determinant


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
