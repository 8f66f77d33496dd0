"""What RAIM and ARAIM have in common: the satellites given, and the limits to meet."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sigraim.errors import InputError, require_within
from sigraim.gnss.names import satellite_id

SIGMA_RANGE_M = (1e-6, 1e6)
MASK_RANGE_DEG = (-10, 90)


@dataclass(frozen=True)
class Satellite:
    """A line of sight, with the azimuth clockwise from north.

    `id` is a name such as "G07". `sigma_m` takes the place of the ranging model for this satellite.
    """

    id: str
    azimuth_deg: float
    elevation_deg: float
    sigma_m: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "id", satellite_id(self.id))
        require_within(f"the azimuth of {self.id}", self.azimuth_deg, -360, 360, "degrees")
        require_within(f"the elevation of {self.id}", self.elevation_deg, -90, 90, "degrees")
        if self.sigma_m is not None:
            require_within(f"the sigma of {self.id}", self.sigma_m, *SIGMA_RANGE_M, "m")


@dataclass(frozen=True)
class Limit:
    """A figure that decides the verdict, and its limit; with None it is only reported.

    `name` is for people, and `attribute` is where results hold the figure.
    """

    name: str
    attribute: str
    limit_name: str
    limit_m: float | None

    def figure_m(self, result: object) -> Any:
        """The figure of one geometry, or the array of a timeline or a grid."""
        return getattr(result, self.attribute)

    def worst_m(self, result: object) -> float:
        """The largest value of the figure, over all epochs or cells."""
        return float(np.max(self.figure_m(result)))

    def exceeded(self, result: object) -> Any:
        """Where the figure is not known to be within the limit."""
        figure_m = np.asarray(self.figure_m(result))
        if self.limit_m is None:
            return np.zeros(figure_m.shape, dtype=bool)
        return ~(figure_m <= self.limit_m)


def exceeded_limits(limits: Sequence[Limit], result: object) -> str:
    """Such as "VPL exceeds VAL", for one geometry; empty if all limits are met."""
    exceeded = (limit for limit in limits if limit.exceeded(result))
    return " and ".join(f"{limit.name} exceeds {limit.limit_name}" for limit in exceeded)


def require_limits(**limits_m: float | None) -> None:
    """Refuses a limit that is given and is no length above zero."""
    for name, limit_m in limits_m.items():
        if limit_m is not None and not 0 < limit_m < math.inf:
            raise InputError(f"{name} must be a length above zero, not {limit_m}.")
