"""The tails of a calibrated statistic: an inflated Gaussian, and the F law of a variance."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import fdtr, fdtri, log_ndtr, ndtri_exp, polygamma

from sigraim.signal.calibrated.noise import FIRST_DECADE, Tail

# Tails are fitted from a probability of 0.1 on, so no budget counts as looser than that. This is
# the Gaussian's quantile there.
MIN_SCORE = 1.2816
_DB_PER_NEPER = 10 / math.log(10)
_TINY = float(np.finfo(float).tiny)
# The shares of the samples that may count as independent, from all of them down.
_INDEPENDENT_SHARES = np.geomspace(1, 1e-6, 1400)


def quantile(tail: Tail, log_probability: float) -> float:
    """How many std the statistic exceeds with no more than this probability."""
    decade = math.ceil(-log_probability / math.log(10) - 1e-9)
    factor = tail[min(max(decade - FIRST_DECADE, 0), len(tail) - 1)]
    return factor * max(-float(ndtri_exp(log_probability)), MIN_SCORE)


def log_exceedance(tail: Tail, score: float) -> float:
    """ln of the probability that the statistic exceeds so many std: the inverse of `quantile`."""
    if score < MIN_SCORE * tail[0]:
        return 0.0
    # Each factor holds only down to its own decade.
    depths = -math.log(10) * (FIRST_DECADE + np.arange(len(tail), dtype=float))
    depths[-1] = -np.inf
    return float(np.maximum(log_ndtr(-score / np.array(tail)), depths).min())


class VarianceRatio(NamedTuple):
    """The F law of a window's variance over its baseline's, in dB.

    Its lower tail falls only exponentially, so a Gaussian that covers the data still understates
    it further out. A `sign` of 1 asks for the upper tail, and -1 for the lower.
    """

    window_dof: float
    baseline_dof: float

    @classmethod
    def fitted(cls, window: int, baseline: int, std_db: float) -> VarianceRatio:
        """The law for so many samples, or for fewer if correlation has raised the std."""
        window_dof = (window - 1) * _INDEPENDENT_SHARES
        baseline_dof = (baseline - 1) * _INDEPENDENT_SHARES
        # The variance of the logarithm of a chi-square is the trigamma of half its degrees.
        variance = polygamma(1, window_dof / 2) + polygamma(1, baseline_dof / 2)
        index = np.searchsorted(_DB_PER_NEPER * np.sqrt(variance[:-1]), std_db)
        return cls(float(window_dof[index]), float(baseline_dof[index]))

    def quantile_db(self, sign: float, log_probability: float) -> float:
        ratio = fdtri(*self._as_lower_tail(sign), math.exp(log_probability))
        return -10 * math.log10(max(ratio, _TINY))

    def log_exceedance(self, sign: float, distance_db: float) -> float:
        probability = fdtr(*self._as_lower_tail(sign), 10 ** (-max(distance_db, 0) / 10))
        return math.log(max(probability, _TINY))

    def _as_lower_tail(self, sign: float) -> tuple[float, float]:
        """The upper tail of F(a, b) is the lower one of F(b, a)."""
        if sign > 0:
            return self.baseline_dof, self.window_dof
        return self.window_dof, self.baseline_dof
