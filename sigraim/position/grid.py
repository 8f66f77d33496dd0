"""The cells of a world grid, and their split into tasks that any worker can run."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sigraim.errors import InputError, require_within
from sigraim.gnss.orbits import local_frames
from sigraim.position.forecast import MAX_GEOMETRIES_PER_BLOCK, Forecast
from sigraim.position.methods import Spec, method_of
from sigraim.position.timeline import Timeline
from sigraim.types import Counts, Flags, Floats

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
