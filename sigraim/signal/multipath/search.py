"""The search for the largest error among the rays that a monitor misses.

The missed rays may form a sheet or a thread far thinner than any grid, where a metric's shift
changes sign. So the search works on boxes of rays, and not on points. It halves a box along each
side, bounds the error and each metric within every part, and drops a part only if all of it is
caught, or if it cannot beat the worst missed ray so far.

A part's bounds are its corners' values, widened by the curvature seen across the box. They hold
for smooth functions, but are not proven, so the result is an estimate.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sigraim.signal.multipath.receiver import Receiver
from sigraim.signal.multipath.threat import Ray, Threat
from sigraim.types import Counts, Flags, Floats

_AMPLITUDE_STEP, _PHASE_STEP_DEG = 0.25, 30
_FINE_CHIPS = 2.5  # Further out a ray touches the correlators with the filter's ripple only.
# A straight line across half a box errs by an eighth of the second difference on a parabola, and by
# up to half of it at a corner, such as a magnitude has at zero.
_CURVATURE_ALLOWANCE = 1 / 2
_BOXES_PER_ROUND = 24  # For each monitor, those that may hold the largest errors.
_MAX_ROUNDS = 150
_MAX_HALVINGS = 12
# A step of the lock point is taken for a jump from this size on. The size shrinks more slowly than
# the boxes, so that in the end a slope is told from a jump. The first boxes are too large to tell.
_JUMP_CHIPS = 0.1
_CLOSE_ENOUGH = 1 + 5e-4
_BOXES_AT_ONCE = 4096  # Bounds the memory.

# For rays in rows, gives these rows: the error, each metric's shift, and each metric's std.
Observe = Callable[[Floats], Floats]


class Limits(NamedTuple):
    """Metric i of monitor j catches a ray if |shift| + weight[i, j] std >= level[i, j]."""

    weight: Floats
    level: Floats
    one_is_enough: bool = True
    """If not, every metric must catch the ray."""

    def of(self, monitors: Counts | list[int]) -> Limits:
        return self._replace(weight=self.weight[:, monitors], level=self.level[:, monitors])

    def and_no_monitor(self) -> Limits:
        """With a last monitor that catches nothing."""
        one_more = ((0, 0), (0, 1))
        level = np.pad(self.level, one_more, constant_values=np.inf)
        return self._replace(weight=np.pad(self.weight, one_more), level=level)

    def catches(self, low: Floats, high: Floats, monitor: Counts | int) -> Flags:
        """For each metric: whether it catches all rays whose observations lie in these bounds."""
        count = len(self.level)
        shifts, stds = slice(1, 1 + count), slice(1 + count, None)
        weight, level = (each[:, np.atleast_1d(monitor)] for each in (self.weight, self.level))
        above, below = low[shifts], -high[shifts]
        least_shift: Floats = np.maximum(above, below).clip(min=0)
        at_low, at_high = weight * low[stds], weight * high[stds]
        least_spread: Floats = np.minimum(at_low, at_high)
        caught: Flags = least_shift + least_spread >= level
        return caught

    def may_miss(self, low: Floats, high: Floats, monitor: Counts | int) -> Flags:
        caught = self.catches(low, high, monitor)
        return ~np.asarray(caught.any(axis=0) if self.one_is_enough else caught.all(axis=0))


class Worst(NamedTuple):
    """No missed ray is thought to pass `error_m`. `ray` is the worst that was found, if any was."""

    error_m: float
    ray: Ray | None


def rounded_up(error_m: Floats) -> Floats:
    """To three digits, or to whole centimetres. A micrometre too many is the model's rounding."""
    error_m = np.maximum(error_m - 1e-6, 0)
    per_metre = 10 ** (2 - np.floor(np.log10(np.maximum(error_m, 1))))
    result: Floats = np.round(np.ceil(error_m * per_metre) / per_metre, 2)
    return result


def edges(receiver: Receiver, threat: Threat) -> list[Floats]:
    """For each field of a ray, where the first boxes meet: close enough to follow the peak."""

    def even(low: float, high: float, step: float) -> Floats:
        return np.linspace(low, high, max(2, math.ceil((high - low) / step) + 1))

    def strengths(low: float, high: float) -> Floats:
        return even(low, high, _AMPLITUDE_STEP * max(1, high / 2))

    first, last = threat.delay_m
    step_m = min(max(0.5 / receiver.relative_bandwidth, 1 / 24), 1 / 12) * receiver.chip_m
    fine_end = min(last, first + _FINE_CHIPS * receiver.chip_m)
    delays = even(first, fine_end, step_m)
    if last > fine_end:
        count = math.ceil(math.log(last / fine_end, 1.25))
        delays = np.hstack([delays, np.geomspace(fine_end, last, count + 1)[1:]])
    start, end = threat.searched_phases
    phases = even(start, end, _PHASE_STEP_DEG)
    return [strengths(*threat.amplitude), delays, phases, strengths(*threat.direct)]


