"""What single-fault RAIM is asked to do, and what it is told of the ranges."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sigraim.errors import InputError, require_within
from sigraim.position.model import SIGMA_RANGE_M, Limit, require_limits
from sigraim.position.raim.chi_square import require_budgets
from sigraim.types import Floats

_MIN_SINE = math.sin(math.radians(1))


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
            return (
                Limit("HPL", "hpl_m", "HAL", self.hal_m),
                Limit("VPL", "vpl_m", "VAL", self.val_m),
            )
        return (
            Limit("HPL bound", "hpl_bound_m", "HAL", self.hal_m),
            Limit("VPL bound", "vpl_bound_m", "VAL", self.val_m),
        )
