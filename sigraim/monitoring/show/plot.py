"""A monitor's report as a picture: each band with its test and events, then each series' state."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sigraim.gnss.numbering import SYSTEM_NAMES
from sigraim.monitoring.records import BandReport, Event, MonitorReport, SeriesReport, State, Trace
from sigraim.monitoring.show import words
from sigraim.output.figures import new_figure, plot_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_SERIES_PLOTTED = 300
MAX_SERIES_NAMED = 40
MAX_EVENTS_NAMED = 12
TIME_LABEL = "Time from the log's first epoch (s)"
EVENT_COLOUR = "#B3001B"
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


def monitor_figure(report: MonitorReport) -> Figure:
    """The report must have been made with a timeline."""
    bands = [band for band in report.bands if band.traces and _is_worth_a_panel(band.traces[0])]
    heights_in = []
    for band in bands:
        heights_in += (
            [_LEVEL_HEIGHT_IN, _TEST_HEIGHT_IN] if band.monitored_s else [_LEVEL_HEIGHT_IN]
        )
    heights_in.append(0.4 + _SERIES_HEIGHT_IN * min(len(report.series), MAX_SERIES_NAMED))
    figure = new_figure(9, 1 + sum(heights_in))
    grid = figure.subplots(len(heights_in), sharex=True, height_ratios=heights_in, squeeze=False)
    panels = iter(grid[:, 0])
    for band in bands:
        events = [event for event in report.events if band.band in event.bands]
        draw_levels(next(panels), band, events)
        if band.monitored_s:
            _draw_tests(next(panels), band, events)
    _draw_states(next(panels), report)
    return figure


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
        axes.legend(
            loc="lower right",
            bbox_to_anchor=(1, 0.97),
            ncols=len(band.traces),
            fontsize=7,
            frameon=False,
            borderaxespad=0,
        )
    count = axes.twinx()
    count.fill_between(whole.time_s, whole.signals, color="0.5", alpha=0.25, lw=0, rasterized=True)
    most = float(whole.signals.max())
    count.set(ylim=(0, 4 * most), yticks=[0, round(most)])
    count.set_ylabel("Signals", size=8, color="0.4", loc="bottom")
    for each in (axes, count):
        each.tick_params(labelsize=8)
    _shade(axes, events)
    if len(events) <= MAX_EVENTS_NAMED:
        for event in events:
            place = axes.get_xaxis_transform()
            axes.text(event.start_s, 1.02, event.kind, transform=place, size=7, color=EVENT_COLOUR)


def _draw_tests(axes: Axes, band: BandReport, events: Sequence[Event]) -> None:
    whole, *constellations = band.traces
    for trace in (*constellations, whole):
        score = np.clip(trace.step, -_SCORE_LIMIT, _SCORE_LIMIT)
        axes.plot(trace.time_s, score, color=SYSTEM_COLOURS.get(trace.group.system), lw=0.6)
    fade = np.clip(whole.fade, -_SCORE_LIMIT, _SCORE_LIMIT)
    axes.plot(whole.time_s, fade, color="0.45", lw=0.8, ls=":", label="Fade test")
    axes.axhline(1, color=EVENT_COLOUR, lw=0.8, ls="--", label=f"±{band.threshold_db:.2f} dB")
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
    axes.set_ylabel("Change over\nthreshold", size=8)
    axes.legend(loc="upper left", fontsize=7, ncols=3, borderaxespad=0.1)
    axes.tick_params(labelsize=8)
    _shade(axes, events)


def _shade(axes: Axes, events: Sequence[Event]) -> None:
    for event in events:  # The outline keeps a short one visible.
        axes.axvspan(event.start_s, event.end_s, color=EVENT_COLOUR, alpha=0.12, lw=1, zorder=0)


def _draw_states(axes: Axes, report: MonitorReport) -> None:
    """A row for each series. Of very many, those with alarms come first."""
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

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
    axes.set(xlim=(start_s, end_s), xlabel=TIME_LABEL)
    names = [
        Patch(color=colour, label=state.name.replace("_", " ").capitalize())
        for state, colour in _STATE_COLOURS.items()
    ]
    axes.legend(
        handles=names, loc="lower right", bbox_to_anchor=(1, 1), ncols=4, fontsize=8, frameon=False
    )


def _painted(series: SeriesReport, start_s: float, end_s: float) -> np.ndarray:
    pixels = np.full(_TIMELINE_PIXELS, State.NOT_MONITORED)
    per_s = _TIMELINE_PIXELS / (end_s - start_s)
    order = list(_STATE_COLOURS)
    for begin_s, stop_s, state in sorted(series.timeline, key=lambda each: order.index(each[2])):
        first = min(int((begin_s - start_s) * per_s), _TIMELINE_PIXELS - 1)
        pixels[first : max(round((stop_s - start_s) * per_s), first + 1)] = state
    return pixels
