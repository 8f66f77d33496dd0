"""Availability across the world as text, JSON fields and CSV columns."""

import numpy as np

from sigraim.output.blocks import Block, Table, Text
from sigraim.output.numbers import duration
from sigraim.position import PositionReport, WorldAvailability
from sigraim.position.show import forecast, parts
from sigraim.position.show.parts import Fields, percent
from sigraim.position.world import NO_PROTECTION


def summary(report: PositionReport, world: WorldAvailability) -> str:
    study = report.study
    return (
        f"{percent(study.coverage_of(world), study.coverage)} of the Earth has an availability of "
        f"{forecast.requirement(study)}; {parts.stated_percent(study.coverage)} needed."
    )


def blocks(report: PositionReport, world: WorldAvailability) -> list[Block]:
    study = report.study
    latitude_deg, longitude_deg, lowest = world.worst_cell
    place = f", at {latitude_deg:g}, {longitude_deg:g}" if lowest < 1 else ""
    rows = [
        ["Coverage, by area", percent(study.coverage_of(world), study.coverage)],
        ["Mean availability, by area", percent(world.mean_availability, study.availability)],
        [f"Lowest availability{place}", percent(lowest, study.availability)],
        ["Longest outage, as sampled", duration(float(world.longest_outage_s.max()))],
    ]
    if study.spec.protection == "slope":
        proven = study.coverage_of(world, proven=True)
        rows.append(["Coverage by the proven bounds", percent(proven, study.coverage)])
    for cause, share in sorted(world.lost_to.items(), key=lambda item: -item[1]):
        if share:
            state = cause if cause == NO_PROTECTION else f"{cause} over its limit"
            rows.append([f"Time with {state}", percent(share, study.availability, "up")])
    where = f"World in {world.availability.size:,} cells of {study.grid_deg:g} deg"
    return [
        *forecast.period_blocks(report, where),
        *parts.unmonitored_blocks(study.spec, world),
        Text(),
        Table(["Figure", "Value"], rows, "lr"),
        Text(),
        parts.levels_table(study.spec, world, "Worst (m)"),
    ]


def json_fields(report: PositionReport, world: WorldAvailability) -> Fields:
    study = report.study
    place = dict(zip(("latitude", "longitude", "availability"), world.worst_cell, strict=True))
    return {
        **forecast.period_fields(study),
        "grid": study.grid_deg,
        "cells": world.availability.size,
        "epochs": study.period.epochs,
        "availability": world.mean_availability,
        "coverage": study.coverage_of(world),
        "proven_coverage": study.coverage_of(world, proven=True),
        "required_coverage": study.coverage,
        "longest_outage_s": float(world.longest_outage_s.max()),
        **parts.worst_level_fields(study.spec, world),
        "worst_cell": place,
        "lost_to": dict(world.lost_to),
    }


def csv_columns(report: PositionReport, world: WorldAvailability) -> Fields:
    """One value per cell."""
    study = report.study
    longitudes, latitudes = np.meshgrid(world.longitudes_deg, world.latitudes_deg)
    return {
        "latitude": latitudes,
        "longitude": longitudes,
        "availability": world.availability,
        "proven_availability": world.proven_availability,
        "longest_outage_s": world.longest_outage_s,
        **parts.level_columns(study.spec, world),
        "covered": study.covered_cells(world),
    }
