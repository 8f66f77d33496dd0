"""What the loop did, beside what the model says of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from sigraim.detection.detectors import DETECTORS
from sigraim.notices import Notice
from sigraim.signal import warnings
from sigraim.signal.multipath.threat import Multipath, Ray, Threat
from sigraim.signal.observed import EVENTS_NEEDED, SURE_STDERRS, Rate, Simulation
from sigraim.types import Floats

# The model leaves noise out of the lock point. It may be off by this share, and this many chips.
_ERROR_SLACK, _ERROR_SLACK_CHIPS = 0.02, 0.001
_MAX_JITTER_CHIPS = 0.1  # A loop that wanders further is hardly in lock.


@dataclass(frozen=True)
class Moments:
    """The count, sum and sum of squares of some values."""

    count: int = 0
    total: float = 0.0
    squares: float = 0.0

    @classmethod
    def of(cls, values: Floats) -> Moments:
        return cls(values.size, float(values.sum()), float((values * values).sum()))

    def __add__(self, other: Moments) -> Moments:
        return Moments(
            self.count + other.count, self.total + other.total, self.squares + other.squares
        )

    @property
    def mean(self) -> float:
        return self.total / self.count

    @property
    def std(self) -> float:
        return math.sqrt(max(0, self.squares / self.count - self.mean**2))


class Tracking(NamedTuple):
    """The settled loop, over all integrations of all runs.

    Attributes:
        error_m: The mean range error. Late is positive.
        prompt_power_db: The prompt correlator's mean size, against that of a clean signal.
        dll_std_chips: Of the discriminator's output, before the loop's filter.
        samples: The moments of each metric's samples.
    """

    runs: int
    error_m: float
    error_std_m: float
    prompt_power_db: float
    dll_std_chips: float
    samples: tuple[Moments, ...]


class RayRun(NamedTuple):
    """The loop under one ray of a threat: the worst missed one, or else that of the largest error.

    Attributes:
        model_error_m: None for a ray that turns, of which the model says nothing.
        metrics: The observed rates beside the computed ones. For a ray that turns, the bound on a
            miss is 1.
        missed_by_all: For each detector, the runs in which no metric alarmed in time.
    """

    threat: Threat
    ray: Ray
    model_error_m: float | None
    tracking: Tracking
    metrics: tuple[Simulation, ...]
    missed_by_all: Mapping[str, Rate]

    def strays(self, chip_m: float) -> bool:
        """Whether the loop does not stay at the model's lock point."""
        if self.model_error_m is None:
            return False
        loop = self.tracking
        slack_m = _ERROR_SLACK * abs(self.model_error_m) + _ERROR_SLACK_CHIPS * chip_m
        chance_m = SURE_STDERRS * loop.error_std_m / math.sqrt(loop.runs)
        is_elsewhere = abs(loop.error_m - self.model_error_m) > slack_m + chance_m
        return is_elsewhere or loop.error_std_m > _MAX_JITTER_CHIPS * chip_m

    def exceeds_model(self, chip_m: float) -> bool:
        """Whether it strays to a larger error."""
        return self.strays(chip_m) and abs(self.tracking.error_m) > abs(self.model_error_m or 0)


class LoopSimulation(list[Simulation]):
    """For a requirement in metres. As a list, it holds each metric's rates at the worst threat."""

    def __init__(
        self, multipath: Multipath, no_ray: Tracking, threats: list[RayRun], worst: int
    ) -> None:
        super().__init__(threats[worst].metrics)
        self.multipath, self.no_ray, self.threats = multipath, no_ray, threats

    @property
    def false_alarm_runs(self) -> int:
        """0 if false alarms were not counted."""
        return next(iter(self[0].detectors.values()))["bound"].observed.pfa.runs

    @property
    def contradictions(self) -> list[str]:
        """Each figure that the loop shows to be too low."""

        def rates(simulations: tuple[Simulation, ...], quantity: str) -> list[str]:
            return [
                f"{each.metric.name}, {DETECTORS[name].label}"
                for each in simulations
                for name, _, found in each.contradictions
                if found == quantity
            ]

        wrong = [f"false alarms of {each}" for each in rates(tuple(self), "pfa")]
        for run in self.threats:
            name = run.threat.name
            wrong += (f"misses of {name} by {each}" for each in rates(run.metrics, "pmd"))
            if run.exceeds_model(self.multipath.receiver.chip_m):
                wrong.append(f"the error of {name}")
        return wrong

    @property
    def warnings(self) -> list[Notice]:
        alpha = min(each.task.alpha * each.metric.tests for each in self)
        budgets = (
            ("a metric's alpha", alpha, self.false_alarm_runs),
            ("the miss probability", self[0].max_pmd, self.threats[0].tracking.runs),
        )
        notices = [
            warnings.too_few_runs(name, budget, runs, EVENTS_NEEDED / budget)
            for name, budget, runs in budgets
            if runs * budget < EVENTS_NEEDED
        ]
        for run in self.threats:
            if run.model_error_m is None:
                notices.append(warnings.TURNING_RAY_UNJUDGED.about(run.threat.name))
            elif run.strays(self.multipath.receiver.chip_m):
                notices.append(warnings.LOOP_STRAYS.about(run.threat.name))
        return notices
