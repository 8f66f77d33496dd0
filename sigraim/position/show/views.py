"""A position report as text, JSON fields and CSV rows.

Text rounds levels and biases up, and shares down. In data, a figure that is not finite is null.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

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
from sigraim.position.show.parts import Fields


class _SpecView(NamedTuple):
    """How one method's spec is shown."""

    description: Callable[[Any], str]
    json_fields: Callable[[Any], Fields]


class _OutcomeView(NamedTuple):
    """How one kind of outcome is shown. Each function takes the report and its outcome."""

    mode: str
    summary: Callable[[PositionReport, Any], str]
    blocks: Callable[[PositionReport, Any], list[Block]]
    json_fields: Callable[[PositionReport, Any], Fields]
    csv_columns: Callable[[PositionReport, Any], Fields]


_SPEC_VIEWS = {
    RAIM: _SpecView(raim.description, raim.spec_fields),
    ARAIM: _SpecView(araim.description, araim.spec_fields),
}
_OUTCOME_VIEWS = {
    GeometryResult: _OutcomeView(
        "geometry", parts.geometry_summary, raim.blocks, raim.json_fields, raim.csv_columns
    ),
    AraimResult: _OutcomeView(
        "geometry", parts.geometry_summary, araim.blocks, araim.json_fields, araim.csv_columns
    ),
    SiteAvailability: _OutcomeView(
        "site", sites.site_summary, sites.site_blocks, sites.site_fields, sites.site_columns
    ),
    NamedSites: _OutcomeView(
        "sites", sites.summary, sites.blocks, sites.json_fields, sites.csv_columns
    ),
    WorldAvailability: _OutcomeView(
        "grid", world.summary, world.blocks, world.json_fields, world.csv_columns
    ),
    ResidualResult: _OutcomeView(
        "residuals",
        residuals.summary,
        residuals.blocks,
        residuals.json_fields,
        residuals.csv_columns,
    ),
}
_SUMMARY_COLUMNS = (
    *("alpha", "beta", "available", "proven", "dof", "threshold", "hpl", "vpl", "hal", "val"),
    *("detectable_bias", "max_bias", "availability", "coverage", "reason"),
    *("hpl_bound", "vpl_bound", "emt", "sigma_acc", "longest_outage_s"),
)


def _view(report: PositionReport) -> _OutcomeView:
    return _OUTCOME_VIEWS[type(report.outcome)]


def verdict(report: PositionReport) -> str:
    """The first word of the headline."""
    if isinstance(report.outcome, ResidualResult):
        return residuals.verdict(report.outcome)
    return "AVAILABLE" if report.available else "UNAVAILABLE"


def summary(report: PositionReport) -> str:
    """The figures behind the verdict, in a sentence or two."""
    return _view(report).summary(report, report.outcome)


def blocks(report: PositionReport, title: str) -> list[Block]:
    """The verdict, what was judged, and the details."""
    headline = Text(f"{verdict(report)}: {summary(report)}", "good" if report.available else "bad")
    return [headline, Text(), Text(title, "strong"), *_body(report)]


def summary_blocks(report: PositionReport) -> list[Block]:
    """As `blocks`, to stand under a heading that has the verdict and the title."""
    return [Text(summary(report)), Text(), *_body(report)]


def _body(report: PositionReport) -> list[Block]:
    spec = report.study.spec
    test = _SPEC_VIEWS[method_of(spec)].description(spec)
    operation = f"Operation {report.study.operation}. " if report.study.operation else ""
    mask = f" Mask {report.mask_deg:g} deg." if report.mask_deg else ""
    shown: list[Block] = [Text(f"{operation}{test}{mask}")]
    if report.left_out:
        shown.append(Text(_left_out(report)))
    return shown + _view(report).blocks(report, report.outcome)


def _left_out(report: PositionReport) -> str:
    """With the reason for those that the user did not take out."""
    study = report.study
    reason = "unhealthy" if study.is_forecast else "too low"
    names = [name if name in study.exclude else f"{name} ({reason})" for name in report.left_out]
    return f"Left out: {', '.join(names)}."


def _nulled(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _nulled(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_nulled(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def json_fields(report: PositionReport) -> Fields:
    study, spec = report.study, report.study.spec
    fields: Fields = {
        "name": study.name,
        "mode": _view(report).mode,
        "available": report.available,
        "proven": report.proven,
        "receiver": spec.receiver,
        "protection": spec.protection,
        "alpha": None,
        "beta": None,
        "hal": spec.hal_m,
        "val": spec.val_m,
        "max_bias": None,
        "mask": report.mask_deg,
        "left_out": report.left_out,
        "operation": study.operation,
        "exclusion": spec.exclusion,
    }
    fields |= _SPEC_VIEWS[method_of(spec)].json_fields(spec)
    nulled: Fields = _nulled(fields | _view(report).json_fields(report, report.outcome))
    return nulled


def summary_row(report: PositionReport) -> Fields:
    fields = json_fields(report)
    return {column: fields.get(column) for column in _SUMMARY_COLUMNS}


def csv_table(report: PositionReport) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
    """One row per satellite, fault mode, epoch or cell."""
    columns = _view(report).csv_columns(report, report.outcome)
    cells = (map(_nulled, _as_list(values)) for values in columns.values())
    return list(columns), zip(*cells, strict=True)


def _as_list(values: Any) -> Any:
    return values.ravel().tolist() if isinstance(values, np.ndarray) else values
