"""Single-fault RAIM on one geometry as text, JSON fields and CSV columns."""

import math
from dataclasses import asdict

from sigraim.output.blocks import Block, Table, Text
from sigraim.output.numbers import budget, fixed, plural, significant
from sigraim.position import ClockGain, ClockModel, GeometryResult, PositionReport, PositionSpec
from sigraim.position.methods import Spec
from sigraim.position.show.parts import Fields, metres

_SATELLITE_COLUMNS = (
    *("id", "azimuth", "elevation", "sigma", "horizontal_slope", "vertical_slope"),
    *("detectable_bias", "bias_without_clock", "bias_with_clock", "clock_gain"),
)


def description(spec: PositionSpec) -> str:
    receiver = "Ground station" if spec.receiver == "station" else "Autonomous receiver"
    exclusion = ", with exclusion" if spec.exclusion else ""
    return (
        f"{receiver}; alpha {budget(spec.alpha)} per test, beta {budget(spec.beta)}; "
        f"one fault at a time{exclusion}."
    )


def spec_fields(spec: PositionSpec) -> Fields:
    return {"alpha": spec.alpha, "beta": spec.beta, "max_bias": spec.max_bias_m}


def blocks(report: PositionReport, result: GeometryResult) -> list[Block]:
    spec, clock = report.study.spec, report.study.clock
    facts = (
        f"{plural(len(result.satellites), 'satellite')}, {plural(result.dof, 'degree')} of freedom"
    )
    if not math.isfinite(result.threshold):
        return [Text(f"{facts}.")]
    exact = (
        f"threshold {fixed(result.threshold, 2)}, non-centrality {fixed(result.noncentrality, 2)}"
    )
    shown: list[Block] = [
        Text(f"{facts}; {exact}. Slopes and detectable biases are exact."),
        Text(),
        _satellite_table(result, with_slopes=spec.receiver != "station"),
    ]
    if spec.receiver != "station":
        shown += [Text(), _levels_table(spec, result)]
    if clock:
        shown += _clock_blocks(clock, report.clock_gains)
    return shown


def _satellite_table(result: GeometryResult, *, with_slopes: bool) -> Table:
    slope_headers = ["H slope (m)", "V slope (m)"] if with_slopes else []
    headers = ["Satellite", "Az", "El", "Sigma (m)", *slope_headers, "Detectable (m)"]
    rows = []
    for each in result.satellites:
        slopes_m = [each.horizontal_slope_m, each.vertical_slope_m] if with_slopes else []
        rows.append(
            [
                each.satellite.id,
                fixed(each.satellite.azimuth_deg, 1),
                fixed(each.satellite.elevation_deg, 1),
                significant(each.sigma_m),
                *map(metres, [*slopes_m, each.detectable_bias_m]),
            ]
        )
    return Table(headers, rows, "l" + "r" * (len(headers) - 1))


def _levels_table(spec: Spec, result: GeometryResult) -> Table:
    rows = [
        [name, metres(bound_m), metres(slope_m), f"{limit_m:.10g}" if limit_m else "-"]
        for name, bound_m, slope_m, limit_m in (
            ("HPL", result.hpl_bound_m, result.hpl_m, spec.hal_m),
            ("VPL", result.vpl_bound_m, result.vpl_m, spec.val_m),
        )
    ]
    headers = ["Level", "Proven bound (m)", "By slope (m)", "Limit (m)"]
    headers[1 if spec.protection == "bound" else 2] += ", decides"
    return Table(headers, rows, "lrrr")


def _clock_blocks(clock: ClockModel, gains: tuple[ClockGain, ...]) -> list[Block]:
    rows = [
        [g.id, metres(g.ignoring_m), metres(g.using_m), fixed(g.gain, 3, "down")] for g in gains
    ]
    intro = (
        f"Clock model ({clock.model}) over {clock.epochs} epochs: detectable bias in the last "
        f"{plural(clock.fault_epochs, 'epoch')}, by a test for that satellite alone. "
        "It is no part of the verdict."
    )
    headers = ["Satellite", "Without (m)", "With (m)", "Gain"]
    return [Text(), Text(intro), Text(), Table(headers, rows, "lrrr")]


def json_fields(report: PositionReport, result: GeometryResult) -> Fields:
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
        "detectable_bias": result.bias_m,
        "clock": clock and asdict(clock),
        "satellites": _satellites(report, result),
    }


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
    return [dict(zip(_SATELLITE_COLUMNS, row, strict=True)) for row in rows]


def csv_columns(report: PositionReport, result: GeometryResult) -> Fields:
    """One value per satellite."""
    rows = _satellites(report, result)
    verdict = {
        "hpl": result.hpl_m,
        "vpl": result.vpl_m,
        "available": result.available,
        "hpl_bound": result.hpl_bound_m,
        "vpl_bound": result.vpl_bound_m,
    }
    by_satellite = {name: [row[name] for row in rows] for name in _SATELLITE_COLUMNS}
    return by_satellite | {name: [value] * len(rows) for name, value in verdict.items()}
