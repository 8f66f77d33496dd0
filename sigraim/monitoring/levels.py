"""The level of each series in the last window and before it, as fitting and monitoring both use."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sigraim.monitoring.history import FirstKnown, Latest, MovingSum, Recent
from sigraim.monitoring.rows import Block
from sigraim.signal.calibrated.noise import Statistic
from sigraim.types import Flags, Floats

# A window or baseline is shortened by missing samples, down to this share of its length.
MIN_FILL = 0.5
_BASELINE_IN_WINDOWS = 3
_MIN_USUAL_BASELINE = 12
_FADE_LAG_IN_BASELINES = 9
_MIN_VARIANCE = 1e-18  # Of a series that stands still, whose logarithm would be infinite.


class Lengths(NamedTuple):
    """Of the window, and of the baseline just before it, in rows."""

    window: int
    baseline: int

    @classmethod
    def usual(cls, window: int) -> Lengths:
        return cls(window, max(_BASELINE_IN_WINDOWS * window, _MIN_USUAL_BASELINE))

    @property
    def span(self) -> int:
        return self.window + self.baseline

    @property
    def fade_lag(self) -> int:
        """How much older the baseline of the fade test is."""
        return _FADE_LAG_IN_BASELINES * self.baseline

    @property
    def memory(self) -> int:
        """After so many rows, a sample has left every statistic."""
        return self.span + self.fade_lag


class Levels(NamedTuple):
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

    def part(self, rows: slice) -> Levels:
        return Levels._make(array[rows] for array in self)


class _MovingLevel:
    """The level and the fill of the last `length` rows."""

    def __init__(self, length: int, statistic: Statistic) -> None:
        self._length, self._statistic = length, statistic
        self._count, self._sum, self._squares = (MovingSum(length) for _ in range(3))
        self._origin = FirstKnown()

    def of(self, values: Floats) -> tuple[Floats, Floats]:
        missing = np.isnan(values)
        count = self._count.of(1.0 - missing)
        with np.errstate(divide="ignore", invalid="ignore"):  # Too few samples give NaN.
            if self._statistic == "mean":
                level = self._sum.of(np.where(missing, 0.0, values)) / count
            else:
                # About the first sample, so that a large mean does not swamp the variance.
                offsets = np.where(missing, 0.0, values - self._origin.of(values))
                scatter = self._squares.of(offsets**2) - self._sum.of(offsets) ** 2 / count
                level = 10 * np.log10(np.maximum(scatter / (count - 1), _MIN_VARIANCE))
                level[count < 2] = np.nan
        return level, count / self._length


class LevelMeter:
    """Give it the blocks of a log in order."""

    def __init__(self, lengths: Lengths, statistic: Statistic) -> None:
        self._lengths = lengths
        self._window = _MovingLevel(lengths.window, statistic)
        self._baseline = _MovingLevel(lengths.baseline, statistic)
        self._before_window = Recent(lengths.window, math.nan)
        self._old_baselines = Recent(lengths.fade_lag, math.nan)
        self._first_row, self._first_baseline = FirstKnown(), FirstKnown()
        self._last_row = Latest()

    def measure(self, block: Block) -> Levels:
        number, present = block.number[:, None], ~np.isnan(block.values)
        age = number - self._first_row.of(np.where(present, number, np.nan))
        warm = age >= self._lengths.span - 1
        window, window_fill = self._window.of(block.values)
        baseline, baseline_fill = self._baseline.of(self._before_window.delayed(block.values))
        baseline[baseline_fill < MIN_FILL] = np.nan

        warm_baseline = np.where(warm, baseline, np.nan)
        first_baseline = np.where(warm, self._first_baseline.of(warm_baseline), np.nan)
        young = age < self._lengths.memory - 1
        old_baseline = np.where(young, first_baseline, self._old_baselines.delayed(warm_baseline))
        idle = number - self._last_row.of(present, number)
        return Levels(window, baseline, old_baseline, window_fill, baseline_fill, idle, warm)
