"""A sweep of a requirement in metres: its table, its data and its plot."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

import numpy as np
lazy from matplotlib.axes import Axes
lazy from matplotlib.figure import Figure

from sigraim.detection.detectors import DETECTORS
from sigraim.output.blocks import Block, Text
from sigraim.output.csv_format import record_lines
from sigraim.output.figures import new_figure, plot_label
from sigraim.output.views import Views
from sigraim.signal.metres.results import ThreatAssessment
from sigraim.signal.show.metres import OUTSIDE_THE_MODEL, metres
from sigraim.signal.show.metres_data import error_fields, threat_rows
from sigraim.signal.show.sweep import deciding_detector, held_text, tables, verdict_blocks
from sigraim.signal.show.sweep_plot import place_values, shade_available, style_of
from sigraim.signal.sweep import Sweep

_MAX_PANELS, _MAX_COLUMNS = 12, 3


def _assessments(sweep: Sweep) -> tuple[ThreatAssessment, ...]:
    return cast(tuple[ThreatAssessment, ...], sweep.assessments)


def in_metres(views: Views, sweep: Sweep) -> Views:
    return replace(
        views,
        blocks=lambda: _blocks(sweep),
        json_fields=lambda: sweep_fields(sweep),
        csv_lines=lambda: _csv_lines(sweep),
        figure=lambda: _figure(sweep),
    )


def _blocks(sweep: Sweep) -> Iterator[Block]:
    deciding = deciding_detector(sweep)
    flipped = {flip.after for flip in sweep.receiver_flips}

    def cells(point: int) -> list[str]:
        each = _assessments(sweep)[point]
        errors_m = [each.undetected_m(name) for name in DETECTORS]
        marked = [f"{metres(error)} {'+' if each.tolerates(error) else '-'}" for error in errors_m]
        tolerable = metres(each.multipath.tolerable_error_m) + (" <" if point in flipped else "  ")
        return [*marked, metres(each.envelope_m), tolerable]

    headers = [
        each.label + (" *" if name == deciding else "  ") for name, each in DETECTORS.items()
    ]
    headers += ["No monitor", "Tolerable  "]
    yield from verdict_blocks(sweep)
    yield from tables(sweep, "Largest undetected error", headers, "r" * len(headers), cells)
    yield Text()
    yield Text("+ available; - unavailable; < the verdict flips here; * decides the verdict.")
    yield Text(f"Errors are estimates from a search, rounded up. {OUTSIDE_THE_MODEL}")


def sweep_fields(sweep: Sweep) -> dict[str, Any]:
    points = (
        {
            "values": sweep.values_at(point),
            "alpha": each.requirement.alpha,
            "method": each.requirement.method,
            "available": each.available,
            **error_fields(each),
        }
        for point, each in enumerate(_assessments(sweep))
    )
    return {**sweep.fields(), "points": points}


def _csv_lines(sweep: Sweep) -> Iterator[str]:
    """A row for each point, threat and detector."""
    rows = []
    for point, each in enumerate(_assessments(sweep)):
        shared = {**sweep.values_at(point), "alpha": each.requirement.alpha}
        for row in threat_rows(each):
            # A swept key such as "amplitude" keeps its column, beside the worst ray's.
            own = {
                f"worst_{k}" if k in shared and k != "detector" else k: v for k, v in row.items()
            }
            rows.append({**shared, **own, "receiver_available": each.available})
    return iter(record_lines(rows))


def _figure(sweep: Sweep) -> Figure:
    """A panel for each value of the outer keys; of too many, an even choice."""
    starts = np.arange(0, len(sweep.points), len(sweep.axes[-1].values))
    shown = starts[
        np.linspace(0, len(starts) - 1, min(len(starts), _MAX_PANELS)).round().astype(int)
    ]
    columns = min(len(shown), _MAX_COLUMNS)
    rows = -(-len(shown) // columns)
    figure = new_figure(3.4 + 4.4 * columns, 0.8 + 3.6 * rows)
    for place, start in enumerate(shown.tolist(), start=1):
        _draw(figure.add_subplot(rows, columns, place), sweep, start)
    entries = {
        label: line
        for axes in figure.axes
        for line, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(list(entries.values()), list(entries), loc="outside right center")
    count = f" ({len(shown)} of {len(starts):,} panels)" if len(shown) < len(starts) else ""
    figure.suptitle(plot_label(sweep.assessments[0].requirement.name or "Sweep") + count)
    return figure


def _draw(axes: Axes, sweep: Sweep, start: int) -> None:
    unsorted_x = place_values(axes, sweep.axes[-1])
    order = np.argsort(unsorted_x, kind="stable").tolist()
    x, points = [unsorted_x[i] for i in order], [_assessments(sweep)[start + i] for i in order]
    for name, detector in DETECTORS.items():
        style, decides = style_of(name), name == deciding_detector(sweep)
        axes.plot(
            x,
            [each.undetected_m(name) for each in points],
            style.line,
            color=style.colour,
            marker=style.marker,
            markersize=3,
            linewidth=2.8 if decides else 1.3,
            label=detector.label + (", decides" if decides else ""),
        )
    axes.plot(x, [each.envelope_m for each in points], ":", color="black", label="No monitor")
    tolerable_m = [each.multipath.tolerable_error_m for each in points]
    axes.plot(x, tolerable_m, color="grey", linewidth=2.5, alpha=0.6, label="Tolerable", zorder=1)
    shade_available(axes, x, [each.available for each in points])
    axes.set(ylabel="Largest undetected error (m, estimate)", ylim=(0, None))
    axes.set_title(plot_label(held_text(sweep, start, len(sweep.axes) - 1)))
    axes.grid(alpha=0.3)
