"""Delay, false alarms and misses of every detector, measured on fresh simulated runs."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sigraim.errors import InputError
from sigraim.tracking.drift import thresholds
from sigraim.tracking.drift.calibration import Levels, Scores, Simulator, calibrate
from sigraim.tracking.drift.estimates import Estimate, mean_delay, proportion, time_between
from sigraim.tracking.drift.model import DriftModel
from sigraim.tracking.drift.monitor import first_true
from sigraim.tracking.drift.settings import (
    MonitorSettings,
    particles_for,
    require_affordable,
    runs_to_calibrate,
)
from sigraim.tracking.drift.statistics import DETECTORS, PARTS
from sigraim.tracking.drift.work import Work
from sigraim.types import Flags, Progress

_CURVE_ALPHAS = (0.8, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001)


@dataclass(frozen=True)
class Scenario:
    """Changes of several sizes, to be simulated on one model.

    Attributes:
        model: The nominal system.
        settings: The budget, and how to calibrate for it.
        direction: What a change of size 1 adds to the state at every step.
        sizes: The sizes r of the changes.
        start: A change first shows in X(`start`), counted from 1.
        length: The samples that a change lasts.
        m: A change is missed if none of its first `m` samples raises an alarm.
        runs: Fresh runs for each size, and as many with no change.
        rate_hz: Samples per second.
    """

    model: DriftModel
    settings: MonitorSettings
    direction: ArrayLike
    sizes: tuple[float, ...]
    start: int
    length: int
    m: int
    runs: int = 500
    rate_hz: float = 1.0

    def __post_init__(self) -> None:
        size = self.model.state_size
        if np.shape(self.direction) != (size,):
            raise InputError(f"needs {size} numbers, one for each state.", key="direction")
        for key in ("start", "length", "m"):
            if getattr(self, key) < 1:
                raise InputError("must be at least one sample.", key=key)
        if self.start + self.m - 1 > self.settings.steps:
            raise InputError("a run must last until the time to alert is over.", key="steps")
        if self.runs < 2:
            raise InputError("a confidence interval needs at least 2 runs.", key="runs")
        calibration_runs = runs_to_calibrate(self.model, self.settings)
        require_affordable(self.model, self.settings, calibration_runs, "calibration_runs")
        require_affordable(self.model, self.settings, _all_runs(self), "runs")


@dataclass(frozen=True)
class Detection:
    """How one size of change fares, over the `runs` that had no false alarm before it.

    An alarm at the first changed sample has no delay. The `undetected` runs count as alarming
    just after their end, so with any of them `delay_s` is too low. With fewer than two runs
    left it is None. `pmd` is the chance of no alarm within the time to alert.
    """

    size: float
    runs: int
    undetected: int
    delay_s: Estimate | None
    pmd: Estimate

    def meets(self, beta: float) -> bool:
        """Whether the whole interval of `pmd` lies within `beta`."""
        return self.pmd.high <= beta


@dataclass(frozen=True)
class OperatingPoint:
    """One detector at one setting. `alpha` is None under the Chebyshev rule.

    `pfa` is the share of fresh nominal runs with an alarm in the worst stretch of `m_alpha`.
    """

    detector: str
    alpha: float | None
    thresholds: Levels
    pfa: Estimate
    false_alarm_interval_s: Estimate
    detections: tuple[Detection, ...]


@dataclass(frozen=True)
class ScenarioResult:
    """`points` has each detector at the scenario's own setting, `curves` at a range of alpha.

    `particles` is None for a Kalman filter.
    """

    scenario: Scenario
    particles: int | None
    points: tuple[OperatingPoint, ...]
    curves: tuple[OperatingPoint, ...]

    @property
    def over_budget(self) -> list[str]:
        """The detectors whose whole interval of false alarms lies above alpha."""
        alpha = self.scenario.settings.alpha
        return [point.detector for point in self.points if point.pfa.low > alpha]

    @property
    def lost_track(self) -> bool:
        """Whether the filter collapsed in so many nominal runs that a threshold is infinite."""
        levels = (level for point in self.points for level in point.thresholds.values())
        return any(np.isinf(level).any() for level in levels)

    def best_for(self, size_index: int) -> OperatingPoint | None:
        """Of the detectors not over budget, the one that misses least, and then is quickest."""

        def rank(point: OperatingPoint) -> tuple[float, float]:
            found = point.detections[size_index]
            return found.pmd.high, found.delay_s.value if found.delay_s else math.inf

        within = (point for point in self.points if point.detector not in self.over_budget)
        return min(within, key=rank, default=None)


def run_scenario(
    scenario: Scenario, *, seed: int = 0, progress: Progress | None = None
) -> ScenarioResult:
    """Calibrate every detector, then measure it on runs that the calibration has not seen.

    Equal seeds give equal results. `progress` gets the runs simulated so far and their total.
    """
    model, settings = scenario.model, scenario.settings
    rng = np.random.default_rng(seed)
    simulator = Simulator(model, settings, rng, Work(progress, _all_runs(scenario)))
    calibration = calibrate(simulator)
    onset = scenario.start - 1
    unit_bias = np.zeros((settings.steps, model.state_size))
    unit_bias[onset : onset + scenario.length] = scenario.direction
    nominal = simulator.scores(scenario.runs, calibration.expected)
    changed = [
        simulator.scores(scenario.runs, calibration.expected, size * unit_bias)
        for size in scenario.sizes
    ]

    def measure(detector: str, alpha: float | None, levels: Levels) -> OperatingPoint:
        false_alarms = _alarms(nominal, levels)
        runs_by_stretch = thresholds.window_peaks(false_alarms, settings.m_alpha).sum(axis=0)
        return OperatingPoint(
            detector=detector,
            alpha=alpha,
            thresholds=levels,
            pfa=proportion(int(runs_by_stretch.max()), scenario.runs),
            false_alarm_interval_s=time_between(false_alarms, scenario.rate_hz),
            detections=tuple(
                _detection(scenario, size, _alarms(scores, levels))
                for size, scores in zip(scenario.sizes, changed, strict=True)
            ),
        )

    own_alpha = settings.alpha if settings.rule == "simulation" else None
    points = [measure(name, own_alpha, calibration.levels(name)) for name in DETECTORS]
    curves = [
        measure(name, alpha, calibration.levels_at(name, alpha))
        for name in DETECTORS
        for alpha in _CURVE_ALPHAS
        if thresholds.fewest_runs(alpha / len(PARTS)) <= settings.calibration_runs
    ]
    return ScenarioResult(scenario, particles_for(model, settings), tuple(points), tuple(curves))


def _all_runs(scenario: Scenario) -> int:
    fresh_runs = scenario.runs * (1 + len(scenario.sizes))
    return runs_to_calibrate(scenario.model, scenario.settings) + fresh_runs


def _alarms(scores: Scores, levels: Levels) -> Flags:
    alarms: Flags = np.any([scores[name] > level for name, level in levels.items()], axis=0)
    return alarms


def _detection(scenario: Scenario, size: float, alarms: Flags) -> Detection:
    onset = scenario.start - 1
    quiet_before = ~alarms[:, :onset].any(axis=1)
    after = alarms[quiet_before, onset:]
    first = first_true(after)
    delays = np.where(first < 0, after.shape[1], first)
    return Detection(
        size=size,
        runs=len(delays),
        undetected=int(np.count_nonzero(first < 0)),
        delay_s=mean_delay(delays / scenario.rate_hz),
        pmd=proportion(int(np.count_nonzero(delays >= scenario.m)), len(delays)),
    )
