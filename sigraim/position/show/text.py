"""A position report for people. Levels and biases are rounded up, and shares down."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sigraim.output.blocks import Block, Text
from sigraim.position import (
    AraimResult,
    GeometryResult,
    NamedSites,
    PositionReport,
    ResidualResult,
    SiteAvailability,
    WorldAvailability,
)
from sigraim.position.methods import ARAIM, RAIM, method_of
from sigraim.position.show import araim, parts, raim, residuals, sites, world

_DESCRIPTIONS: dict[object, Callable[[Any], str]] = {
    RAIM: raim.description,
    ARAIM: araim.description,
}


def verdict(report: PositionReport) -> str:
    """The first word of the headline."""
    if isinstance(report.outcome, ResidualResult):
        return residuals.verdict(report.outcome)
    return "AVAILABLE" if report.available else "UNAVAILABLE"


def summary(report: PositionReport) -> str:
    """The figures behind the verdict, in a sentence or two."""
    study = report.study
    match outcome := report.outcome:
        case GeometryResult() | AraimResult():
            figures_m = [limit.figure_m(outcome) for limit in study.spec.limits]
            return parts.sentences(outcome.reason, parts.comparisons(study.spec.limits, figures_m))
        case SiteAvailability():
            return sites.site_summary(study, outcome)
        case NamedSites():
            return sites.summary(outcome)
        case WorldAvailability():
            return world.summary(study, outcome)
        case ResidualResult():
            return residuals.summary(outcome)


def blocks(report: PositionReport, title: str) -> list[Block]:
    """The verdict, what was judged, and the details."""
    headline = Text(f"{verdict(report)}: {summary(report)}", "good" if report.available else "bad")
    return [headline, Text(), Text(title, "strong"), *_body(report)]


def summary_blocks(report: PositionReport) -> list[Block]:
    """As `blocks`, to stand under a heading that has the verdict and the title."""
    return [Text(summary(report)), Text(), *_body(report)]


def _body(report: PositionReport) -> list[Block]:
    spec = report.study.spec
    test = _DESCRIPTIONS[method_of(spec)](spec)
    operation = f"Operation {report.study.operation}. " if report.study.operation else ""
    mask = f" Mask {report.mask_deg:g} deg." if report.mask_deg else ""
    shown: list[Block] = [Text(f"{operation}{test}{mask}")]
    if report.left_out:
        shown.append(Text(_left_out(report)))
    return shown + _details(report)


def _left_out(report: PositionReport) -> str:
    """With the reason for those that the user did not take out."""
    study = report.study
    reason = "unhealthy" if study.is_forecast else "too low"
    names = [name if name in study.exclude else f"{name} ({reason})" for name in report.left_out]
    return f"Left out: {', '.join(names)}."


def _details(report: PositionReport) -> list[Block]:
    match outcome := report.outcome:
        case GeometryResult():
            return raim.blocks(report, outcome)
        case AraimResult():
            return araim.blocks(report.study.spec, outcome)
        case SiteAvailability():
            return sites.site_blocks(report, outcome)
        case NamedSites():
            return sites.blocks(report, outcome)
        case WorldAvailability():
            return world.blocks(report, outcome)
        case ResidualResult():
            return residuals.blocks(report.study.spec, outcome)
