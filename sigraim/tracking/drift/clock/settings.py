"""The budgets of the clock monitor, and how many simulated clocks they take."""

import math
from dataclasses import dataclass
from typing import Literal

from sigraim.errors import InputError
from sigraim.tracking.drift import thresholds
from sigraim.tracking.drift.statistics import DEFAULT_WINDOW, MAX_CUSUM_WINDOW, PARTS

MIN_DURATION_S = 1e-3
MAX_DURATION_S = 1e9
MIN_RISK = 1e-12
MAX_NOISE_FLOOR_NS = 1e6
# By default, this many simulated runs are expected to pass each level.
_EXPECTED_CROSSINGS = 20

Rule = Literal["simulation", "bound"]


@dataclass(frozen=True)
class ClockSettings:
    """The budgets, and how the log is used.

    Attributes:
        tta_s: The time to alert.
        t_alpha_s: The time that `alpha` applies to.
        alpha: The chance of a false alarm in any `t_alpha_s`.
        beta: The chance of missing the reported smallest pull for `tta_s`.
        fit_s: The start of the log, which is taken as fault-free.
        anchor_s: How often the prior is renewed.
        noise_floor_ns: The least phase noise that is assumed. A code solution's clock steps by a
            metre or so whenever satellites come or go.
        window: The most epochs that a CUSUM sums.
        calibration_runs: Simulated clocks behind a threshold. By default they follow from alpha.
        rule: Where thresholds come from. By default it is simulation if that is within its limit
            of work, and else the bound.
    """

    tta_s: float
    t_alpha_s: float
    alpha: float
    beta: float
    fit_s: float = 300.0
    anchor_s: float = 600.0
    noise_floor_ns: float = 3.0
    window: int = DEFAULT_WINDOW
    calibration_runs: int | None = None
    rule: Rule | None = None

    def __post_init__(self) -> None:
        for key in ("tta_s", "t_alpha_s", "fit_s", "anchor_s"):
            if not MIN_DURATION_S <= getattr(self, key) <= MAX_DURATION_S:
                raise InputError(f"must be from 1 ms to {MAX_DURATION_S:.0e} s.", key=key)
        for key in ("alpha", "beta"):
            if not MIN_RISK <= getattr(self, key) < 1:
                raise InputError(f"must be at least {MIN_RISK:g}, and below 1.", key=key)
        if not 0 <= self.noise_floor_ns <= MAX_NOISE_FLOOR_NS:
            raise InputError("must be from 0 to 1 ms.", key="noise_floor_ns")
        if not 1 <= self.window <= MAX_CUSUM_WINDOW:
            raise InputError(f"must be from 1 to {MAX_CUSUM_WINDOW}.", key="window")
        if self.anchor_s < self.tta_s:
            raise InputError("must be at least as long as tta.", key="anchor_s")
        if self.rule not in (None, "simulation", "bound"):
            raise InputError('must be "simulation" or "bound" for a clock.', key="rule")
        if self.calibration_runs is not None:
            if self.rule == "bound":
                raise InputError('does not apply to rule = "bound".', key="calibration_runs")
            thresholds.require_runs(self.calibration_runs, self.alpha, self.alpha_share)

    @property
    def periods_in_t_alpha(self) -> int:
        """The most periods that a stretch of t_alpha can touch."""
        return math.ceil(self.t_alpha_s / self.anchor_s) + 1

    @property
    def alpha_share(self) -> float:
        """Alpha for one simulated threshold: that of one statistic in one period."""
        return self.alpha / len(PARTS) / self.periods_in_t_alpha

    @property
    def alarm_runs(self) -> int:
        """The simulated clocks behind a threshold."""
        return self.calibration_runs or math.ceil(_EXPECTED_CROSSINGS / self.alpha_share)

    @property
    def pull_runs(self) -> int:
        """The simulated clocks behind a smallest pull."""
        return math.ceil(_EXPECTED_CROSSINGS / self.beta)
