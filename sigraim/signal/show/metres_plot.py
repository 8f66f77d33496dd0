"""The map of a threat: delay against amplitude, with the errors and what each metric catches."""

import itertools

import numpy as np
lazy from matplotlib.artist import Artist
lazy from matplotlib.axes import Axes
lazy from matplotlib.collections import QuadMesh
lazy from matplotlib.colors import ListedColormap
lazy from matplotlib.figure import Figure, SubFigure
lazy from matplotlib.patches import Patch

from sigraim.output.figures import new_figure, plot_label
from sigraim.signal.metres.results import RayMap, ThreatAssessment, ThreatResult
from sigraim.signal.show.metres import metres
from sigraim.types import Floats

_MAX_THREATS = 3
_ERROR_COLOURS = "YlOrRd"
_ALL_CAUGHT = "#DCEAF4"
_NONE_CAUGHT = "#E4E4E4"
_CAUGHT_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#332288")


def map_figure(assessment: ThreatAssessment) -> Figure:
    """A row for each threat; of many, for those with the largest undetected errors."""
    ranked = sorted(assessment.threats, key=lambda each: -each.largest_undetected_error_m)
    shown = ranked[:_MAX_THREATS]
    figure = new_figure(12.5, 4.4 * len(shown))
    for row, result in zip(figure.subfigures(len(shown), squeeze=False).flat, shown, strict=True):
        _draw_threat(row, assessment, result)
    if len(shown) < len(ranked):
        figure.suptitle(f"The worst {len(shown)} of {len(ranked)} threats")
    return figure


def _draw_threat(row: SubFigure, assessment: ThreatAssessment, result: ThreatResult) -> None:
    rays, tolerable_m = assessment.ray_map(result), assessment.multipath.tolerable_error_m
    unmonitored, monitored, catchers = row.subplots(1, 3, sharex=True, sharey=True)
    row.suptitle(
        f"{plot_label(result.threat.name)}: each cell at its worst phase. "
        f"The line is the tolerable error, {metres(tolerable_m)}."
    )
    unmonitored.set_ylabel("Amplitude of the ray")
    titles = {
        unmonitored: f"Error with no monitor: up to {metres(result.envelope_m)}",
        monitored: f"Undetected error: up to {metres(result.largest_undetected_error_m)}",
        catchers: "What catches the left map's rays",
    }
    for axes, title in titles.items():
        axes.set_title(title, fontsize="medium", pad=10)
    monitored.set_facecolor(_ALL_CAUGHT)
    for axes, errors_m in ((unmonitored, rays.error_m), (monitored, rays.undetected_m)):
        mesh = _draw_cells(axes, rays, errors_m)
        mesh.set(cmap=_ERROR_COLOURS, clim=(0, max(result.envelope_m, 0.01)))
    for axes in (unmonitored, catchers):
        _draw_tolerable(axes, rays, tolerable_m)
    row.colorbar(mesh, ax=monitored, format="%g m")
    marks: list[Artist] = [Patch(color=_ALL_CAUGHT, label="Caught at every phase")]
    if ray := result.worst_ray:
        star = {"marker": "*", "s": 220, "color": "white", "edgecolor": "black", "zorder": 5}
        marks.append(
            monitored.scatter(ray.delay_m, ray.amplitude, **star, clip_on=False, label="Worst ray")
        )
    monitored.legend(handles=marks, loc="lower right", fontsize="small")
    _draw_catchers(catchers, rays, [plot_label(each.metric.name) for each in assessment.metrics])


def _cell_edges(centres: Floats) -> Floats:
    """The cells end where the threat does. A single value gets a narrow band."""
    if centres[0] == centres[-1]:
        half = 0.05 * centres[0] or 0.05
        return np.linspace(centres[0] - half, centres[0] + half, len(centres) + 1)
    return np.hstack([centres[0], (centres[1:] + centres[:-1]) / 2, centres[-1]])


def _draw_cells(axes: Axes, rays: RayMap, values: Floats) -> QuadMesh:
    axes.set_xlabel("Delay of the ray (m)")
    edges = _cell_edges(rays.delays_m), _cell_edges(rays.amplitudes)
    return axes.pcolormesh(*edges, values, rasterized=True)


def _draw_tolerable(axes: Axes, rays: RayMap, tolerable_m: float) -> None:
    if rays.error_m.min() < tolerable_m < rays.error_m.max():
        edges = _cell_edges(rays.delays_m), _cell_edges(rays.amplitudes)
        centres = ((each[1:] + each[:-1]) / 2 for each in edges)
        axes.contour(*centres, rays.error_m, [tolerable_m], colors="black", linewidths=1.2)


def _draw_catchers(axes: Axes, rays: RayMap, names: list[str]) -> None:
    """A colour for each set of metrics that occurs."""
    sets, which = np.unique(rays.caught.reshape(len(names), -1).T, axis=0, return_inverse=True)
    labels = [" + ".join(np.array(names)[each]) or "none" for each in sets]
    palette = itertools.cycle(_CAUGHT_COLOURS)
    colours = [next(palette) if each.any() else _NONE_CAUGHT for each in sets]
    mesh = _draw_cells(axes, rays, which.reshape(rays.error_m.shape).astype(float))
    mesh.set(cmap=ListedColormap(colours), clim=(-0.5, len(sets) - 0.5))
    patches = [Patch(color=colour) for colour in colours]
    axes.legend(patches, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
