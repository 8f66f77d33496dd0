"""A screening as a picture: a sky plot, each satellite's timeline, and the satellites left."""

import numpy as np
lazy from matplotlib.axes import Axes
lazy from matplotlib.colors import Colormap, LinearSegmentedColormap
lazy from matplotlib.figure import Figure

from sigraim.output.figures import new_figure, plot_label
from sigraim.screening.report import ScreenReport, Timeline
from sigraim.types import Floats

_REJECTED, _USABLE = "#D55E00", "#0072B2"
_MAX_NAMED = 70


def screening_figure(report: ScreenReport) -> Figure:
    """The report must have been made with a timeline."""
    figure = new_figure(12, 6.5)
    timeline = report.timeline
    assert timeline
    colours = LinearSegmentedColormap.from_list("usable", [_REJECTED, "#BBBBBB", _USABLE])
    with np.errstate(invalid="ignore"):  # A bin without samples is left blank.
        share = timeline.sums[1] / timeline.sums[0]
        satellites, too_few = timeline.epochs[1:] / timeline.epochs[0]
    # A log slower than the bins leaves some without an epoch. Those after it are not gaps.
    used = np.flatnonzero(timeline.epochs[0])
    step = int(np.median(np.diff(used))) if len(used) > 1 else 1
    shown = np.arange(used[-1] + step)
    before = used[np.maximum(used.searchsorted(shown, "right") - 1, 0)]
    is_gap = shown - before >= step
    edges_s = np.arange(len(shown) + 1) * timeline.bin_s

    grid = figure.add_gridspec(2, 2, width_ratios=[2, 3], height_ratios=[5, 1])
    _sky(figure.add_subplot(grid[:, 0], projection="polar"), timeline, share, colours)
    rows = figure.add_subplot(grid[0, 1])
    order = np.argsort(timeline.satellites)
    image = rows.imshow(
        np.where(is_gap, np.nan, share[order][:, before]),
        cmap=colours,
        vmin=0,
        vmax=1,
        aspect="auto",
        interpolation="nearest",
        extent=(0, edges_s[-1], len(order) - 0.5, -0.5),
    )
    named = order if len(order) <= _MAX_NAMED else order[:0]
    rows.set_yticks(range(len(named)), [plot_label(timeline.satellites[n]) for n in named], size=7)
    rows.tick_params(labelbottom=False)
    bar = figure.colorbar(image, ax=rows, location="top", shrink=0.4, ticks=[0, 1])
    bar.set_ticklabels(["rejected", "usable"])

    count = figure.add_subplot(grid[1, 1], sharex=rows)
    count.stairs(np.where(is_gap, 0, satellites[before]), edges_s, color=_USABLE)
    top = count.get_ylim()[1]
    short = top * (is_gap | (too_few[before] > 0))
    count.stairs(short, edges_s, fill=True, color=_REJECTED, alpha=0.3, label="too few for a fix")
    count.set(xlabel="Time from the log's first epoch (s)", ylabel="Usable\nsatellites")
    count.set_ylim(0, top)
    count.legend(loc="lower right", bbox_to_anchor=(1, 0.95), frameon=False, fontsize=8)
    figure.suptitle(plot_label(report.log))
    return figure


def _sky(axes: Axes, timeline: Timeline, share: Floats, colours: Colormap) -> None:
    east, north, up = timeline.sums[2:]
    known = (east != 0) | (north != 0) | (up != 0)
    azimuth, from_zenith_deg = (
        np.arctan2(east, north),
        np.degrees(np.arctan2(np.hypot(east, north), up)),
    )
    axes.set(theta_zero_location="N", theta_direction=-1)
    axes.scatter(
        azimuth[known], from_zenith_deg[known], 14, share[known], cmap=colours, vmin=0, vmax=1
    )
    for row, name in enumerate(timeline.satellites):
        if len(bins := np.flatnonzero(known[row])):
            place = azimuth[row, bins[-1]], from_zenith_deg[row, bins[-1]]
            axes.annotate(plot_label(name), place, (4, 4), textcoords="offset points", size=7)
    axes.set_xticks(np.radians([0, 90, 180, 270]), list("NESW"))
    axes.set_yticks([30, 60], ["60°", "30°"], size=7)
    axes.set(ylim=(0, 90), rlabel_position=0)
    if not known.any():
        axes.set_title("No directions: give --nav", size=10)
