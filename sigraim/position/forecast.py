"""The skies that an almanac gives, for blocks of epochs and sites."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sigraim.errors import InputError, require_within
from sigraim.gnss.names import known_ids
from sigraim.gnss.orbits import Almanac
from sigraim.position.fit import clock_groups
from sigraim.position.methods import Spec, method_of
from sigraim.position.model import MASK_RANGE_DEG
from sigraim.position.period import MAX_ALMANAC_AGE_DAYS, Period, ScheduledOutage, almanac_age_days
from sigraim.position.sky import Skies
from sigraim.types import Counts, Flags, Floats

DEFAULT_MASK_DEG = 5.0
# Enough that many share their fault modes, and few enough to stay in the processor's cache.
MAX_GEOMETRIES_PER_BLOCK = 7200
# A fraction of a second's work: progress moves, and a task is worth sending to a worker.
SOLUTIONS_PER_TASK = 160_000
# The cost of a geometry is estimated from so many epochs, spread over the period.
_TRIAL_EPOCHS = 4


@dataclass(frozen=True)
class Forecast:
    """The healthy satellites of an almanac over a period, at or above the mask.

    A tile, in the methods, holds the `local_frames` of sites near each other.
    """

    almanac: Almanac
    period: Period
    mask_deg: float
    outages: tuple[ScheduledOutage, ...]

    def __post_init__(self) -> None:
        require_within("the mask", self.mask_deg, *MASK_RANGE_DEG, "degrees")
        known_ids((outage.satellite for outage in self.outages), self.almanac.ids)
        if (age_days := almanac_age_days(self.almanac, self.period)) > MAX_ALMANAC_AGE_DAYS:
            raise InputError(
                f"the period lies up to {age_days:,.0f} days from the almanac's time of "
                f"applicability; the limit is {MAX_ALMANAC_AGE_DAYS}. Use an almanac of that date."
            )

    def geometries_per_task(self, spec: Spec, site: Floats) -> int:
        """Judged from a few geometries at a site, which also refuses an impossible job at once."""
        epochs = range(0, self.period.epochs, math.ceil(self.period.epochs / _TRIAL_EPOCHS))
        (trial,) = self.skies(epochs, [site])
        return max(SOLUTIONS_PER_TASK // method_of(spec).solutions_per_geometry(spec, trial), 1)

    def epoch_blocks(self, max_epochs: int) -> Iterator[range]:
        """The period in parts of about equal length."""
        count = self.period.epochs
        size = math.ceil(count / math.ceil(count / max(max_epochs, 1)))
        return (range(first, min(first + size, count)) for first in range(0, count, size))

    def skies(self, epochs: range, tiles: Sequence[Floats]) -> Iterator[Skies]:
        """For each tile, its geometries at these epochs, with the site changing fastest."""
        times_s = np.array(epochs, dtype=float) * self.period.step_s
        healthy = [orbit.healthy for orbit in self.almanac.orbits]
        ids = [orbit.id for orbit in self.almanac.orbits if orbit.healthy]
        positions_m = self.almanac.positions_m(times_s, self.period.start)[healthy]
        points = np.concatenate([positions_m, np.ones_like(positions_m[..., :1])], axis=-1)
        out = np.zeros((len(ids), len(times_s)), dtype=bool)
        for outage in self.outages:
            if outage.satellite in ids:
                out[ids.index(outage.satellite)] |= outage.covers(times_s, self.period.step_s)
        mask_sine, epoch = math.sin(math.radians(self.mask_deg)), np.arange(len(times_s))
        groups = clock_groups(ids)
        for tile in tiles:
            sites = tile.shape[2]
            rows, near_groups = _without(_surely_unseen(points, tile, mask_sine), groups)
            sight = points[rows, epoch].reshape(-1, 4) @ tile
            sight = sight.reshape(3, len(rows), len(times_s) * sites)
            sight *= 1 / np.sqrt(np.einsum("ijk,ijk->jk", sight, sight))
            yield Skies(
                ids=ids,
                satellite=np.repeat(rows, sites, axis=1),
                groups=near_groups,
                sight=sight,
                used=(sight[2] >= mask_sine) & ~np.repeat(out[rows, epoch], sites, axis=1),
                times_s=np.repeat(times_s, sites),
            )


def _surely_unseen(points: Floats, tile: Floats, mask_sine: float) -> Flags:
    """Per satellite and epoch, whether it is under the mask at every site of the tile."""
    from_first_site_m = np.linalg.norm(points @ tile[..., 0].T, axis=-1)
    # A satellite's range differs between two sites by no more than their distance.
    places_m = np.einsum("ijk,ik->jk", tile[:, :3], tile[:, 3])
    width_m = np.linalg.norm(places_m - places_m[:, :1], axis=0).max()
    rounding_margin_m = 1
    lowest_seen_m = mask_sine * from_first_site_m - abs(mask_sine) * width_m - rounding_margin_m
    unseen: Flags = (points @ tile[2]).max(axis=-1) < lowest_seen_m
    return unseen


def _without(unseen: Flags, groups: Sequence[slice]) -> tuple[Counts, list[slice]]:
    """Drops, epoch by epoch, satellites that are not seen: about half the work.

    Gives the satellite of each row and epoch, and the rows of each clock. A row then holds
    different satellites at different epochs, but always of one clock.
    """
    rows, near_groups, start = [np.empty((0, unseen.shape[1]), np.int64)], [], 0
    for group in groups:
        kept = int((~unseen[group]).sum(axis=0).max())
        rows.append(group.start + np.argsort(unseen[group], axis=0, kind="stable")[:kept])
        near_groups.append(slice(start, start + kept))
        start += kept
    return np.concatenate(rows), near_groups
