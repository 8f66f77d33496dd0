"""A position report as JSON fields and CSV rows. A figure that is not finite is null."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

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
from sigraim.position.show import araim, forecast, parts, raim, residuals, sites, world
from sigraim.position.show.parts import Fields

_SPEC_FIELDS: dict[object, Callable[[Any], Fields]] = {
    RAIM: raim.spec_fields,
    ARAIM: araim.spec_fields,
}
_MODES = {
    GeometryResult: "geometry",
    AraimResult: "geometry",
    SiteAvailability: "site",
    NamedSites: "sites",
    WorldAvailability: "grid",
    ResidualResult: "residuals",
}
_SUMMARY_COLUMNS = (
    *("alpha", "beta", "available", "proven", "dof", "threshold", "hpl", "vpl", "hal", "val"),
    *("detectable_bias", "max_bias", "availability", "coverage", "reason"),
    *("hpl_bound", "vpl_bound", "emt", "sigma_acc", "longest_outage_s"),
)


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
        "mode": _MODES[type(report.outcome)],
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
    fields |= _SPEC_FIELDS[method_of(spec)](spec)
    nulled: Fields = _nulled(fields | _outcome_fields(report))
    return nulled


def _outcome_fields(report: PositionReport) -> Fields:
    study = report.study
    match outcome := report.outcome:
        case GeometryResult():
            return raim.json_fields(report, outcome)
        case AraimResult():
            return araim.json_fields(outcome)
        case SiteAvailability():
            assert study.site is not None
            return forecast.period_fields(study) | sites.site_fields(
                study.spec, study.site, outcome
            )
        case NamedSites():
            return forecast.period_fields(study) | sites.json_fields(study.spec, outcome)
        case WorldAvailability():
            return forecast.period_fields(study) | world.json_fields(study, outcome)
        case ResidualResult():
            worst = parts.worst_level_fields(study.spec, outcome.timeline)
            return worst | residuals.json_fields(outcome)


def summary_row(report: PositionReport) -> Fields:
    fields = json_fields(report)
    return {column: fields.get(column) for column in _SUMMARY_COLUMNS}


def csv_table(report: PositionReport) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
    """One row per satellite, fault mode, epoch or cell."""
    columns = _csv_columns(report)
    cells = (map(_nulled, _as_list(values)) for values in columns.values())
    return list(columns), zip(*cells, strict=True)


def _as_list(values: Any) -> Any:
    return values.ravel().tolist() if isinstance(values, np.ndarray) else values


def _csv_columns(report: PositionReport) -> Fields:
    match outcome := report.outcome:
        case GeometryResult():
            return raim.csv_columns(report, outcome)
        case AraimResult():
            return araim.csv_columns(outcome)
        case SiteAvailability():
            return sites.site_columns(outcome.timeline)
        case NamedSites():
            return sites.csv_columns(outcome)
        case WorldAvailability():
            return world.csv_columns(report.study, outcome)
        case ResidualResult():
            return residuals.csv_columns(outcome)
