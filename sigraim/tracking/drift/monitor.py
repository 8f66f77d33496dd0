"""Detectors on the drift statistics, with thresholds from nominal simulation."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sigraim.errors import InputError, suggest
from sigraim.tracking.drift.calibration import Simulator, calibrate
from sigraim.tracking.drift.model import DriftModel
from sigraim.tracking.drift.settings import MonitorSettings, require_affordable, runs_to_calibrate
from sigraim.tracking.drift.statistics import (
    COMBINED,
    DETECTORS,
    Statistics,
    change_index,
    excess_sums,
    fields_of,
    highest,
)
from sigraim.tracking.drift.work import Work
from sigraim.tracking.particle_filter import Indices
from sigraim.types import Flags, Floats, Progress


@dataclass(frozen=True)
class FirstAlarms:
    """For each run, the index of its first alarm and of the estimated change; -1 for no alarm."""

    alarm: Indices
    change: Indices


class DriftMonitor:
    """Every detector of a model, calibrated on construction.

    Args:
        model: The nominal system.
        settings: The budget, and how to calibrate for it.
        rng: Draws the nominal runs, and is kept for the particle filter.
        progress: Called with the runs simulated so far and their total.
    """

    def __init__(
        self,
        model: DriftModel,
        settings: MonitorSettings,
        rng: np.random.Generator,
        progress: Progress | None = None,
    ) -> None:
        self.model = model
        self.settings = settings
        runs = runs_to_calibrate(model, settings)
        require_affordable(model, settings, runs, "calibration_runs")
        self._simulator = Simulator(model, settings, rng, Work(progress, runs))
        calibration = calibrate(self._simulator)
        self._expected = calibration.expected
        self._levels = {name: calibration.levels(name) for name in DETECTORS}

    def thresholds(self, detector: str = COMBINED) -> Mapping[str, Floats]:
        """For each statistic that the detector watches, its threshold at every step."""
        if detector not in DETECTORS:
            raise InputError(f'"{detector}" is not known. {suggest(detector, DETECTORS)}')
        return self._levels[detector]

    def first_alarms(self, observations: ArrayLike, detector: str = COMBINED) -> FirstAlarms:
        """Run a detector over observations of shape (runs, steps, values), NaN where missing."""
        levels = self.thresholds(detector)
        if any(np.isinf(level).any() for level in levels.values()):
            raise InputError(
                "the filter loses the track in more nominal runs than alpha allows, so OL has no "
                "threshold. Use more particles."
            )
        values = self.model.as_observations(observations)
        runs, steps, _ = values.shape
        if steps > self.settings.steps:
            message = f"the thresholds hold for {self.settings.steps} steps, not {steps}."
            raise InputError(message, key="observations")
        observed = self._simulator.statistics(values)
        expected = Statistics(*(field[..., :steps] for field in fields_of(self._expected)))
        alarm, change = np.full((2, runs), -1)
        for name, level in levels.items():
            sums = excess_sums(name, observed, expected)
            first = first_true(highest(sums) > level[:steps])
            sooner = (first >= 0) & ((alarm < 0) | (first < alarm))
            alarm[sooner] = first[sooner]
            change[sooner] = change_index(sums)[sooner, first[sooner]]
        return FirstAlarms(alarm, change)


def first_true(flags: Flags) -> Indices:
    """The index of each row's first true flag, or -1."""
    return np.where(flags.any(axis=1), flags.argmax(axis=1), -1)
