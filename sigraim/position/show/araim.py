"""ARAIM's constants, and its result on one geometry, as text, JSON fields and CSV columns."""

import math
from collections.abc import Sequence
from dataclasses import asdict

from sigraim.output.blocks import Block, Table, Text
from sigraim.output.numbers import budget, duration, fixed, plural, probability
from sigraim.position import AraimResult, AraimSpec, ExclusionResult, FaultMode, PositionReport
from sigraim.position.araim.geometry import mode_name
from sigraim.position.show import parts
from sigraim.position.show.parts import Fields, metres

MAX_LISTED_MODES = 30


def description(spec: AraimSpec) -> str:
    budgets = spec.budgets
    tests = "one test" if budgets.n_es == 1 else f"{budgets.n_es:g} tests"
    if budgets.exposure_s:
        tests += f" in {duration(budgets.exposure_s)}"
    return (
        f"ARAIM {'with exclusion' if spec.exclusion else 'for detection'}; integrity risk "
        f"{budget(budgets.phmi)} and false alarm {budget(budgets.pfa_vert + budgets.pfa_hor)} "
        f"for {tests}."
    )


def spec_fields(spec: AraimSpec) -> Fields:
    """The constants in force, under the keys of the file."""
    support = {
        name: {key.removesuffix("_m"): value for key, value in asdict(values).items()}
        for name, values in spec.support.items()
    }
    return {
        "max_emt": spec.max_emt_m,
        "max_sigma_acc": spec.max_sigma_acc_m,
        "araim": {
            **asdict(spec.budgets),
            "constellation_exclusion": spec.constellation_exclusion,
            "fault_modes": spec.fault_modes,
            "airborne": spec.airborne,
            "support": support,
        },
    }


def name_of(satellites: Sequence[str], result: AraimResult) -> str:
    return mode_name(satellites, [each.satellite.id for each in result.satellites])


def blocks(report: PositionReport, result: AraimResult) -> list[Block]:
    spec = report.study.spec
    shown: list[Block] = [
        Text(
            f"{plural(len(result.satellites), 'satellite')} and "
            f"{plural(len(result.modes), 'fault mode')}. Faults that are not monitored have a "
            f"probability of {probability(result.p_unmonitored)}. HPL and VPL are proven bounds."
        ),
        Text(),
        parts.levels_table(spec, result),
    ]
    causes = [
        f"{level} is set by {_cause(cause, result)}"
        for level, cause in (("HPL", result.hpl_cause), ("VPL", result.vpl_cause))
        if cause is not None
    ]
    if spec.exclusion:
        worst = result.weakest_branch(vertical=spec.val_m is not None)
        costliest = (
            f"the one without {name_of(worst.satellites, result)}"
            if worst.satellites
            else "the full one"
        )
        lead = (
            f"The figures are the worst of {len(result.branches)} sets of satellites, one for each "
            f"exclusion and one for none. The weakest is {costliest}"
        )
        causes = [lead, *(f"with none excluded, {cause}" for cause in causes)]
    if causes:
        shown += [Text(), Text(parts.sentences(*causes))]
    return shown + _mode_blocks(result)


def _cause(satellites: tuple[str, ...], result: AraimResult) -> str:
    return f"a fault of {name_of(satellites, result)}" if satellites else "the error with no fault"


def by_risk(result: AraimResult) -> list[FaultMode]:
    """The monitored modes, from the one that takes most of a budget."""
    return sorted(
        result.modes, key=lambda mode: -max(mode.vertical_share or 0, mode.horizontal_share or 0)
    )


def _mode_blocks(result: AraimResult) -> list[Block]:
    def row(mode: FaultMode) -> list[str]:
        start = [name_of(mode.satellites, result), probability(mode.prior)]
        if mode.thresholds_m is None:
            return [*start, "no solution", "-", "-"]
        shares = ((mode.horizontal_share, result.hpl_m), (mode.vertical_share, result.vpl_m))
        cells = [
            fixed(100 * (share or 0), 1) if math.isfinite(level_m) else "-"
            for share, level_m in shares
        ]
        return [*start, metres(mode.thresholds_m[2]), *cells]

    likeliest_first = sorted(result.unsolvable, key=lambda mode: -mode.prior)
    modes = [*likeliest_first, *by_risk(result)]
    if not modes:
        return []
    headers = ["Fault of", "Prior", "V threshold (m)", "H risk (%)", "V risk (%)"]
    shown: list[Block] = [Text(), Table(headers, [*map(row, modes[:MAX_LISTED_MODES])], "lrrrr")]
    if len(modes) > MAX_LISTED_MODES:
        shown.append(Text(f"{len(modes) - MAX_LISTED_MODES:,} more are in --format json or csv."))
    return shown


def _figures(result: AraimResult | ExclusionResult) -> Fields:
    return {
        "hpl": result.hpl_m,
        "vpl": result.vpl_m,
        "emt": result.emt_m,
        "sigma_acc": result.sigma_acc_m,
    }


def _mode_fields(mode: FaultMode) -> Fields:
    east_m, north_m, up_m = mode.thresholds_m or (None, None, None)
    return {
        "satellites": mode.satellites,
        "prior": mode.prior,
        "threshold_east": east_m,
        "threshold_north": north_m,
        "threshold_up": up_m,
        "horizontal_share": mode.horizontal_share,
        "vertical_share": mode.vertical_share,
    }


def json_fields(_report: PositionReport, result: AraimResult) -> Fields:
    return {
        "reason": result.reason,
        **_figures(result),
        "hpl_bound": result.hpl_m,
        "vpl_bound": result.vpl_m,
        "p_unmonitored": result.p_unmonitored,
        "hpl_cause": result.hpl_cause,
        "vpl_cause": result.vpl_cause,
        "modes": [_mode_fields(mode) for mode in result.modes],
        "unsolvable_modes": [
            {"satellites": mode.satellites, "prior": mode.prior} for mode in result.unsolvable
        ],
        "branches": [{"excluded": each.satellites, **_figures(each)} for each in result.branches],
        "satellites": [
            {
                "id": each.satellite.id,
                "azimuth": each.satellite.azimuth_deg,
                "elevation": each.satellite.elevation_deg,
                "sigma_int": each.sigma_int_m,
                "sigma_acc": each.sigma_acc_m,
                "b_nom": each.b_nom_m,
            }
            for each in result.satellites
        ],
    }


def csv_columns(_report: PositionReport, result: AraimResult) -> Fields:
    """One value per fault mode; with no mode, one row for the verdict alone."""
    rows = [
        _mode_fields(mode)
        | {"satellites": " ".join(mode.satellites)}
        | _figures(result)
        | {"p_unmonitored": result.p_unmonitored, "available": result.available}
        for mode in (*result.modes, *result.unsolvable) or (FaultMode((), 0.0),)
    ]
    return {name: [row[name] for row in rows] for name in rows[0]}
