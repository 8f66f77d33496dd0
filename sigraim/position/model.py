"""What a position test is asked to do, and the satellites that it is given."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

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


@dataclass(frozen=True, kw_only=True)
class PositionSpec:
    """Budgets, limits and noise of a position test.

    `alpha` is the chance of a false alarm in one test, and `beta` that of missing a fault.
    An autonomous receiver solves for its position and one clock per constellation, and is held
    to `hal_m` and, if given, `val_m`. A station solves for the clocks alone, and must detect a
    bias of `max_bias_m` on any satellite. `protection` says which protection levels decide.
    """

    alpha: float
    beta: float
    ranging: Ranging
    hal_m: float | None = None
    val_m: float | None = None
    max_bias_m: float | None = None
    receiver: Literal["autonomous", "station"] = "autonomous"
    protection: Literal["slope", "bound"] = "slope"

    def __post_init__(self) -> None:
        require_budgets(self.alpha, self.beta)
        if self.receiver not in ("autonomous", "station"):
            raise InputError(f"receiver must be autonomous or station, not {self.receiver!r}.")
        if self.protection not in ("slope", "bound"):
            raise InputError(f"protection must be slope or bound, not {self.protection!r}.")
        for name, limit in (
            ("hal", self.hal_m),
            ("val", self.val_m),
            ("max_bias", self.max_bias_m),
        ):
            if limit is not None and not 0 < limit < math.inf:
                raise InputError(f"{name} must be a length above zero, not {limit}.")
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


def lone_satellite_warnings(ids: Sequence[str], spec: PositionSpec) -> list[str]:
    """What to say of satellites that share their clock with no other."""
    if not ids:
        return []
    effect = "" if spec.receiver == "station" else ", and does not move the position"
    return [
        f"Alone in a constellation: {', '.join(ids)}. "
        f"A bias there goes unseen into that constellation's clock{effect}."
    ]
