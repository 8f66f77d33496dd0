"""What ARAIM is asked to do, and what it is told of the satellites."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Literal

from sigraim.errors import InputError, require_within
from sigraim.gnss.names import CONSTELLATION_LETTERS, satellite_id
from sigraim.position.model import Limit, require_limits

# The unmonitored risk is a difference of sums, which rounding would spoil under this.
MIN_BUDGET = 1e-14
MAX_BUDGET = 0.5
MAX_FAULT_PROBABILITY = 0.5
MAX_RANGE_ERROR_M = 1e4
MAX_SAMPLES_IN_EXPOSURE = 1e6
FAULT_DURATION_RANGE_S = (1, 1e8)


@dataclass(frozen=True, kw_only=True)
class Support:
    """The integrity support values of a satellite, or of each one of a constellation.

    Attributes:
        sigma_ura_m: Bounds the orbit and clock error, for integrity.
        sigma_ure_m: The usual size of that error, for accuracy and false alarms.
        b_nom_m: The largest bias of a range that has no fault.
        p_sat: The probability that the satellite is faulty at a given moment.
        p_const: The same for a fault of its whole constellation. Should the satellites of one
            constellation differ in this, the largest counts.
        mfd_sat_s, mfd_const_s: The mean duration of each kind of fault.
    """

    sigma_ura_m: float
    sigma_ure_m: float
    b_nom_m: float
    p_sat: float
    p_const: float
    mfd_sat_s: float = 3600.0
    mfd_const_s: float = 3600.0

    def __post_init__(self) -> None:
        require_within("sigma_ura", self.sigma_ura_m, 0, MAX_RANGE_ERROR_M, "m")
        require_within("sigma_ure", self.sigma_ure_m, 0, MAX_RANGE_ERROR_M, "m")
        require_within("b_nom", self.b_nom_m, 0, MAX_RANGE_ERROR_M, "m")
        require_within("p_sat", self.p_sat, 0, MAX_FAULT_PROBABILITY, "")
        require_within("p_const", self.p_const, 0, MAX_FAULT_PROBABILITY, "")
        require_within("mfd_sat", self.mfd_sat_s, *FAULT_DURATION_RANGE_S, "s")
        require_within("mfd_const", self.mfd_const_s, *FAULT_DURATION_RANGE_S, "s")

    def over_exposure(self, exposure_s: float) -> tuple[float, float]:
        """Bounds on the chance of a satellite and of a constellation fault within that time."""
        return (
            self.p_sat * (1 + exposure_s / self.mfd_sat_s),
            self.p_const * (1 + exposure_s / self.mfd_const_s),
        )


@dataclass(frozen=True, kw_only=True)
class Budgets:
    """The constants of ARAIM. The defaults are those of LPV-200 in the ADD's example.

    Attributes:
        phmi_vert, phmi_hor: Integrity risk: of an error over the level, with no alarm.
        pfa_vert, pfa_hor: Probability of a false alarm.
        p_thres: Fault modes are listed until the rest is no likelier than this.
        p_emt: The effective monitor threshold (EMT) covers the modes at least this likely.
        n_es: The number of independent tests that share the budgets.
        exposure_s: The time that the budgets are for, in which further faults may begin.
    """

    phmi_vert: float = 9.8e-8
    phmi_hor: float = 2e-9
    pfa_vert: float = 3.9e-6
    pfa_hor: float = 9e-8
    p_thres: float = 8e-8
    p_emt: float = 1e-5
    n_es: float = 1.0
    exposure_s: float = 0.0

    def __post_init__(self) -> None:
        for name in ("phmi_hor", "pfa_hor", "p_thres", "p_emt"):
            require_within(name, getattr(self, name), MIN_BUDGET, MAX_BUDGET, "")
        # With no vertical budget there is no vertical level.
        for name in ("phmi_vert", "pfa_vert"):
            if getattr(self, name) != 0:
                require_within(name, getattr(self, name), MIN_BUDGET, MAX_BUDGET, "")
        require_within("n_es", self.n_es, 1, MAX_SAMPLES_IN_EXPOSURE, "")
        require_within("exposure", self.exposure_s, 0, FAULT_DURATION_RANGE_S[1], "s")
        if self.p_thres > self.phmi or math.isclose(self.p_thres, self.phmi):
            raise InputError(
                f"p_thres, {self.p_thres:g}, must be below phmi_vert + phmi_hor, {self.phmi:g}: "
                "the faults that are not monitored are paid for from that budget."
            )

    @property
    def phmi(self) -> float:
        """The whole integrity budget."""
        return self.phmi_vert + self.phmi_hor


@dataclass(frozen=True, kw_only=True)
class AraimSpec:
    """Limits, budgets and error models of ARAIM.

    Attributes:
        support: By constellation letter, such as "G". A satellite's name goes before its letter.
        hal_m, val_m: The alert limits, which the protection levels must not exceed.
        max_emt_m, max_sigma_acc_m: Limits of the EMT and of the vertical accuracy (one sigma).
        exclusion: The limits must also be met after any one satellite has been excluded.
        constellation_exclusion: With `exclusion`, also after any one constellation has.
        fault_modes: "likeliest" lists few modes; "orders" lists whole orders, as published.
        airborne: The receiver noise: that of designator A, or that of the example in ADD 3.1.
    """

    support: Mapping[str, Support]
    hal_m: float
    val_m: float | None = None
    max_emt_m: float | None = None
    max_sigma_acc_m: float | None = None
    budgets: Budgets = field(default_factory=Budgets)
    exclusion: bool = False
    constellation_exclusion: bool = False
    fault_modes: Literal["likeliest", "orders"] = "likeliest"
    airborne: Literal["aad-a", "add-3.1"] = "aad-a"

    # As in `PositionSpec`, where they can be chosen.
    receiver: ClassVar[str] = "autonomous"
    protection: ClassVar[str] = "bound"

    def __post_init__(self) -> None:
        by_name = {
            name if name in tuple(CONSTELLATION_LETTERS) else satellite_id(name): values
            for name, values in self.support.items()
        }
        object.__setattr__(self, "support", by_name)
        require_limits(
            hal=self.hal_m,
            val=self.val_m,
            max_emt=self.max_emt_m,
            max_sigma_acc=self.max_sigma_acc_m,
        )
        if self.fault_modes not in ("likeliest", "orders"):
            raise InputError(f"fault_modes must be likeliest or orders, not {self.fault_modes!r}.")
        if self.airborne not in ("aad-a", "add-3.1"):
            raise InputError(f"airborne must be aad-a or add-3.1, not {self.airborne!r}.")
        if self.constellation_exclusion and not self.exclusion:
            raise InputError("constellation_exclusion needs exclusion = true.")
        if self.val_m is not None and not (self.budgets.phmi_vert and self.budgets.pfa_vert):
            raise InputError("a vertical limit needs phmi_vert and pfa_vert above zero.")
        for name, values in by_name.items():
            if max(values.over_exposure(self.budgets.exposure_s)) > MAX_FAULT_PROBABILITY:
                raise InputError(
                    f"over the exposure time, a fault of {name} is likelier than "
                    f"{MAX_FAULT_PROBABILITY}. Check exposure, mfd_sat and mfd_const."
                )

    @property
    def limits(self) -> tuple[Limit, ...]:
        """The figures that decide."""
        return (
            Limit("HPL", "hpl_m", "HAL", self.hal_m),
            Limit("VPL", "vpl_m", "VAL", self.val_m),
            Limit("EMT", "emt_m", "max_emt", self.max_emt_m),
            Limit("sigma_acc", "sigma_acc_m", "max_sigma_acc", self.max_sigma_acc_m),
        )

    def support_of(self, satellite: str) -> Support:
        """The values that apply to a satellite, such as "G07"."""
        values = self.support.get(satellite) or self.support.get(satellite[0])
        if values is None:
            raise InputError(
                f"ARAIM has no integrity support values for {satellite}. "
                f"Add a table [araim.{satellite[0]}] with sigma_ura, or take the satellite out."
            )
        return values
