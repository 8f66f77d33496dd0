"""The grid of a sweep: its axes, its points, and where a verdict flips on it."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np


class Axis(NamedTuple):
    """A key of the file and the values that it takes, as a file would give them."""

    key: str
    values: tuple[float | str, ...]


class ReceiverFlip(NamedTuple):
    """The verdict on the whole receiver changes to `available` between two points.

    `before` and `after` are places in `points`, and neighbours along the axis at the place `axis`.
    """

    axis: int
    before: int
    after: int
    available: bool


@dataclass(frozen=True, repr=False)
class Grid:
    """The last axis runs fastest."""

    axes: tuple[Axis, ...]

    @cached_property
    def available(self) -> list[bool]:
        """The whole receiver's verdict at each point."""
        raise NotImplementedError

    @cached_property
    def points(self) -> list[tuple[float | str, ...]]:
        """The value on each axis, for each point."""
        return list(itertools.product(*(axis.values for axis in self.axes)))

    def values_at(self, point: int) -> dict[str, float | str]:
        """The values of the point at this place, by their keys."""
        return {axis.key: value for axis, value in zip(self.axes, self.points[point], strict=True)}

    @cached_property
    def receiver_flips(self) -> list[ReceiverFlip]:
        """Where the verdict differs between neighbours, along any axis."""
        return [flip for _, flip in self._flips_in([[verdict] for verdict in self.available])]

    def fields(self) -> dict[str, Any]:
        """The axes and the verdicts on the whole receiver, as data. The flips are an iterator."""
        return {
            "available_points": sum(self.available),
            "receiver_flips": map(self.flip_fields, self.receiver_flips),
            "axes": [axis._asdict() for axis in self.axes],
        }

    def flip_fields(self, flip: ReceiverFlip) -> dict[str, Any]:
        """The flip by its key and values, in place of their places."""
        return {
            "key": self.axes[flip.axis].key,
            "before": self.values_at(flip.before),
            "after": self.values_at(flip.after),
            "available": flip.available,
        }

    def _flips_in(self, verdicts: Sequence[Sequence[bool]]) -> Iterator[tuple[int, ReceiverFlip]]:
        """Each flip with its column, in a table that has a row for each point."""
        shape = tuple(len(axis.values) for axis in self.axes)
        grid = np.reshape(verdicts, (*shape, -1))
        for axis in range(len(shape)):
            for *place, column in np.argwhere(np.diff(grid, axis=axis)).tolist():
                before = int(np.ravel_multi_index(place, shape))
                place[axis] += 1
                after = int(np.ravel_multi_index(place, shape))
                yield column, ReceiverFlip(axis, before, after, verdicts[after][column])

    def __repr__(self) -> str:
        keys = ", ".join(axis.key for axis in self.axes)
        passing = f"{sum(self.available):,} of {len(self.available):,} points available"
        return f"<{type(self).__name__} of {keys}: {passing}>"
