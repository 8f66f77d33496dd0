"""Assessments over a grid of requirements, and where verdicts flip on it."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sigraim.signal.assess import Assessment, assess_all
from sigraim.signal.requirement import Requirement

# The sweep that a report draws around a file's own alpha.
_AROUND_POINTS = 40
_AROUND_LOWEST_SHARE = 1e-4
_AROUND_HIGHEST_ALPHA = 0.5


class Axis(NamedTuple):
    """A key of the file and the values that it takes, as a file would give them."""

    key: str
    values: tuple[float | str, ...]


class Flip(NamedTuple):
    """A verdict that differs between the points `before` and `after`, neighbours along `axis`."""

    axis: int
    before: int
    after: int
    metric: int
    detector: str
    available: bool


@dataclass(frozen=True)
class Sweep:
    """One assessment for each point of the grid; the last axis runs fastest."""

    axes: tuple[Axis, ...]
    assessments: tuple[Assessment, ...]

    @cached_property
    def points(self) -> list[tuple[float | str, ...]]:
        """The value on each axis, for each assessment."""
        return list(itertools.product(*(axis.values for axis in self.axes)))

    @cached_property
    def flips(self) -> list[Flip]:
        columns = [
            (number, name)
            for number, result in enumerate(self.assessments[0].metrics)
            for name in result.detectors
        ]
        verdicts = [
            figures.meets(result.beta)
            for assessment in self.assessments
            for result in assessment.metrics
            for figures in result.detectors.values()
        ]
        shape = tuple(len(axis.values) for axis in self.axes)
        grid = np.reshape(verdicts, (*shape, len(columns)))
        flips = []
        for axis in range(len(shape)):
            for *place, column in np.argwhere(np.diff(grid, axis=axis)).tolist():
                before = int(np.ravel_multi_index(place, shape))
                place[axis] += 1
                after = int(np.ravel_multi_index(place, shape))
                flips.append(
                    Flip(axis, before, after, *columns[column], bool(grid[(*place, column)]))
                )
        return flips


def sweep_around(requirement: Requirement) -> Sweep:
    """The bounds for alphas on both sides of the requirement's own."""
    lowest = _AROUND_LOWEST_SHARE * requirement.alpha
    highest = max(_AROUND_HIGHEST_ALPHA, requirement.alpha)
    alphas = np.geomspace(lowest, highest, _AROUND_POINTS).tolist()
    grid = [replace(requirement, alpha=alpha, method="bound") for alpha in alphas]
    return Sweep((Axis("alpha", tuple(alphas)),), tuple(assess_all(grid)))
