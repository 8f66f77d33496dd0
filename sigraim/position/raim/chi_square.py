"""The law of the test statistic: chi-square without a fault, non-central chi-square with one."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sigraim.errors import InputError
from sigraim.types import Floats

MIN_PROBABILITY = 1e-100
# They leave a bracket of 6e-14 of its first width.
_BISECTIONS = 44
# Added to a root, in proportion, for the rounding in the sums that placed it.
_ROUNDING_MARGIN = 1e-11


def require_probability(name: str, value: float) -> None:
    if not MIN_PROBABILITY <= value < 1:
        raise InputError(f"{name} must be below 1 and at least {MIN_PROBABILITY}, not {value}.")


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
    """A tail of the non-central chi-square: central ones, weighted by a Poisson law.

    All terms are positive, so the tail keeps its relative accuracy.
    """
    # 40 standard deviations past the limit, the lower tails of further terms are under 1e-300.
    order = np.arange(int(limit / 2 + 40 * np.sqrt(limit / 2)) + 200)
    central_tail = special.gammaincc if upper else special.gammainc
    tails = central_tail(dof / 2 + order, limit / 2)
    capped = np.asarray(noncentrality, dtype=float).clip(max=1e300)
    mean = capped[..., None] / 2
    weights = np.exp(special.xlogy(order, mean) - mean - special.gammaln(order + 1))
    return np.asarray(weights @ tails)


def miss_probability(dof: int, alpha: float, noncentrality: ArrayLike) -> Floats:
    """The chance that the statistic stays under its threshold."""
    return _poisson_mixture(dof, threshold(dof, alpha), noncentrality, upper=False)


def power(dof: int, alpha: float, noncentrality: ArrayLike) -> Floats:
    """The chance that the statistic reaches its threshold."""
    if dof == 0:
        return np.zeros(np.shape(noncentrality))
    # Each form is accurate where it is the smaller tail.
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
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if miss_probability(dof, alpha, middle) > beta:
            low = middle
        else:
            high = middle
    return high * (1 + _ROUNDING_MARGIN)
