"""The report's plots. They cost far more than the verdicts, so not every file gets one."""

import math
import re
from collections.abc import Callable, Sequence
from functools import partial

lazy from matplotlib.figure import Figure
lazy from matplotlib.ticker import FuncFormatter, NullLocator

from sigraim.errors import InputError
from sigraim.gate.entry import Entry
from sigraim.gate.warnings import no_plot
from sigraim.output.blocks import Text
from sigraim.output.figures import figure_bytes
from sigraim.output.html import block_html, image_html

MAX_PANELS = 16
_LEFT_OUT = "Only the files with the least margin have a plot. With --verbose, all have."
_POWER_OF_TEN = re.compile(r"\$(?:\\mathdefault\{)?10\^\{(-?\d+)\}\}?\$")


def plots(entries: Sequence[Entry], of_all: bool, warn: Callable[[str], None]) -> dict[str, str]:
    """By each file's path, its plot as HTML, or the reason why it has none."""
    html, panels = {}, 0
    for entry in sorted(entries, key=lambda e: e.measure.log_margin if e.measure else -math.inf):
        if not entry.figure:
            continue
        if panels >= MAX_PANELS and not of_all:
            html[entry.path] = block_html(Text(_LEFT_OUT))
            continue
        try:
            figure = entry.figure()
        except InputError as reason:
            warn(no_plot(entry.path, reason))
            html[entry.path] = block_html(Text(str(reason), "warning"))
            panels += 1
            continue
        panels += len(figure.axes)
        _use_plain_ticks(figure)
        html[entry.path] = image_html(figure_bytes(figure, "svg"), f"Plot of {entry.path}")
    return html


def _use_plain_ticks(figure: Figure) -> None:
    """Write powers of ten as 1e-3. To typeset them takes two thirds of a plot's time."""
    for axis in (each for axes in figure.axes for each in (axes.xaxis, axes.yaxis)):
        formatter, (low, high) = axis.get_major_formatter(), sorted(axis.get_view_interval())
        # Over a short range, the minor ticks carry labels too.
        is_long_log = axis.get_scale() == "log" and high > 1000 * low
        if is_long_log:
            axis.set_minor_locator(NullLocator())
        if is_long_log or isinstance(formatter, FuncFormatter):
            axis.set_major_formatter(FuncFormatter(partial(_plain_label, formatter)))


def _plain_label(formatter: Callable[[float, int], str], value: float, place: int) -> str:
    return _POWER_OF_TEN.sub(r"1e\1", formatter(value, place))
