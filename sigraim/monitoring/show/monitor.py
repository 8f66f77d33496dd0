"""A monitor's report as text, data and a timeline."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from sigraim.monitoring.running.report import MonitorReport, SeriesReport
from sigraim.monitoring.running.tally import Alarm, State
from sigraim.output import numbers
from sigraim.output.blocks import Block, Table, Text
from sigraim.output.figures import new_figure, plot_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ALARMS_LISTED = 200
SERIES_PLOTTED = 300
_SIGNIFICANCE = 0.01
_ENDINGS = {
    "recovered": "recovered",
    "signal lost": "signal lost while in alarm",
    "relearned": "never recovered; the new level is now taken as normal",
    "open": "still in alarm",
}
_COLOURS = {
    State.AVAILABLE: "#56B4A0",
    State.UNAVAILABLE: "#F0C24B",
    State.ALARM: "#B3001B",
    State.NOT_MONITORED: "#D0D0D0",
}


def _label(item: Alarm | SeriesReport, with_metric: bool = False) -> str:
    return " ".join(filter(None, (item.metric * with_metric, item.satellite, item.signal)))


def _time(seconds: float) -> str:
    return f"{round(seconds, 3):.12g}"


def _percent(share: float, direction: numbers.Direction = "down") -> str:
    return f"{numbers.fixed(100 * share, 1, direction)}%"


def event_line(alarm: Alarm) -> str:
    """What has just happened to an alarm, for a stream."""
    if alarm.ended == "open" and not alarm.held:
        return f"{_time(alarm.start_s)} s: ALARM on {_label(alarm)}"
    since = f"alarm on {_label(alarm)} since {_time(alarm.start_s)} s"
    return f"{_time(alarm.end_s)} s: {since}: {_ENDINGS[alarm.ended]}"


def monitor_blocks(report: MonitorReport) -> Iterator[Block]:
    several = len({each.metric for each in report.series}) > 1
    affected = len({(alarm.satellite, alarm.signal) for alarm in report.alarms})
    count = len({(each.satellite, each.signal) for each in report.series})
    if report.alarms:
        alarms = numbers.plural(len(report.alarms), "alarm")
        yield Text(f"ALARM: {alarms} on {affected} of {count} series", "bad")
    else:
        yield Text(f"NO ALARM on {count} series", "good" if report.availability else "warning")
    yield Text(f"Available {_percent(report.availability)} of the time after warm-up.")
    verdict = "consistent with" if report.p_value > _SIGNIFICANCE else "more than"
    yield Text(
        f"Periods of t_alpha with an alarm: {report.alarm_windows:,} of {report.windows:,}, "
        f"which is {verdict} the {report.promised_alarm_windows:.3g} promised without a fault."
        if report.windows
        else "No series ran for a whole t_alpha, so false alarms cannot be counted."
    )
    if report.alarms:
        rows = [
            [
                _label(alarm, several),
                _time(alarm.start_s),
                _time(alarm.end_s),
                _ENDINGS[alarm.ended],
            ]
            for alarm in report.alarms[:ALARMS_LISTED]
        ]
        yield from (Text(), Table(["Alarm on", "From s", "To s", "End"], rows, "lrrl"))
        if len(report.alarms) > ALARMS_LISTED:
            yield Text(f"These are the first {ALARMS_LISTED}; --format json lists all.")
    rows = [
        [
            _label(each, several),
            _percent(each.availability),
            *(_time(round(each.seconds[state], 1)) for state in (State.ALARM, State.NOT_MONITORED)),
            str(each.windows),
            str(each.alarm_windows),
        ]
        for each in report.series
    ]
    headers = ["Series", "Available", "In alarm s", "Not monitored s", "Periods", "With alarm"]
    yield from (Text(), Table(headers, rows, "lrrrrr"))


def series_fields(series: SeriesReport) -> dict[str, Any]:
    keys = ("metric", "satellite", "signal", "start_s", "end_s", "windows", "alarm_windows")
    return {
        **{key: getattr(series, key) for key in keys},
        "availability": series.availability,
        **{f"{state.name.lower()}_s": round(series.seconds[state], 6) for state in _COLOURS},
    }


def monitor_fields(report: MonitorReport) -> dict[str, Any]:
    keys = ("availability", "windows", "alarm_windows", "promised_alarm_windows", "p_value")
    return {
        **{key: getattr(report, key) for key in keys},
        "series": list(map(series_fields, report.series)),
        "alarms": list(map(asdict, report.alarms)),
        "notes": list(report.notes),
    }


def timeline_figure(report: MonitorReport) -> Figure:
    """A row for each series. Of very many, those with alarms come first."""
    from matplotlib.patches import Patch

    several = len({each.metric for each in report.series}) > 1
    shown = list(report.series)
    if len(shown) > SERIES_PLOTTED:
        shown = sorted(shown, key=lambda each: not each.seconds[State.ALARM])[:SERIES_PLOTTED]
    figure = new_figure(9, 1.6 + 0.14 * len(shown))
    axes = figure.add_subplot()
    start_s, end_s = min(each.start_s for each in shown), report.end_s
    for row, series in enumerate(shown):
        band = (row - 0.4, 0.8)
        axes.broken_barh(
            [(start_s, end_s - start_s)], band, color=_COLOURS[State.NOT_MONITORED], lw=0
        )
        for state in (State.AVAILABLE, State.UNAVAILABLE, State.ALARM):
            spans = [(begin, end - begin) for begin, end, each in series.timeline if each == state]
            # An outline keeps a short alarm visible in a long log.
            axes.broken_barh(spans, band, color=_COLOURS[state], lw=state == State.ALARM)
    axes.set_yticks(
        range(len(shown)), [plot_label(_label(each, several)) for each in shown], size=7
    )
    axes.set(ylim=(len(shown) - 0.4, -0.6), xlabel="Time from the log's first epoch (s)")
    axes.margins(x=0)
    names = [
        Patch(color=c, label=s.name.replace("_", " ").capitalize()) for s, c in _COLOURS.items()
    ]
    figure.legend(handles=names, loc="outside upper center", ncols=4)
    return figure
