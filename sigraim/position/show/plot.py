"""A position report as a figure: maps, a course in time, or a bar per satellite or fault mode."""

from collections.abc import Sequence

import numpy as np
lazy from matplotlib.axes import Axes
lazy from matplotlib.figure import Figure

from sigraim.notices import Notice
from sigraim.output.figures import new_figure, plot_label
from sigraim.position import (
    AraimResult,
    GeometryResult,
    NamedSites,
    Outage,
    PositionReport,
    PositionStudy,
    ResidualResult,
    SiteAvailability,
    Timeline,
    WorldAvailability,
)
from sigraim.position.absences import NO_DATA
from sigraim.position.model import Limit
from sigraim.position.show import araim, views
from sigraim.position.show.coastlines import coastline_folder
from sigraim.position.show.maps import map_figure
from sigraim.position.show.parts import percent
from sigraim.position.warnings import NO_COASTLINES
from sigraim.types import Floats

MAX_SITE_PANELS = 6
MAX_BARS = 20
_MAX_SHADED_OUTAGES = 2000
# A level can be huge for a moment, so an axis ends at this multiple of the limit.
_MAX_HEIGHT_IN_LIMITS = 2
# A statistic that goes higher gets a logarithmic axis.
_MAX_LINEAR_IN_THRESHOLDS = 20
# A longer course is drawn in the next larger unit.
_MAX_SPAN_IN_SECONDS = 1800
_MAX_SPAN_IN_MINUTES = 180


def position_figure(report: PositionReport) -> Figure:
    study = report.study
    match outcome := report.outcome:
        case GeometryResult():
            figure = _bias_figure(outcome)
        case AraimResult():
            figure = _risk_figure(outcome)
        case SiteAvailability() | ResidualResult():
            figure = _course_figure(study, outcome)
        case NamedSites():
            figure = _sites_figure(study, outcome)
        case WorldAvailability():
            figure = map_figure(study, outcome)
    figure.suptitle(f"{plot_label(study.name or 'Position')}: {views.verdict(report).lower()}")
    return figure


def plot_notes(report: PositionReport) -> list[Notice]:
    """What the figure lacks."""
    if isinstance(report.outcome, WorldAvailability) and coastline_folder() is None:
        return [NO_COASTLINES]
    return []


def _bias_figure(result: GeometryResult) -> Figure:
    figure = new_figure(9, 5)
    axes = figure.subplots()
    biases_m = np.array([each.detectable_bias_m for each in result.satellites])
    ids = [each.satellite.id for each in result.satellites]
    bars = axes.bar(ids, np.where(np.isfinite(biases_m), biases_m, 0))
    axes.bar_label(bars, ["" if np.isfinite(bias_m) else "unseen" for bias_m in biases_m])
    axes.set(ylabel="detectable bias (m)", ylim=(0, None))
    axes.tick_params(axis="x", rotation=90)
    return figure


def _risk_figure(result: AraimResult) -> Figure:
    figure = new_figure(9, 5)
    modes = araim.by_risk(result)[:MAX_BARS]
    names = [araim.name_of(mode.satellites, result) for mode in modes]
    thresholds, risks = figure.subplots(1, 2, sharey=True)
    rows = np.arange(len(modes))
    heights_m = np.array([mode.thresholds_m[2] for mode in modes if mode.thresholds_m])
    thresholds.barh(rows, np.where(np.isfinite(heights_m), heights_m, 0), color="0.5")
    thresholds.set(xlabel="vertical threshold (m)", ylabel="fault of")
    thresholds.set_yticks(rows, names)
    thresholds.invert_yaxis()
    risks.barh(rows - 0.2, [100 * (m.horizontal_share or 0) for m in modes], 0.4, label="HPL")
    risks.barh(rows + 0.2, [100 * (m.vertical_share or 0) for m in modes], 0.4, label="VPL")
    risks.set(xlabel="share of the level's risk (%)", xlim=(0, 100))
    risks.legend(loc="lower right")
    return figure


def _time_unit(timeline: Timeline) -> tuple[str, int]:
    span_s = timeline.times_s[-1]
    if span_s <= _MAX_SPAN_IN_SECONDS:
        return "s", 1
    return ("min", 60) if span_s <= 60 * _MAX_SPAN_IN_MINUTES else ("h", 3600)


def _time_label(study: PositionStudy, timeline: Timeline) -> str:
    start = study.period.start
    origin = f"{start:%Y-%m-%d %H:%M} UTC" if start else "the start"
    return f"time from {origin} ({_time_unit(timeline)[0]})"


