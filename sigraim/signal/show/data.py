"""A signal-level assessment as data: JSON fields and CSV rows."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from sigraim.detection.task import Figures
from sigraim.signal.alarm_rule import alarm_rule
from sigraim.signal.assess import MetricResult
from sigraim.signal.show.calibrated import available_above_dbhz, calibrated_fields
from sigraim.signal.show.text import (
    rule_text,
)

if TYPE_CHECKING:
    from sigraim.signal.solve import Answer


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


def figures_fields(figures: Figures, beta: float) -> dict[str, Any]:
    fields: dict[str, Any] = {
        "threshold": figures.threshold,
        "pfa": figures.pfa,
        "pmd": figures.pmd,
        "log10_pmd": log10_or_none(figures.log_pmd),
        "available": figures.meets(beta),
        "pfa_kind": figures.pfa_kind,
        "pmd_kind": figures.pmd_kind,
    }
    if figures.log_pmd_running is not None:
        fields["pfa_stderr"] = figures.pfa_stderr
        fields["pmd_running"] = figures.pmd_running
        fields["log10_pmd_running"] = log10_or_none(figures.log_pmd_running)
        fields["pmd_running_stderr"] = figures.pmd_running_stderr
        fields["pmd_running_kind"] = figures.pmd_running_kind
    if figures.note:
        fields["note"] = figures.note
    return fields


def metric_fields(result: MetricResult, with_rules: bool = False) -> dict[str, Any]:
    detectors = {}
    for name, figures in result.detectors.items():
        detectors[name] = figures_fields(figures, result.beta)
        if (
            with_rules
            and not result.signals
            and (rule := alarm_rule(result.task, name, figures.threshold))
        ):
            detectors[name]["rule"] = {**rule._asdict(), "text": rule_text(result, rule)}
    return {
        "name": result.metric.name,
        "type": result.metric.type,
        **_task_fields(result),
        "available": result.available,
        "detectors": detectors,
        **(calibrated_fields(result, design) if (design := result.design) else {}),
    }


def _task_fields(result: MetricResult) -> dict[str, Any]:
    return {
        "m": result.task.m,
        "m_alpha": result.task.m_alpha,
        "alpha": result.task.alpha,
        "beta": result.beta,
        "pmd_floor": result.pmd_floor,
        "log10_pmd_floor": log10_or_none(result.log_pmd_floor),
    }


def metric_rows(result: MetricResult) -> list[dict[str, Any]]:
    shared = _task_fields(result)
    if result.signals:
        shared["available_above_dbhz"] = available_above_dbhz(result)
    return [
        {
            "metric": result.metric.name,
            "detector": name,
            "decides": name == result.detector,
            **figures_fields(figures, result.beta),
            **shared,
        }
        for name, figures in result.detectors.items()
    ]
