"""The law of the test statistic: chi-square without a fault, non-central chi-square with one."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sigraim.errors import InputError
from sigraim.types import Floats

SMALLEST_PROBABILITY = 1e-100


def require_probability(name: str, value: float) -> None:
    if not SMALLEST_PROBABILITY <= value < 1:
        raise InputError(
            f"{name} must be below 1 and at least {SMALLEST_PROBABILITY}, not {value}."
        )


def require_budgets(alpha: float, beta: float) -> None:
    require_probability("alpha", alpha)
    require_probability("beta", beta)
    if alpha + beta >= 1:
        raise InputError(
            "alpha + beta must be below 1, or tossing a coin would meet both. "
            "beta is the chance of a miss, such as 1e-3."
        )


def threshold(dof: int, alpha: float) -> float:
    """The value that a chi-square exceeds with probability `alpha`; infinite with no freedom."""
    return float(special.chdtri(dof, alpha)) if dof > 0 else np.inf


def _poisson_mixture(dof: int, limit: float, noncentrality: ArrayLike, *, upper: bool) -> Floats:
    # All terms are positive, so a tail keeps its relative accuracy. The lower tails of the
    # terms left out are under 1e-300.
    order = np.arange(int(limit / 2 + 40 * np.sqrt(limit / 2)) + 200)
    tails = (special.gammaincc if upper else special.gammainc)(dof / 2 + order, limit / 2)
    mean = np.minimum(np.asarray(noncentrality, dtype=float), 1e300)[..., None] / 2
    weights = np.exp(special.xlogy(order, mean) - mean - special.gammaln(order + 1))
    return np.asarray(weights @ tails)


def miss_probability(dof: int, alpha: float, noncentrality: ArrayLike) -> Floats:
    """The chance that the statistic stays under its threshold."""
    return _poisson_mixture(dof, threshold(dof, alpha), noncentrality, upper=False)


def power(dof: int, alpha: float, noncentrality: ArrayLike) -> Floats:
    """The chance that the statistic reaches its threshold."""
    if dof == 0:
        return np.zeros(np.shape(noncentrality))
    miss = miss_probability(dof, alpha, noncentrality)
    direct = _poisson_mixture(dof, threshold(dof, alpha), noncentrality, upper=True)
    return np.where(miss < 0.5, 1 - miss, direct)


@lru_cache(maxsize=4096)
def detectable_noncentrality(dof: int, alpha: float, beta: float) -> float:
    """The non-centrality at which the miss probability is `beta`, rounded up."""
    require_budgets(alpha, beta)
    if dof < 1:
        return np.inf
    # A miss needs the noise along the fault to pull the statistic back under the threshold.
    low, high = 0.0, float(np.sqrt(threshold(dof, alpha)) - special.ndtri(beta) + 1) ** 2
    for _ in range(44):
        middle = (low + high) / 2
        if miss_probability(dof, alpha, middle) > beta:
            low = middle
        else:
            high = middle
    return high * (1 + 1e-11)
