"""Risk against the swept key, with the budget and the floor."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sigraim.config.units import parse_quantity
from sigraim.detection.detectors import DETECTORS
from sigraim.output.figures import new_figure, plot_label
from sigraim.signal.assess import Assessment, MetricResult
from sigraim.signal.show.sweep import value_text
from sigraim.signal.sweep import Axis, Sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PANELS = 12
# Far below the budget, a curve would only flatten the part that matters.
_DECADES_UNDER_BUDGET = 10

STYLES = {
    "fma": ("#0072B2", "-", "o"),
    "cusum": ("#D55E00", "-", "s"),
    "wlc": ("#009E73", "--", "^"),
    "shewhart": ("#CC79A7", "-.", "d"),
}
_OTHER_STYLE = ("black", "-", "x")


def sweep_figure(sweep: Sweep) -> Figure:
    """A panel for each metric and each value of the outer keys; of many, an even selection."""
    inner = sweep.axes[-1]
    length, metrics = len(inner.values), len(sweep.assessments[0].metrics)
    panels = [(start, m) for start in range(0, len(sweep.points), length) for m in range(metrics)]
    chosen = np.linspace(0, len(panels) - 1, min(len(panels), MAX_PANELS)).round().astype(int)
    columns = min(len(chosen), 2 if len(chosen) < 5 else 3)
    rows = -(-len(chosen) // columns)
    figure = new_figure(3 + 4.2 * columns, 1 + 3.6 * rows)
    for place, (start, number) in enumerate((panels[i] for i in chosen), start=1):
        results = [each.metrics[number] for each in sweep.assessments[start : start + length]]
        axes = figure.add_subplot(rows, columns, place)
        _draw(axes, inner, results)
        outer = zip(sweep.axes[:-1], sweep.points[start], strict=False)
        held = [f"{axis.key} = {value_text(axis.key, value)}" for axis, value in outer]
        axes.set_title(plot_label(", ".join([results[0].metric.name, *held])))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right upper")
    title = sweep.assessments[0].requirement.name or "Integrity risk"
    part = f" ({len(chosen)} of {len(panels)} panels)" if len(chosen) < len(panels) else ""
    figure.suptitle(plot_label(title) + part)
    return figure


def marked_figure(assessment: Assessment, around: Sweep) -> Figure:
    """A sweep of alpha `around` the file's own, with the file's figures as large marks."""
    requirement = assessment.requirement
    figure = sweep_figure(around)
    for axes, result in zip(figure.axes, assessment.metrics[:MAX_PANELS], strict=True):
        if len(assessment.metrics) > MAX_PANELS:
            break  # The panels are then a selection.
        axes.axvline(requirement.alpha, color="grey", linewidth=1)
        for name, figures in result.detectors.items():
            colour, _, marker = STYLES.get(name, _OTHER_STYLE)
            axes.plot(requirement.alpha, figures.log10_pmd, marker, color=colour, mec="black")
    figure.supxlabel(f'Marks: this file, by the method "{requirement.method}"', fontsize="medium")
    return figure


def _draw(axes: Axes, axis: Axis, results: Sequence[MetricResult]) -> None:
    x = _place_values(axes, axis)
    order = np.argsort(x, kind="stable")
    x, results = [x[i] for i in order], [results[i] for i in order]
    decade = math.log(10)
    for name in results[0].detectors:
        colour, line, marker = STYLES.get(name, _OTHER_STYLE)
        kinds = " or ".join(sorted({result.detectors[name].pmd_kind for result in results}))
        risks = [result.detectors[name].log_pmd / decade for result in results]
        label = f"{DETECTORS[name].label} ({kinds})"
        axes.plot(x, risks, line, color=colour, marker=marker * (len(x) < 30), ms=4, label=label)
    floor = [result.log_pmd_floor / decade for result in results]
    if not results[0].signals:
        axes.plot(x, floor, ":", color="black", label="Floor (any detector)")
    budget = [math.log10(result.beta) for result in results]
    axes.plot(x, budget, color="grey", linewidth=2.5, alpha=0.6, label="Budget (beta)", zorder=1)
    best = max(min(f.log_pmd for f in result.detectors.values()) for result in results) / decade
    lowest = max(axes.get_ylim()[0], min(min(budget), best) - _DECADES_UNDER_BUDGET)
    axes.set_ylim(min(lowest, min(budget) - 1), -0.02 * lowest)
    # The curves are logarithms already, since a risk may be too small for a double.
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.yaxis.set_major_formatter(lambda value, _: f"$10^{{{value + 0:g}}}$")
    axes.set_ylabel("Risk of no alarm within the time to alert")
    axes.grid(alpha=0.3)


def _place_values(axes: Axes, axis: Axis) -> list[float]:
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
    if min(x) > 0 and max(x) >= 20 * min(x):
        axes.set_xscale("log")
    return x
