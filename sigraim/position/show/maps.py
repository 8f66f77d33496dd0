"""Maps of availability and of the levels that decide it."""

from typing import Any

import numpy as np
lazy from matplotlib import colormaps
lazy from matplotlib.axes import Axes
lazy from matplotlib.collections import LineCollection
lazy from matplotlib.colors import ListedColormap
lazy from matplotlib.figure import Figure
lazy from matplotlib.image import AxesImage

from sigraim.output.figures import new_figure
from sigraim.position import PositionStudy, WorldAvailability
from sigraim.position.model import Limit
from sigraim.position.show import forecast, parts
from sigraim.position.show.coastlines import coastlines
from sigraim.types import Floats

# In per cent. The bands narrow towards 100, where the differences that matter lie.
_BAND_EDGES = (0, 50, 75, 90, 95, 98, 99, 99.5, 99.9)
# A few cells with huge levels must not flatten the scale of the rest.
_TOP_OF_SCALE_PERCENTILE = 97


def map_figure(study: PositionStudy, world: WorldAvailability) -> Figure:
    """Availability on top, and under it the protection levels."""
    limits = study.spec.limits[:2]
    figure = new_figure(9, 7.5)
    grid = figure.add_gridspec(2, len(limits), height_ratios=[1.55, 1])
    coasts = coastlines()
    _draw_availability(figure, figure.add_subplot(grid[0, :]), study, world, coasts)
    for column, limit in enumerate(limits):
        _draw_level(figure, figure.add_subplot(grid[1, column]), limit, world, coasts)
    return figure


def _draw_cells(axes: Axes, values: Floats, coasts: list[Floats], **style: Any) -> AxesImage:
    image = axes.imshow(
        values, origin="lower", extent=(-180, 180, -90, 90), interpolation="nearest", **style
    )
    axes.add_collection(LineCollection(coasts, colors="0.1", linewidths=0.5))
    axes.set(xlim=(-180, 180), xticks=range(-180, 181, 60))
    axes.set(ylim=(-90, 90), yticks=range(-90, 91, 30))
    axes.xaxis.set_major_formatter("{x:g}\u00b0")
    axes.yaxis.set_major_formatter("{x:g}\u00b0")
    axes.tick_params(labelsize=8)
    return image


def _draw_availability(
    figure: Figure, axes: Axes, study: PositionStudy, world: WorldAvailability, coasts: list[Floats]
) -> None:
    """Blue where the required availability is reached, and orange to red where it is not."""
    edges = np.unique([*(edge / 100 for edge in _BAND_EDGES), study.availability, 1])
    # The scale starts at the band of the worst cell, but always shows a failing band.
    lowest = min(world.availability.min(), edges[edges < study.availability].max())
    edges = edges[np.searchsorted(edges, lowest, side="right") - 1 :]
    failing = int((edges < study.availability).sum())
    colours = [
        *colormaps["OrRd"](np.linspace(0.4, 0.8, failing)[::-1]),
        *colormaps["Blues"](np.linspace(0.5, 0.15, len(edges) - failing)[::-1]),
    ]
    band = np.searchsorted(edges, world.availability, side="right") - 1
    image = _draw_cells(
        axes,
        band.astype(float),
        coasts,
        cmap=ListedColormap(colours),
        vmin=-0.5,
        vmax=len(edges) - 0.5,
    )
    bar = figure.colorbar(image, ax=axes, label="availability (%)", shrink=0.9, pad=0.02)
    labels = [f"\u2265 {100 * edge:.10g}" for edge in edges[:-1]]
    bar.set_ticks(range(len(edges)), labels=[*labels, "100"])

    coverage = parts.percent(study.coverage_of(world), study.coverage)
    title = f"Coverage {coverage} at {forecast.requirement(study)}"
    rows, columns = np.nonzero(world.covered(study.availability) & ~study.covered_cells(world))
    if len(rows):
        size = (90 / len(world.latitudes_deg)) ** 2
        places = world.longitudes_deg[columns], world.latitudes_deg[rows]
        axes.scatter(*places, size, "crimson", lw=0)
        title += "; dots mark outages that are too long"
    axes.set_title(title, size=10)


def _draw_level(
    figure: Figure, axes: Axes, limit: Limit, world: WorldAvailability, coasts: list[Floats]
) -> None:
    levels_m = limit.figure_m(world)
    finite_m = levels_m[np.isfinite(levels_m)]
    if not finite_m.size:
        axes.set_axis_off()
        axes.text(0.5, 0.5, f"{limit.name}: no cell has one throughout", ha="center")
        return
    top_m = np.percentile(finite_m, _TOP_OF_SCALE_PERCENTILE)
    colours = colormaps["YlGnBu"].with_extremes(bad="0.6")
    image = _draw_cells(axes, levels_m, coasts, cmap=colours, vmin=finite_m.min(), vmax=top_m)
    label = "metres" if limit.limit_m is None else f"metres; the limit is {limit.limit_m:.10g}"
    if finite_m.size < levels_m.size:
        label += "; grey: no protection at times"
    bar = figure.colorbar(image, ax=axes, location="bottom", extend="max", aspect=35, pad=0.03)
    bar.set_label(label, size=9)
    bar.ax.tick_params(labelsize=8)
    if limit.limit_m is not None and finite_m.min() < limit.limit_m < top_m:
        bar.ax.axvline(limit.limit_m, color="crimson", lw=2)
    axes.set_title(f"Worst {limit.name} of the period", size=10)
