"""The band tests at each row: which of them fire, and which bands they vouch for."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sigraim.monitoring.groups import GroupLevels, Groups, noise_scale
from sigraim.signal.calibrated.bands import BandResult
from sigraim.signal.calibrated.noise import MIN_BAND_SATELLITES
from sigraim.types import Flags, Floats

# Satellites move, so in half an hour one signal's C/N0 may change by this much (3 std of 4 dB).
# The level of n satellites changes by this over the root of n, and no more after that time.
_DRIFT_DB = 12.0
_DRIFT_S = 1800.0
# What weather, temperature and another day's sky may add to the levels that were calibrated.
_ANOTHER_DAY_DB = 3.0


def natural_drift_db(satellites: Floats, after_s: Floats | float = math.inf) -> Floats:
    """How far the level of so many satellites may wander in this time without a fault."""
    return _DRIFT_DB * np.sqrt(np.minimum(after_s / _DRIFT_S, 1) / np.maximum(satellites, 1))


class Firing(NamedTuple):
    """Each is rows by groups. `step` and `fade` are statistics over their thresholds, or NaN."""

    loss: Flags
    step: Floats
    fade: Floats

    def part(self, rows: slice) -> Firing:
        return Firing(self.loss[rows], self.step[rows], self.fade[rows])

    @property
    def sudden(self) -> Flags:
        return self.loss | (np.abs(self.step) >= 1)


class BandTests:
    """Each figure is an array by group, with NaN for a group that has no calibration.

    Such a group has the loss test only. `change_db` is the size of the change to catch.
    """

    def __init__(self, results: Sequence[BandResult], change_db: float) -> None:
        self.groups = Groups([result.group for result in results if result.group.system])
        self.change_db = change_db
        by_group = {result.group: result for result in results}

        def figures(of: Callable[[BandResult], float]) -> Floats:
            names = self.groups.names
            return np.array([of(by_group[n]) if n in by_group else math.nan for n in names])

        self.threshold_db = figures(lambda result: result.threshold_db)
        self.fade_threshold_db = figures(lambda result: result.fade_threshold_db)
        self.noise_threshold_db = figures(lambda result: result.noise_threshold_db)
        self.shortfall_db = figures(lambda result: result.shortfall_db)
        self.usual_signals = figures(lambda result: result.noise.signals)
        self.typical_dbhz = figures(lambda result: result.noise.typical_dbhz)
        self.lowest_dbhz = figures(lambda result: result.noise.lowest_dbhz)
        self.highest_dbhz = figures(lambda result: result.noise.highest_dbhz)
        self.calibrated: Flags = ~np.isnan(self.threshold_db)
        self.whole: Flags = np.array([not name.system for name in self.groups.names])

    def judge(self, found: GroupLevels) -> tuple[Firing, Flags]:
        """What fires, and whether each group would catch the change at alpha and beta."""
        scale = noise_scale(found.weight, self.usual_signals)
        threshold_db = np.maximum(self.threshold_db, scale * self.noise_threshold_db)
        fade = found.fade / (scale * self.fade_threshold_db)
        sensitive = threshold_db + scale * self.shortfall_db <= self.change_db
        firing = Firing(self._loss(found), found.step / threshold_db, fade)
        return firing, sensitive & ~np.isnan(found.step)

    def _loss(self, found: GroupLevels) -> Flags:
        """Most of a band is gone. A small band counts only if most of the sky has gone too."""
        most = found.lost > found.tracked / 2
        sky_too = most[:, self.groups.is_sky]
        loss: Flags = most & self.whole & (sky_too | (found.satellites >= MIN_BAND_SATELLITES))
        return loss

    def off_calibration(self, level_dbhz: Floats, satellites: Floats) -> Flags:
        """Whether a level is too far from those calibrated to be taken as normal.

        This shows a disturbance that was there from the start, or came too slowly for the tests.
        """
        margin_db = np.hypot(_ANOTHER_DAY_DB, natural_drift_db(satellites))
        off = (level_dbhz < self.lowest_dbhz - margin_db) | (
            level_dbhz > self.highest_dbhz + margin_db
        )
        return off & (satellites >= MIN_BAND_SATELLITES)
