"""Availability over a period across the world: a grid of cells, in tasks for any worker."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass, field

import numpy as np

from sigraim.errors import InputError, require_within
from sigraim.gnss.orbits import Almanac, local_frames
from sigraim.parallel import in_order, usable_cores
from sigraim.position.forecast import DEFAULT_MASK_DEG, MAX_GEOMETRIES_PER_BLOCK, Forecast
from sigraim.position.methods import Spec, method_of
from sigraim.position.period import Period, ScheduledOutage, outage_bound_s
from sigraim.position.timeline import Timeline
from sigraim.types import Counts, Flags, Floats, Progress

MAX_GEOMETRIES = 500_000_000
GRID_RANGE_DEG = (0.25, 90)
NO_PROTECTION = "no protection"
# The cells of a tile see much the same satellites. A short period gets larger tiles.
_TILE_SIDE_CELLS = 5
_MIN_GEOMETRIES_PER_TILE = 1000
# Where there are tiles enough, so that progress moves and every core has work.
_MIN_TASKS = 10
# The figures of a timeline of which each cell keeps the largest.
_WORST_OF = (
    *("hpl_m", "vpl_m", "bias_m", "hpl_bound_m", "vpl_bound_m"),
    *("emt_m", "sigma_acc_m", "p_unmonitored"),
)


@dataclass(frozen=True)
class WorldAvailability:
    """Figures at the centre of each cell, indexed by latitude and longitude.

    `proven_availability` and `longest_unproven_s` go by the bounds, whichever levels decide. The
    longest outage counts one step for each of its epochs. Levels, and the other figures of a
    `Timeline`, are the worst of the period. `lost_to` has, for each cause, the share of time that
    it makes unavailable, averaged over the Earth; causes can coincide. `cut_off` marks the cells
    with an outage at the first or the last epoch, which may go on beyond the period.
    """

    latitudes_deg: Floats
    longitudes_deg: Floats
    availability: Floats
    proven_availability: Floats
    longest_outage_s: Floats
    hpl_m: Floats
    vpl_m: Floats
    bias_m: Floats
    hpl_bound_m: Floats | None = None
    vpl_bound_m: Floats | None = None
    emt_m: Floats | None = None
    sigma_acc_m: Floats | None = None
    p_unmonitored: Floats | None = None
    longest_unproven_s: Floats | None = None
    step_s: float = 0.0
    lost_to: Mapping[str, float] = field(default_factory=dict)
    cut_off: Flags | None = None

    @property
    def mean_availability(self) -> float:
        """The mean over the Earth's surface."""
        return _area_mean(self.availability, self.latitudes_deg)

    @property
    def worst_cell(self) -> tuple[float, float, float]:
        """Latitude, longitude and availability of a cell with the lowest availability."""
        row, column = np.unravel_index(self.availability.argmin(), self.availability.shape)
        place = float(self.latitudes_deg[row]), float(self.longitudes_deg[column])
        return *place, float(self.availability[row, column])

    def covered(
        self, required: float = 1.0, *, proven: bool = False, max_outage_s: float | None = None
    ) -> Flags:
        """The cells that reach the `required` availability, with no outage that may be longer."""
        reached, longest_s = self.availability, self.longest_outage_s
        if proven:
            reached = self.proven_availability
            longest_s = longest_s if self.longest_unproven_s is None else self.longest_unproven_s
        covered = reached >= required
        if max_outage_s is not None:
            covered &= outage_bound_s(longest_s, self.step_s) <= max_outage_s
        return covered

    def coverage(
        self, required: float = 1.0, *, proven: bool = False, max_outage_s: float | None = None
    ) -> float:
        """The share of the Earth's surface that is `covered`."""
        covered = self.covered(required, proven=proven, max_outage_s=max_outage_s)
        return self.area_share(covered)

    def area_share(self, cells: Flags) -> float:
        """The share of the Earth's surface in the marked cells."""
        return _area_mean(cells.astype(float), self.latitudes_deg)


