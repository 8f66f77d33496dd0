"""A position report for people. Levels and biases are rounded up, and shares down."""

from __future__ import annotations

import math
from datetime import timedelta

import numpy as np

from sigraim.output.blocks import Block, Table, Text
from sigraim.output.numbers import budget, duration, fixed, plural, significant
from sigraim.position import (
    GeometryResult,
    PositionReport,
    ResidualResult,
    SiteAvailability,
    WorldAvailability,
)
from sigraim.position.show import parts, residuals
from sigraim.position.show.parts import metres, percent


def warnings_of(report: PositionReport) -> list[str]:
    warnings = list(report.warnings)
    if report.study.spec.beta > 0.5:
        warnings.append("beta is over 0.5. It is the chance of a miss here, not the power.")
    if report.available and not report.proven:
        warnings.append(
            "Available by the slope levels, which leave out the noise in the position, but not by "
            'the proven bounds: the risk may exceed beta. Set protection = "bound" to gate on them.'
        )
    return warnings


def summary(report: PositionReport) -> str:
    """The figures behind the verdict, in a sentence."""
    study, outcome = report.study, report.outcome
    needed = f"{100 * study.availability:.10g} %"
    if isinstance(outcome, WorldAvailability):
        return (
            f"{percent(outcome.coverage(study.availability))} of the Earth has an availability of "
            f"{needed}; {100 * study.coverage:.10g} % of it needed."
        )
    if isinstance(outcome, SiteAvailability):
        outages = plural(len(outcome.outages), "outage")
        return f"{percent(outcome.availability)} of the period, with {outages}; {needed} needed."
    if isinstance(outcome, ResidualResult):
        return residuals.summary(outcome)
    spec = study.spec
    bound = spec.protection == "bound"
    bias_m = max((each.detectable_bias_m for each in outcome.satellites), default=math.inf)
    compared = [
        (f"HPL{' bound' * bound}", outcome.hpl_bound_m if bound else outcome.hpl_m, spec.hal_m),
        (f"VPL{' bound' * bound}", outcome.vpl_bound_m if bound else outcome.vpl_m, spec.val_m),
        ("Detectable bias", bias_m, spec.max_bias_m),
    ]
    figures = ", ".join(
        f"{name} {metres(level_m)} m against {limit_m:.10g} m"
        for name, level_m, limit_m in compared
        if limit_m is not None and level_m != math.inf
    )
    reason = outcome.reason and outcome.reason[0].upper() + outcome.reason[1:]
    return " ".join(f"{sentence}." for sentence in (reason, figures) if sentence)


def blocks(report: PositionReport) -> list[Block]:
    study, outcome = report.study, report.outcome
    receiver = "Ground station" if study.spec.receiver == "station" else "Autonomous receiver"
    mask = f", mask {report.mask_deg:g} deg" if report.mask_deg else ""
    budgets = f"alpha {budget(study.spec.alpha)} per test, beta {budget(study.spec.beta)}"
    shown: list[Block] = [Text(f"{receiver}{mask}; {budgets}; one fault at a time.")]
    if report.left_out:
        shown.append(Text(f"Left out: {', '.join(report.left_out)}."))
    if isinstance(outcome, GeometryResult):
        shown += _geometry(report, outcome)
    elif isinstance(outcome, WorldAvailability):
        shown += _world(report, outcome)
    elif isinstance(outcome, SiteAvailability):
        shown += _site(report, outcome)
    else:
        shown += residuals.blocks(study.spec, outcome)
    verdict = "AVAILABLE" if report.available else "UNAVAILABLE"
    if isinstance(outcome, ResidualResult):
        verdict = residuals.verdict(outcome)
    return [
        *shown,
        Text(),
        Text(f"{verdict}: {summary(report)}", "good" if report.available else "bad"),
    ]


