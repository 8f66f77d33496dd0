"""Miss probabilities against the swept key, with the budget, the floor and the verdict."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
lazy from matplotlib.artist import Artist
lazy from matplotlib.axes import Axes
lazy from matplotlib.figure import Figure

from sigraim.config.units import parse_quantity
from sigraim.detection.detectors import DETECTORS
from sigraim.grid import Axis
from sigraim.output.figures import new_figure, plot_label
from sigraim.signal.results import Assessment, MetricResult
from sigraim.signal.show.sweep import held_text, value_text
from sigraim.signal.sweep import Sweep

MAX_PANELS = 12
_MAX_COLUMNS = 4
# Far below the budget, the other detectors' curves would only flatten the one that decides.
_DECADES_UNDER_BUDGET = 10
_MARGIN_SHARE = 0.03
_MAX_POINTS_MARKED = 30
_MIN_RATIO_FOR_LOG_AXIS = 20
_DECADE = math.log(10)
_AVAILABLE_COLOUR = "#2E9E5B"


class Style(NamedTuple):
    colour: str
    line: str
    marker: str


# In the order of the register of detectors.
_STYLES = (
    Style("#0072B2", "-", "o"),
    Style("#D55E00", "-", "s"),
    Style("#009E73", "--", "^"),
    Style("#CC79A7", "-.", "d"),
    Style("black", "-", "x"),
)


def style_of(detector: str) -> Style:
    return _STYLES[list(DETECTORS).index(detector) % len(_STYLES)]


class _Panel(NamedTuple):
    """A run along the last axis from the point `start`, for one metric or (None) the receiver."""

    start: int
    metric: int | None

    def result(self, assessment: Assessment, detector: str | None = None) -> MetricResult:
        if self.metric is None:
            return assessment.limiting(detector)
        return assessment.metrics[self.metric]

    def detectors(self, assessment: Assessment) -> list[str]:
        """A calibrated metric has the FMA alone, and then so has the receiver."""
        results = assessment.metrics if self.metric is None else [self.result(assessment)]
        return [name for name in DETECTORS if all(name in each.detectors for each in results)]


def marked_figure(assessment: Assessment, around: Sweep) -> Figure:
    """A sweep of alpha `around` the file's own, with the file's figures as large marks."""
    requirement = assessment.requirement
    figure = sweep_figure(around)
    for axes, panel in zip(figure.axes, _selection(_panels(around)), strict=True):
        axes.axvline(requirement.alpha, color="grey", linewidth=1)
        for name in panel.detectors(assessment):
            style = style_of(name)
            risk = panel.result(assessment, name).detectors[name].log10_pmd
            axes.plot(requirement.alpha, risk, style.marker, color=style.colour, mec="black")
    figure.supxlabel(f'Marks: this file, by the method "{requirement.method}"', fontsize="medium")
    return figure


def sweep_figure(sweep: Sweep) -> Figure:
    """A panel for the receiver and each metric, at each value of the outer keys."""
    every_panel = _panels(sweep)
    panels = _selection(every_panel)
    columns = _columns(panels)
    rows = math.ceil(len(panels) / columns)
    figure = new_figure(3.4 + 4.4 * columns, 0.8 + 3.6 * rows)
    for place, panel in enumerate(panels, start=1):
        _draw(figure.add_subplot(rows, columns, place), sweep, panel)
    handles: dict[str, Artist] = {}
    for axes in figure.axes:
        lines, labels = axes.get_legend_handles_labels()
        handles.update(zip(labels, lines, strict=True))
    figure.legend(list(handles.values()), list(handles), loc="outside right center")
    title = plot_label(sweep.assessments[0].requirement.name or "Sweep")
    if len(panels) < len(every_panel):
        title += f" ({len(panels)} of {len(every_panel):,} panels)"
    if len(panels) > 1:
        figure.suptitle(title)
    else:
        figure.axes[0].set_title(f"{title}: {figure.axes[0].get_title()}", wrap=True)
    return figure


def _panels(sweep: Sweep) -> list[_Panel]:
    count = len(sweep.assessments[0].metrics)
    subjects = [None, *range(count)] if count > 1 else [0]
    starts = range(0, len(sweep.assessments), len(sweep.axes[-1].values))
    return [_Panel(start, subject) for start in starts for subject in subjects]


def _selection(panels: list[_Panel]) -> list[_Panel]:
    """Of too many, those of the whole receiver come first; of too many still, an even choice."""
    if len(panels) <= MAX_PANELS:
        return panels
    kept = [panel for panel in panels if panel.metric is None] or panels
    places = np.linspace(0, len(kept) - 1, min(len(kept), MAX_PANELS)).round().astype(int)
    return [kept[place] for place in places]


def _columns(panels: list[_Panel]) -> int:
    """A row for each run along the last axis, if that fits; else about a square."""
    subjects = len({panel.metric for panel in panels})
    if 1 < subjects <= _MAX_COLUMNS and subjects < len(panels):
        return subjects
    return math.ceil(math.sqrt(len(panels)))


def _draw(axes: Axes, sweep: Sweep, panel: _Panel) -> None:
    """The curves are logarithms already, since a risk may be too small for a double."""
    unsorted_x = place_values(axes, sweep.axes[-1])
    order = np.argsort(unsorted_x, kind="stable").tolist()
    x = [unsorted_x[place] for place in order]
    assessments = [sweep.assessments[panel.start + place] for place in order]
    results = [panel.result(assessment) for assessment in assessments]
    for name in panel.detectors(assessments[0]):
        _draw_detector(axes, x, name, [panel.result(each, name) for each in assessments])
    if panel.metric is not None and not results[0].signals:
        floor = [result.log_pmd_floor / _DECADE for result in results]
        axes.plot(x, floor, ":", color="black", label="Floor (any detector)")
    budget = [math.log10(result.max_pmd) for result in results]
    has_prior = any(result.fault_probability != 1 for result in results)
    label = "Budget (beta / fault probability)" if has_prior else "Budget (beta)"
    axes.plot(x, budget, color="grey", linewidth=2.5, alpha=0.6, label=label, zorder=1)
    shade_available(axes, x, [result.available for result in results])
    _set_risk_axis(axes, min(budget), [result.figures.log10_pmd for result in results])
    subject = "Whole receiver" if panel.metric is None else results[0].metric.name
    held = held_text(sweep, panel.start, len(sweep.axes) - 1)
    axes.set_title(plot_label(f"{subject}, {held}" if held else subject))


def _draw_detector(axes: Axes, x: list[float], name: str, results: Sequence[MetricResult]) -> None:
    style = style_of(name)
    decides = all(result.detector == name for result in results)
    kinds = " or ".join(sorted({result.detectors[name].pmd_kind for result in results}))
    label = f"{DETECTORS[name].label} ({kinds})"
    axes.plot(
        x,
        [result.detectors[name].log10_pmd for result in results],
        style.line,
        color=style.colour,
        linewidth=2.8 if decides else 1.3,
        marker=style.marker if len(x) < _MAX_POINTS_MARKED else "",
        markersize=4,
        zorder=3 if decides else 2,
        label=f"{label}, decides" if decides else label,
    )


def shade_available(axes: Axes, x: list[float], available: list[bool]) -> None:
    """From one passing point to the next, and no further. An edge shows a point that is alone."""
    if any(available):
        axes.fill_between(
            x,
            0,
            1,
            where=available,
            transform=axes.get_xaxis_transform(),
            color=_AVAILABLE_COLOUR,
            alpha=0.12,
            linewidth=3,
            label="Available",
        )


def _set_risk_axis(axes: Axes, log10_budget: float, deciding: list[float]) -> None:
    """The whole of the deciding curve is in view, however low it runs."""
    others = max(axes.get_ylim()[0], log10_budget - _DECADES_UNDER_BUDGET)
    lowest = min(others, log10_budget - 1, *filter(math.isfinite, deciding))
    axes.set_ylim((1 + _MARGIN_SHARE) * lowest, -_MARGIN_SHARE * lowest)
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.yaxis.set_major_formatter(lambda value, _: f"$10^{{{round(value)}}}$")
    axes.set_ylabel("Miss probability")
    axes.grid(alpha=0.3)


def place_values(axes: Axes, axis: Axis) -> list[float]:
    """Where the values lie on the x axis: by size if they share a unit, else side by side."""
    try:
        quantities = [parse_quantity(value) for value in axis.values]
    except ValueError:
        quantities = []
    if len({quantity.unit for quantity in quantities}) != 1:
        labels = [plot_label(value_text(axis.key, value)) for value in axis.values]
        axes.set_xticks(range(len(labels)), labels)
        axes.set_xlabel(plot_label(axis.key))
        return [float(index) for index in range(len(labels))]
    x = [float(quantity.number) for quantity in quantities]
    unit = str(axis.values[0]).lstrip("+-.0123456789eE ") if quantities[0].unit else ""
    axes.set_xlabel(plot_label(f"{axis.key} ({unit})" if unit else axis.key))
    if min(x) > 0 and max(x) >= _MIN_RATIO_FOR_LOG_AXIS * min(x):
        axes.set_xscale("log")
    return x
