"""What the views of a geometry, a site, a grid and residuals have in common."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

from sigraim.output.blocks import Block, Table, Text
from sigraim.output.numbers import Direction, fixed, plural, probability, significant
from sigraim.position import (
    AraimResult,
    GeometryResult,
    Outage,
    PositionReport,
    ResidualResult,
    SiteAvailability,
    Timeline,
    WorldAvailability,
)
from sigraim.position.methods import Spec, method_of

Fields = dict[str, Any]

MAX_LISTED_ROWS = 50


def stated_percent(share: float) -> str:
    """A share that the user gave."""
    return f"{100 * share:.10g}%"


def percent(share: float, needed: float, direction: Direction = "down") -> str:
    """An estimated share, with one decimal more than the share that is `needed`."""
    decimals = len(f"{100 * needed:.10g}".partition(".")[2]) + 1
    return f"{fixed(100 * share, decimals, direction)}%"


def metres(level_m: float | None) -> str:
    """A level or a bias, rounded up, without its unit."""
    if level_m is None:
        return "-"
    return significant(level_m, 4, "up") if math.isfinite(level_m) else "inf"


def seconds(time_s: float) -> str:
    return f"{time_s:.12g}"


def geometry_summary(report: PositionReport, result: GeometryResult | AraimResult) -> str:
    """Any reason, and then such as "HPL 12.31 m against 40 m, VPL 19.22 m against 35 m"."""
    comparisons = ", ".join(
        f"{limit.name} {metres(figure_m)} m against {limit.limit_m:.10g} m"
        for limit in report.study.spec.limits
        if limit.limit_m is not None and math.isfinite(figure_m := limit.figure_m(result))
    )
    return sentences(result.reason, comparisons)


def sentences(*texts: str | None) -> str:
    """Those that are not empty, each with a capital and a full stop."""
    return " ".join(f"{_capital(text)}." for text in texts if text)


def _capital(text: str) -> str:
    is_key = "_" in text.partition(" ")[0]
    return text if is_key else text[0].upper() + text[1:]


def levels_table(spec: Spec, levels: object, heading: str = "Value (m)") -> Table:
    """The figures that decide, at their worst, beside their limits."""
    rows = [
        [
            limit.name,
            metres(limit.worst_m(levels)),
            "-" if limit.limit_m is None else f"{limit.limit_m:.10g}",
            "exceeded" if limit.exceeded(levels).any() else "",
        ]
        for limit in spec.limits
    ]
    return Table(["Figure", heading, "Limit (m)", ""], rows, "lrrl")


def unmonitored_blocks(spec: Spec, levels: Timeline | WorldAvailability) -> list[Block]:
    if levels.p_unmonitored is None:
        return []
    worst = float(levels.p_unmonitored.max())
    text = f"Faults that are not monitored have a probability of {probability(worst)} at worst."
    if method_of(spec).uses_up_budget(spec, worst):
        text += (
            " That is over the whole integrity budget. A fault can be monitored only where the "
            "other satellites fix a position, so that of a constellation needs another one."
        )
    return [Text(text)]


def worst_level_blocks(spec: Spec, timeline: Timeline) -> list[Block]:
    counts = sorted({timeline.satellites.min(), timeline.satellites.max()})
    in_use = f"Satellites in use: {' to '.join(map(str, counts))}."
    table = levels_table(spec, timeline, "Worst (m)")
    return [Text(in_use), *unmonitored_blocks(spec, timeline), Text(), table]


def listing(noun: str, headers: list[str], rows: list[list[str]]) -> list[Block]:
    """A counted table of the first rows; nothing if there is none."""
    if not rows:
        return []
    title = plural(len(rows), noun)
    if len(rows) > MAX_LISTED_ROWS:
        title += f", of which the first {MAX_LISTED_ROWS} (--format json has all)"
    table = Table(headers, rows[:MAX_LISTED_ROWS], "r" * (len(headers) - 1) + "l")
    return [Text(), Text(f"{title}:"), table]


def outage_blocks(
    outages: Sequence[Outage], when: Callable[[float], str] = seconds, unit: str = "s"
) -> list[Block]:
    rows = [
        [when(o.start_s), when(o.end_s), str(o.epochs), str(o.fewest_satellites), o.reason]
        for o in outages
    ]
    headers = [f"First ({unit})", f"Last ({unit})", "Epochs", "Satellites", "Reason"]
    return listing("outage", headers, rows)


def level_columns(spec: Spec, levels: Timeline | WorldAvailability) -> Fields:
    """`hpl` and `vpl` are the levels that decide."""
    by_bound = spec.protection == "bound"
    columns = {
        "hpl": levels.hpl_bound_m if by_bound else levels.hpl_m,
        "vpl": levels.vpl_bound_m if by_bound else levels.vpl_m,
        "detectable_bias": levels.bias_m,
        "hpl_bound": levels.hpl_bound_m,
        "vpl_bound": levels.vpl_bound_m,
    }
    return columns | (
        _araim_columns(levels) or {"hpl_slope": levels.hpl_m, "vpl_slope": levels.vpl_m}
    )


def _araim_columns(levels: Timeline | WorldAvailability) -> Fields:
    if levels.p_unmonitored is None:
        return {}
    return {
        "emt": levels.emt_m,
        "sigma_acc": levels.sigma_acc_m,
        "p_unmonitored": levels.p_unmonitored,
    }


def worst_level_fields(spec: Spec, levels: Timeline | WorldAvailability) -> Fields:
    return {name: float(values.max()) for name, values in level_columns(spec, levels).items()}


def timeline_fields(spec: Spec, result: SiteAvailability | ResidualResult) -> Fields:
    timeline = result.timeline
    return {
        **worst_level_fields(spec, timeline),
        "epochs": len(timeline.times_s),
        "availability": timeline.availability,
        "proven_availability": timeline.proven_availability,
        "outages": [asdict(outage) for outage in result.outages],
    }


def timeline_columns(timeline: Timeline) -> Fields:
    """The CSV columns that follow the time."""
    return {
        "satellites": timeline.satellites,
        "dof": timeline.dof,
        "hpl": timeline.hpl_m,
        "vpl": timeline.vpl_m,
        "hpl_bound": timeline.hpl_bound_m,
        "vpl_bound": timeline.vpl_bound_m,
        "detectable_bias": timeline.bias_m,
        "available": timeline.available,
        "proven": timeline.proven,
        **_araim_columns(timeline),
    }
