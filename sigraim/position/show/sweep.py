"""A sweep of a position file as text, JSON fields, CSV and a plot."""

from collections.abc import Iterator
from typing import Any

lazy from matplotlib.figure import Figure

from sigraim.output.blocks import Block, Table, Text, verdict_word
from sigraim.output.csv_format import record_lines
from sigraim.output.figures import new_figure, plot_label
from sigraim.output.json_format import plain
from sigraim.output.numbers import plural
from sigraim.output.views import Views
from sigraim.position import NamedSites, PositionReport, SiteAvailability, WorldAvailability
from sigraim.position.show.parts import metres, percent
from sigraim.position.show.views import json_fields, summary_row
lazy from sigraim.position.sweep import PositionSweep

_MAX_TICKS, _MAX_LEGEND_LINES = 10, 12


def sweep_views(sweep: PositionSweep, path: str) -> Views:
    return Views(
        path=path,
        blocks=lambda: _blocks(sweep),
        json_fields=lambda: sweep_fields(sweep),
        csv_lines=lambda: _csv_lines(sweep),
        figure=lambda: _figure(sweep),
        notices=[*sweep.warnings, *(note.about(path) for note in sweep.notes)],
    )


def sweep_fields(sweep: PositionSweep) -> dict[str, Any]:
    """Each point has the fields of `raim`."""
    fields = {
        "kind": "position",
        **sweep.fields(),
        "points": [
            {"values": sweep.values_at(point), **json_fields(report), "warnings": report.warnings}
            for point, report in enumerate(sweep.reports)
        ],
    }
    return plain(fields)


def _csv_lines(sweep: PositionSweep) -> Iterator[str]:
    """A swept key such as `availability` may also be a figure, so its column is marked."""
    rows = []
    for point, report in enumerate(sweep.reports):
        figures = summary_row(report)
        values = sweep.values_at(point).items()
        rows.append({f"swept_{k}" if k in figures else k: v for k, v in values} | figures)
    return record_lines(rows)


def _levels_m(report: PositionReport) -> dict[str, float]:
    """The worst of each figure that may have a limit."""
    levels: object = report.outcome
    if isinstance(levels, NamedSites):
        levels = levels.worst
    if isinstance(levels, SiteAvailability):
        levels = levels.timeline
    return {limit.name: limit.worst_m(levels) for limit in report.study.spec.limits}


def _shares(report: PositionReport) -> dict[str, tuple[float, float]]:
    """Of a forecast: what is reached, and what is needed."""
    study, outcome = report.study, report.outcome
    if isinstance(outcome, WorldAvailability):
        return {
            "Mean availability": (outcome.mean_availability, study.availability),
            "Coverage": (study.coverage_of(outcome), study.coverage),
        }
    if isinstance(outcome, NamedSites):
        outcome = outcome.worst
    if isinstance(outcome, SiteAvailability):
        return {"Availability": (outcome.availability, study.availability)}
    return {}


def _blocks(sweep: PositionSweep) -> list[Block]:
    cells = [
        {f"{name} (m)": metres(level) for name, level in _levels_m(report).items()}
        | {name: percent(*share) for name, share in _shares(report).items()}
        for report in sweep.reports
    ]
    names = list(dict.fromkeys(name for each in cells for name in each))
    rows = [
        [*map(str, point), *(each.get(name, "-") for name in names), verdict_word(available)]
        for point, each, available in zip(sweep.points, cells, sweep.available, strict=True)
    ]
    keys = [axis.key for axis in sweep.axes]
    align = "r" * (len(keys) + len(names)) + "l"
    blocks: list[Block] = [
        Text(f"Available at {sum(sweep.available):,} of {plural(len(rows), 'point')}.", "strong"),
        Text(),
        Table([*keys, *names, "Verdict"], rows, align, keys=len(keys)),
    ]
    if sweep.reports[0].study.is_forecast:
        text = "Levels are the worst of all epochs and places. Shares are sampled, so estimates."
        blocks += [Text(), Text(text)]
    return blocks


def _figure(sweep: PositionSweep) -> Figure:
    """A panel for each figure, along the last key, with a line for each value of the others."""
    figures = [
        {f"{name} (%)": 100 * share for name, (share, _) in _shares(report).items()}
        or {f"{name} (m)": level for name, level in _levels_m(report).items()}
        for report in sweep.reports
    ]
    last, count = sweep.axes[-1], len(sweep.axes[-1].values)
    figure = new_figure(height_in=1.6 + 2 * len(figures[0]))
    panels = figure.subplots(len(figures[0]), sharex=True, squeeze=False)[:, 0]
    for panel, name in zip(panels, figures[0], strict=True):
        for start in range(0, len(figures), count):
            heights = [each.get(name, float("nan")) for each in figures[start : start + count]]
            others = list(sweep.values_at(start).items())[:-1]
            label = plot_label(", ".join(f"{key} = {value}" for key, value in others))
            (line,) = panel.plot(heights, "o-", markerfacecolor="white", label=label)
            passing = [place for place in range(count) if sweep.available[start + place]]
            panel.plot(passing, [heights[place] for place in passing], "o", color=line.get_color())
        panel.set_ylabel(name)
        panel.grid(alpha=0.3)
    ticks = range(0, count, -(-count // _MAX_TICKS))
    panels[-1].set_xticks(ticks, [plot_label(str(last.values[place])) for place in ticks])
    panels[-1].set_xlabel(plot_label(last.key))
    panels[0].set_title("Filled points are available")
    if len(sweep.axes) > 1 and len(figures) <= _MAX_LEGEND_LINES * count:
        panels[0].legend()
    return figure
