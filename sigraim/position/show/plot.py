"""A position report as a figure: a map, a course in time, or a bar per satellite."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sigraim.output.figures import new_figure, plot_label
from sigraim.position import (
    GeometryResult,
    PositionReport,
    ResidualResult,
    SiteAvailability,
    WorldAvailability,
)
from sigraim.position.show.parts import percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def position_figure(report: PositionReport) -> Figure:
    figure, outcome = new_figure(9, 5), report.outcome
    if isinstance(outcome, WorldAvailability):
        _draw_map(figure, report, outcome)
    elif isinstance(outcome, GeometryResult):
        _draw_biases(figure, outcome)
    else:
        _draw_course(figure, report, outcome)
    verdict = "available" if report.available else "unavailable"
    if isinstance(outcome, ResidualResult) and outcome.alarms:
        verdict = "alarm"
    figure.suptitle(f"{plot_label(report.study.name or 'Position RAIM')}: {verdict}")
    return figure


def _draw_map(figure: Figure, report: PositionReport, world: WorldAvailability) -> None:
    axes, required = figure.subplots(), report.study.availability
    shares = 100 * world.availability
    image = axes.imshow(
        shares,
        origin="lower",
        extent=(-180, 180, -90, 90),
        interpolation="nearest",
        vmin=min(shares.min(), 99.9),
        vmax=100,
    )
    rows, columns = np.nonzero(world.availability < required)
    size = (100 / len(world.latitudes_deg)) ** 2
    axes.scatter(world.longitudes_deg[columns], world.latitudes_deg[rows], size, "crimson", lw=0)
    axes.set(xlabel="longitude (deg)", xticks=range(-180, 181, 60), xlim=(-180, 180))
    axes.set(ylabel="latitude (deg)", yticks=range(-90, 91, 30), ylim=(-90, 90))
    coverage = percent(world.coverage(required))
    axes.set_title(
        f"Coverage {coverage}; dots mark availability under {100 * required:.10g} %", size=10
    )
    bar = figure.colorbar(image, label="availability (%)", shrink=0.75)
    bar.ax.ticklabel_format(useOffset=False)


def _draw_biases(figure: Figure, result: GeometryResult) -> None:
    axes = figure.subplots()
    biases_m = np.array([each.detectable_bias_m for each in result.satellites])
    ids = [each.satellite.id for each in result.satellites]
    bars = axes.bar(ids, np.where(np.isfinite(biases_m), biases_m, 0))
    axes.bar_label(bars, ["" if np.isfinite(bias_m) else "unseen" for bias_m in biases_m])
    axes.set(ylabel="detectable bias (m)", ylim=(0, None))
    axes.tick_params(axis="x", rotation=90)


def _draw_course(
    figure: Figure, report: PositionReport, result: SiteAvailability | ResidualResult
) -> None:
    spec, timeline = report.study.spec, result.timeline
    upper, lower = figure.subplots(2, sharex=True)
    unit, unit_s = ("h", 3600) if timeline.times_s[-1] > 7200 else ("s", 1)
    times = timeline.times_s / unit_s
    bound = spec.protection == "bound"
    for name, levels_m, limit_m in (
        (f"HPL{' bound' * bound}", timeline.hpl_bound_m if bound else timeline.hpl_m, spec.hal_m),
        (f"VPL{' bound' * bound}", timeline.vpl_bound_m if bound else timeline.vpl_m, spec.val_m),
        ("detectable bias", timeline.bias_m, spec.max_bias_m),
    ):
        if limit_m is not None:
            (line,) = upper.plot(times, levels_m, label=name, lw=1)
            upper.axhline(limit_m, color=line.get_color(), ls="--", lw=1, label="its limit")
    for number, outage in enumerate(result.outages[:2000]):
        span = (outage.start_s / unit_s, outage.end_s / unit_s)
        upper.axvspan(*span, color="crimson", alpha=0.25, label=None if number else "outage")
    upper.set(ylabel="metres", yscale="log")
    upper.legend(loc="upper left", bbox_to_anchor=(1, 1))
    if isinstance(result, ResidualResult):
        lower.plot(times, result.statistic, label="statistic", lw=1)
        lower.plot(times, result.threshold, "k--", label="threshold", lw=1)
        lower.set_yscale("symlog")
        lower.legend(loc="upper left", bbox_to_anchor=(1, 1))
    else:
        lower.step(times, timeline.satellites, where="post", lw=1)
        lower.set_ylabel("satellites in use")
        lower.locator_params(axis="y", integer=True)
    lower.set_xlabel(f"time from the start ({unit})")
