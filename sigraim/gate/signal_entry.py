"""A signal-level assessment as an entry of the gate."""

from collections.abc import Sequence
from typing import Any

lazy from matplotlib.figure import Figure

from sigraim.gate.entry import Entry, Finding, Measure
from sigraim.gate.sources import signal_sources
from sigraim.signal.assess import Assessment, MetricResult
from sigraim.signal.show.advice import nearest_lines, nearest_sentence
from sigraim.signal.show.data import answer_fields, metric_fields, metric_rows, receiver_fields
from sigraim.signal.show.text import assessment_blocks, assumptions, summary
lazy from sigraim.gate.threat_entry import threat_entry
lazy from sigraim.signal.show.sweep_plot import marked_figure
lazy from sigraim.signal.solve import Answer
lazy from sigraim.signal.solve.nearest import nearest as search
lazy from sigraim.signal.sweep import sweep_around


def signal_entry(path: str, assessment: Assessment, advise: bool) -> Entry:
    """With `advise`, it holds the nearest requirements that would pass."""
    requirement, results = assessment.requirement, assessment.metrics
    if requirement.multipath:
        return threat_entry(path, assessment)
    nearest: Sequence[Answer] = []
    if advise:
        nearest = search(assessment)
    advice = nearest_lines(assessment, nearest)

    def json_fields() -> dict[str, Any]:
        fields = {
            "detector": requirement.detector,
            "method": requirement.method,
            "metrics": [metric_fields(result, with_rules=True) for result in results],
            **receiver_fields(assessment),
        }
        if not assessment.available:
            fields["nearest"] = [answer_fields(answer) for answer in nearest]
        return fields

    return Entry(
        path,
        "signal",
        requirement.name,
        findings=[_finding(result, assessment, nearest) for result in assessment.deciding],
        measure=_measure(assessment),
        thresholds={each.metric.name: each.figures.threshold for each in results},
        sources=lambda: signal_sources(assessment),
        blocks=lambda: assessment_blocks(assessment, advice),
        json_fields=json_fields,
        assumptions=lambda: assumptions(assessment),
        figure=lambda: _figure(assessment),
        csv_rows=lambda: [row for result in results for row in metric_rows(result)],
        warnings=assessment.warnings,
        is_extrapolated=any(each.is_extrapolated for each in results),
        is_sampled=requirement.method == "exact",
    )


def _measure(assessment: Assessment) -> Measure:
    """Against the whole budget, and not what a required margin leaves of it."""
    allocation, figures = assessment.requirement.allocation, assessment.limiting().figures
    name = "hazard rate per hour" if allocation.per_hour else "integrity risk"
    return Measure(
        name,
        allocation.log_risk(figures.log_pmd),
        allocation.budget,
        figures.pmd_kind,
        required_margin=allocation.margin,
    )


def _finding(result: MetricResult, assessment: Assessment, nearest: Sequence[Answer]) -> Finding:
    text = summary(result, assessment.passing_detectors)
    advice = nearest_sentence(assessment, nearest)
    if advice and not result.available:
        text += f" {advice}"
    return Finding(result.metric.name, result.available, text)


def _figure(assessment: Assessment) -> Figure:
    return marked_figure(assessment, sweep_around(assessment.requirement))
