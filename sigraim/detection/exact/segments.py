"""Runs of LLRs drawn from an exponentially tilted law, sum first.

The sum of a run depends on its normal variables through two numbers only: their mean and their
scatter about it. So a run can be accepted or rejected by its sum, before its samples are drawn.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sigraim.detection.change import Llr
from sigraim.types import Floats

Lengths = NDArray[np.int64]


class DrawnSegments(NamedTuple):
    """Many runs, each by its length and by the mean and scatter of its normal variables."""

    length: Lengths
    mean: Floats
    scatter: Floats
    total: Floats

    def pick(self, rows: slice | NDArray[np.bool_]) -> DrawnSegments:
        return DrawnSegments(
            self.length[rows], self.mean[rows], self.scatter[rows], self.total[rows]
        )

    def shape(self, normal: Floats, inside: NDArray[np.bool_] | None = None) -> None:
        """Give the standard normals in each column, where `inside`, this mean and scatter."""
        if inside is None:
            inside = np.ones((len(normal), 1), dtype=bool)
        residual = normal * inside
        normal -= residual
        residual -= residual.sum(axis=0) / self.length
        residual *= inside
        size = np.einsum("tn,tn->n", residual, residual)
        residual *= np.sqrt(self.scatter / np.maximum(size, 1e-300))
        normal += residual
        normal += inside * self.mean


@dataclass(frozen=True)
class Tilted:
    """The law of an LLR weighted by exp(tilt * LLR). Its normal variable stays normal."""

    llr: Llr
    tilt: float

    @property
    def variance(self) -> float:
        return 1 / (1 - 2 * self.llr.curvature * self.tilt)

    @property
    def centre(self) -> float:
        return self.tilt * self.llr.slope * self.variance

    @property
    def log_normaliser(self) -> float:
        """ln E[exp(tilt * LLR)]."""
        exponent = self.tilt * (self.llr.offset + self.llr.slope * self.centre / 2)
        return exponent + math.log(self.variance) / 2

    @property
    def mean(self) -> float:
        """Of the tilted LLR."""
        curvature, slope, offset, _ = self.llr
        return curvature * (self.variance + self.centre**2) + slope * self.centre + offset

    @property
    def std(self) -> float:
        """Of the tilted LLR."""
        return math.hypot(
            math.sqrt(2) * self.llr.curvature * self.variance, self.llr.slope * self.variance**1.5
        )

    def draw(self, lengths: Lengths, rng: np.random.Generator) -> DrawnSegments:
        mean = self.centre + np.sqrt(self.variance / lengths) * rng.standard_normal(len(lengths))
        scatter = 2 * self.variance * rng.standard_gamma((lengths - 1) / 2)
        total = lengths * self.llr.of(mean) + self.llr.curvature * scatter
        return DrawnSegments(lengths, mean, scatter, total)
