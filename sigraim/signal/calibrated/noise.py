"""The fitted noise of the statistics that a calibrated monitor tests.

The step statistic is the level of the last window less that of the baseline just before it. The
fade statistic is the same level less that of a baseline some minutes old.
"""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from sigraim.detection.change import Change
from sigraim.gnss.bands import system_of
from sigraim.gnss.numbering import SYSTEM_NAMES
from sigraim.signal.calibrated.usual import Usual
from sigraim.types import Floats

OTHER = "other"
FORMAT_VERSION = 3
FIRST_DECADE = 2
MAX_SPAN_SAMPLES = 10**6
MIN_SPREAD_WINDOW = 3
DEFAULT_HOLD_S = Fraction(600)
# Thermal noise makes the spread of a C/N0 estimate grow at least this fast as the signal weakens.
THERMAL_SLOPE = 0.5
# The median over fewer follows single satellites, however many signals each has in the band.
MIN_BAND_SATELLITES = 4

Statistic = Literal["mean", "spread"]
# The factors on a std at which a Gaussian covers the observed tail down to a probability of
# 1e-2, 1e-3 and so on. The last one covers all the data.
Tail = tuple[float, ...]


class Scatter(NamedTuple):
    """The noise of a statistic without a fault."""

    std: float
    tail: Tail


@dataclass(frozen=True)
class SignalNoise:
    """One kind of signal, such as "G 1C".

    `std` is the step statistic's at the `typical` C/N0; the three levels are None for other
    metrics. `fade` is the noise of the fade statistic, which files of version 1 lack.
    """

    name: str
    std: float
    alarm_tail: Tail
    miss_tail: Tail
    typical_dbhz: float | None = None
    lowest_dbhz: float | None = None
    highest_dbhz: float | None = None
    fade: Scatter | None = None

    def std_at(self, level: Floats, slope: float) -> Floats:
        """Above the levels seen it stays put; below, it grows at least like thermal noise."""
        if self.typical_dbhz is None or self.lowest_dbhz is None:
            return np.full_like(level, self.std, dtype=float)
        seen = np.clip(level, self.lowest_dbhz, self.highest_dbhz)
        under = np.maximum(seen - level, 0)
        decades = (slope * (self.typical_dbhz - seen) + max(slope, THERMAL_SLOPE) * under) / 10
        return self.std * np.power(10.0, decades)


class Group(NamedTuple):
    """The signals of a band, or with a `system` letter only those of one constellation."""

    band: str
    system: str = ""

    def __str__(self) -> str:
        return f"{self.band} {self.system}".rstrip()

    @property
    def label(self) -> str:
        """As in "L1 Galileo"."""
        return f"{self.band} {SYSTEM_NAMES.get(self.system, self.system)}".rstrip()


@dataclass(frozen=True)
class BandNoise:
    """The noise, in dB, of the median over a group's signals of each statistic.

    It holds for `signals` signals or more. The three levels are of the stronger half of them.
    """

    group: Group
    signals: int
    step: Scatter
    fade: Scatter
    typical_dbhz: float
    lowest_dbhz: float
    highest_dbhz: float


@dataclass(frozen=True)
class Calibration:
    """All that was fitted. `window` and `baseline` are in samples.

    `slope` is in decades of spread per 10 dB of C/N0. `samples` counts the values fitted.
    """

    window: int
    baseline: int
    hold_s: Fraction
    slope: float
    samples: int
    signals: tuple[SignalNoise, ...]
    two_sided: bool = False
    bands: tuple[BandNoise, ...] = ()
    version: int = 1
    usual: Usual = field(default_factory=Usual)

    def noise_of(self, name: str) -> SignalNoise | None:
        """The signal's own noise, or else that of all signals together."""
        by_name = {signal.name.upper(): signal for signal in self.signals}
        return by_name.get(name.upper()) or by_name.get(OTHER.upper())


def signal_name(satellite: str, signal: str) -> str:
    """Satellites of one system share a noise model: G01 1C goes by "G 1C"."""
    return f"{system_of(satellite)} {signal}".strip() or OTHER


def step_of(change: Change) -> tuple[Statistic, float]:
    """What a fault moves, and by how much: the mean in its own unit, or the variance in dB."""
    if shift := change.tuned.mean - change.nominal.mean:
        return "mean", shift
    return "spread", 20 * math.log10(change.tuned.std / change.nominal.std)
