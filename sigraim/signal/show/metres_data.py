"""A verdict in metres as data: JSON fields and CSV rows."""

import math
from dataclasses import asdict
from typing import Any

from sigraim.detection.detectors import DETECTORS
from sigraim.signal.metres.results import ThreatAssessment, ThreatResult
from sigraim.signal.multipath.threat import Ray
from sigraim.signal.results import MetricResult
from sigraim.signal.show.allocation import allocation_fields
from sigraim.signal.show.data import log10_or_none, rule_fields

ERROR_KIND = "estimate"


def error_fields(assessment: ThreatAssessment) -> dict[str, Any]:
    """The errors, of all threats together and of each."""
    return {
        "tolerable_error_m": assessment.multipath.tolerable_error_m,
        "largest_undetected_error_m": assessment.largest_undetected_error_m,
        "envelope_m": assessment.envelope_m,
        "error_kind": ERROR_KIND,
        "detectors": {
            name: _verdict_fields(assessment, assessment.undetected_m(name)) for name in DETECTORS
        },
        "threats": [_threat_fields(assessment, result) for result in assessment.threats],
    }


def threat_fields(assessment: ThreatAssessment) -> dict[str, Any]:
    """With the receiver, the monitor and the allocation."""
    requirement = assessment.requirement
    return {
        **error_fields(assessment),
        "receiver": asdict(assessment.multipath.receiver),
        "metrics": list(map(_monitor_fields, assessment.metrics)),
        "allocation": {
            **allocation_fields(requirement.allocation, math.log(requirement.max_pmd)),
            "for_errors_over_m": assessment.largest_undetected_error_m,
            "combine": requirement.combine,
            "alpha": requirement.alpha,
            "receiver_pfa": assessment.receiver_pfa,
        },
    }


def _verdict_fields(assessment: ThreatAssessment, error_m: float) -> dict[str, Any]:
    return {"largest_undetected_error_m": error_m, "available": assessment.tolerates(error_m)}


def _ray_fields(ray: Ray | None) -> dict[str, float] | None:
    return ray._asdict() if ray else None


def _threat_fields(assessment: ThreatAssessment, result: ThreatResult) -> dict[str, Any]:
    ray = result.worst_ray
    return {
        "name": result.threat.name,
        "envelope_m": result.envelope_m,
        **_verdict_fields(assessment, result.largest_undetected_error_m),
        "worst_ray": {**ray._asdict(), "error_m": result.ray_error_m} if ray else None,
        "metrics": list(map(_sight_fields, result.metrics)) if ray else [],
        "detectors": {
            name: {**_verdict_fields(assessment, each.error_m), "worst_ray": _ray_fields(each.ray)}
            for name, each in result.detectors.items()
        },
    }


def _sight_fields(result: MetricResult) -> dict[str, Any]:
    """What a metric sees of the worst ray."""
    change = result.metric.change
    return {
        "name": result.metric.name,
        "shift": change.actual.mean - change.nominal.mean,
        **asdict(change.actual),
        "pmd": result.figures.pmd,
        "log10_pmd": log10_or_none(result.figures.log_pmd),
    }


def _monitor_fields(result: MetricResult) -> dict[str, Any]:
    metric, task = result.metric, result.task
    return {
        "name": metric.name,
        "type": metric.type,
        "m": task.m,
        "m_alpha": task.m_alpha,
        "alpha": task.alpha * metric.tests,
        "direction": metric.direction,
        "nominal": asdict(metric.change.nominal),
        "tuned": asdict(metric.change.tuned),
        "detectors": {
            name: {
                "threshold": figures.threshold,
                "pfa": figures.pfa,
                "pfa_kind": figures.pfa_kind,
                **rule_fields(result, name),
            }
            for name, figures in result.detectors.items()
        },
    }


def threat_rows(assessment: ThreatAssessment) -> list[dict[str, Any]]:
    """A row for each threat and detector."""
    return [
        {
            "threat": result.threat.name,
            "detector": name,
            "decides": name == assessment.requirement.detector,
            **_verdict_fields(assessment, worst.error_m),
            "error_kind": ERROR_KIND,
            "tolerable_error_m": assessment.multipath.tolerable_error_m,
            "envelope_m": result.envelope_m,
            **(_ray_fields(worst.ray) or dict.fromkeys(Ray._fields)),
        }
        for result in assessment.threats
        for name, worst in result.detectors.items()
    ]
