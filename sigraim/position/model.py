"""What a position test is asked to do, and the satellites that it is given."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from sigraim.errors import InputError, require_within
from sigraim.gnss.names import satellite_id
from sigraim.position.chi_square import require_budgets
from sigraim.types import Floats

SIGMA_RANGE_M = (1e-6, 1e6)
MASK_RANGE_DEG = (-10, 90)
_MIN_SINE = math.sin(math.radians(1))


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
class Ranging:
    """Range noise: sigma^2 = constant^2 + (zenith / sin(elevation))^2, held below 1 degree."""

    constant_m: float
    zenith_m: float = 0.0

    def __post_init__(self) -> None:
        if self.constant_m < 0 or self.zenith_m < 0:
            raise InputError("sigma cannot be negative.")
        require_within("sigma", math.hypot(self.constant_m, self.zenith_m), *SIGMA_RANGE_M, "m")

    def sigma_m(self, sine_of_elevation: Floats) -> Floats | float:
        """The standard deviation of a range; one number if it is the same at every elevation."""
        if not self.zenith_m:
            return self.constant_m
        slant_m = self.zenith_m / np.maximum(sine_of_elevation, _MIN_SINE)
        return np.sqrt(self.constant_m**2 + slant_m**2)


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

    def exceeded(self, result: object) -> Any:
        """Where the figure is not known to be within the limit."""
        figure_m = np.asarray(self.figure_m(result))
        if self.limit_m is None:
            return np.zeros(figure_m.shape, dtype=bool)
        return ~(figure_m <= self.limit_m)


@dataclass(frozen=True, kw_only=True)
class PositionSpec:
    """Budgets, limits and noise of a position test.

    `alpha` is the chance of a false alarm in one test, and `beta` that of missing a fault.
    An autonomous receiver solves for its position and one clock per constellation, and is held
    to `hal_m` and, if given, `val_m`. A station solves for the clocks alone, and must detect a
    bias of `max_bias_m` on any satellite. `protection` says which protection levels decide.
    With `exclusion`, they must also hold after any one satellite has been excluded.
    """

    alpha: float
    beta: float
    ranging: Ranging
    hal_m: float | None = None
    val_m: float | None = None
    max_bias_m: float | None = None
    receiver: Literal["autonomous", "station"] = "autonomous"
    protection: Literal["slope", "bound"] = "bound"
    exclusion: bool = False

    def __post_init__(self) -> None:
        require_budgets(self.alpha, self.beta)
        if self.receiver not in ("autonomous", "station"):
            raise InputError(f"receiver must be autonomous or station, not {self.receiver!r}.")
        if self.protection not in ("slope", "bound"):
            raise InputError(f"protection must be slope or bound, not {self.protection!r}.")
        require_limits(hal=self.hal_m, val=self.val_m, max_bias=self.max_bias_m)
        if self.receiver == "station":
            if self.max_bias_m is None or self.hal_m is not None or self.val_m is not None:
                raise InputError(
                    "a station knows its position, so it takes no hal or val. "
                    "Give max_bias, the range bias that it must detect."
                )
        elif self.hal_m is None or self.max_bias_m is not None:
            raise InputError(
                "an autonomous receiver needs hal, the horizontal alert limit. "
                "max_bias is for a station only."
            )

    @property
    def limits(self) -> tuple[Limit, ...]:
        """The figures that decide."""
        if self.receiver == "station":
            return (Limit("detectable bias", "bias_m", "max_bias", self.max_bias_m),)
        if self.protection == "slope":
            return Limit("HPL", "hpl_m", "HAL", self.hal_m), Limit(
                "VPL", "vpl_m", "VAL", self.val_m
            )
        return (
            Limit("HPL bound", "hpl_bound_m", "HAL", self.hal_m),
            Limit("VPL bound", "vpl_bound_m", "VAL", self.val_m),
        )


def exceeded_limits(limits: Sequence[Limit], result: object) -> str:
    """Such as "VPL exceeds VAL", for one geometry; empty if all limits are met."""
    exceeded = (limit for limit in limits if limit.exceeded(result))
    return " and ".join(f"{limit.name} exceeds {limit.limit_name}" for limit in exceeded)


def require_limits(**limits_m: float | None) -> None:
    """Refuses a limit that is given and is no length above zero."""
    for name, limit_m in limits_m.items():
        if limit_m is not None and not 0 < limit_m < math.inf:
            raise InputError(f"{name} must be a length above zero, not {limit_m}.")


def lone_satellite_warnings(ids: Sequence[str], receiver: str) -> list[str]:
    """What to say of satellites that share their clock with no other."""
    if not ids:
        return []
    effect = "" if receiver == "station" else ", and does not move the position"
    return [
        f"Alone in a constellation: {', '.join(ids)}. "
        f"A bias there goes unseen into that constellation's clock{effect}."
    ]
