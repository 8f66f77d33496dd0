"""Corollary 4: the Edgeworth series of the window sum, and the extreme-value threshold.

These are approximations. Each comes with what the exact law proves at the same threshold, and
a detector is available only if both agree.

See Egea-Roca et al., Performance Bounds for Finite Moving Average Change Detection Applied to GNSS.
"""

import numpy as np
from scipy.special import log_ndtr

from sigraim.detection.task import Batch, Figures
from sigraim.detection.warnings import NOT_A_PROBABILITY
from sigraim.detection.window_sum import WindowSum, rounded
from sigraim.types import Floats

_SCAN_STEP = 0.25
_SCAN = np.arange(-6.0, 14.0, _SCAN_STEP)  # In standard deviations; ample for m_alpha up to 1e15.
_BISECTIONS = 47  # From _SCAN_STEP down to the precision of a double.


class EdgeworthSeries:
    """The series to the terms in skewness, kurtosis and squared skewness."""

    def __init__(self, law: WindowSum) -> None:
        self.law = law
        curvature = law.curvature / law.std
        linear = 1 - 2 * law.m * curvature**2  # The part of the variance that the slope gives.
        # Skewness / 6 and excess kurtosis / 24.
        self._third = (8 * law.m * curvature**3 + 6 * curvature * linear) / 6
        self._fourth = (48 * law.m * curvature**4 + 48 * curvature**2 * linear) / 24

    def _correction(self, z: Floats, lowest: int) -> Floats:
        """The three terms, on Hermite polynomials from degree `lowest` on."""
        hermite = [np.ones_like(z), z]
        for degree in range(1, lowest + 3):
            hermite.append(z * hermite[degree] - degree * hermite[degree - 1])
        skew = self._third * (hermite[lowest] + self._third / 2 * hermite[lowest + 3])
        total: Floats = skew + self._fourth * hermite[lowest + 1]
        return total

    def log_tail(self, z: Floats, sign: int) -> Floats:
        """ln P(Z > z) for `sign` 1 and ln P(Z < z) for -1; NaN where the series is negative."""
        normal = log_ndtr(-sign * z)
        with np.errstate(all="ignore"):
            hazard = np.exp(-z * z / 2 - normal) / np.sqrt(2 * np.pi)
            result: Floats = normal + np.log1p(sign * hazard * self._correction(z, 2))
        return result

    def density(self, z: Floats) -> Floats:
        result: Floats = np.exp(-z * z / 2) / np.sqrt(2 * np.pi) * (1 + self._correction(z, 3))
        return result


def extreme_value_threshold(batch: Batch) -> Floats:
    """(43) and (46); NaN where they have no value."""
    series, target = EdgeworthSeries(batch.nominal_sum), -np.log(batch.m_alpha)
    # The series need not be monotone, so take its last crossing.
    low = np.full_like(target, np.nan)
    for z in _SCAN:
        low[series.log_tail(np.full_like(target, z), 1) > target] = z
    for step in _SCAN_STEP / 2.0 ** np.arange(1, _BISECTIONS + 1):
        low[series.log_tail(low + step, 1) > target] += step
    rate = batch.m_alpha * series.density(low)
    rate[~(rate > 0) | (batch.m_alpha < 2)] = np.nan
    level: Floats = series.law.mean + series.law.std * (
        low - np.log(-np.log1p(-batch.alpha)) / rate
    )
    return level


def approximate_risk(batch: Batch, threshold: Floats) -> list[Figures]:
    """(44) at thresholds whose false-alarm probability is taken to be alpha."""
    law = batch.fault_sum
    series = EdgeworthSeries(law).log_tail((threshold - law.mean) / law.std, -1)
    proven = rounded(law.logcdf(threshold)).tolist()
    approximations = batch.figures(threshold, series, "approximation")
    results = []
    for figures, log_pmd in zip(approximations, proven, strict=True):
        if -np.inf < figures.log_pmd <= 0:
            figures = figures._replace(log_pmd_proven=log_pmd)
        else:
            figures = figures._replace(log_pmd=log_pmd, pmd_kind="bound", note=NOT_A_PROBABILITY)
        results.append(figures)
    return results