def every_ray(values: list[Floats]) -> Floats:
    """A row for each combination of these values of a ray's fields."""
    combinations = list(itertools.product(*values))
    return np.array(combinations)


class _Boxes(NamedTuple):
    """Boxes that are still open, each for one monitor. Equal boxes have equal labels."""

    monitor: Counts
    label: Counts
    start: Floats
    end: Floats
    halvings: Counts
    bound_m: Floats

    def take(self, rows: Counts | Flags | slice) -> _Boxes:
        return _Boxes._make(column[rows] for column in self)


def _joined(parts: list[_Boxes]) -> _Boxes:
    return _Boxes._make(np.concatenate(columns) for columns in zip(*parts, strict=True))


def search(receiver: Receiver, threat: Threat, observe: Observe, limits: Limits) -> list[Worst]:
    """The worst missed ray of each monitor. No result depends on which others are searched too."""
    return _Search(receiver, threat, observe, limits).run()


class _Search:
    def __init__(
        self, receiver: Receiver, threat: Threat, observe: Observe, limits: Limits
    ) -> None:
        grid = edges(receiver, threat)
        self.jump_m = _JUMP_CHIPS * receiver.chip_m
        self.observe, self.grid, self.limits = observe, grid, limits
        self.monitors = limits.level.shape[1]
        self.found_m = np.full(self.monitors, -1.0)
        self.found_ray = np.zeros((self.monitors, len(grid)))
        self.left_m = np.zeros(self.monitors)
        """The largest bound of a box that was given up."""
        # A box is observed at the ends and the middle of each side that has a length.
        self.sides = [side for side, each in enumerate(grid) if each[-1] > each[0]]
        steps = [(0, 0.5, 1) if side in self.sides else (0,) for side in range(len(grid))]
        self.points = np.array(list(itertools.product(*steps)))
        self.parts = self.points[(self.points < 1).all(axis=1)]

    def run(self) -> list[Worst]:
        start = every_ray([each[:-1] for each in self.grid])
        end = every_ray([each[1:] for each in self.grid])
        count = len(start)
        box, monitor = np.divmod(np.arange(count * self.monitors), self.monitors)
        unknown = np.full(len(box), np.inf)
        boxes = self._split(_Boxes(monitor, count + box, start[box], end[box], 0 * box, unknown))
        for _ in range(_MAX_ROUNDS):
            boxes = self._still_open(boxes)
            if not len(boxes.label):
                break
            boxes = boxes.take(np.lexsort((boxes.label, -boxes.bound_m, boxes.monitor)))
            rank = np.arange(len(boxes.label)) - np.searchsorted(boxes.monitor, boxes.monitor)
            now = rank < _BOXES_PER_ROUND
            boxes = _joined([boxes.take(~now), self._split(boxes.take(now))])
        np.maximum.at(self.left_m, boxes.monitor, boxes.bound_m)
        figures = rounded_up(np.maximum(self.found_m, self.left_m)).tolist()
        return [
            Worst(figure, Ray(*ray.tolist()) if found >= 0 else None)
            for figure, ray, found in zip(figures, self.found_ray, self.found_m, strict=True)
        ]

    def _still_open(self, boxes: _Boxes) -> _Boxes:
        found = self.found_m[boxes.monitor]
        matters = rounded_up(boxes.bound_m) > rounded_up(found)
        given_up = (boxes.halvings >= _MAX_HALVINGS) | (boxes.bound_m <= _CLOSE_ENOUGH * found)
        np.maximum.at(self.left_m, boxes.monitor[given_up], boxes.bound_m[given_up])
        return boxes.take(matters & ~given_up)

    def _split(self, boxes: _Boxes) -> _Boxes:
        """The parts of these boxes that may hold a missed ray. Their points are tried too."""
        if len(boxes.label) > _BOXES_AT_ONCE:
            boxes = boxes.take(np.argsort(boxes.label, kind="stable"))
            chunks = range(0, len(boxes.label), _BOXES_AT_ONCE)
            return _joined([self._split(boxes.take(slice(i, i + _BOXES_AT_ONCE))) for i in chunks])
        _, first, same = np.unique(boxes.label, return_index=True, return_inverse=True)
        start, end = boxes.start[first, None], boxes.end[first, None]
        rays = np.clip(start + self.points * (end - start), start, end)
        values = self._observe_once(rays.reshape(-1, len(self.grid))).reshape(-1, *rays.shape[:2])

        halvings = boxes.halvings[first]
        jump_m = np.where(halvings, self.jump_m * 0.5 ** (halvings / 2), np.inf)
        cube = values.reshape(*values.shape[:2], *[3] * len(self.sides))
        bound_m = self._missed_bound(*_smooth_bounds(cube), same, boxes.monitor)
        torn, low, high = _torn_bounds(cube, jump_m)
        if (rows := np.flatnonzero(torn[same])).size:
            among_torn = (np.cumsum(torn) - 1)[same[rows]]
            at_points = self._missed_bound(low, high, among_torn, boxes.monitor[rows])
            at_points = at_points.reshape(1, len(rows), *cube.shape[2:])
            bound_m[rows] = _over_corners(np.maximum, at_points)[0]

        box, part = np.nonzero(bound_m >= 0)
        hopeful = np.unique(box)
        self._try_points(rays, values, same[hopeful], boxes.monitor[hopeful])
        half = (boxes.end[box] - boxes.start[box]) / 2
        upper = self.parts[part] > 0
        return _Boxes(
            boxes.monitor[box],
            boxes.label[box] * len(self.parts) + part,
            np.where(upper, boxes.start[box] + half, boxes.start[box]),
            np.where(upper, boxes.end[box], boxes.start[box] + half),
            boxes.halvings[box] + 1,
            bound_m[box, part],
        )

    def _observe_once(self, rays: Floats) -> Floats:
        """Neighbouring boxes share the points of their faces."""
        order = np.lexsort(rays.T)
        is_new = np.diff(rays[order], axis=0, prepend=np.nan).any(axis=1)
        place = np.empty_like(order)
        place[order] = np.cumsum(is_new) - 1
        return self.observe(rays[order[is_new]]).take(place, axis=1)

    def _missed_bound(self, low: Floats, high: Floats, box: Counts, monitor: Counts) -> Floats:
        """The largest error within each pair of bounds; -1 if it is all caught, or no worse."""
        bound_m: Floats = np.maximum(high[0], -low[0])[box]
        bound_m[bound_m <= self.found_m[monitor, None]] = -1
        row, column = np.nonzero(bound_m >= 0)
        cell = (slice(None), box[row], column)
        caught = ~self.limits.may_miss(low[cell], high[cell], monitor[row])
        bound_m[row[caught], column[caught]] = -1
        return bound_m

    def _try_points(self, rays: Floats, values: Floats, box: Counts, monitor: Counts) -> None:
        error_m = np.abs(values[0])
        row, point = np.nonzero(error_m[box] > self.found_m[monitor, None])
        box, monitor = box[row], monitor[row]
        seen = values[:, box, point]
        missed = np.flatnonzero(self.limits.may_miss(seen, seen, monitor))
        missed = missed[np.argsort(-np.abs(seen[0, missed]), kind="stable")]
        worst = missed[np.unique(monitor[missed], return_index=True)[1]]
        self.found_m[monitor[worst]] = np.abs(seen[0, worst])
        self.found_ray[monitor[worst]] = rays[box[worst], point[worst]]