def _area_mean(values: Floats, latitudes_deg: Floats) -> float:
    # On a sphere, a cell's area is in proportion to the cosine of its central latitude.
    # Both sums run in the same order, so that a world of ones gives exactly 1.
    area = np.cos(np.radians(latitudes_deg))
    return float((area * values.mean(axis=1)).sum() / area.sum())


def grid_rows(grid_deg: float) -> int:
    """The number of latitudes; there are twice as many longitudes."""
    require_within("the grid", grid_deg, *GRID_RANGE_DEG, "degrees")
    rows = round(180 / grid_deg)
    if not math.isclose(rows * grid_deg, 180):
        raise InputError(
            f"the grid must divide 180 degrees, as 1, 2, 5 or 10 do, not {grid_deg:g}."
        )
    return rows


@dataclass(frozen=True)
class GridTask:
    """Some epochs on some tiles. Each tile has the numbers of its cells, and their frames."""

    spec: Spec
    forecast: Forecast
    epochs: range
    tiles: Sequence[tuple[Counts, Floats]]


@dataclass(frozen=True)
class TileResult:
    """Verdicts by epoch and cell; and per cell the worst figures, and epochs lost to each cause."""

    available: Flags
    proven: Flags
    worst: Mapping[str, Floats]
    epochs_lost: Mapping[str, Counts]


