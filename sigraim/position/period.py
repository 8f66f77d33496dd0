"""Protection levels from an almanac, for blocks of epochs and sites."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction

import numpy as np

from sigraim.errors import InputError, require_within
from sigraim.gnss.orbits import Almanac
from sigraim.position.fit import Fit, clock_groups, fit_geometries
from sigraim.position.model import MASK_RANGE_DEG, PositionSpec
from sigraim.position.protection import Levels, protection_levels
from sigraim.types import Floats

DEFAULT_MASK_DEG = 5.0
MAX_PERIOD_EPOCHS = 1_000_000
MAX_ALMANAC_AGE_DAYS = 180
# Few enough that the arrays of a block stay in the processor's cache.
GEOMETRIES_PER_BLOCK = 2400


@dataclass(frozen=True)
class Period:
    """Epochs `step_s` apart, from the start until just before `duration_s` has passed.

    `start` is in UTC unless it has a time zone. Without it, the period starts at the almanac's
    time of applicability.
    """

    duration_s: float = 86_400.0
    step_s: float = 300.0
    start: datetime | None = None

    def __post_init__(self) -> None:
        require_within("the duration", self.duration_s, 1e-3, 366 * 86_400, "s")
        require_within("the step", self.step_s, 1e-3, 366 * 86_400, "s")
        if self.step_s > self.duration_s:
            raise InputError(
                f"the duration, {self.duration_s:g} s, is shorter than one step of "
                f"{self.step_s:g} s. A bare number is in seconds: write 24h for a day."
            )
        if self.epochs > MAX_PERIOD_EPOCHS:
            raise InputError(
                f"{self.epochs:,} epochs are over the limit of {MAX_PERIOD_EPOCHS:,}. "
                "Use a longer step or a shorter duration."
            )

    @property
    def epochs(self) -> int:
        return math.ceil(Fraction(str(self.duration_s)) / Fraction(str(self.step_s)))

    @property
    def times_s(self) -> Floats:
        return np.arange(self.epochs, dtype=float) * self.step_s


def almanac_age_days(almanac: Almanac, period: Period) -> float:
    """The furthest that the period takes a dated, healthy orbit from its time of applicability."""
    ages_s = almanac.ages_s(period.start)[
        [o.healthy and o.week is not None for o in almanac.orbits]
    ]
    return float(np.abs([ages_s, ages_s + period.duration_s]).max(initial=0) / 86_400)


def sweep_levels(
    spec: PositionSpec, almanac: Almanac, period: Period, mask_deg: float, tiles: Sequence[Floats]
) -> Iterator[tuple[int, slice, Fit, Levels]]:
    """Yields a tile's index, some epochs, and their results, flat with the site changing fastest.

    A tile holds the `local_frames` of sites near each other. Each one's epochs come in order.
    """
    require_within("the mask", mask_deg, *MASK_RANGE_DEG, "degrees")
    if (age_days := almanac_age_days(almanac, period)) > MAX_ALMANAC_AGE_DAYS:
        raise InputError(
            f"the period lies up to {age_days:,.0f} days from the almanac's time of "
            f"applicability; the limit is {MAX_ALMANAC_AGE_DAYS}. Use an almanac of that date."
        )
    healthy = [orbit.healthy for orbit in almanac.orbits]
    groups = clock_groups([orbit.id for orbit in almanac.orbits if orbit.healthy])
    lowest_sine = math.sin(math.radians(mask_deg))
    times_s = period.times_s
    epochs_per_block = max(1, GEOMETRIES_PER_BLOCK // max(tile.shape[2] for tile in tiles))
    for block in np.array_split(
        np.arange(period.epochs), math.ceil(period.epochs / epochs_per_block)
    ):
        epochs = slice(int(block[0]), int(block[-1]) + 1)
        positions_m = almanac.positions_m(times_s[epochs], period.start)[healthy]
        points = np.concatenate([positions_m, np.ones_like(positions_m[..., :1])], axis=-1)
        for index, tile in enumerate(tiles):
            near, near_groups = _maybe_in_view(points, groups, tile, mask_deg)
            sight = (near.reshape(-1, 4) @ tile).reshape(3, len(near), len(block) * tile.shape[2])
            sight *= 1 / np.sqrt(np.einsum("ijk,ijk->jk", sight, sight))
            inverse_sigma = (sight[2] >= lowest_sine) * (1 / spec.ranging.sigma_m(sight[2]))
            fit = fit_geometries(
                sight, inverse_sigma, near_groups, station=spec.receiver == "station"
            )
            yield index, epochs, fit, protection_levels(fit, spec)


def _maybe_in_view(
    points: Floats, groups: Sequence[slice], tile: Floats, mask_deg: float
) -> tuple[Floats, list[slice]]:
    """Drops, epoch by epoch, satellites that no site of the tile sees: about half the work.

    Rows then hold different satellites at different epochs, but always of one constellation.
    """
    local_m = points @ tile[..., 0].T
    # A satellite's range differs between two sites by no more than their distance.
    places_m = np.einsum("ijk,ik->jk", tile[:, :3], tile[:, 3])
    width_m = np.linalg.norm(places_m - places_m[:, :1], axis=0).max() + 1
    sine = math.sin(math.radians(mask_deg))
    least_up_m = sine * np.linalg.norm(local_m, axis=-1) - abs(sine) * width_m - 1
    unseen = (points @ tile[2]).max(axis=-1) < least_up_m
    rows, near_groups, start = [np.empty((0, points.shape[1]), np.intp)], [], 0
    for group in groups:
        kept = int((~unseen[group]).sum(axis=0).max())
        rows.append(group.start + np.argsort(unseen[group], axis=0, kind="stable")[:kept])
        near_groups.append(slice(start, start + kept))
        start += kept
    return points[np.concatenate(rows), np.arange(points.shape[1])], near_groups
