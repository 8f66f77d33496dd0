"""The fitted noise of the statistic: a window's level less that of the baseline before it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import numpy as np

from sigraim.detection.change import Change
from sigraim.types import Floats

OTHER = "other"
FIRST_DECADE = 2
MAX_SPAN_SAMPLES = 10**6
MIN_SPREAD_WINDOW = 3
DEFAULT_HOLD_S = Fraction(600)
# Thermal noise makes the spread of a C/N0 estimate grow at least this fast as the signal weakens.
THERMAL_SLOPE = 0.5

Statistic = Literal["mean", "spread"]


@dataclass(frozen=True)
class SignalNoise:
    """`std` is the statistic's at the `typical` C/N0; the three levels are None for other metrics.

    A tail lists the factors on `std` at which a Gaussian covers the observed tail down to a
    probability of 1e-2, 1e-3 and so on. Its last covers all the data.
    """

    name: str
    std: float
    alarm_tail: tuple[float, ...]
    miss_tail: tuple[float, ...]
    typical_dbhz: float | None = None
    lowest_dbhz: float | None = None
    highest_dbhz: float | None = None

    def std_at(self, level: Floats, slope: float) -> Floats:
        """Above the levels seen it stays put; below, it grows at least like thermal noise."""
        if self.typical_dbhz is None or self.lowest_dbhz is None:
            return np.full_like(level, self.std)
        seen = np.clip(level, self.lowest_dbhz, self.highest_dbhz)
        under = np.maximum(seen - level, 0)
        decades = (slope * (self.typical_dbhz - seen) + max(slope, THERMAL_SLOPE) * under) / 10
        return self.std * np.power(10.0, decades)


@dataclass(frozen=True)
class Calibration:
    """`slope` is in decades of spread per 10 dB of C/N0. `samples` counts the values fitted."""

    window: int
    baseline: int
    hold_s: Fraction
    slope: float
    samples: int
    signals: tuple[SignalNoise, ...]
    two_sided: bool = False

    def noise_of(self, name: str) -> SignalNoise | None:
        """The signal's own noise, or else that of all signals together."""
        by_name = {signal.name.upper(): signal for signal in self.signals}
        return by_name.get(name.upper()) or by_name.get(OTHER.upper())


def signal_name(satellite: str, signal: str) -> str:
    """Satellites of one system share a noise model: G01 1C goes by "G 1C"."""
    system = satellite[0] if satellite[1:].isdigit() else ""
    return f"{system} {signal}".strip() or OTHER


def step_of(change: Change) -> tuple[Statistic, float]:
    """What a fault moves, and by how much: the mean in its own unit, or the variance in dB."""
    if shift := change.tuned.mean - change.nominal.mean:
        return "mean", shift
    return "spread", 20 * math.log10(change.tuned.std / change.nominal.std)
