"""The map of `sigraim locate`, and its KL divergence and entropy curves."""

import numpy as np
lazy from matplotlib.axes import Axes
lazy from matplotlib.figure import Figure

from sigraim.output.figures import new_figure, plot_label
from sigraim.tracking.fusion import Comparison

_MODES = {
    "centralised": ("black", "-"),
    "decentralised": ("tab:blue", "--"),
    "standalone": ("tab:orange", ":"),
}
_MAX_IN_LEGEND = 8


def locate_figure(result: Comparison, title: str) -> Figure:
    figure = new_figure(10, 8)
    figure.suptitle(plot_label(title))
    grid = figure.add_gridspec(2, 2, height_ratios=(3, 2))
    _draw_map(figure.add_subplot(grid[0, :]), result)
    divergence, entropy = figure.add_subplot(grid[1, 0]), figure.add_subplot(grid[1, 1])
    labelled = set()
    for solution in result.solutions:
        colour, style = _MODES[solution.mode]
        label = None if solution.mode in labelled else solution.mode
        labelled.add(solution.mode)
        times_s, divergences, entropies = solution.curve.T
        if solution.mode != "centralised":
            divergence.plot(times_s, divergences, style, color=colour)
        entropy.plot(times_s, entropies, style, color=colour, label=label)
    divergence.set(
        xlabel="time (s)", ylabel="KL divergence from centralised (nats)", ylim=(0, None)
    )
    entropy.set(xlabel="time (s)", ylabel="entropy (nats)")
    entropy.legend(title="one line a node", fontsize="small", title_fontsize="small")
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    return figure


def _draw_map(axes: Axes, result: Comparison) -> None:
    places: dict[str, list[tuple[float, float]]] = {}
    for frame in result.frames:
        places.setdefault(frame.vehicle, []).append((frame.pose.east_m, frame.pose.north_m))
    for index, (name, points) in enumerate(places.items()):
        label = f"vehicle {plot_label(name)}" if index < _MAX_IN_LEGEND else None
        east, north = np.unique(points, axis=0).T
        size = 2 if len(east) > 10 else 10
        axes.plot(east, north, ".", markersize=size, color=f"C{1 + index % 9}", label=label)
    if result.truth_m is not None:
        axes.plot(*result.truth_m.T[:2], "x", color="black", markersize=5, label="truth")
    node = result.reporting
    turn = np.linspace(0, 2 * np.pi, 65)
    for index, source in enumerate(node.sources):
        # The outline of the 95% ellipsoid, seen from above.
        root = np.linalg.cholesky(source.region_95_m2[:2, :2])
        east, north = source.position_m[:2]
        outline = root @ np.array([np.cos(turn), np.sin(turn)])
        label = None if index else f"node {plot_label(node.node)}, 95% region"
        axes.fill(east + outline[0], north + outline[1], color="tab:blue", alpha=0.4, label=label)
        axes.plot(east, north, "+", color="tab:blue", markersize=8)
        axes.annotate(
            str(index + 1), (east, north), (4, 4), textcoords="offset points", fontsize="x-small"
        )
    axes.set(xlabel="east (m)", ylabel="north (m)")
    axes.set_aspect("equal", adjustable="datalim")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
