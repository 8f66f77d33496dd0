"""Delay, false alarms and misses of every detector, measured on fresh simulated runs."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from sigraim.errors import InputError
from sigraim.sampling import clopper_pearson
from sigraim.tracking.drift import thresholds
from sigraim.tracking.drift.model import DriftModel
from sigraim.tracking.drift.monitor import (
    DETECTORS,
    PARTS,
    PILOT_RUNS,
    DriftMonitor,
    Levels,
    MonitorSettings,
    first_true,
    particles_for,
    require_affordable,
)
from sigraim.types import Floats, Progress

_CURVE_ALPHAS = (0.8, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001)
_TAIL = (1 - thresholds.CONFIDENCE) / 2


class Estimate(NamedTuple):
    """A measured value with its 95% confidence interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Scenario:
    """Changes of several `sizes`, each adding size * `direction` to the state at every step.

    A change lasts `length` samples from X(`start`) on, and is missed if none of its first `m`
    samples raises an alarm.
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
        size = len(self.model._initial.mean)
        if np.shape(self.direction) != (size,):
            raise InputError(f"needs {size} numbers, one for each state.", key="direction")
        for key in ("start", "length", "m"):
            if getattr(self, key) < 1:
                raise InputError("must be at least one sample.", key=key)
        if self.start + self.m - 1 > self.settings.steps:
            raise InputError("a run must last until the time to alert is over.", key="steps")
        if self.runs < 2:
            raise InputError("a confidence interval needs at least 2 runs.", key="runs")
        require_affordable(self.model, self.settings, self._calibration_runs, "calibration_runs")
        require_affordable(self.model, self.settings, self._all_runs, "runs")

    @property
    def _calibration_runs(self) -> int:
        pilot = PILOT_RUNS if particles_for(self.model, self.settings) else 0
        return pilot + self.settings.calibration_runs

    @property
    def _all_runs(self) -> int:
        return self._calibration_runs + self.runs * (1 + len(self.sizes))


@dataclass(frozen=True)
class Detection:
    """How one size of change fares, over the `runs` that had no false alarm before it.

    An alarm at the first changed sample has no delay. The `undetected` runs count as alarming
    just after their end, so with any of them `delay_s` is too low. With fewer than two runs
    left it is None.
    """

    size: float
    runs: int
    undetected: int
    delay_s: Estimate | None
    pmd: Estimate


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
    """`points` has each detector at the scenario's own setting, `curves` at a range of alpha."""

    scenario: Scenario
    particles: int | None
    points: tuple[OperatingPoint, ...]
    curves: tuple[OperatingPoint, ...]


def run_scenario(
    scenario: Scenario, *, seed: int = 0, progress: Progress | None = None
) -> ScenarioResult:
    """Calibrate every detector, then measure it on runs that the calibration has not seen."""
    settings = scenario.settings
    report = (lambda done, _: progress(done, scenario._all_runs)) if progress else None
    monitor = DriftMonitor(scenario.model, settings, np.random.default_rng(seed), report)
    unit_bias = np.zeros((settings.steps, np.size(scenario.direction)))
    unit_bias[scenario.start - 1 : scenario.start - 1 + scenario.length] = scenario.direction
    nominal = monitor._simulated_scores(scenario.runs)
    changed = [monitor._simulated_scores(scenario.runs, r * unit_bias) for r in scenario.sizes]

    def measure(detector: str, alpha: float | None, levels: Levels) -> OperatingPoint:
        false = _alarms(nominal, levels)
        worst = thresholds.window_peaks(false, settings.m_alpha).sum(axis=0).max()
        detections = (
            _detection(scenario, size, _alarms(scores, levels))
            for size, scores in zip(scenario.sizes, changed, strict=True)
        )
        pfa = proportion(int(worst), scenario.runs)
        interval = _time_between(false, scenario.rate_hz)
        return OperatingPoint(detector, alpha, levels, pfa, interval, tuple(detections))

    own_alpha = settings.alpha if settings.rule == "simulation" else None
    supported = [
        alpha
        for alpha in _CURVE_ALPHAS
        if thresholds.fewest_runs(alpha / len(PARTS)) <= settings.calibration_runs
    ]
    return ScenarioResult(
        scenario,
        particles_for(scenario.model, settings),
        tuple(measure(name, own_alpha, dict(monitor.thresholds(name))) for name in DETECTORS),
        tuple(
            measure(name, alpha, monitor._levels_at(name, alpha))
            for name in DETECTORS
            for alpha in supported
        ),
    )


def proportion(events: int, trials: int) -> Estimate:
    """Clopper and Pearson's interval. With no trials nothing is known, and the worst is given."""
    return Estimate(events / trials if trials else 1.0, *clopper_pearson(events, trials, _TAIL))


def _alarms(scores: dict[str, Floats], levels: Levels) -> NDArray[np.bool_]:
    alarms: NDArray[np.bool_] = np.any([scores[n] > level for n, level in levels.items()], axis=0)
    return alarms


def _time_between(false_alarms: NDArray[np.bool_], rate_hz: float) -> Estimate:
    """Time watched per first false alarm, with the interval of a Poisson count."""
    first = first_true(false_alarms)
    events = int(np.count_nonzero(first >= 0))
    watched_s = float(np.where(first < 0, false_alarms.shape[1], first + 1).sum()) / rate_hz
    low = watched_s / float(special.gammaincinv(events + 1, 1 - _TAIL))
    if not events:
        return Estimate(math.inf, low, math.inf)
    return Estimate(watched_s / events, low, watched_s / float(special.gammaincinv(events, _TAIL)))


def _detection(scenario: Scenario, size: float, alarms: NDArray[np.bool_]) -> Detection:
    onset = scenario.start - 1
    after = alarms[~alarms[:, :onset].any(axis=1), onset:]
    first = first_true(after)
    delays = np.where(first < 0, after.shape[1], first)
    runs = len(delays)
    delay = None
    if runs > 1:
        seconds = delays / scenario.rate_hz
        mean = float(seconds.mean())
        margin = float(special.stdtrit(runs - 1, 1 - _TAIL) * seconds.std(ddof=1)) / math.sqrt(runs)
        delay = Estimate(mean, max(0.0, mean - margin), mean + margin)
    pmd = proportion(int(np.count_nonzero(delays >= scenario.m)), runs)
    return Detection(size, runs, int(np.count_nonzero(first < 0)), delay, pmd)
