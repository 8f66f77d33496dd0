"""A position report as an entry of the gate."""

from collections.abc import Iterator

import numpy as np

from sigraim.config.document import Document
from sigraim.gate.entry import Entry, Finding, Measure
from sigraim.gate.sources import ARAIM_SOURCES, RAIM_SOURCES
from sigraim.position import (
    GeometryResult,
    NamedSites,
    PositionReport,
    SiteAvailability,
    WorldAvailability,
)
from sigraim.position.api import run_study
from sigraim.position.file.load import build_study
from sigraim.position.methods import ARAIM, RAIM, method_of
from sigraim.position.period import outage_bound_s
from sigraim.position.show.plot import position_figure
from sigraim.position.show.sites import site_summary
from sigraim.position.show.views import json_fields, summary, summary_blocks, summary_row
from sigraim.types import Progress

_OF_RAIM = (
    "At most one satellite is faulty at a time.",
    "Range errors are independent and Gaussian, with zero mean and the stated sigma.",
    "Alpha is per test. Beta is the chance of a miss given a fault, and the horizontal and the "
    "vertical each get all of it.",
    "The slope levels leave out the noise in the position; only the bounds are proven.",
)
_OF_ARAIM = (
    "Satellites and constellations fail independently, with the stated probabilities.",
    "With no fault, range errors are independent, and bounded by a Gaussian of the stated sigma "
    "with a bias of at most b_nom.",
    "The receiver is airborne, on L1 and L5, and runs ARAIM with these fault modes and thresholds.",
    "ARAIM's constants and the presets come from secondary sources, not from the standards.",
)
_ASSUMPTIONS = {RAIM: _OF_RAIM, ARAIM: _OF_ARAIM}
_SOURCES = {RAIM: RAIM_SOURCES, ARAIM: ARAIM_SOURCES}
_SAMPLED = "Availability over a period is sampled in time and place, and can miss short outages."


def position_entry(document: Document, progress: Progress | None = None) -> Entry:
    """The verdict of a position file that holds its own geometry."""
    report = run_study(document, build_study(document), progress)
    method, outcome = method_of(report.study.spec), report.outcome
    of_test = _ASSUMPTIONS[method]
    thresholds = {}
    if isinstance(outcome, GeometryResult) and outcome.dof > 0:
        thresholds["chi-square"] = outcome.threshold
    return Entry(
        path=document.path,
        kind="position",
        name=report.study.name,
        findings=_findings(report),
        measure=min(_measures(report), key=lambda each: each.log_margin, default=None),
        thresholds=thresholds,
        sources=lambda: _SOURCES[method],
        blocks=lambda: summary_blocks(report),
        json_fields=lambda: json_fields(report),
        csv_rows=lambda: [summary_row(report)],
        assumptions=lambda: (*of_test, _SAMPLED) if report.study.is_forecast else of_test,
        figure=lambda: position_figure(report),
        warnings=report.warnings,
    )


def _findings(report: PositionReport) -> list[Finding]:
    if not isinstance(report.outcome, NamedSites):
        return [Finding("position", report.available, summary(report))]
    return [
        Finding(str(each.site.name), each.available, site_summary(report, each.result))
        for each in report.outcome.verdicts
    ]


def _measures(report: PositionReport) -> Iterator[Measure]:
    """Each figure that must stay within a limit. Where some outage is allowed, that is its size."""
    study, outcome = report.study, report.outcome
    if isinstance(outcome, NamedSites):
        outcome = outcome.worst
    levels: object = outcome
    if isinstance(outcome, WorldAvailability) and study.coverage < 1:
        uncovered = 1 - study.coverage_of(outcome)
        yield Measure.of("share of the Earth not covered", uncovered, 1 - study.coverage, "sampled")
        return
    if isinstance(outcome, SiteAvailability | WorldAvailability):
        if study.availability < 1:
            lost = 1 - float(np.min(outcome.availability))
            yield Measure.of("share of time unavailable", lost, 1 - study.availability, "sampled")
            longest_s = float(np.max(outcome.longest_outage_s))
            if study.max_outage_s and longest_s:
                bound_s = float(outage_bound_s(longest_s, study.period.step_s))
                yield Measure.of("longest outage", bound_s, study.max_outage_s, "sampled", "s")
            return
        levels = outcome.timeline if isinstance(outcome, SiteAvailability) else outcome
    kind = "slope, no bound" if study.spec.protection == "slope" else "bound"
    if study.is_forecast:
        kind += ", sampled"
    for limit in study.spec.limits:
        if limit.limit_m is not None:
            yield Measure.of(limit.name, limit.worst_m(levels), limit.limit_m, kind, "m")
