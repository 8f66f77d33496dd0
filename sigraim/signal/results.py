"""What an assessment holds: figures, alarm rules, verdicts and warnings."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from sigraim.detection.change import Gaussian
from sigraim.detection.detectors import DETECTORS
from sigraim.detection.task import Figures, Task
from sigraim.notices import Notice
from sigraim.signal import warnings
from sigraim.signal.calibrated.bands import BandResult, band_results
from sigraim.signal.calibrated.design import Design, SignalResult, worst_signal
from sigraim.signal.larger_faults import LargerFaults
from sigraim.signal.requirement import Metric, Requirement, miss_budget

# Further out, in nominal standard deviations, the rule would need too many digits to be of use.
_MAX_CENTRE_STDS = 1e3


class AlarmRule(NamedTuple):
    """Alarm when the `statistic` of the last `samples` samples is `direction` the `level`.

    "rms" is the root mean square distance from `centre`. Values are on the metric's scale.
    """

    statistic: Literal["mean", "rms"]
    samples: int
    direction: Literal["above", "below"]
    level: float
    centre: float | None = None

    def can_alarm(self, samples_are_positive: bool) -> bool:
        """False for a rule such as a C/N0 below 0 Hz, which no sample can meet."""
        never_negative = self.statistic == "rms" or samples_are_positive
        return not (never_negative and self.direction == "below" and self.level <= 0)


def alarm_rule(task: Task, detector: str, threshold: float) -> AlarmRule | None:
    """The rule that is the same test as the detector at this threshold, if there is one."""
    summed_samples = DETECTORS[detector].summed_samples
    if summed_samples is None:
        return None
    samples = summed_samples(task.m)
    llr, nominal = task.change.under_nominal, task.change.nominal
    per_sample = threshold / samples
    if not llr.curvature:
        level = nominal.mean + nominal.std * (per_sample - llr.offset) / llr.slope
        return AlarmRule("mean", samples, "above" if llr.slope > 0 else "below", level)
    centre = llr.vertex
    if abs(centre) > _MAX_CENTRE_STDS:
        return None
    radius = nominal.std * math.sqrt(max(0, (per_sample - llr.edge) / llr.curvature))
    direction: Literal["above", "below"] = "above" if llr.curvature > 0 else "below"
    return AlarmRule("rms", samples, direction, radius, nominal.mean + nominal.std * centre)


class CorrelationCost(NamedTuple):
    """The deciding detector's bounds: were the samples independent, as they are, and whitened."""

    independent: Figures
    plain: Figures
    whitened: Figures


class Judgement(NamedTuple):
    """What one detector's figures mean for a requirement. `fault` is the one that they are for."""

    figures: Figures
    available: bool
    integrity_risk: float
    fault: Gaussian

    @classmethod
    def of(cls, figures: Figures, metric: Metric, beta: float, prior: float) -> Judgement:
        available = figures.meets(miss_budget(beta, prior))
        fault = figures.worst_actual or metric.change.actual
        return cls(figures, available, prior * figures.pmd, fault)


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

    def passes(self, detector: str) -> bool:
        """The verdict if this detector were to decide it."""
        return detector in self.detectors and self.detectors[detector].meets(self.max_pmd)

    def judge(self, figures: Figures) -> Judgement:
        return Judgement.of(figures, self.metric, self.beta, self.fault_probability)

    def rule(self, detector: str) -> AlarmRule | None:
        """The detector's test in the metric's own terms, if it has such a form."""
        return alarm_rule(self.task, detector, self.detectors[detector].threshold)

    @property
    def whitening_would_pass(self) -> bool:
        cost = self.correlation_cost
        return bool(self.task.change.rho and cost and cost.whitened.meets(self.max_pmd))

    @property
    def bands(self) -> list[BandResult]:
        return band_results(design) if (design := self.design) else []

    @property
    def deciding_signal(self) -> SignalResult:
        """Of a calibrated metric."""
        return worst_signal(self.signals)

    @property
    def available_above_dbhz(self) -> float | None:
        """The C/N0 above which every signal is available, if there is one."""
        levels = [signal.available_above_dbhz for signal in self.signals]
        return None if None in levels or not levels else max(level or 0 for level in levels)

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
    def warnings(self) -> list[Notice]:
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
        return [name for name in DETECTORS if all(each.passes(name) for each in self.metrics)]

    def limiting(self, detector: str | None = None) -> MetricResult:
        """The metric that limits the receiver: of those that fail, if any do, the riskiest."""
        name = detector or self.requirement.detector
        return max(self.metrics, key=lambda m: (not m.passes(name), m.detectors[name].log_pmd))

    @property
    def warnings(self) -> list[Notice]:
        """Sentences that bear on the verdict. Of several metrics, each names its own."""
        several = len(self.metrics) > 1
        notices = [
            notice.about(result.metric.name) if several else notice
            for result in self.metrics
            for notice in result.warnings
        ]
        return [*notices, warnings.PRIOR_WITHIN_BETA] if self.requirement.max_pmd == 1 else notices


def _warnings(result: MetricResult) -> Iterator[Notice]:
    metric, label = result.metric, DETECTORS[result.detector].label
    if design := result.design:
        yield from design.warnings()
    if result.figures.note:
        yield result.figures.note.about(label)
    if metric.whiten:
        yield warnings.WHITENING
    nominal = metric.change.nominal
    smallest = metric.change.fault_nearest(nominal)
    size = max(abs(smallest.mean - nominal.mean), smallest.std)
    if metric.kind.looks_like_metres(size, nominal.std):
        yield warnings.LOOKS_LIKE_METRES
    for faults in result.larger_faults:
        yield warnings.larger_faults_missed(
            label, *faults, unit=metric.unit, max_pmd=result.max_pmd
        )
