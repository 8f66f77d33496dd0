"""What an assessment holds: figures, verdicts and warnings."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from sigraim.detection.detectors import DETECTORS
from sigraim.detection.task import Figures, Task
from sigraim.signal.calibrated.design import Design, SignalResult
from sigraim.signal.larger_faults import LargerFaults
from sigraim.signal.requirement import Metric, Requirement, miss_budget

# Metres that are read as chips make a fault 293 times too large, and so pass any budget.
_MAX_LIKELY_STDS = 250
_MAX_LIKELY_CHIPS = 0.25


class CorrelationCost(NamedTuple):
    """The deciding detector's bounds: were the samples independent, as they are, and whitened."""

    independent: Figures
    plain: Figures
    whitened: Figures


class MetricResult(NamedTuple):
    """Every detector's figures for one metric. That of `detector` decides the verdict.

    `beta` is the budget of the integrity risk, and `max_pmd` that of the miss probability.
    """

    metric: Metric
    task: Task
    beta: float
    detector: str
    detectors: Mapping[str, Figures]
    log_pmd_floor: float
    signals: tuple[SignalResult, ...] = ()
    """Of a calibrated metric. Its one detector is the FMA, with the worst signal's figures."""
    fault_probability: float = 1.0
    larger_faults: tuple[LargerFaults, ...] = ()
    correlation_cost: CorrelationCost | None = None

    @property
    def max_pmd(self) -> float:
        return miss_budget(self.beta, self.fault_probability)

    @property
    def design(self) -> Design | None:
        calibration = self.metric.calibration
        return Design(calibration, self.task, self.max_pmd) if calibration else None

    @property
    def figures(self) -> Figures:
        return self.detectors[self.detector]

    @property
    def available(self) -> bool:
        return self.figures.meets(self.max_pmd)

    @property
    def log_integrity_risk(self) -> float:
        return math.log(self.fault_probability) + self.figures.log_pmd

    @property
    def integrity_risk(self) -> float:
        """The chance that a fault comes and the deciding detector misses it."""
        return self.fault_probability * self.figures.pmd

    @property
    def pmd_floor(self) -> float:
        return math.exp(self.log_pmd_floor)

    @property
    def impossible(self) -> bool:
        """Whether it is proven that no detector of any kind can meet the budgets."""
        return self.log_pmd_floor > math.log(self.max_pmd)

    @property
    def is_extrapolated(self) -> bool:
        """Whether a budget is beyond what the data of its calibration can support."""
        return bool(self.design and self.design.warnings())

    @property
    def warnings(self) -> list[str]:
        """Sentences that bear on this metric's verdict."""
        return list(_warnings(self))


class Assessment(NamedTuple):
    """The result for one requirement."""

    requirement: Requirement
    metrics: tuple[MetricResult, ...]

    @property
    def available(self) -> bool:
        return all(metric.available for metric in self.metrics)

    @property
    def passing_detectors(self) -> list[str]:
        """The detectors with which every metric is available."""
        return [
            name
            for name in DETECTORS
            if all(name in m.detectors and m.detectors[name].meets(m.max_pmd) for m in self.metrics)
        ]

    @property
    def warnings(self) -> list[str]:
        """Sentences that bear on the verdict. Of several metrics, each names its own."""
        several = len(self.metrics) > 1
        sentences = [
            f"{result.metric.name}: {text}" if several else text
            for result in self.metrics
            for text in result.warnings
        ]
        if self.requirement.max_pmd == 1:
            sentences.append(
                "fault_probability is within beta, so the verdict holds even if every fault is "
                "missed."
            )
        return sentences


def _looks_like_metres(metric: Metric) -> bool:
    """Whether the smallest fault's shift or std is so large that its unit looks wrong."""
    nominal = metric.change.nominal
    fault = metric.change.fault_nearest(nominal)
    size = max(abs(fault.mean - nominal.mean), fault.std)
    return metric.type != "cn0" and size > max(_MAX_LIKELY_STDS * nominal.std, _MAX_LIKELY_CHIPS)


def _warnings(result: MetricResult) -> Iterator[str]:
    label = DETECTORS[result.detector].label
    if design := result.design:
        yield from design.warnings()
    if result.figures.note:
        yield f"{label}: {result.figures.note}"
    if result.metric.whiten:
        yield (
            "Whitening needs the correlation time to be right. If it is not, the filtered samples "
            "have another spread and stay correlated, and the figures do not hold."
        )
    if _looks_like_metres(result.metric):
        yield (
            "Even the smallest fault is hundreds of times the nominal spread. "
            'A bare number is in chips. If metres were meant, add the unit, as in "15 m".'
        )
    for faults in result.larger_faults:
        end = "on" if faults.last is None else f"to {faults.last:.4g}"
        yield (
            f"The {label} misses larger faults too often: those with a {faults.key} from about "
            f"{faults.first:.4g} {end}. At {faults.worst:.4g} chips the miss probability is about "
            f"{math.exp(faults.log_pmd):.2g}, where {result.max_pmd:.3g} is allowed. "
            "Give actual the range of faults that can happen."
        )
