"""What the views of a geometry, a site, a grid and residuals have in common."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

from sigraim.output.blocks import Block, Table, Text
from sigraim.output.numbers import fixed, plural, significant
from sigraim.position import Outage, PositionSpec, Timeline, WorldAvailability

Fields = dict[str, Any]

MAX_LISTED_ROWS = 50


def percent(share: float) -> str:
    """A share, rounded down."""
    return f"{fixed(100 * share, 3, 'down')} %"


def metres(level_m: float | None) -> str:
    """A level or a bias, rounded up, without its unit."""
    if level_m is None:
        return "-"
    return significant(level_m, 4, "up") if math.isfinite(level_m) else "inf"


def seconds(time_s: float) -> str:
    return f"{time_s:.12g}"


def levels_table(
    spec: PositionSpec, slope: Sequence[float | None], bound: Sequence[float | None]
) -> Table:
    limits = [f"{limit_m:.10g}" if limit_m else "-" for limit_m in (spec.hal_m, spec.val_m)]
    rows = zip(("HPL", "VPL"), map(metres, slope), map(metres, bound), limits, strict=True)
    return Table(["level", "by slope (m)", "proven bound (m)", "limit (m)"], list(rows), "lrrr")


def worst_level_blocks(spec: PositionSpec, timeline: Timeline) -> list[Block]:
    in_use = f"{timeline.satellites.min()} to {timeline.satellites.max()} satellites in use"
    if spec.receiver == "station":
        bias = metres(float(timeline.bias_m.max()))
        return [Text(f"{in_use}; largest detectable bias {bias} m.")]
    slope = [float(timeline.hpl_m.max()), float(timeline.vpl_m.max())]
    bound = [float(timeline.hpl_bound_m.max()), float(timeline.vpl_bound_m.max())]
    return [Text(f"{in_use}. The worst levels:"), Text(), levels_table(spec, slope, bound)]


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
    headers = [f"first ({unit})", f"last ({unit})", "epochs", "satellites", "reason"]
    return listing("outage", headers, rows)


def worst_level_fields(levels: Timeline | WorldAvailability) -> Fields:
    return {
        "hpl": float(levels.hpl_m.max()),
        "vpl": float(levels.vpl_m.max()),
        "detectable_bias": float(levels.bias_m.max()),
    }


def timeline_fields(timeline: Timeline, outages: Sequence[Outage]) -> Fields:
    return {
        "epochs": len(timeline.times_s),
        "availability": float(timeline.available.mean()),
        "proven_availability": float(timeline.proven.mean()),
        **worst_level_fields(timeline),
        "outages": [asdict(outage) for outage in outages],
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
    }
