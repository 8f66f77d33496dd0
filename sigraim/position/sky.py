"""Many satellite geometries side by side, predicted or measured."""

from collections.abc import Sequence
from dataclasses import dataclass

from sigraim.position.timeline import Timeline
from sigraim.types import Counts, Flags, Floats


@dataclass(frozen=True)
class Skies:
    """Arrays have one row per satellite and one column per geometry.

    Attributes:
        ids: The names of the satellites.
        satellite: Indexes `ids`. A row may hold different satellites in different columns.
        groups: The rows of each receiver clock.
        sight: Lines of sight, with east, north and up along a first axis.
        used: Where a satellite is in use.
        times_s: One per geometry.
    """

    ids: Sequence[str]
    satellite: Counts
    groups: Sequence[slice]
    sight: Floats
    used: Flags
    times_s: Floats


@dataclass(frozen=True)
class MeasuredBlock(Skies):
    """Some epochs of a log. Each row holds the satellite at that place of `ids` throughout.

    `residual_m` is 0 where there is none.
    """

    residual_m: Floats


@dataclass(frozen=True)
class BlockVerdict:
    """One value per epoch.

    Attributes:
        statistic: That of all satellites.
        threshold: Infinite where the epoch cannot be tested.
        chi_square: The weighted sum of squared residuals, whatever the statistic is.
        excluded: The satellite, or the letter of the constellation, that was excluded.
        timeline: The protection of the satellites that are left.
    """

    statistic: Floats
    threshold: Floats
    chi_square: Floats
    excluded: Sequence[str | None]
    timeline: Timeline
