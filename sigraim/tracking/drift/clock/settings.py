"""The budgets of the clock monitor, and how many simulated clocks they take."""

import math
from dataclasses import dataclass

from sigraim.errors import InputError
from sigraim.tracking.drift import thresholds
from sigraim.tracking.drift.statistics import DEFAULT_WINDOW, MAX_CUSUM_WINDOW, PARTS

MAX_DURATION_S = 1e9
# By default, this many simulated runs are expected to pass each level.
_EXPECTED_CROSSINGS = 20


@dataclass(frozen=True)
class ClockSettings:
    """The budgets, and how the log is used.

    The first `fit_s` are taken as fault-free. The prior is anchored again every `anchor_s`. The
    phase noise is taken as at least `noise_floor_ns`, because a code solution's clock steps by a
    metre or so whenever satellites come or go. `calibration_runs` by default follows from alpha.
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

    def __post_init__(self) -> None:
        for key in ("tta_s", "t_alpha_s", "fit_s", "anchor_s"):
            if not 1e-3 <= getattr(self, key) <= MAX_DURATION_S:
                raise InputError(f"must be from 1 ms to {MAX_DURATION_S:.0e} s.", key=key)
        for key in ("alpha", "beta"):
            if not 1e-9 <= getattr(self, key) < 1:
                raise InputError("must be below 1, and at least 1e-9 to be simulated.", key=key)
        if not 0 <= self.noise_floor_ns <= 1e6:
            raise InputError("must be from 0 to 1 ms.", key="noise_floor_ns")
        if not 1 <= self.window <= MAX_CUSUM_WINDOW:
            raise InputError(f"must be from 1 to {MAX_CUSUM_WINDOW}.", key="window")
        if self.anchor_s < self.tta_s:
            raise InputError("must be at least as long as tta.", key="anchor_s")
        thresholds.require_runs(self.alarm_runs, self.alpha, self.alpha_share)

    @property
    def alpha_share(self) -> float:
        """Alpha for one statistic in one of the periods that a stretch of t_alpha can touch."""
        return self.alpha / len(PARTS) / (math.ceil(self.t_alpha_s / self.anchor_s) + 1)

    @property
    def alarm_runs(self) -> int:
        if self.calibration_runs is None:
            return math.ceil(_EXPECTED_CROSSINGS / self.alpha_share)
        return self.calibration_runs

    @property
    def pull_runs(self) -> int:
        return math.ceil(_EXPECTED_CROSSINGS / self.beta)
