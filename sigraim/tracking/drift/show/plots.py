"""The figures of a simulated scenario and of a monitored clock."""

import math

import numpy as np
lazy from matplotlib.axes import Axes
lazy from matplotlib.figure import Figure

from sigraim.output.figures import new_figure, plot_label
from sigraim.tracking.drift.clock.result import ClockResult
from sigraim.tracking.drift.scenario import Estimate, ScenarioResult

# One colour per statistic; its CUSUM has a solid line, and the single sample a dashed one.
_STYLES = {
    "ell": "C0o--",
    "cusum-aell": "C0s-",
    "cusum-jell": "C2^-",
    "ol": "C3o--",
    "cusum-aol": "C3s-",
    "te": "C1o--",
    "cusum-te": "C1s-",
    "ell-or-ol": "kD-",
}


def scenario_figure(result: ScenarioResult, title: str) -> Figure:
    """Delay and risk against the time between false alarms, with a column per size of change."""
    sizes = result.scenario.sizes
    figure = new_figure(max(7.5, 3.6 * len(sizes)), 7.0)
    axes = figure.subplots(2, len(sizes), sharex=True, sharey="row", squeeze=False)
    for index, (delay_axes, risk_axes) in enumerate(axes.T):
        for name in _STYLES:
            intervals_s, delays_s, risks = [], [], []
            for point in result.curves:
                found, interval_s = point.detections[index], point.false_alarm_interval_s.value
                if point.detector == name and found.delay_s and math.isfinite(interval_s):
                    intervals_s.append(interval_s)
                    delays_s.append(found.delay_s)
                    risks.append(found.pmd)
            _draw_band(delay_axes, name, intervals_s, delays_s)
            _draw_band(risk_axes, name, intervals_s, risks)
        delay_axes.set(title=f"r = {sizes[index]:g}", xscale="log")
        risk_axes.set_xlabel("time between false alarms (s)")
    axes[0, 0].set_ylabel("mean delay (s),\ncut off at the run's end")
    axes[1, 0].set_ylabel("risk of missing tta")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.suptitle(f"{plot_label(title)}: estimates with 95% bands")
    return figure


def clock_figure(result: ClockResult, title: str) -> Figure:
    """The bias, and each statistic against its threshold."""
    figure = new_figure(7.5, 7.0)
    bias_axes, ell_axes, ol_axes = figure.subplots(3, sharex=True)
    # A NaN at each gap breaks the lines there.
    after_gaps = np.searchsorted(result.time_s, [end_s for _, end_s in result.gaps])
    columns = [result.time_s, result.wander_ns, result.ell, result.ol]
    time_s, wander_ns, ell, ol = np.insert(columns, after_gaps, np.nan, axis=1)
    bias_axes.plot(time_s, wander_ns)
    bias_axes.set(title=plot_label(title), ylabel="bias less fitted drift (ns)")
    starts_s = [period.start_s for period in result.periods]
    ends_s = [period.end_s for period in result.periods]
    for axes, name, score, levels in (
        (ell_axes, "ELL", ell, [period.ell_threshold for period in result.periods]),
        (ol_axes, "OL", ol, [period.ol_threshold for period in result.periods]),
    ):
        axes.set(yscale="symlog", ylabel=f"CUSUM of {name} (nats)")
        axes.locator_params(axis="y", numticks=7)
        axes.plot(time_s, score, linewidth=0.9)
        axes.hlines(levels, starts_s, ends_s, "k", "dashed", label="threshold")
    for axes in (bias_axes, ell_axes, ol_axes):
        _shade(axes, "fit", "0.5", [(0.0, result.settings.fit_s)])
        _shade(axes, "outage", "C1", [(each.start_s, each.end_s) for each in result.outages])
        _shade(axes, "alarm", "C3", [(each.start_s, each.end_s) for each in result.alarms])
        axes.grid(alpha=0.3)
    if result.dropped_epochs:
        ol_axes.set_xlim(result.time_s[0], result.time_s[-1])
    ol_axes.set_xlabel("time from the first epoch (s)")
    figure.legend(*ol_axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def _draw_band(axes: Axes, name: str, across: list[float], estimates: list[Estimate]) -> None:
    value, low, high = np.reshape(estimates, (-1, 3)).T
    (line,) = axes.plot(across, value, _STYLES[name], markersize=3.5, label=name)
    axes.fill_between(across, low, high, color=line.get_color(), alpha=0.1, lw=0)
    axes.grid(visible=True, alpha=0.3)


def _shade(axes: Axes, label: str, colour: str, stretches: list[tuple[float, float]]) -> None:
    """The edge line keeps a stretch of one epoch visible."""
    if stretches:
        bars = [(start_s, end_s - start_s) for start_s, end_s in stretches]
        full_height = axes.get_xaxis_transform()
        axes.broken_barh(bars, (0, 1), transform=full_height, color=colour, alpha=0.2, label=label)
