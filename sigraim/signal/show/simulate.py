"""A simulation as tables, as data, and as a plot of its ROC."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
lazy from matplotlib.axes import Axes
lazy from matplotlib.figure import Figure

from sigraim.detection.detectors import DETECTORS
from sigraim.detection.task import Figures
from sigraim.output import numbers
from sigraim.output.blocks import Block, Table, Text, separated
from sigraim.output.figures import new_figure, plot_label
from sigraim.signal.observed import CONFIDENCE, EVENTS_NEEDED, Rate, Simulation
from sigraim.signal.show.data import detector_fields
from sigraim.signal.show.rules import fault_text
from sigraim.signal.show.sweep_plot import MAX_PANELS, style_of
from sigraim.signal.show.text import budget_blocks, threshold_text

LEGEND = Text(f"From, To: the {CONFIDENCE:.0%} confidence interval of the observed rate.")
_MIN_PLOTTED = 1e-300
_TITLES = {
    "pfa": "False alarm in the worst stretch of m_alpha samples",
    "pmd": "Miss of a fault from the first sample",
    "pmd_running": "Miss of a fault after m nominal samples",
}


def computed_cells(figures: Figures, quantity: str) -> tuple[str, str]:
    if quantity == "pfa":
        return numbers.probability(figures.pfa, digits=3), figures.pfa_kind
    if quantity == "pmd_running" and figures.log_pmd_running is not None:
        return numbers.from_log(figures.log_pmd_running, digits=3), str(figures.pmd_running_kind)
    return numbers.from_log(figures.log_pmd, digits=3), figures.pmd_kind


def observed_cells(rate: Rate) -> list[str]:
    low, high = rate.interval()
    value = "-" if rate.value is None else numbers.probability(rate.value, "nearest", 3)
    return [value, numbers.probability(low, "down", 3), numbers.probability(high, "up", 3)]


def _headline(simulations: Sequence[Simulation]) -> Text:
    wrong = [
        f"{each.metric.name}, {DETECTORS[name].label}, {method} {quantity}"
        for each in simulations
        for name, method, quantity in each.contradictions
    ]
    if wrong:
        return Text(f"CONTRADICTED: observed rates exceed {'; '.join(wrong)}.", "bad")
    if any(each.warnings for each in simulations):
        return Text("NOT CONTRADICTED, but the runs are too few to test every budget.", "warning")
    return Text("CONFIRMED: no observed rate exceeds its computed figure, beyond chance.", "good")


def simulation_blocks(simulations: Sequence[Simulation]) -> Iterator[Block]:
    """The verdict, and each metric's tables."""
    return separated([[_headline(simulations)], *map(_metric_blocks, simulations), [LEGEND]])


def _metric_blocks(simulation: Simulation) -> Iterator[Block]:
    metric, task = simulation.metric, simulation.task
    yield from budget_blocks(simulation)
    labels_by_fault = defaultdict(list)
    for name, methods in simulation.detectors.items():
        if worst := methods["exact"].computed.worst_actual:
            labels_by_fault[fault_text(metric, worst)].append(DETECTORS[name].label)
    for fault, labels in labels_by_fault.items():
        yield Text(f"{', '.join(labels)}: the worst fault has {fault}.")
    headers = ["Detector", "Method", "Threshold", "Computed", "Figure", "Observed", "From", "To"]
    best_method = "bound" if task.change.is_correlated else "exact"
    for quantity, title in _TITLES.items():
        rows, runs = [], 0
        for name, methods in simulation.detectors.items():
            for method, (figures, observed) in methods.items():
                rate: Rate = getattr(observed, quantity)
                runs = max(runs, rate.runs)
                # The bound gets a row only where it differs from the exact method.
                differs = DETECTORS[name].truth and quantity != "pmd_running"
                if method == best_method or (differs and not task.change.is_correlated):
                    cells = [threshold_text(figures.threshold), *computed_cells(figures, quantity)]
                    rows.append([DETECTORS[name].label, method, *cells, *observed_cells(rate)])
        yield from (Text(), Text(f"{title} ({numbers.plural(runs, 'run')})"))
        yield Table(headers, rows, "llrrlrrr", keys=2)
    notes = (methods[best_method].computed.note for methods in simulation.detectors.values())
    yield from (Text(note) for note in dict.fromkeys(notes) if note)


