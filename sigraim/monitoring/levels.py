"""The level of each series in the last window and before it, as fitting and monitoring both use."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sigraim.monitoring import policy
from sigraim.monitoring.history import FirstKnown, Recent, Since
from sigraim.monitoring.rows import Block
from sigraim.signal.calibrated.noise import Statistic
from sigraim.types import Flags, Floats

_MIN_VARIANCE = 1e-18  # Of a series that stands still, whose logarithm would be infinite.


class Lengths(NamedTuple):
    """Of the window, and of the baseline just before it, in rows."""

    window: int
    baseline: int

    @classmethod
    def usual(cls, window: int) -> Lengths:
        return cls(window, max(policy.BASELINE_IN_WINDOWS * window, policy.MIN_USUAL_BASELINE))

    @property
    def span(self) -> int:
        return self.window + self.baseline

    @property
    def fade_lag(self) -> int:
        """How much older the baseline of the fade test is."""
        return policy.FADE_LAG_IN_BASELINES * self.baseline

    @property
    def memory(self) -> int:
        """After so many rows, a sample has left every statistic."""
        return self.span + self.fade_lag


class Timing(NamedTuple):
    """How a metric is measured. `in_dbhz` says whether its levels are C/N0."""

    lengths: Lengths
    period_s: float
    hold_s: float
    in_dbhz: bool
    statistic: Statistic = "mean"

    @property
    def span_s(self) -> float:
        return self.lengths.span * self.period_s


class SeriesLevels(NamedTuple):
    """Each is rows by series. A level is a mean, or a variance in dB.

    Attributes:
        window: Of the samples in the window; NaN without any.
        baseline: Of those in the baseline; NaN if too few are there.
        old_baseline: The baseline of `fade_lag` rows ago, or the first one of a younger series.
        window_fill: The share of the window's samples that are there.
        baseline_fill: The same for the baseline.
        idle: The rows since the series' last sample.
        warm: Whether the series began at least a window and a baseline ago.
    """

    window: Floats
    baseline: Floats
    old_baseline: Floats
    window_fill: Floats
    baseline_fill: Floats
    idle: Floats
    warm: Flags

    def part(self, rows: slice) -> SeriesLevels:
        return SeriesLevels._make(array[rows] for array in self)


@dataclass
class MovingLevel:
    count: Recent = field(default_factory=Recent)
    sum: Recent = field(default_factory=Recent)
    squares: Recent = field(default_factory=Recent)
    origin: FirstKnown = field(default_factory=FirstKnown)

    def of(self, values: Floats, length: int, statistic: Statistic) -> tuple[Floats, Floats]:
        """The level and the fill of the last `length` rows."""
        missing = np.isnan(values)
        count = self.count.summed(1.0 - missing, length)
        with np.errstate(divide="ignore", invalid="ignore"):  # Too few samples give NaN.
            if statistic == "mean":
                level = self.sum.summed(np.where(missing, 0.0, values), length) / count
            else:
                # About the first sample, so that a large mean does not swamp the variance.
                offsets = np.where(missing, 0.0, values - self.origin.of(values))
                squares = self.squares.summed(offsets**2, length)
                scatter = squares - self.sum.summed(offsets, length) ** 2 / count
                level = 10 * np.log10(np.maximum(scatter / (count - 1), _MIN_VARIANCE))
                level[count < 2] = np.nan
        return level, count / length


@dataclass
class LevelMeter:
    """Give it the blocks of a log in order."""

    window: MovingLevel = field(default_factory=MovingLevel)
    baseline: MovingLevel = field(default_factory=MovingLevel)
    values: Recent = field(default_factory=Recent)
    baselines: Recent = field(default_factory=Recent)
    first_row: FirstKnown = field(default_factory=FirstKnown)
    first_baseline: FirstKnown = field(default_factory=FirstKnown)
    since_sample: Since = field(default_factory=Since)

    def measure(self, block: Block, timing: Timing) -> SeriesLevels:
        lengths, statistic = timing.lengths, timing.statistic
        number, present = block.number[:, None], ~np.isnan(block.values)
        age = number - self.first_row.of(np.where(present, number, np.nan))
        warm = age >= lengths.span - 1
        window, window_fill = self.window.of(block.values, lengths.window, statistic)
        before_window = self.values.delayed(block.values, lengths.window)
        baseline, baseline_fill = self.baseline.of(before_window, lengths.baseline, statistic)
        baseline[baseline_fill < policy.MIN_FILL] = np.nan

        warm_baseline = np.where(warm, baseline, np.nan)
        first_baseline = np.where(warm, self.first_baseline.of(warm_baseline), np.nan)
        lagged = self.baselines.delayed(warm_baseline, lengths.fade_lag)
        old_baseline = np.where(age < lengths.memory - 1, first_baseline, lagged)
        idle = self.since_sample.of(present, number)
        return SeriesLevels(window, baseline, old_baseline, window_fill, baseline_fill, idle, warm)
