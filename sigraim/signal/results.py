"""What an assessment holds: figures, alarm rules, verdicts and warnings."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

from sigraim.detection.change import Gaussian
from sigraim.detection.detectors import DETECTORS
from sigraim.detection.task import Figures, Task
from sigraim.notices import Notice
from sigraim.signal import warnings
from sigraim.signal.allocation import miss_budget
from sigraim.signal.calibrated.bands import BandResult, band_results
from sigraim.signal.calibrated.design import Design, SignalResult, worst_signal
from sigraim.signal.larger_faults import LargerFaults
from sigraim.signal.plausibility import implausible
from sigraim.signal.requirement import Metric, Requirement
lazy from sigraim.signal.show.python import (
    alarm_rule_text,
    assessment_dict,
    assessment_line,
    metric_dict,
    metric_line,
)

# Further out, in nominal standard deviations, the rule would need too many digits to be of use.
_MAX_CENTRE_STDS = 1e3
_MAX_LOG_FLOAT = 709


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
    `beta` is what a required margin leaves, and `fault_probability` is the whole receiver's.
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

    def rule(self, detector: str | None = None) -> AlarmRule | None:
        """The deciding or named detector's test in the metric's terms, if it has such a form."""
        detector = detector or self.detector
        return alarm_rule(self.task, detector, self.detectors[detector].threshold)

    def mirrored_rule(self, detector: str | None = None) -> AlarmRule | None:
        """The rule of the second test, if the metric has one each way."""
        rule, twice_mean = self.rule(detector), 2 * self.task.change.nominal.mean
        if rule is None or self.metric.tests == 1:
            return None
        if rule.centre is not None:
            return rule._replace(centre=twice_mean - rule.centre)
        other: Literal["above", "below"] = "below" if rule.direction == "above" else "above"
        return rule._replace(direction=other, level=twice_mean - rule.level)

    @property
    def alarm_rule(self) -> str | None:
        """The deciding test in words. None if it is calibrated, and follows each signal's level."""
        return None if self.signals else alarm_rule_text(self)

    def to_dict(self) -> dict[str, Any]:
        """The metric as in `check --format json`, in plain values."""
        return metric_dict(self)

    def __repr__(self) -> str:
        return metric_line(self)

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
        return self._passes(self.requirement.detector)

    def _passes(self, detector: str) -> bool:
        combine = any if self.requirement.combine == "any" else all
        return combine(each.passes(detector) for each in self.metrics)

    @property
    def deciding(self) -> tuple[MetricResult, ...]:
        """The metrics that must be available: all, or under "any" the best one."""
        return (self.limiting(),) if self.requirement.combine == "any" else self.metrics

    @property
    def log_margin(self) -> float:
        """ln of `margin`, which does not overflow."""
        return self.requirement.allocation.log_margin(self.limiting().figures.log_pmd)

    @property
    def margin(self) -> float:
        """The integrity budget over the deciding risk. It is infinite past the range of a float."""
        return math.exp(self.log_margin) if self.log_margin < _MAX_LOG_FLOAT else math.inf

    @property
    def receiver_pfa(self) -> float:
        """The sum of the false-alarm figures of every metric on every channel."""
        return self.requirement.channels * math.fsum(each.figures.pfa for each in self.metrics)

    @property
    def alarm_rules(self) -> dict[str, str | None]:
        """Each metric's `alarm_rule`, by its name."""
        return {each.metric.name: each.alarm_rule for each in self.metrics}

    def to_dict(self) -> dict[str, Any]:
        """The file's verdict as in `check --format json`, in plain values."""
        return assessment_dict(self)

    def __repr__(self) -> str:
        return assessment_line(self)

    @property
    def passing_detectors(self) -> list[str]:
        """The detectors with which the receiver is available."""
        return [name for name in DETECTORS if self._passes(name)]

    def limiting(self, detector: str | None = None) -> MetricResult:
        """The metric that limits the receiver: of those that fail, if any do, the riskiest.

        Under "any" it is the best one. All miss a fault no more often than that one does, however
        they depend on each other.
        """
        name = detector or self.requirement.detector
        pick = min if self.requirement.combine == "any" else max
        return pick(self.metrics, key=lambda m: (not m.passes(name), m.detectors[name].log_pmd))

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
    yield from implausible(metric)
    for faults in result.larger_faults:
        yield warnings.larger_faults_missed(
            label, *faults, unit=metric.unit, max_pmd=result.max_pmd
        )
