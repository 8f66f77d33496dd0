"""The exact law of the sum of m log-likelihood ratios."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri_exp

from sigraim.detection import chi_square
from sigraim.detection.change import Llr
from sigraim.types import Flags, Floats

# Covers the numerical error of a log-probability, which tests hold to a tenth of it.
SLACK = 1e-9
ROUNDING = 8 * np.finfo(float).eps  # Covers the few operations that turn a tilt into a level.
_MIN_CHI_SQUARE = 1e-200  # Stands in for a value of zero or less, whose tilt is not used.


class WindowSum:
    """The laws of many window sums at once; every method works element by element.

    Without curvature the sum is normal. With it, the sum is `edge` plus `curvature` times a
    non-central chi-square with m degrees of freedom.
    """

    def __init__(self, llrs: Llr | Sequence[Llr] | Floats, m: ArrayLike) -> None:
        columns = np.array(llrs, dtype=float, ndmin=2).T
        self.curvature, slope, offset, edge, self.m = np.broadcast_arrays(
            *columns, np.asarray(m, dtype=float)
        )
        self.mean: Floats = self.m * (self.curvature + offset)
        self.std: Floats = np.sqrt(self.m) * np.hypot(np.sqrt(2) * self.curvature, slope)
        self.edge: Floats = self.m * edge
        self._mean_terms = self.m * (np.abs(self.curvature) + np.abs(offset))
        self._curved = self.curvature != 0
        self._scale = self.curvature[self._curved]
        self._dof = self.m[self._curved]
        self._noncentrality = self._dof * (slope[self._curved] / (2 * self._scale)) ** 2

    def logcdf(self, level: ArrayLike) -> Floats:
        """ln P(S < level)."""
        return self._log_tail(level, upper=False)

    def logsf(self, level: ArrayLike) -> Floats:
        """ln P(S >= level)."""
        return self._log_tail(level, upper=True)

    def isf(self, log_probability: ArrayLike, side: Literal[1, -1] = 1) -> Floats:
        """The level that S reaches with this probability, rounded up (`side` 1) or down (-1)."""
        target = self._each(log_probability)
        score = -ndtri_exp(target - side * SLACK * np.minimum(1, -target))
        centre, size = self.mean.copy(), self._mean_terms.copy()
        distance = score * self.std
        if self._scale.size:
            dof, noncentrality = self._dof, self._noncentrality
            oriented = np.sign(self._scale) * score[self._curved]
            tilt = chi_square.tilt_of_score(oriented, dof, noncentrality)
            # A level is measured from the edge or from the mean, whichever cancels less.
            near_edge = tilt < -1
            growth, factor = np.expm1(tilt), np.exp(tilt)
            from_mean = growth * (noncentrality * (2 + growth) + dof)
            from_edge = factor * (noncentrality * factor + dof)
            distance[self._curved] = self._scale * np.where(near_edge, from_edge, from_mean)
            rows = np.flatnonzero(self._curved)[near_edge]
            centre[rows], size[rows] = self.edge[rows], np.abs(self.edge[rows])
        level: Floats = centre + distance + side * ROUNDING * (size + np.abs(distance))
        return level

    def saddle_point(self, level: ArrayLike) -> Floats:
        """The t for which the law weighted by exp(t S) has its mean at `level`."""
        level = self._each(level)
        saddle = (level - self.mean) / self.std**2
        tilt, _ = self._tilt(level)
        saddle[self._curved] = -np.expm1(-np.maximum(tilt, chi_square.MIN_TILT)) / (2 * self._scale)
        return saddle

    def _each(self, values: ArrayLike) -> Floats:
        return np.broadcast_to(np.asarray(values, dtype=float), self.mean.shape)

    def _tilt(self, level: Floats) -> tuple[Floats, Flags]:
        """The chi-square's tilt at each curved row, and whether S can get there at all."""
        value = (level - self.edge)[self._curved] / self._scale
        excess = (level - self.mean)[self._curved] / self._scale
        inside = value > 0
        tilt = chi_square.tilt_at(
            np.maximum(value, _MIN_CHI_SQUARE), excess, self._dof, self._noncentrality
        )
        return tilt, inside

    def _log_tail(self, level: ArrayLike, upper: bool) -> Floats:
        level = self._each(level)
        result: Floats = log_ndtr((self.mean - level if upper else level - self.mean) / self.std)
        if self._scale.size:
            tilt, inside = self._tilt(level)
            outer = chi_square.log_outer_tail(tilt, self._dof, self._noncentrality)
            outer = np.where(inside, outer, -np.inf)
            outer_is_upper = ((tilt >= 0) & inside) == (self._scale > 0)
            inner = chi_square.log_complement(outer)
            result[self._curved] = np.where(outer_is_upper == upper, outer, inner)
        return result


def rounded(log_probability: Floats, side: Literal[1, -1] = 1) -> Floats:
    """A computed log-probability, moved up (1) or down (-1) by more than its numerical error.

    That error is relative to the probability's complement near 1, to the probability itself down
    to exp(-1000), and to its logarithm from there on.
    """
    size = np.minimum(-log_probability, 1e300)
    return log_probability + side * SLACK * np.maximum(np.minimum(1, size), 1e-3 * size)
