"""Assessments over a grid of requirements, and where verdicts flip on it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sigraim.grid import Axis, Grid
from sigraim.notices import Notice
from sigraim.signal.assess import Assessment, assess_all
from sigraim.signal.requirement import Metric, Requirement
from sigraim.signal.warnings import ACTUAL_NOT_SWEPT, BEYOND_CALIBRATION, change_reversed
from sigraim.types import Progress
lazy from sigraim.signal.show.python import sweep_dict

# The sweep that a report draws around a file's own alpha.
_AROUND_POINTS = 40
_AROUND_LOWEST_SHARE = 1e-4
_AROUND_HIGHEST_ALPHA = 0.5
_MAX_POINTS_NAMED = 8


class Flip(NamedTuple):
    """One detector's verdict on one metric changes to `available` between two points.

    `before` and `after` are places in `Sweep.points`, and neighbours along the axis at the place
    `axis`. `metric` is a place among the metrics.
    """

    axis: int
    before: int
    after: int
    metric: int
    detector: str
    available: bool


@dataclass(frozen=True, repr=False)
class Sweep(Grid):
    """One assessment for each point of the grid; the last axis runs fastest."""

    assessments: tuple[Assessment, ...]
    as_written: Requirement | None = None
    """The file that was varied."""

    @cached_property
    def available(self) -> list[bool]:
        """The whole receiver's verdict at each point."""
        return [assessment.available for assessment in self.assessments]

    @property
    def is_sampled(self) -> bool:
        """Whether any point has the exact method, whose figures depend on the seed."""
        return any(each.requirement.method == "exact" for each in self.assessments)

    @property
    def is_extrapolated(self) -> bool:
        """Whether any point is available on a budget that its calibration cannot support."""
        passing = (each for each in self.assessments if each.available)
        return any(result.is_extrapolated for each in passing for result in each.metrics)

    @cached_property
    def flips(self) -> list[Flip]:
        """Where any detector's verdict on any metric differs between neighbours."""
        if self.assessments[0].requirement.multipath:
            return []  # Its metrics have no verdicts of their own.
        columns = [
            (place, name)
            for place, result in enumerate(self.assessments[0].metrics)
            for name in result.detectors
        ]
        verdicts = [
            [result.passes(name) for result in assessment.metrics for name in result.detectors]
            for assessment in self.assessments
        ]
        return [
            Flip(flip.axis, flip.before, flip.after, *columns[column], flip.available)
            for column, flip in self._flips_in(verdicts)
        ]

    def to_dict(self) -> dict[str, Any]:
        """What `sweep --format json` prints, in plain values."""
        return sweep_dict(self)


def assess_grid(
    axes: Sequence[Axis], grid: Sequence[Requirement], seed: int, progress: Progress | None = None
) -> Sweep:
    """The sweep of these requirements, one for each point."""
    if not grid[0].calibrated:
        return Sweep(tuple(axes), tuple(assess_all(grid, seed, progress, explain=False)))
    # Calibrations gain nothing from a batch, and would report no progress in one.
    assessments: list[Assessment] = []
    for requirement in grid:
        assessments += assess_all([requirement], seed, explain=False)
        if progress:
            progress(len(assessments), len(grid))
    return Sweep(tuple(axes), tuple(assessments))


def sweep_around(requirement: Requirement) -> Sweep:
    """The bounds for alphas on both sides of the requirement's own."""
    lowest = _AROUND_LOWEST_SHARE * requirement.alpha
    highest = max(_AROUND_HIGHEST_ALPHA, requirement.alpha)
    alphas = np.geomspace(lowest, highest, _AROUND_POINTS).tolist()
    grid = [replace(requirement, alpha=alpha, method="bound") for alpha in alphas]
    return Sweep((Axis("alpha", tuple(alphas)),), tuple(assess_all(grid, explain=False)))


def sweep_warnings(sweep: Sweep) -> list[Notice]:
    """Each once. Those on a calibration's reach, whose numbers differ by point, become one."""
    distinct = dict.fromkeys(
        BEYOND_CALIBRATION if notice.code == BEYOND_CALIBRATION.code else notice
        for assessment in sweep.assessments
        for notice in assessment.warnings
    )
    # A swept level would give a sentence for each of its values.
    repeats = set([notice for notice in distinct if notice.code == "level-not-tracked"][1:])
    notices = [each.about("At some or all points") for each in distinct if each not in repeats]
    return [*notices, *_reversals(sweep)]


def _reversals(sweep: Sweep) -> Iterator[Notice]:
    """Names the points at which a drop has become a rise, or a rise a drop."""
    if not sweep.as_written or sweep.as_written.multipath:
        return
    for place, metric in enumerate(sweep.as_written.metrics):
        written = _steps(metric)
        swept = (assessment.requirement.metrics[place] for assessment in sweep.assessments)
        points = [
            point
            for point, each in zip(sweep.points, swept, strict=True)
            if any(step * own < 0 for step, own in zip(_steps(each), written, strict=True))
        ]
        names = [
            ", ".join(f"{axis.key} = {v}" for axis, v in zip(sweep.axes, point, strict=True))
            for point in points[:_MAX_POINTS_NAMED]
        ]
        if len(points) > len(names):
            names.append(f"and {len(points) - len(names):,} more")
        if names:
            yield change_reversed(metric.name, "; ".join(names))


def _steps(metric: Metric) -> list[float]:
    """From nominal to each state of a fault, in what the metric's test tells the sign of."""
    change, nominal = metric.change, metric.change.nominal
    states = change.tuned, change.fault_nearest(nominal)
    shifts = [state.mean - nominal.mean if metric.tests == 1 else 0.0 for state in states]
    return [*shifts, *(state.std - nominal.std for state in states)]


def sweep_notes(sweep: Sweep) -> list[Notice]:
    """Says if the fault that is judged stays put, while the one that is tuned to moves."""
    keys = " ".join(axis.key.lower() for axis in sweep.axes)
    metrics = sweep.assessments[0].requirement.metrics
    has_actual = any(metric.notation.writes_actual for metric in metrics)
    return [ACTUAL_NOT_SWEPT] if has_actual and "tuned." in keys and "actual." not in keys else []
