"""A simulation as tables, as data, and as a plot of its ROC."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sigraim.detection.detectors import DETECTORS
from sigraim.detection.floor import log_floor
from sigraim.detection.task import Batch, Figures
from sigraim.output import numbers
from sigraim.output.blocks import Block, Table, Text
from sigraim.output.figures import new_figure, plot_label
from sigraim.signal.show.data import figures_fields
from sigraim.signal.show.sweep_plot import MAX_PANELS, STYLES
from sigraim.signal.show.text import threshold_text
from sigraim.signal.simulate import CONFIDENCE, EVENTS_NEEDED, Rate, Simulation

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TITLES = {
    "pfa": "False alarm in the worst stretch of m_alpha samples",
    "pmd": "Risk for a fault from the first sample, the worst case",
    "pmd_running": "Risk for a fault after m nominal samples",
}


def _computed(figures: Figures, quantity: str) -> tuple[str, str]:
    if quantity == "pfa":
        return numbers.probability(figures.pfa), figures.pfa_kind
    if quantity == "pmd_running" and figures.log_pmd_running is not None:
        return numbers.from_log(figures.log_pmd_running), str(figures.pmd_running_kind)
    return numbers.from_log(figures.log_pmd), figures.pmd_kind


def _observed(rate: Rate) -> list[str]:
    low, high = rate.interval()
    value = "-" if rate.value is None else numbers.probability(rate.value, "nearest")
    return [value, numbers.probability(low, "down", 3), numbers.probability(high, "up", 3)]


def simulation_blocks(simulation: Simulation) -> Iterator[Block]:
    task = simulation.task
    yield Text(
        f"{simulation.metric.name}: m = {task.m}, m_alpha = {task.m_alpha}, "
        f"alpha = {numbers.budget(task.alpha)}, beta = {numbers.budget(simulation.beta)}",
        "strong",
    )
    headers = ["Detector", "Method", "Threshold", "Computed", "Figure", "Observed", "From", "To"]
    for quantity, title in _TITLES.items():
        rows, runs = [], 0
        for name, methods in simulation.detectors.items():
            for method, (figures, observed) in methods.items():
                rate: Rate = getattr(observed, quantity)
                runs = max(runs, rate.runs)
                if method == "exact" or (DETECTORS[name].truth and quantity != "pmd_running"):
                    cells = [threshold_text(figures.threshold), *_computed(figures, quantity)]
                    rows.append([DETECTORS[name].label, method, *cells, *_observed(rate)])
        yield from (Text(), Text(f"{title} ({numbers.plural(runs, 'run')})"))
        yield Table(headers, rows, "llrrlrrr", keys=2)
    yield from (
        Text(),
        Text(f"From, To: the {CONFIDENCE:.0%} confidence interval of the observed rate."),
    )
    notes = (methods["exact"].computed.note for methods in simulation.detectors.values())
    yield from (Text(note, "warning") for note in dict.fromkeys(notes) if note)


def _rate_fields(rate: Rate) -> dict[str, Any]:
    low, high = rate.interval()
    return {"rate": rate.value, "low": low, "high": high, **rate._asdict()}


def simulation_fields(simulation: Simulation) -> dict[str, Any]:
    task = simulation.task
    detectors = {
        name: {
            method: {
                **figures_fields(figures, simulation.beta),
                "observed": {each: _rate_fields(getattr(observed, each)) for each in _TITLES},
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
        "alpha": task.alpha,
        "beta": simulation.beta,
        "warnings": simulation.warnings,
        "detectors": detectors,
    }


def simulation_rows(simulation: Simulation) -> Iterator[dict[str, Any]]:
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
                    **_rate_fields(getattr(observed, quantity)),
                }


def roc_figure(simulations: Sequence[Simulation], quantity: str = "pmd") -> Figure:
    """Observed risk against observed false alarms, with the bounds and the floor."""
    shown = simulations[:MAX_PANELS]
    columns = min(len(shown), 2)
    rows = -(-len(shown) // columns)
    figure = new_figure(3 + 4.6 * columns, 0.6 + 4 * rows)
    for place, simulation in enumerate(shown, start=1):
        _draw_roc(figure.add_subplot(rows, columns, place), simulation, quantity)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right upper")
    return figure


def _draw_roc(axes: Axes, simulation: Simulation, quantity: str) -> None:
    runs = next(iter(simulation.roc.values()))[0].pfa.runs
    alphas = np.geomspace(min(1e-2, EVENTS_NEEDED / max(runs, 1)), 0.5, 40)
    batch = Batch([simulation.task._replace(alpha=alpha) for alpha in alphas.tolist()])
    for name, curve in simulation.roc.items():
        colour, line, marker = STYLES[name]
        label, bounds = DETECTORS[name].label, DETECTORS[name].bound(batch)
        risks = [max(figures.pmd, 1e-300) for figures in bounds]
        axes.plot(alphas, risks, line, color=colour, lw=1, label=f"{label}, {bounds[0].pmd_kind}")
        points = [(point.pfa, getattr(point, quantity)) for point in curve]
        points = [pair for pair in points if min(rate.events for rate in pair) >= EVENTS_NEEDED]
        x, y = ([pair[i].events / pair[i].runs for pair in points] for i in (0, 1))
        axes.plot(x, y, marker, color=colour, ms=4, mfc="none", label=f"{label}, simulated")
    if quantity == "pmd":
        axes.plot(alphas, np.exp(np.maximum(log_floor(batch), -690)), ":k", label="Floor")
    axes.set(xscale="log", yscale="log", title=plot_label(simulation.metric.name))
    axes.set(
        xlabel="False-alarm probability",
        ylabel="Risk" if quantity == "pmd" else "Risk once running",
    )
    axes.set_ylim(max(axes.get_ylim()[0], 1e-12), 1.3)
    axes.grid(alpha=0.3)