def _course(timeline: Timeline, values: Floats, outages: Sequence[Outage]) -> tuple[Floats, Floats]:
    """The points of a line in time, which is broken where a log has no data."""
    gaps_s = [outage.start_s for outage in outages if outage.reason == NO_DATA]
    places = np.searchsorted(timeline.times_s, gaps_s)
    times = np.insert(timeline.times_s, places, gaps_s) / _time_unit(timeline)[1]
    return times, np.insert(values, places, np.nan)


def _set_limits(study: PositionStudy) -> list[Limit]:
    return [limit for limit in study.spec.limits if limit.limit_m is not None]


def _draw_level(axes: Axes, limit: Limit, timeline: Timeline, outages: Sequence[Outage]) -> None:
    """One figure against its limit, in plain metres, with the outages shaded."""
    assert limit.limit_m is not None
    unit_s = _time_unit(timeline)[1]
    levels_m: Floats = limit.figure_m(timeline)
    top_m = 1.1 * float(
        np.clip(levels_m.max(), limit.limit_m, _MAX_HEIGHT_IN_LIMITS * limit.limit_m)
    )
    # Clipped, so that a level with no end leaves the axes and does not just vanish.
    axes.plot(*_course(timeline, np.minimum(levels_m, 2 * top_m), outages), lw=1)
    axes.axhline(limit.limit_m, color="black", ls="--", lw=1)
    axes.annotate(
        f"limit {limit.limit_m:.10g} m",
        (1, limit.limit_m),
        xycoords=("axes fraction", "data"),
        xytext=(-3, -3),
        textcoords="offset points",
        ha="right",
        va="top",
        size=8,
    )
    for outage in outages[:_MAX_SHADED_OUTAGES]:
        axes.axvspan(outage.start_s / unit_s, outage.end_s / unit_s, color="crimson", alpha=0.25)
    axes.set(ylabel=f"{limit.name} (m)", ylim=(0, top_m))
    axes.margins(x=0)


def _course_figure(study: PositionStudy, result: SiteAvailability | ResidualResult) -> Figure:
    timeline, limits = result.timeline, _set_limits(study)
    figure = new_figure(9, 2.4 + 1.4 * len(limits))
    *panels, last = figure.subplots(len(limits) + 1, sharex=True)
    for axes, limit in zip(panels, limits, strict=True):
        _draw_level(axes, limit, timeline, result.outages)
    if result.outages:
        panels[0].set_title("Outages are shaded", size=9, loc="right")
    if isinstance(result, ResidualResult):
        last.plot(*_course(timeline, result.statistic, result.outages), label="statistic", lw=1)
        last.plot(
            *_course(timeline, result.threshold, result.outages), "k--", label="threshold", lw=1
        )
        if (result.statistic > _MAX_LINEAR_IN_THRESHOLDS * result.threshold).any():
            last.set_yscale("symlog")
        last.set(ylabel="test", ylim=(0, None))
        last.margins(x=0)
        last.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, fontsize=8, frameon=False)
    else:
        times = timeline.times_s / _time_unit(timeline)[1]
        last.step(times, timeline.satellites, where="post", lw=1)
        last.set_ylabel("satellites in use")
        last.locator_params(axis="y", integer=True)
    last.set_xlabel(_time_label(study, timeline))
    return figure


def _sites_figure(study: PositionStudy, sites: NamedSites) -> Figure:
    """A row for each site, from the one with the lowest availability."""
    ranked = sorted(sites.verdicts, key=lambda each: (each.available, each.result.availability))
    shown, limits = ranked[:MAX_SITE_PANELS], _set_limits(study)[:2]
    figure = new_figure(9, 1.2 + 1.6 * len(shown))
    rows = figure.subplots(len(shown), len(limits), sharex=True, squeeze=False)
    for row, each in zip(rows, shown, strict=True):
        for axes, limit in zip(row, limits, strict=True):
            _draw_level(axes, limit, each.result.timeline, each.result.outages)
        verdict = "passes" if each.available else "fails"
        share = percent(each.result.availability, study.availability)
        title = f"{plot_label(str(each.site.name))} {verdict}: {share}"
        row[0].set_title(title, size=9, loc="left")
    label = _time_label(study, shown[0].result.timeline)
    if len(shown) < len(ranked):
        label += f"; the worst {len(shown)} of {len(ranked)} sites"
    if any(each.result.outages for each in shown):
        label += "; outages are shaded"
    figure.supxlabel(label, fontsize="medium")
    return figure
