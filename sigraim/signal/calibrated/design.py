"""Thresholds, risks and availability of each series of a calibrated metric, at any C/N0."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sigraim.detection.task import Figures, Task, log_share_of
from sigraim.notices import Notice
from sigraim.signal.calibrated.noise import (
    OTHER,
    Calibration,
    SignalNoise,
    Statistic,
    Tail,
    step_of,
)
from sigraim.signal.calibrated.tails import VarianceRatio, log_exceedance, quantile
from sigraim.signal.warnings import beyond_calibration
from sigraim.types import Flags, Floats

# How the tests share a series' alpha. A file of version 1 gives all of it to the step test.
STEP_SHARE = 0.5
FADE_SHARE = 0.25
BANDS_SHARE = 0.25
LEVELS_PER_DB = 10
LEVELS_DBHZ = np.arange(80 * LEVELS_PER_DB + 1) / LEVELS_PER_DB
# Where both budgets leave room, this much of it raises the threshold. Real signals dip by
# several dB without a fault, far more often than a few minutes of logs can show.
_ROOM_FOR_FALSE_ALARMS = 0.75
# The rule of three: n trials without an event show a probability of under 3 / n, at 95%.
_EVENTS_NEEDED = 3


class Limits(NamedTuple):
    """At each level: the threshold, the lowest one that meets alpha, and whether beta is met.

    `tolerated_std` is the most noise at which that threshold would still meet beta.
    """

    threshold: Floats
    lowest: Floats
    available: Flags
    tolerated_std: Floats


class SignalResult(NamedTuple):
    """One signal at its typical C/N0. `threshold` is in the statistic's own unit."""

    name: str
    typical_dbhz: float | None
    available_above_dbhz: float | None
    threshold: float
    figures: Figures


@dataclass(frozen=True)
class Design:
    """A calibration under one task's budgets. `beta` is that of a miss, given a fault.

    Where a method takes `fill`, that is the share of the window's samples that have arrived.
    """

    calibration: Calibration
    task: Task
    beta: float

    @property
    def statistic(self) -> Statistic:
        return step_of(self.task.change)[0]

    @cached_property
    def step(self) -> float:
        return step_of(self.task.change)[1]

    @property
    def signs(self) -> tuple[float, ...]:
        """The directions in which a fault may move the level."""
        return (-1.0, 1.0) if self.calibration.two_sided else (self._sign,)

    @property
    def _sign(self) -> float:
        return math.copysign(1, self.step)

    def log_false_per_sample(self, share: float) -> float:
        """ln of the chance of an alarm at one sample that spends this share of alpha."""
        return float(log_share_of(np.array(share * self.task.alpha), np.array(self.task.m_alpha)))

    def limits(self, noise: SignalNoise, level: Floats, fill: float = 1.0) -> Limits:
        """The step test of a series whose baseline is at each of these levels."""
        share = STEP_SHARE if self.calibration.version > 1 else 1.0
        log_false = self.log_false_per_sample(share) - math.log(len(self.signs))
        log_miss = math.log(self.beta)
        std = noise.std_at(level, self.calibration.slope)
        lowest = self._reach(std, noise.alarm_tail, self._sign, log_false, fill)
        fault_std = self.fault_std(noise, level, self.step)
        shortfall = self._reach(fault_std, noise.miss_tail, -self._sign, log_miss, fill)
        room = abs(self.step) - shortfall - lowest
        threshold = lowest + _ROOM_FOR_FALSE_ALARMS * np.maximum(room, 0)
        tolerated_std = (abs(self.step) - threshold) / quantile((1.0,), log_miss)
        return Limits(threshold, lowest, room >= 0, tolerated_std)

    def natural_fade(self, noise: SignalNoise, fill: float = 1.0) -> float | None:
        """How far a level wanders in minutes, but for the fade test's share of alpha."""
        if noise.fade is None:
            return None
        log_false = self.log_false_per_sample(FADE_SHARE) - math.log(len(self.signs))
        std = np.array([noise.fade.std])
        return float(self._reach(std, noise.fade.tail, self._sign, log_false, fill)[0])

    def fault_std(self, noise: SignalNoise, level: Floats, step: Floats | float) -> Floats:
        """A signal that has dropped has the noise of its new level."""
        return noise.std_at(level + np.minimum(step, 0), self.calibration.slope)

    def _reach(
        self, std: Floats, tail: Tail, sign: float, log_probability: float, fill: float
    ) -> Floats:
        """How far noise takes the statistic in this direction, but for this probability."""
        # Fewer samples raise the std most if they are independent, so that is assumed.
        std = std / math.sqrt(fill)
        reach = quantile(tail, log_probability) * std
        if self.statistic == "spread":
            law = self._variance_ratio(float(std.max()), fill)
            return np.maximum(reach, law.quantile_db(sign, log_probability))
        return reach

    def _variance_ratio(self, std_db: float, fill: float = 1.0) -> VarianceRatio:
        lengths = (self.calibration.window, self.calibration.baseline)
        window, baseline = (max(2, math.ceil(fill * length)) for length in lengths)
        return VarianceRatio.fitted(window, baseline, std_db)

    def signal_result(self, noise: SignalNoise) -> SignalResult:
        level = np.array([noise.typical_dbhz or 0.0])
        threshold = float(self.limits(noise, level).threshold[0])
        margin = abs(self.step) - threshold
        fault_std = float(self.fault_std(noise, level, self.step)[0])
        log_pmd = log_exceedance(noise.miss_tail, margin / fault_std)
        if self.statistic == "spread":
            law = self._variance_ratio(fault_std)
            log_pmd = max(log_pmd, law.log_exceedance(-self._sign, margin))
        llr_threshold = abs(self.step) * (threshold - abs(self.step) / 2) / noise.std**2
        figures = Figures(llr_threshold, self.task.alpha, log_pmd, "calibrated", "calibrated")
        above = None
        if noise.typical_dbhz is not None:
            passing = LEVELS_DBHZ[self.limits(noise, LEVELS_DBHZ).available]
            above = float(passing[0]) if passing.size else None
        return SignalResult(noise.name, noise.typical_dbhz, above, threshold, figures)

    def signal_results(self) -> tuple[SignalResult, ...]:
        return tuple(map(self.signal_result, self.calibration.signals))

    def warnings(self) -> list[Notice]:
        """One for each budget that the data is too short to support."""
        samples, task = self.calibration.samples, self.task
        span = task.m + self.calibration.baseline
        trials = (
            ("alpha", task.alpha, samples // task.m_alpha, "periods of t_alpha"),
            ("beta", self.beta, samples // span, "separate windows"),
        )
        return [
            beyond_calibration(name, budget, count, _EVENTS_NEEDED / budget, what)
            for name, budget, count, what in trials
            if count * budget < _EVENTS_NEEDED
        ]


def worst_signal(signals: tuple[SignalResult, ...]) -> SignalResult:
    """The one that decides the verdict. The model for unseen signals counts only when alone."""
    seen = [signal for signal in signals if signal.name.lower() != OTHER]
    return max(seen or signals, key=lambda signal: signal.figures.log_pmd)