def grid_tasks(
    spec: Spec, forecast: Forecast, latitudes_deg: Floats, longitudes_deg: Floats
) -> Iterator[GridTask]:
    """Cells are numbered row by row. The epochs of each come in order."""
    rows, columns = len(latitudes_deg), len(longitudes_deg)

    def frames(cells: Counts) -> Floats:
        return local_frames(latitudes_deg[cells // columns], longitudes_deg[cells % columns], 0)

    per_task = forecast.geometries_per_task(spec, frames(np.array([rows // 2 * columns])))
    side = max(_TILE_SIDE_CELLS, math.isqrt(_MIN_GEOMETRIES_PER_TILE // forecast.period.epochs))
    side = min(side, math.isqrt(per_task))
    numbers = np.arange(rows * columns).reshape(rows, columns)
    squares = [
        numbers[row : row + side, column : column + side].ravel()
        for row in range(0, rows, side)
        for column in range(0, columns, side)
    ]
    tiles = [(cells, frames(cells)) for cells in squares]
    for epochs in forecast.epoch_blocks(min(per_task, MAX_GEOMETRIES_PER_BLOCK) // side**2):
        fitting = per_task // (len(epochs) * side**2)
        tiles_per_task = max(min(fitting, len(tiles) // _MIN_TASKS), 1)
        for first in range(0, len(tiles), tiles_per_task):
            yield GridTask(spec, forecast, epochs, tiles[first : first + tiles_per_task])


def run_task(task: GridTask) -> list[TileResult]:
    """One result for each tile."""
    skies = task.forecast.skies(task.epochs, [frames for _, frames in task.tiles])
    predict = method_of(task.spec).predict
    return [_by_cell(task, predict(task.spec, each)) for each in skies]


def _by_cell(task: GridTask, timeline: Timeline) -> TileResult:
    shape = (len(task.epochs), -1)
    figures = {name: getattr(timeline, name) for name in _WORST_OF}
    limits = [limit for limit in task.spec.limits if limit.limit_m is not None]
    unprotected = np.any([np.isinf(limit.figure_m(timeline)) for limit in limits], axis=0)
    lost = {limit.name: limit.exceeded(timeline) & ~unprotected for limit in limits}
    lost[NO_PROTECTION] = unprotected
    return TileResult(
        available=timeline.available.reshape(shape),
        proven=timeline.proven.reshape(shape),
        worst={name: v.reshape(shape).max(axis=0) for name, v in figures.items() if v is not None},
        epochs_lost={cause: flags.reshape(shape).sum(axis=0) for cause, flags in lost.items()},
    )


class _Tally:
    """Per cell, the epochs that passed and the longest run that did not."""

    def __init__(self, cells: int) -> None:
        self.passed = np.zeros(cells)
        self.longest_run = np.zeros(cells)
        self.last_passed = np.full(cells, -1)
        self.failed_first = np.zeros(cells, dtype=bool)

    def add(self, cells: Counts, epochs: range, passed: Flags) -> None:
        """`passed` is indexed by epoch and cell. The epochs of a cell must come in order."""
        numbers = np.array(epochs)[:, None]
        latest = np.maximum.accumulate(np.where(passed, numbers, self.last_passed[cells]))
        self.passed[cells] += passed.sum(axis=0)
        runs = (numbers - latest).max(axis=0)
        self.longest_run[cells] = np.maximum(self.longest_run[cells], runs)
        self.last_passed[cells] = latest[-1]
        if epochs.start == 0:
            self.failed_first[cells] = ~passed[0]


def world_availability(
    spec: Spec,
    almanac: Almanac,
    grid_deg: float,
    period: Period,
    *,
    mask_deg: float = DEFAULT_MASK_DEG,
    progress: Progress | None = None,
    outages: Sequence[ScheduledOutage] = (),
    executor: Executor | None = None,
) -> WorldAvailability:
    """As `site_availability`, on the ellipsoid at the centre of each cell of a grid.

    Any `executor` gives the same result. Without one, a thread runs on each core.
    """
    rows = grid_rows(grid_deg)
    shape, size = (rows, 2 * rows), 2 * rows**2
    total, done = size * period.epochs, 0
    if total > MAX_GEOMETRIES:
        raise InputError(
            f"{total:,} geometries are over the limit of {MAX_GEOMETRIES:,}. "
            "Use a coarser grid, a longer step or a shorter duration."
        )
    latitudes_deg = (np.arange(rows) + 0.5) * grid_deg - 90
    longitudes_deg = (np.arange(2 * rows) + 0.5) * grid_deg - 180
    forecast = Forecast(almanac, period, mask_deg, tuple(outages))
    tasks = grid_tasks(spec, forecast, latitudes_deg, longitudes_deg)

    available, proven = _Tally(size), _Tally(size)
    worst: dict[str, Floats] = defaultdict(lambda: np.zeros(size))
    epochs_lost: dict[str, Floats] = defaultdict(lambda: np.zeros(size))
    with ExitStack() as stack:
        executor = executor or stack.enter_context(ThreadPoolExecutor(usable_cores()))
        # Closed first, so that an interruption need not wait for the tasks in the queue.
        for task, results in stack.enter_context(closing(in_order(executor, run_task, tasks))):
            for (cells, _), result in zip(task.tiles, results, strict=True):
                available.add(cells, task.epochs, result.available)
                proven.add(cells, task.epochs, result.proven)
                for name, values in result.worst.items():
                    worst[name][cells] = np.maximum(worst[name][cells], values)
                for cause, count in result.epochs_lost.items():
                    epochs_lost[cause][cells] += count
                done += result.available.size
            if progress:
                progress(done, total)
    failed_last = available.last_passed < period.epochs - 1
    return WorldAvailability(
        latitudes_deg=latitudes_deg,
        longitudes_deg=longitudes_deg,
        availability=available.passed.reshape(shape) / period.epochs,
        proven_availability=proven.passed.reshape(shape) / period.epochs,
        longest_outage_s=available.longest_run.reshape(shape) * period.step_s,
        longest_unproven_s=proven.longest_run.reshape(shape) * period.step_s,
        step_s=period.step_s,
        cut_off=(available.failed_first | failed_last).reshape(shape),
        lost_to={
            cause: _area_mean(count.reshape(shape) / period.epochs, latitudes_deg)
            for cause, count in epochs_lost.items()
        },
        **{name: values.reshape(shape) for name, values in worst.items()},
    )