def _geometry(report: PositionReport, result: GeometryResult) -> list[Block]:
    spec, clock = report.study.spec, report.study.clock
    facts = (
        f"{plural(len(result.satellites), 'satellite')}, {plural(result.dof, 'degree')} of freedom"
    )
    if not math.isfinite(result.threshold):
        return [Text(f"{facts}.")]
    exact = (
        f"threshold {fixed(result.threshold, 2)}, non-centrality {fixed(result.noncentrality, 2)}"
    )
    headers = ["satellite", "az", "el", "sigma (m)", "H slope (m)", "V slope (m)", "detectable (m)"]
    rows = [
        [
            *(
                s.satellite.id,
                fixed(s.satellite.azimuth_deg, 1),
                fixed(s.satellite.elevation_deg, 1),
            ),
            significant(s.sigma_m),
            *map(metres, (s.horizontal_slope_m, s.vertical_slope_m, s.detectable_bias_m)),
        ]
        for s in result.satellites
    ]
    if spec.receiver == "station":
        for row in (headers, *rows):
            del row[4:6]
    shown: list[Block] = [
        Text(f"{facts}; {exact}. Slopes and detectable biases are exact."),
        Text(),
        Table(headers, rows, "l" + "r" * (len(headers) - 1)),
    ]
    if spec.receiver != "station":
        bounds = (result.hpl_bound_m, result.vpl_bound_m)
        shown += [Text(), parts.levels_table(spec, (result.hpl_m, result.vpl_m), bounds)]
    if clock:
        gains = [
            [g.id, metres(g.ignoring_m), metres(g.using_m), fixed(g.gain, 3, "down")]
            for g in report.clock_gains
        ]
        intro = (
            f"Clock model ({clock.model}) over {clock.epochs} epochs: detectable bias in the last "
            f"{plural(clock.fault_epochs, 'epoch')}, by a test for that satellite alone. "
            "It is no part of the verdict."
        )
        headers = ["satellite", "without (m)", "with (m)", "gain"]
        shown += [Text(), Text(intro), Text(), Table(headers, gains, "lrrr")]
    return shown


def _period(report: PositionReport, where: str) -> Text:
    period, orbits = report.study.period, report.study.almanac.orbits
    if period.start:
        start = f"from {period.start:%Y-%m-%d %H:%M:%S} UTC"
    elif any(orbit.week is not None for orbit in orbits):
        start = "from the almanac's time of applicability"
    else:
        start = "of nominal orbits"
    return Text(
        f"{where}; {plural(len(orbits) - len(report.left_out), 'satellite')}; "
        f"{duration(period.duration_s)} {start}, every {duration(period.step_s)}. "
        "Shares and worst levels are estimates: an outage can fall between samples."
    )


def _world(report: PositionReport, world: WorldAvailability) -> list[Block]:
    study = report.study
    row, column = np.unravel_index(world.availability.argmin(), world.availability.shape)
    lowest = float(world.availability.min())
    place = f", at {world.latitudes_deg[row]:g}, {world.longitudes_deg[column]:g}" * (lowest < 1)
    rows = [
        ["coverage, by area", percent(world.coverage(study.availability))],
        ["mean availability, by area", percent(world.mean_availability)],
        [f"lowest availability{place}", percent(lowest)],
        ["longest outage", duration(float(world.longest_outage_s.max()))],
    ]
    if study.spec.receiver == "station":
        rows.append(["largest detectable bias", f"{metres(float(world.bias_m.max()))} m"])
    else:
        rows += [
            [
                "coverage by the proven bounds",
                percent(world.coverage(study.availability, proven=True)),
            ],
            ["worst HPL by slope", f"{metres(float(world.hpl_m.max()))} m"],
            ["worst VPL by slope", f"{metres(float(world.vpl_m.max()))} m"],
        ]
    where = f"World in {world.availability.size:,} cells of {study.grid_deg:g} deg"
    return [_period(report, where), Text(), Table(["figure", "value"], rows, "lr")]


def _site(report: PositionReport, result: SiteAvailability) -> list[Block]:
    study = report.study
    site, start = study.site, study.period.start
    assert site is not None
    where = f"Site {site.latitude_deg:.10g}, {site.longitude_deg:.10g}, {site.height_m:g} m"
    shown = [_period(report, where), *parts.worst_level_blocks(study.spec, result.timeline)]
    if start is None:
        return shown + parts.outage_blocks(result.outages)

    def utc(time_s: float) -> str:
        return (start + timedelta(seconds=time_s)).replace(tzinfo=None).isoformat(" ")

    return shown + parts.outage_blocks(result.outages, utc, "UTC")
