"""A signal-level assessment as data: JSON fields and CSV rows."""

import math
from typing import Any

from sigraim.signal.larger_faults import LargerFaults
from sigraim.signal.results import Assessment, Judgement, MetricResult
from sigraim.signal.show.allocation import allocation_fields
from sigraim.signal.show.calibrated import calibrated_fields
from sigraim.signal.show.rules import filter_text, rule_text
lazy from sigraim.signal.solve import Answer


def answer_fields(answer: Answer) -> dict[str, Any]:
    log_pmd = answer.log_pmd
    return {
        "for": answer.target,
        "detector": answer.detector,
        "metric": answer.metric,
        "value": answer.value,
        "unit": answer.unit,
        "text": answer.text,
        "pmd": None if log_pmd is None else math.exp(log_pmd),
        "log10_pmd": None if log_pmd is None else log10_or_none(log_pmd),
        "pmd_kind": answer.pmd_kind,
        "note": answer.note,
    }


def log10_or_none(log_value: float) -> float | None:
    """Strict JSON has no -Infinity for the logarithm of a true zero."""
    return log_value / math.log(10) if log_value > -math.inf else None


def figures_fields(judged: Judgement) -> dict[str, Any]:
    figures = judged.figures
    fields: dict[str, Any] = {
        "threshold": figures.threshold,
        "pfa": figures.pfa,
        "pmd": figures.pmd,
        "log10_pmd": log10_or_none(figures.log_pmd),
        "available": judged.available,
        "pfa_kind": figures.pfa_kind,
        "pmd_kind": figures.pmd_kind,
    }
    if figures.log_pmd_running is not None:
        fields["pfa_stderr"] = figures.pfa_stderr
        fields["pmd_running"] = figures.pmd_running
        fields["log10_pmd_running"] = log10_or_none(figures.log_pmd_running)
        fields["pmd_running_stderr"] = figures.pmd_running_stderr
        fields["pmd_running_kind"] = figures.pmd_running_kind
    if figures.log_pmd_unconditional is not None:
        fields["pmd_unconditional"] = math.exp(figures.log_pmd_unconditional)
    if figures.note:
        fields["note"] = figures.note
    return fields


def detector_fields(judged: Judgement) -> dict[str, Any]:
    """With the integrity risk, and the fault that it is for."""
    fault = {"mean": judged.fault.mean, "std": judged.fault.std}
    return {
        **figures_fields(judged),
        "integrity_risk": judged.integrity_risk,
        "worst_actual": fault,
    }


def receiver_fields(assessment: Assessment) -> dict[str, Any]:
    """The whole receiver's JSON."""
    requirement, limiting = assessment.requirement, assessment.limiting()
    return {
        "allocation": {
            **allocation_fields(requirement.allocation, limiting.figures.log_pmd),
            "combine": requirement.combine,
            "deciding_metric": limiting.metric.name,
            "alpha": requirement.alpha,
            "receiver_pfa": assessment.receiver_pfa,
        }
    }


def metric_fields(result: MetricResult, with_rules: bool = False) -> dict[str, Any]:
    """One metric's JSON. `with_rules` adds the alarm rules."""
    detectors = {}
    for name, figures in result.detectors.items():
        detectors[name] = detector_fields(result.judge(figures))
        if with_rules and not result.signals:
            detectors[name].update(rule_fields(result, name))
    fields = {
        "name": result.metric.name,
        "type": result.metric.type,
        **_task_fields(result),
        "fault_probability": result.fault_probability,
        "available": result.available,
        "detectors": detectors,
    }
    if result.metric.correlation_time_s is not None:
        fields["correlation"] = _correlation_fields(result)
    if result.metric.tests > 1:
        fields["direction"] = result.metric.direction
    if result.metric.fault_correlation_time_s is not None:
        fields["fault_correlation_time_s"] = result.metric.fault_correlation_time_s
    if result.larger_faults:
        fields["larger_faults"] = list(map(_larger_fault_fields, result.larger_faults))
    if design := result.design:
        fields.update(calibrated_fields(result, design))
    return fields


def rule_fields(result: MetricResult, detector: str) -> dict[str, Any]:
    rules = {"rule": result.rule(detector), "mirrored_rule": result.mirrored_rule(detector)}
    where = f", where {filter_text(result)}" if result.metric.whiten else ""
    return {
        key: {**rule._asdict(), "text": rule_text(result, rule) + where}
        for key, rule in rules.items()
        if rule
    }


def _correlation_fields(result: MetricResult) -> dict[str, Any]:
    metric = result.metric
    fields = {"time_s": metric.correlation_time_s, "rho": metric.rho, "whiten": metric.whiten}
    if cost := result.correlation_cost:
        fields.update({f"pmd_{case}": figures.pmd for case, figures in cost._asdict().items()})
    return fields


def _larger_fault_fields(faults: LargerFaults) -> dict[str, Any]:
    return {
        "key": faults.key,
        "from": faults.first,
        "to": faults.last,
        "worst": faults.worst,
        "pmd": math.exp(faults.log_pmd),
    }


def _task_fields(result: MetricResult) -> dict[str, Any]:
    return {
        "m": result.task.m,
        "m_alpha": result.task.m_alpha,
        "alpha": result.task.alpha * result.metric.tests,
        "beta": result.beta,
        "pmd_floor": result.pmd_floor,
        "log10_pmd_floor": log10_or_none(result.log_pmd_floor),
    }


def metric_rows(result: MetricResult) -> list[dict[str, Any]]:
    """One metric's CSV: a row for each detector."""
    shared = _task_fields(result)
    if result.signals:
        shared["available_above_dbhz"] = result.available_above_dbhz
    rows = []
    for name, figures in result.detectors.items():
        judged = result.judge(figures)
        rows.append(
            {
                "metric": result.metric.name,
                "detector": name,
                "decides": name == result.detector,
                **figures_fields(judged),
                **shared,
                "integrity_risk": judged.integrity_risk,
                "worst_actual_mean": judged.fault.mean,
                "worst_actual_std": judged.fault.std,
            }
        )
    return rows
