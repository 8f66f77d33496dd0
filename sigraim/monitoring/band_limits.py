"""What a calibration says of each group of signals."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from sigraim.monitoring import policy
from sigraim.monitoring.groups import Groups
from sigraim.signal.calibrated.bands import BandResult
from sigraim.signal.calibrated.noise import MIN_BAND_SATELLITES, Group
from sigraim.types import Flags, Floats


def natural_drift_db(satellites: Floats, after_s: Floats | float = math.inf) -> Floats:
    """How far the level of so many satellites may wander in this time without a fault."""
    share = np.minimum(after_s / policy.DRIFT_S, 1)
    at_least_one = np.maximum(satellites, 1)
    drift_db: Floats = policy.DRIFT_DB * np.sqrt(share / at_least_one)
    return drift_db


class BandLimits:
    """Each figure is an array by group, with NaN for a group that has no calibration.

    Attributes:
        change_db: The size of the change to catch.
        steady: Whether the group is too large to go missing as satellites set.
    """

    def __init__(
        self, groups: Groups, results: Sequence[BandResult] = (), change_db: float = math.nan
    ) -> None:
        self.groups, self.change_db = groups, change_db
        self.results = by_group = {result.group: result for result in results}

        def figures(of: Callable[[BandResult], float]) -> Floats:
            return np.array([of(by_group[n]) if n in by_group else math.nan for n in groups.names])

        self.threshold_db = figures(lambda result: result.threshold_db)
        self.fade_threshold_db = figures(lambda result: result.fade_threshold_db)
        self.noise_threshold_db = figures(lambda result: result.noise_threshold_db)
        self.shortfall_db = figures(lambda result: result.shortfall_db)
        self.usual_signals = figures(lambda result: result.noise.signals)
        self.typical_dbhz = figures(lambda result: result.noise.typical_dbhz)
        self.lowest_dbhz = figures(lambda result: result.noise.lowest_dbhz)
        self.highest_dbhz = figures(lambda result: result.noise.highest_dbhz)
        self.calibrated: Flags = ~np.isnan(self.threshold_db)
        self.steady: Flags = self.usual_signals >= policy.MIN_STEADY_SIGNALS

    def move_to(self, typical_dbhz: Mapping[Group, float]) -> None:
        """Give these groups other typical levels, each with its range."""
        for index, group in enumerate(self.groups.names):
            if group in typical_dbhz:
                by_db = typical_dbhz[group] - self.typical_dbhz[index]
                for levels_dbhz in (self.typical_dbhz, self.lowest_dbhz, self.highest_dbhz):
                    levels_dbhz[index] += by_db

    def off_calibration(self, level_dbhz: Floats, satellites: Floats) -> Floats:
        """How far a level is outside those calibrated. From 1 either way, it is not normal."""
        margin_db = np.hypot(policy.ANOTHER_DAY_DB, natural_drift_db(satellites))
        outside_db = level_dbhz - np.clip(level_dbhz, self.lowest_dbhz, self.highest_dbhz)
        score: Floats = np.where(satellites >= MIN_BAND_SATELLITES, outside_db / margin_db, np.nan)
        return score
