"""Thresholds, risks and availability of a calibrated metric, at any C/N0."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from sigraim.detection.task import Figures, Task, log_share_of
from sigraim.signal.calibrated.noise import (
    FIRST_DECADE,
    OTHER,
    Calibration,
    SignalNoise,
    Statistic,
    step_of,
)
from sigraim.types import Flags, Floats

# Where both budgets leave room, this much of it raises the threshold. Real signals dip by
# several dB without a fault, far more often than a few minutes of logs can show.
_ROOM_FOR_FALSE_ALARMS = 0.75
# Tails are fitted from a probability of 0.1 on, so no budget counts as looser than that.
MIN_SCORE = 1.2816
_LEVELS_DBHZ = np.arange(0, 801) / 10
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
    """A calibration under one task's budgets."""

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
        return (-1.0, 1.0) if self.calibration.two_sided else (math.copysign(1, self.step),)

    @cached_property
    def _log_false_per_sample(self) -> float:
        share = log_share_of(np.array(self.task.alpha), np.array(self.task.m_alpha))
        return float(share) - math.log(len(self.signs))

    def _fault_std(self, noise: SignalNoise, level: Floats) -> Floats:
        """A signal that has dropped is noisier than it was, by the fitted slope."""
        slope = self.calibration.slope
        return noise.std_at(level, slope) * math.pow(10, slope * max(-self.step, 0) / 10)

    def limits(self, noise: SignalNoise, level: Floats) -> Limits:
        quiet = _quantile(noise.alarm_tail, self._log_false_per_sample)
        lowest = quiet * noise.std_at(level, self.calibration.slope)
        shortfall = _quantile(noise.miss_tail, math.log(self.beta)) * self._fault_std(noise, level)
        room = abs(self.step) - shortfall - lowest
        threshold = lowest + _ROOM_FOR_FALSE_ALARMS * np.maximum(room, 0)
        tolerated_std = (abs(self.step) - threshold) / _quantile((1.0,), math.log(self.beta))
        return Limits(threshold, lowest, room >= 0, tolerated_std)

    def signal_result(self, noise: SignalNoise) -> SignalResult:
        level = np.array([noise.typical_dbhz or 0.0])
        threshold = float(self.limits(noise, level).threshold[0])
        margin = (abs(self.step) - threshold) / float(self._fault_std(noise, level)[0])
        # Each factor holds only down to its own decade.
        depths = -math.log(10) * (FIRST_DECADE + np.arange(len(noise.miss_tail), dtype=float))
        depths[-1] = -np.inf
        log_pmd = float(np.maximum(log_ndtr(-margin / np.array(noise.miss_tail)), depths).min())
        if margin < MIN_SCORE * noise.miss_tail[0]:
            log_pmd = 0.0
        std = float(noise.std_at(level, self.calibration.slope)[0])
        llr = abs(self.step) * (threshold - abs(self.step) / 2) / std**2
        figures = Figures(llr, self.task.alpha, log_pmd, "calibrated", "calibrated")
        above = None
        if noise.typical_dbhz is not None:
            passing = _LEVELS_DBHZ[self.limits(noise, _LEVELS_DBHZ).available]
            above = float(passing[0]) if passing.size else None
        return SignalResult(noise.name, noise.typical_dbhz, above, threshold, figures)

    def signal_results(self) -> tuple[SignalResult, ...]:
        return tuple(map(self.signal_result, self.calibration.signals))

    def warnings(self) -> list[str]:
        """One for each budget that the data is too short to support, by the rule of three."""
        samples, task = self.calibration.samples, self.task
        trials = (
            ("alpha", task.alpha, samples // task.m_alpha, "periods of t_alpha"),
            (
                "beta",
                self.beta,
                samples // (task.m + self.calibration.baseline),
                "separate windows",
            ),
        )
        return [
            f"{name} = {budget:.3g} is beyond what the data can support: it holds {count:,} "
            f"{what}, and {_EVENTS_NEEDED / budget:,.0f} are needed. "
            "The figures extrapolate a Gaussian tail."
            for name, budget, count, what in trials
            if count * budget < _EVENTS_NEEDED
        ]


def worst_signal(signals: tuple[SignalResult, ...]) -> SignalResult:
    """The one that decides the verdict. The model for unseen signals counts only when alone."""
    seen = [signal for signal in signals if signal.name.lower() != OTHER]
    return max(seen or signals, key=lambda signal: signal.figures.log_pmd)


def _quantile(tail: tuple[float, ...], log_probability: float) -> float:
    """In units of the signal's std."""
    decade = math.ceil(-log_probability / math.log(10) - 1e-9)
    factor = tail[min(max(decade - FIRST_DECADE, 0), len(tail) - 1)]
    return factor * max(-float(ndtri_exp(log_probability)), MIN_SCORE)
