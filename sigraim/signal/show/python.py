"""Results as a Python user meets them: as dicts, as one line, and by their alarm rules."""

from collections.abc import Iterator
from typing import Any

from sigraim.detection.detectors import DETECTORS
from sigraim.output import numbers
from sigraim.output.blocks import verdict_word
from sigraim.output.json_format import plain
from sigraim.signal.metres.results import ThreatAssessment
from sigraim.signal.results import Assessment, MetricResult
from sigraim.signal.show import data, metres_data, metres_sweep, sweep_data
from sigraim.signal.show.rules import filter_text, rule_text
from sigraim.signal.sweep import Sweep
lazy from sigraim.signal.observed import Simulation
lazy from sigraim.signal.show.simulate import simulation_fields
lazy from sigraim.signal.solve import Answer


def assessment_dict(assessment: Assessment) -> dict[str, Any]:
    requirement = assessment.requirement
    if isinstance(assessment, ThreatAssessment):
        own = metres_data.threat_fields(assessment)
    else:
        metrics = [data.metric_fields(each, with_rules=True) for each in assessment.metrics]
        own = {"metrics": metrics, **data.receiver_fields(assessment)}
    shared = {
        "name": requirement.name,
        "available": assessment.available,
        "margin": min(assessment.margin, numbers.MAX_IN_DATA),
        "warnings": assessment.warnings,
        "detector": requirement.detector,
        "method": requirement.method,
    }
    return plain(shared | own)


def metric_dict(result: MetricResult) -> dict[str, Any]:
    return plain(data.metric_fields(result, with_rules=True))


def answer_dict(answer: Answer) -> dict[str, Any]:
    return plain(data.answer_fields(answer))


def simulation_dict(simulation: Simulation) -> dict[str, Any]:
    return plain(simulation_fields(simulation))


def sweep_dict(sweep: Sweep) -> dict[str, Any]:
    in_metres = sweep.assessments[0].requirement.multipath
    return plain((metres_sweep if in_metres else sweep_data).sweep_fields(sweep))


def assessment_line(assessment: Assessment) -> str:
    label = DETECTORS[assessment.requirement.detector].label
    verdict = f"{verdict_word(assessment.available)} by the {label}"
    if isinstance(assessment, ThreatAssessment):
        error = numbers.significant(assessment.largest_undetected_error_m, 4, "up")
        tolerable = assessment.multipath.tolerable_error_m
        return f"<ThreatAssessment: {verdict}, {error} m undetected against {tolerable:g} m>"
    margin = numbers.significant(assessment.margin, 3, "down")
    return f"<Assessment: {verdict}, with a margin of {margin}>"


def metric_line(result: MetricResult) -> str:
    figures = result.figures
    return (
        f"<MetricResult {result.metric.name!r}: {DETECTORS[result.detector].label} pmd "
        f"{numbers.from_log(figures.log_pmd)} ({figures.pmd_kind}) "
        f"against {numbers.budget(result.max_pmd)}>"
    )


def alarm_rule_text(result: MetricResult) -> str:
    where = f", where {filter_text(result)}" if result.metric.whiten else ""
    return ", or ".join(_rules(result)) + where


def _rules(result: MetricResult) -> Iterator[str]:
    if result.rule():
        rules = filter(None, (result.rule(), result.mirrored_rule()))
        yield from (rule_text(result, rule) for rule in rules)
        return
    statistic = f"the {DETECTORS[result.detector].label} statistic"
    if result.metric.tests > 1:
        statistic += " of either direction"
    threshold = numbers.significant(result.figures.threshold, 8, "up")
    yield f"alarm when {statistic} reaches {threshold}"