def rate_fields(rate: Rate) -> dict[str, Any]:
    low, high = rate.interval()
    return {"rate": rate.value, "low": low, "high": high, **rate._asdict()}


def simulation_fields(simulation: Simulation) -> dict[str, Any]:
    """One metric's JSON."""
    task = simulation.task
    detectors = {
        name: {
            method: {
                **detector_fields(simulation.judge(figures)),
                "observed": {each: rate_fields(getattr(observed, each)) for each in _TITLES},
            }
            for method, (figures, observed) in methods.items()
        }
        for name, methods in simulation.detectors.items()
    }
    return {
        "name": simulation.metric.name,
        "type": simulation.metric.type,
        "m": task.m,
        "m_alpha": task.m_alpha,
        "alpha": task.alpha * simulation.metric.tests,
        "beta": simulation.beta,
        "fault_probability": simulation.fault_probability,
        "contradicted": bool(simulation.contradictions),
        "warnings": simulation.warnings,
        "detectors": detectors,
    }


def simulation_rows(simulation: Simulation) -> Iterator[dict[str, Any]]:
    """One metric's CSV: a row for each detector, method and quantity."""
    for name, methods in simulation.detectors.items():
        for method, (figures, observed) in methods.items():
            for quantity in _TITLES:
                yield {
                    "metric": simulation.metric.name,
                    "detector": name,
                    "method": method,
                    "threshold": figures.threshold,
                    "quantity": quantity,
                    "computed": getattr(figures, quantity),
                    "kind": getattr(figures, f"{quantity}_kind"),
                    **rate_fields(getattr(observed, quantity)),
                }


def roc_figure(simulations: Sequence[Simulation], quantity: str = "pmd") -> Figure:
    """Observed misses against observed false alarms, with the bounds and the floor."""
    shown = simulations[:MAX_PANELS]
    columns = min(len(shown), 2)
    rows = -(-len(shown) // columns)
    figure = new_figure(3 + 4.6 * columns, 0.6 + 4 * rows)
    for place, simulation in enumerate(shown, start=1):
        _draw_roc(figure.add_subplot(rows, columns, place), simulation, quantity)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right upper")
    return figure


def _draw_roc(axes: Axes, simulation: Simulation, quantity: str) -> None:
    alphas, all_bounds, floor = simulation.curves()
    unmarked = []
    for name, curve in simulation.roc.items():
        colour, line, marker = style_of(name)
        label, bounds = DETECTORS[name].label, all_bounds[name]
        risks = [max(figures.pmd, _MIN_PLOTTED) for figures in bounds]
        axes.plot(alphas, risks, line, color=colour, lw=1, label=f"{label}, {bounds[0].pmd_kind}")
        points = [(point.pfa, getattr(point, quantity)) for point in curve]
        points = [pair for pair in points if min(rate.events for rate in pair) >= EVENTS_NEEDED]
        x, y = ([pair[i].events / pair[i].runs for pair in points] for i in (0, 1))
        axes.plot(x, y, marker, color=colour, ms=4, mfc="none", label=f"{label}, simulated")
        if not points:
            unmarked.append(label)
    if unmarked:
        remark = f"Too few events to mark: {', '.join(unmarked)}"
        axes.text(0.02, 0.02, remark, transform=axes.transAxes, fontsize="small")
    if quantity == "pmd":
        axes.plot(alphas, np.maximum(floor, _MIN_PLOTTED), ":k", label="Floor")
    axes.set(xscale="log", yscale="log", title=plot_label(simulation.metric.name))
    axes.set(
        xlabel="False-alarm probability",
        ylabel="Miss probability" if quantity == "pmd" else "Miss probability once running",
    )
    axes.set_ylim(max(axes.get_ylim()[0], 1e-12), 1.3)
    axes.grid(alpha=0.3)
