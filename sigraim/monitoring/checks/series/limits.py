"""The thresholds of every series at every row, looked up in tables by level and fill."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sigraim.monitoring import policy
from sigraim.readers import Series
from sigraim.signal.calibrated.design import LEVELS_DBHZ, LEVELS_PER_DB, Design
from sigraim.signal.calibrated.noise import SignalNoise, signal_name
from sigraim.types import Counts, Floats

# Levels and fills are rounded down to the tables' steps, which overstates the noise.
_FILL_STEPS = 12
_FIRST_FILL_STEP = round(policy.MIN_FILL * _FILL_STEPS)
_FILLS = np.arange(_FIRST_FILL_STEP, _FILL_STEPS + 1) / _FILL_STEPS
_ROUNDING = 1e-9


class SeriesLimits(NamedTuple):
    """Each is rows by series, and NaN for a series that the calibration has no model for.

    Attributes:
        threshold: Of the step test.
        stale_threshold: Of the step test against a baseline from before a long gap.
        fade_threshold: Of the fade test.
        tolerated_std: The most noise at which beta is met; NaN where it is not met at all.
    """

    threshold: Floats
    stale_threshold: Floats
    fade_threshold: Floats
    tolerated_std: Floats


class LimitTables:
    """One table for each of the calibration's models, made when a series first needs it."""

    def __init__(self, design: Design) -> None:
        self._design = design
        is_cn0 = design.calibration.signals[0].typical_dbhz is not None
        self._levels = len(LEVELS_DBHZ) if is_cn0 and design.statistic == "mean" else 1
        self._models: list[SignalNoise | None] = []
        self._tables = np.empty((len(SeriesLimits._fields), 0))
        self._model_of_series: Counts = np.zeros(0, np.int64)

    def enrol(self, series: Sequence[Series]) -> None:
        """Take note of the columns of the next block."""
        for each in series[len(self._model_of_series) :]:
            noise = self._design.calibration.noise_of(signal_name(*each))
            if noise not in self._models:
                self._models.append(noise)
                tables = [self._table(noise, fill) for fill in _FILLS.tolist()]
                self._tables = np.concatenate([self._tables, *tables], axis=1)
            self._model_of_series = np.append(self._model_of_series, self._models.index(noise))

    def at(self, level: Floats, fill: Floats) -> SeriesLimits:
        fill_step = (fill * _FILL_STEPS + _ROUNDING).astype(np.int64) - _FIRST_FILL_STEP
        index = (self._model_of_series * len(_FILLS) + np.maximum(fill_step, 0)) * self._levels
        # fmax makes a NaN the first level.
        in_steps = np.fmax(level * LEVELS_PER_DB + _ROUNDING, 0)
        level_step = np.minimum(in_steps, self._levels - 1)
        index += level_step.astype(np.int64)
        return SeriesLimits._make(table.take(index) for table in self._tables)

    def _table(self, noise: SignalNoise | None, fill: float) -> Floats:
        if noise is None:
            return np.full((len(SeriesLimits._fields), self._levels), np.nan)
        design = self._design
        levels = LEVELS_DBHZ if self._levels > 1 else np.array([noise.typical_dbhz or 0.0])
        limits = design.limits(noise, levels, fill)
        natural_fade = design.natural_fade(noise, fill)
        if natural_fade is None:  # Version 1 has no figure for it.
            stale, fade = limits.threshold, 2 * limits.lowest
        else:
            stale = fade = np.maximum(limits.threshold, natural_fade)
        tolerated_std = np.where(limits.available, limits.tolerated_std, np.nan)
        return np.stack(
            [limits.threshold, stale, np.maximum(fade, abs(design.step)), tolerated_std]
        )
