"""A signal-level assessment as an entry of the gate."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from sigraim.gate.entry import Entry, Finding
from sigraim.signal.assess import Assessment
from sigraim.signal.show.advice import nearest_lines
from sigraim.signal.show.data import answer_fields, metric_fields, metric_rows
from sigraim.signal.show.text import assessment_blocks, assumptions, summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sigraim.signal.solve import Answer


def signal_entry(path: str, assessment: Assessment, nearest: Sequence[Answer] = ()) -> Entry:
    """`nearest` holds the changes that would make an unavailable file pass."""
    requirement, results = assessment.requirement, assessment.metrics
    advice = nearest_lines(assessment, nearest)
    mend = f" {advice[0]} {'; '.join(line.strip() for line in advice[1:])}" if advice else ""
    return Entry(
        path,
        "signal",
        requirement.name,
        findings=[
            Finding(r.metric.name, r.available, summary(r) + mend * (not r.available))
            for r in results
        ],
        blocks=lambda: assessment_blocks(assessment, advice),
        json_fields=lambda: {
            "detector": requirement.detector,
            "method": requirement.method,
            "metrics": [metric_fields(result, with_rules=True) for result in results],
            **({} if assessment.available else {"nearest": list(map(answer_fields, nearest))}),
        },
        assumptions=lambda: assumptions(assessment),
        figure=lambda: _figure(assessment),
        csv_rows=lambda: [row for result in results for row in metric_rows(result)],
    )


def _figure(assessment: Assessment) -> Figure:
    from sigraim.signal.show.sweep_plot import assessment_figure

    return assessment_figure(assessment)
