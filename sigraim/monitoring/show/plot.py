"""A monitor's report as a picture: the bands, the checks that fired, and each series' state."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np
lazy from matplotlib.axes import Axes
lazy from matplotlib.colors import ListedColormap
lazy from matplotlib.figure import Figure
lazy from matplotlib.patches import Patch

from sigraim.gnss.numbering import SYSTEM_NAMES
from sigraim.gnss.time import DAY_S
from sigraim.monitoring.records import (
    BandReport,
    CheckReport,
    Event,
    MonitorReport,
    SeriesReport,
    State,
    Suspicion,
    Trace,
)
from sigraim.monitoring.show import words
from sigraim.output.figures import new_figure, plot_label

MAX_SERIES_PLOTTED = 300
MAX_SERIES_NAMED = 40
MAX_EVENTS_NAMED = 12
TIME_LABEL = "Time from the log's first epoch (s)"
EVENT_COLOUR = "#B3001B"
PHASE_COLOURS: dict[Suspicion, str] = {
    "spoofing": EVENT_COLOUR,
    "interference": "#E69F00",
    "no data": "#707070",
}
SYSTEM_COLOURS = {
    "": "#1B1B1B",
    "G": "#0072B2",
    "R": "#D55E00",
    "E": "#009E73",
    "C": "#CC79A7",
    "J": "#E69F00",
    "I": "#56B4E9",
    "S": "#8C6D31",
}
# Later states are painted over earlier ones, so that a short alarm shows in a long log.
_STATE_COLOURS = {
    State.NOT_MONITORED: "#D0D0D0",
    State.AVAILABLE: "#56B4A0",
    State.UNAVAILABLE: "#F0C24B",
    State.ALARM: EVENT_COLOUR,
}
_TIMELINE_PIXELS = 900
_SCORE_LIMIT = 3
_LEVEL_HEIGHT_IN, _TEST_HEIGHT_IN, _SERIES_HEIGHT_IN = 1.4, 0.9, 0.13
_MIN_SHARE_PRESENT = 0.02
_IN_BAND_PANELS = ("loss", "step", "fade")
_MAX_TICKS = 8
_TICK_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 43200, 86400)


def monitor_figure(report: MonitorReport) -> Figure:
    """The report must have been made with a timeline."""
    bands = [band for band in report.bands if band.traces and _is_worth_a_panel(band.traces[0])]
    heights_in = []
    for band in bands:
        heights_in += (
            [_LEVEL_HEIGHT_IN, _TEST_HEIGHT_IN] if band.monitored_s else [_LEVEL_HEIGHT_IN]
        )
    fired = [each for each in report.checks if each.fired_s and each.name not in _IN_BAND_PANELS]
    heights_in += [_TEST_HEIGHT_IN] * len(fired)
    heights_in.append(0.4 + _SERIES_HEIGHT_IN * min(len(report.series), MAX_SERIES_NAMED))
    figure = new_figure(9, 1.2 + sum(heights_in) + 0.2 * len(heights_in))
    grid = figure.subplots(len(heights_in), sharex=True, height_ratios=heights_in, squeeze=False)
    panels = iter(grid[:, 0])
    for band in bands:
        events = [event for event in report.events if band.band in event.bands]
        draw_levels(next(panels), band, events)
        if band.monitored_s:
            _draw_tests(next(panels), band, events)
    for check in fired:
        _draw_check(next(panels), check, report.events)
    _draw_states(next(panels), report)
    label_time(grid[-1, 0], grid[0, 0], report)
    if phases := phase_legend(report.events):
        figure.legend(
            handles=phases, loc="outside upper center", ncols=3, fontsize=8, frameon=False
        )
    return figure


def label_time(bottom: Axes, top: Axes | None, report: MonitorReport) -> None:
    """UTC at the bottom, if the log has a date, and then its seconds at the `top`."""
    bottom.tick_params(axis="x", labelsize=8)
    if not report.start_time:
        bottom.set_xlabel(TIME_LABEL, size=8)
        return
    first = datetime.strptime(words.utc(report.start_time), "%Y-%m-%d %H:%M:%S")
    start_s, end_s = bottom.get_xlim()
    least_s = (end_s - start_s) / _MAX_TICKS
    step_s = next((s for s in _TICK_STEPS_S if s >= least_s), DAY_S * math.ceil(least_s / DAY_S))
    of_day_s = 3600 * first.hour + 60 * first.minute + first.second
    ticks_s = np.arange(start_s + -(start_s + of_day_s) % step_s, end_s, step_s).round().tolist()
    pattern = "%H:%M:%S" if step_s < 60 else "%H:%M" if end_s - start_s < DAY_S else "%m-%d %H:%M"
    bottom.set_xticks(ticks_s, [f"{first + timedelta(seconds=s):{pattern}}" for s in ticks_s])
    label = f"UTC, from {first + timedelta(seconds=start_s):%Y-%m-%d}"
    if any(event.kind == "time" for event in report.events):
        label += ", counted on from the first epoch"
    bottom.set_xlabel(label, size=8)
    if top:
        seconds = top.secondary_xaxis(1.25)
        seconds.set_xlabel(TIME_LABEL, size=8)
        seconds.tick_params(labelsize=8)


def phase_legend(events: Sequence[Event]) -> list[Patch]:
    seen = {phase.suspected for event in events for phase in event.phases}
    return [
        Patch(color=colour, alpha=0.3, label=words.SUSPECTED[suspected].capitalize())
        for suspected, colour in PHASE_COLOURS.items()
        if suspected in seen
    ]


def _legend_above(axes: Axes, handles: Sequence[Patch] | None = None) -> None:
    """Outside the panel, where it covers no data."""
    axes.legend(
        handles=handles,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=8,
        fontsize=7,
        frameon=False,
        borderaxespad=0,
        borderpad=0.1,
    )


def _is_worth_a_panel(trace: Trace) -> bool:
    return bool(np.mean(trace.signals > 0) > _MIN_SHARE_PRESENT)


def draw_levels(axes: Axes, band: BandReport, events: Sequence[Event]) -> None:
    """The C/N0 of the band and of its constellations, over the number of its signals."""
    whole, *constellations = band.traces
    for trace in (*constellations, whole):
        system = trace.group.system
        name = SYSTEM_NAMES.get(system, system) if system else "All"
        colour = SYSTEM_COLOURS.get(system)
        axes.plot(trace.time_s, trace.level_dbhz, color=colour, lw=0.8, label=name)
    axes.set_ylabel(f"{band.band}: C/N0 of the\nstronger half (dB-Hz)", size=8)
    if constellations:
        _legend_above(axes)
    count = axes.twinx()
    count.fill_between(whole.time_s, whole.signals, color="0.5", alpha=0.25, lw=0, rasterized=True)
    most = float(whole.signals.max())
    count.set(ylim=(0, 4 * most), yticks=[0, round(most)])
    count.set_ylabel("Signals", size=8, color="0.4", loc="bottom")
    for each in (axes, count):
        each.tick_params(labelsize=8)
    shade(axes, events)
    if len(events) <= MAX_EVENTS_NAMED:
        axes.set_ymargin(0.15)  # Room for the names.
        place = axes.get_xaxis_transform()
        for event in events:
            axes.text(event.start_s, 0.91, f" {event.kind}", transform=place, size=7)


def _draw_tests(axes: Axes, band: BandReport, events: Sequence[Event]) -> None:
    whole, *constellations = band.traces
    for trace in (*constellations, whole):
        score = np.clip(trace.step, -_SCORE_LIMIT, _SCORE_LIMIT)
        axes.plot(trace.time_s, score, color=SYSTEM_COLOURS.get(trace.group.system), lw=0.6)
    fade = np.clip(whole.fade, -_SCORE_LIMIT, _SCORE_LIMIT)
    axes.plot(whole.time_s, fade, color="0.45", lw=0.8, ls=":", label="Fade test")
    axes.axhline(1, color=EVENT_COLOUR, lw=0.8, ls="--", label="Threshold")
    axes.axhline(-1, color=EVENT_COLOUR, lw=0.8, ls="--")
    axes.set(
        ylim=(-1.1 * _SCORE_LIMIT, 1.1 * _SCORE_LIMIT), yticks=[-_SCORE_LIMIT, -1, 1, _SCORE_LIMIT]
    )
    axes.fill_between(
        whole.time_s,
        0,
        0.07,
        where=whole.available.tolist(),
        transform=axes.get_xaxis_transform(),
        color=_STATE_COLOURS[State.AVAILABLE],
        lw=0,
        label="Available",
        rasterized=True,
    )
    axes.set_ylabel(f"{band.band}: step over\nits threshold", size=8)
    _legend_above(axes)
    axes.tick_params(labelsize=8)
    shade(axes, events)


def _draw_check(axes: Axes, check: CheckReport, events: Sequence[Event]) -> None:
    score = np.clip(check.score, -_SCORE_LIMIT, _SCORE_LIMIT)
    axes.plot(check.time_s, score, color=SYSTEM_COLOURS[""], lw=0.7)
    if np.isin(score[~np.isnan(score)], (0, 1)).all():
        axes.set_yticks([0, 1], ["no", "yes"])
        axes.set_ylim(-0.2, 1.2)
        axes.set_ylabel(check.name, size=8)
    else:
        for threshold in (-1, 1):
            axes.axhline(threshold, color=EVENT_COLOUR, lw=0.8, ls="--")
        axes.set_yticks([-_SCORE_LIMIT, -1, 1, _SCORE_LIMIT])
        axes.set_ylim(-1.1 * _SCORE_LIMIT, 1.1 * _SCORE_LIMIT)
        axes.set_ylabel(f"{check.name} over\nits threshold", size=8)
    axes.tick_params(labelsize=8)
    shade(axes, events)


def shade(axes: Axes, events: Sequence[Event]) -> None:
    for event in events:  # The outline keeps a short phase visible.
        for phase in event.phases:
            colour = PHASE_COLOURS[phase.suspected]
            axes.axvspan(phase.start_s, phase.end_s, color=colour, alpha=0.18, lw=0.6, zorder=0)


def _draw_states(axes: Axes, report: MonitorReport) -> None:
    """A row for each series. Of very many, those with alarms come first."""
    shown = list(report.series)
    if len(shown) > MAX_SERIES_PLOTTED:
        shown = sorted(shown, key=lambda each: not each.seconds[State.ALARM])[:MAX_SERIES_PLOTTED]
    start_s, end_s = min(each.start_s for each in shown), report.end_s
    axes.imshow(
        [_painted(series, start_s, end_s) for series in shown],
        cmap=ListedColormap([_STATE_COLOURS[state] for state in State]),
        vmin=0,
        vmax=len(State) - 1,
        extent=(start_s, end_s, len(shown) - 0.5, -0.5),
        aspect="auto",
        interpolation="nearest",
    )
    several = report.has_several_metrics
    rows = range(0, len(shown), -(-len(shown) // MAX_SERIES_NAMED))
    axes.set_yticks(rows, [plot_label(words.label(shown[row], several)) for row in rows], size=7)
    axes.set(xlim=(start_s, end_s))
    names = [
        Patch(color=colour, label=state.name.replace("_", " ").capitalize())
        for state, colour in _STATE_COLOURS.items()
    ]
    _legend_above(axes, names)


def _painted(series: SeriesReport, start_s: float, end_s: float) -> np.ndarray:
    pixels = np.full(_TIMELINE_PIXELS, State.NOT_MONITORED)
    per_s = _TIMELINE_PIXELS / (end_s - start_s)
    order = list(_STATE_COLOURS)
    for begin_s, stop_s, state in sorted(series.timeline, key=lambda each: order.index(each[2])):
        first = min(int((begin_s - start_s) * per_s), _TIMELINE_PIXELS - 1)
        pixels[first : max(round((stop_s - start_s) * per_s), first + 1)] = state
    return pixels
