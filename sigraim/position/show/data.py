"""A position report as JSON fields and CSV rows. A figure that is not finite is null."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from sigraim.position import (
    GeometryResult,
    PositionReport,
    ResidualResult,
    SiteAvailability,
    WorldAvailability,
)
from sigraim.position.show import parts, residuals
from sigraim.position.show.parts import Fields
from sigraim.position.show.text import warnings_of

_MODES = {
    GeometryResult: "geometry",
    SiteAvailability: "site",
    WorldAvailability: "grid",
    ResidualResult: "residuals",
}
_SUMMARY_COLUMNS = (
    *("alpha", "beta", "available", "proven", "dof", "threshold", "hpl", "vpl", "hal", "val"),
    *("detectable_bias", "max_bias", "availability", "coverage", "reason"),
)


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _nulled(fields: Fields) -> Fields:
    return {key: _finite(value) for key, value in fields.items()}


def json_fields(report: PositionReport) -> Fields:
    study, outcome = report.study, report.outcome
    spec = study.spec
    fields: Fields = {
        "name": study.name,
        "mode": _MODES[type(outcome)],
        "available": report.available,
        "proven": report.proven,
        "receiver": spec.receiver,
        "protection": spec.protection,
        "alpha": spec.alpha,
        "beta": spec.beta,
        "hal": spec.hal_m,
        "val": spec.val_m,
        "max_bias": spec.max_bias_m,
        "mask": report.mask_deg,
        "left_out": report.left_out,
    }
    if isinstance(outcome, GeometryResult):
        fields |= _geometry(report, outcome)
    elif isinstance(outcome, ResidualResult):
        fields |= residuals.json_fields(outcome)
    else:
        start = study.period.start
        fields |= {
            "start": start and start.isoformat(),
            "duration_s": study.period.duration_s,
            "step_s": study.period.step_s,
            "required_availability": study.availability,
        }
        if isinstance(outcome, WorldAvailability):
            fields |= _world(report, outcome)
        elif site := study.site:
            fields["site"] = [site.latitude_deg, site.longitude_deg, site.height_m]
            fields |= parts.timeline_fields(outcome.timeline, outcome.outages)
    return _nulled(fields | {"warnings": warnings_of(report)})


def summary_row(report: PositionReport) -> Fields:
    fields = json_fields(report)
    return {column: fields.get(column) for column in _SUMMARY_COLUMNS}


def _geometry(report: PositionReport, result: GeometryResult) -> Fields:
    clock = report.study.clock
    return {
        "reason": result.reason,
        "dof": result.dof,
        "threshold": result.threshold,
        "noncentrality": result.noncentrality,
        "hpl": result.hpl_m,
        "vpl": result.vpl_m,
        "hpl_bound": result.hpl_bound_m,
        "vpl_bound": result.vpl_bound_m,
        "detectable_bias": max((s.detectable_bias_m for s in result.satellites), default=None),
        "clock": clock and asdict(clock),
        "satellites": _satellites(report, result),
    }


_SATELLITE_COLUMNS = (
    *("id", "azimuth", "elevation", "sigma", "horizontal_slope", "vertical_slope"),
    *("detectable_bias", "bias_without_clock", "bias_with_clock", "clock_gain"),
)


def _satellites(report: PositionReport, result: GeometryResult) -> list[Fields]:
    gains = {g.id: (g.ignoring_m, g.using_m, g.gain) for g in report.clock_gains}
    rows = [
        (
            *(s.satellite.id, s.satellite.azimuth_deg, s.satellite.elevation_deg, s.sigma_m),
            *(s.horizontal_slope_m, s.vertical_slope_m, s.detectable_bias_m),
            *gains.get(s.satellite.id, (None, None, None)),
        )
        for s in result.satellites
    ]
    return [_nulled(dict(zip(_SATELLITE_COLUMNS, row, strict=True))) for row in rows]


def _world(report: PositionReport, world: WorldAvailability) -> Fields:
    study = report.study
    row, column = np.unravel_index(world.availability.argmin(), world.availability.shape)
    return {
        "grid": study.grid_deg,
        "cells": world.availability.size,
        "epochs": study.period.epochs,
        "availability": world.mean_availability,
        "coverage": world.coverage(study.availability),
        "proven_coverage": world.coverage(study.availability, proven=True),
        "required_coverage": study.coverage,
        "longest_outage_s": float(world.longest_outage_s.max()),
        **parts.worst_level_fields(world),
        "worst_cell": {
            "latitude": float(world.latitudes_deg[row]),
            "longitude": float(world.longitudes_deg[column]),
            "availability": float(world.availability[row, column]),
        },
    }


def csv_table(report: PositionReport) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
    """One row per satellite, epoch or cell."""
    outcome = report.outcome
    if isinstance(outcome, GeometryResult):
        verdict = [_finite(outcome.hpl_m), _finite(outcome.vpl_m), outcome.available]
        rows = [[*row.values(), *verdict] for row in _satellites(report, outcome)]
        return (*_SATELLITE_COLUMNS, "hpl", "vpl", "available"), rows
    if isinstance(outcome, WorldAvailability):
        longitudes, latitudes = np.meshgrid(outcome.longitudes_deg, outcome.latitudes_deg)
        columns: Fields = {
            "latitude": latitudes,
            "longitude": longitudes,
            "availability": outcome.availability,
            "proven_availability": outcome.proven_availability,
            "longest_outage_s": outcome.longest_outage_s,
            "hpl": outcome.hpl_m,
            "vpl": outcome.vpl_m,
            "detectable_bias": outcome.bias_m,
        }
    elif isinstance(outcome, ResidualResult):
        columns = residuals.csv_columns(outcome)
    else:
        columns = {"time_s": outcome.timeline.times_s} | parts.timeline_columns(outcome.timeline)
    cells = (map(_finite, np.ravel(values).tolist()) for values in columns.values())
    return list(columns), zip(*cells, strict=True)
