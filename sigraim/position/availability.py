"""Availability of the position test over a period, at one site or across the world."""

import math
from dataclasses import dataclass

import numpy as np

from sigraim.errors import InputError, require_within
from sigraim.gnss.orbits import Almanac, Site, local_frames
from sigraim.position.model import PositionSpec
from sigraim.position.period import DEFAULT_MASK_DEG, Period, sweep_levels
from sigraim.position.timeline import Outage, Timeline, find_outages, join_timelines, timeline_of
from sigraim.types import Floats, Progress

MAX_GEOMETRIES = 500_000_000
_TILE_CELLS = 5


@dataclass(frozen=True)
class SiteAvailability:
    """`availability` is the share of epochs that are available: an estimate of that of time."""

    timeline: Timeline
    outages: tuple[Outage, ...]
    availability: float


@dataclass(frozen=True)
class WorldAvailability:
    """Figures at the centre of each cell, indexed by latitude and longitude.

    `proven_availability` counts the epochs at which the bounds meet the limits. Levels are the
    worst of the period. The longest outage counts one step for each of its epochs.
    """

    latitudes_deg: Floats
    longitudes_deg: Floats
    availability: Floats
    proven_availability: Floats
    longest_outage_s: Floats
    hpl_m: Floats
    vpl_m: Floats
    bias_m: Floats

    @property
    def mean_availability(self) -> float:
        """The mean over the Earth's surface."""
        return self._area_mean(self.availability)

    def coverage(self, required: float = 1.0, *, proven: bool = False) -> float:
        """The share of the Earth's surface whose availability is at least `required`."""
        reached = self.proven_availability if proven else self.availability
        return self._area_mean((reached >= required).astype(float))

    def _area_mean(self, values: Floats) -> float:
        # On a sphere, a cell's area is in proportion to the cosine of its central latitude.
        # Both sums run in the same order, so that a world of ones gives exactly 1.
        area = np.cos(np.radians(self.latitudes_deg))
        return float((area * values.mean(axis=1)).sum() / area.sum())


def site_availability(
    spec: PositionSpec,
    almanac: Almanac,
    site: Site,
    period: Period,
    *,
    mask_deg: float = DEFAULT_MASK_DEG,
    progress: Progress | None = None,
) -> SiteAvailability:
    """The verdict at each epoch, with the healthy satellites at or above the mask."""
    frame = local_frames(
        np.array([site.latitude_deg]), np.array([site.longitude_deg]), site.height_m
    )
    times_s, parts = period.times_s, []
    for _, epochs, fit, levels in sweep_levels(spec, almanac, period, mask_deg, [frame]):
        parts.append(timeline_of(times_s[epochs], fit, levels))
        if progress:
            progress(epochs.stop, len(times_s))
    timeline = join_timelines(parts)
    return SiteAvailability(timeline, find_outages(timeline), float(timeline.available.mean()))


def grid_rows(grid_deg: float) -> int:
    require_within("the grid", grid_deg, 0.25, 90, "degrees")
    rows = round(180 / grid_deg)
    if not math.isclose(rows * grid_deg, 180):
        raise InputError(
            f"the grid must divide 180 degrees, as 1, 2, 5 or 10 do, not {grid_deg:g}."
        )
    return rows


def world_availability(
    spec: PositionSpec,
    almanac: Almanac,
    grid_deg: float,
    period: Period,
    *,
    mask_deg: float = DEFAULT_MASK_DEG,
    progress: Progress | None = None,
) -> WorldAvailability:
    """As `site_availability`, on the ellipsoid at the centre of each cell of a grid."""
    rows = grid_rows(grid_deg)
    cells = np.arange(rows * 2 * rows).reshape(rows, 2 * rows)
    total, done = cells.size * period.epochs, 0
    if total > MAX_GEOMETRIES:
        raise InputError(
            f"{total:,} geometries are over the limit of {MAX_GEOMETRIES:,}. "
            "Use a coarser grid, a longer step or a shorter duration."
        )
    latitudes_deg = (np.arange(rows) + 0.5) * grid_deg - 90
    longitudes_deg = (np.arange(2 * rows) + 0.5) * grid_deg - 180
    side = max(_TILE_CELLS, math.isqrt(1000 // period.epochs))
    tiles = [
        cells[row : row + side, column : column + side].ravel()
        for row in range(0, rows, side)
        for column in range(0, 2 * rows, side)
    ]
    frames = [
        local_frames(latitudes_deg[tile // (2 * rows)], longitudes_deg[tile % (2 * rows)], 0)
        for tile in tiles
    ]
    available, proven, longest, hpl_m, vpl_m, bias_m = np.zeros((6, cells.size))
    last_available = np.full(cells.size, -1)
    for index, epochs, _, levels in sweep_levels(spec, almanac, period, mask_deg, frames):
        tile = tiles[index]
        shape = (-1, len(tile))
        good = levels.available.reshape(shape)
        available[tile] += good.sum(axis=0)
        proven[tile] += levels.proven.reshape(shape).sum(axis=0)
        numbers = np.arange(epochs.start, epochs.stop)[:, None]
        latest = np.maximum.accumulate(np.where(good, numbers, last_available[tile]))
        last_available[tile] = latest[-1]
        for worst, values in (
            (longest, numbers - latest),
            (hpl_m, levels.hpl_m),
            (vpl_m, levels.vpl_m),
            (bias_m, levels.bias_m),
        ):
            worst[tile] = np.maximum(worst[tile], values.reshape(shape).max(axis=0))
        done += good.size
        if progress:
            progress(done, total)
    return WorldAvailability(
        latitudes_deg=latitudes_deg,
        longitudes_deg=longitudes_deg,
        availability=available[cells] / period.epochs,
        proven_availability=proven[cells] / period.epochs,
        longest_outage_s=longest[cells] * period.step_s,
        hpl_m=hpl_m[cells],
        vpl_m=vpl_m[cells],
        bias_m=bias_m[cells],
    )
