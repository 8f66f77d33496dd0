"""A verdict in metres as an entry of the gate."""

from typing import Any

from sigraim.gate.entry import Entry, Finding, Measure
from sigraim.gate.sources import threat_sources
from sigraim.signal.metres.results import ThreatAssessment, ThreatResult
from sigraim.signal.results import Assessment
from sigraim.signal.show.data import answer_fields
from sigraim.signal.show.metres import advice, threat_assumptions, threat_blocks, threat_summary
from sigraim.signal.show.metres_data import ERROR_KIND, threat_fields, threat_rows
from sigraim.signal.show.metres_plot import map_figure
from sigraim.signal.solve.answers import solved_by
from sigraim.signal.solve.metres import tolerable_error


def threat_entry(path: str, assessment: Assessment) -> Entry:
    """It has a finding for each threat."""
    assert isinstance(assessment, ThreatAssessment)
    requirement, error_m = assessment.requirement, assessment.largest_undetected_error_m
    tolerable_m = assessment.multipath.tolerable_error_m

    def json_fields() -> dict[str, Any]:
        fields = {"detector": requirement.detector, "method": requirement.method}
        fields |= threat_fields(assessment)
        if assessment.available:
            return fields
        nearest = solved_by("tolerable_error", tolerable_error(requirement, error_m))
        return {**fields, "nearest": [answer_fields(nearest.answer)]}

    return Entry(
        path,
        "signal",
        requirement.name,
        findings=[_finding(assessment, result) for result in assessment.threats],
        measure=Measure.of("largest undetected error", error_m, tolerable_m, ERROR_KIND, "m"),
        thresholds={each.metric.name: each.figures.threshold for each in assessment.metrics},
        sources=lambda: threat_sources(assessment),
        blocks=lambda: list(threat_blocks(assessment)),
        json_fields=json_fields,
        assumptions=lambda: threat_assumptions(assessment),
        figure=lambda: map_figure(assessment),
        csv_rows=lambda: threat_rows(assessment),
        warnings=assessment.warnings,
    )


def _finding(assessment: ThreatAssessment, result: ThreatResult) -> Finding:
    available = assessment.tolerates(result.largest_undetected_error_m)
    summary = threat_summary(assessment, result)
    return Finding(
        result.threat.name, available, summary if available else f"{summary} {advice(assessment)}"
    )