# A cube has an axis for the observation, one for the box, and one of three points for each side.


def _flat(cube: Floats) -> Floats:
    return cube.reshape(*cube.shape[:2], math.prod(cube.shape[2:]))


def _over_corners(pick: np.ufunc, cube: Floats) -> Floats:
    """The least or the most at the corners of each part."""
    for axis in range(2, cube.ndim):
        cube = pick(cube.take([0, 1], axis), cube.take([1, 2], axis))
    return _flat(cube)


def _smooth_bounds(cube: Floats) -> tuple[Floats, Floats]:
    """The least and the most of each observation within each part."""
    allowance = np.zeros((*cube.shape[:2], 1))
    for axis in range(2, cube.ndim):
        curvature = _flat(np.abs(np.diff(cube, 2, axis))).max(axis=2, keepdims=True)
        allowance += _CURVATURE_ALLOWANCE * curvature
    return _over_corners(np.minimum, cube) - allowance, _over_corners(np.maximum, cube) + allowance


def _torn_bounds(cube: Floats, jump_m: Floats) -> tuple[Flags, Floats, Floats]:
    """The boxes in which the lock point jumps, and for those the bounds around each point.

    No ray has the values between the two sides of a jump. So each point stands for its own side,
    give or take half of the largest steps of the box that are no jumps.
    """
    jumps = [
        _flat(np.abs(np.diff(cube[:1], 1, axis))) > jump_m[:, None] for axis in range(2, cube.ndim)
    ]
    torn = np.zeros(len(jump_m), dtype=bool)
    for each in jumps:
        torn |= each[0].any(axis=1)
    cube = cube[:, torn]
    allowance = np.zeros((*cube.shape[:2], 1))
    for axis, each in enumerate(jumps, 2):
        steps = np.where(each[:, torn], 0, _flat(np.abs(np.diff(cube, 1, axis))))
        allowance += steps.max(axis=2, keepdims=True) / 2
    return torn, _flat(cube) - allowance, _flat(cube) + allowance
