"""A monitored clock log as tables, JSON, CSV and a plot."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from sigraim.output import numbers
from sigraim.output.blocks import Block, Table, Text
from sigraim.output.figures import new_figure, plot_label
from sigraim.tracking.drift.clock.result import ClockAlarm, ClockResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CSV_HEADERS = tuple(field.name for field in fields(ClockAlarm))
_PERIODS_SHOWN = 12


def clock_blocks(result: ClockResult, title: str) -> Iterator[Block]:
    """The report for a terminal."""
    settings, fit = result.settings, result.fit
    verdict = numbers.plural(len(result.alarms), "alarm").upper() if result.alarms else "NO ALARM"
    yield Text(f"{title}: {verdict}", "bad" if result.alarms else "good")
    if result.alarms:
        yield Text()
        yield Table(
            ("start, s", "end, s", "first crossed", "rising from, s"),
            [
                (_time(a.start_s), _time(a.end_s), a.statistic, _time(a.change_s))
                for a in result.alarms
            ],
            "rrlr",
        )
    yield Text()
    yield Text(
        f"{fit.epochs:,} epochs fitted and {len(result.time_s) - fit.epochs:,} monitored, with "
        f"{numbers.plural(len(result.gaps), 'gap')} and "
        f"{numbers.plural(len(result.jumps), 'jump')} of whole milliseconds."
    )
    yield Text(
        f"Estimated drift {numbers.significant(fit.drift_ns_per_s)} ns/s. Noise in one second: "
        f"phase {fit.phase_noise_ns:.2g} ns (floor {settings.noise_floor_ns:.3g} ns), white "
        f"frequency {fit.white_frequency_ns:.2g} ns, random walk "
        f"{fit.random_walk_ns_per_s:.2g} ns/s."
    )
    yield Text(
        f"Smallest pull seen within {numbers.duration(settings.tta_s)}: "
        f"{_pull(result.smallest_pull_ns_per_s2)} ns/s^2, estimated by simulation for "
        f"beta = {numbers.budget(settings.beta)} and alpha = {numbers.budget(settings.alpha)} "
        f"per {numbers.duration(settings.t_alpha_s)}.",
        "strong",
    )
    if result.jumps:
        shown = (f"{size:+,} ms at {_time(at)} s" for at, size in result.jumps[:_PERIODS_SHOWN])
        more = ", and more" if len(result.jumps) > _PERIODS_SHOWN else ""
        yield Text(f"Jumps removed: {', '.join(shown)}{more}.")
    if result.gaps:
        yield Text("A pull that starts in a gap, or shortly before one, is seen later.", "warning")
    yield Text()
    rows = [
        (
            *map(_time, (period.start_s, period.end_s, period.anchor_s)),
            *map(numbers.significant, (period.ell_threshold, period.ol_threshold)),
            *map(_pull, (period.early_pull_ns_per_s2, period.late_pull_ns_per_s2)),
        )
        for period in result.periods[:_PERIODS_SHOWN]
    ]
    headers = ("from, s", "to, s", "anchor, s", "ELL limit", "OL limit", "early pull", "late pull")
    yield Table(headers, rows, "rrrrrrr")
    if hidden := len(result.periods) - len(rows):
        yield Text(f"--format json lists {numbers.plural(hidden, 'more period')}.")


def clock_fields(result: ClockResult) -> dict[str, Any]:
    """The JSON fields."""
    return {
        "epochs": len(result.time_s),
        "alarms": [asdict(alarm) for alarm in result.alarms],
        "smallest_pull_ns_per_s2": result.smallest_pull_ns_per_s2,
        "fit": asdict(result.fit),
        "periods": [asdict(period) for period in result.periods],
        "jumps": [{"time_s": time, "jump_ms": size} for time, size in result.jumps],
        "gaps": [{"start_s": start, "end_s": end} for start, end in result.gaps],
        "warnings": result.warnings,
    }


def clock_rows(result: ClockResult) -> list[list[object]]:
    """One CSV row per alarm."""
    return [list(asdict(alarm).values()) for alarm in result.alarms]


def clock_figure(result: ClockResult, title: str) -> Figure:
    """The bias, and each statistic against its threshold."""
    figure = new_figure(7.5, 7.0)
    bias, *panels = axes = figure.subplots(3, sharex=True)
    time_s = result.time_s
    trend = result.bias_ns[0] + result.fit.drift_ns_per_s * (time_s - time_s[0])
    gaps = np.searchsorted(time_s, [end for _, end in result.gaps])
    broken = np.insert(
        [time_s, result.bias_ns - trend, result.ell, result.ol], gaps, np.nan, axis=1
    )
    bias.plot(broken[0], broken[1])
    bias.set(title=plot_label(title), ylabel="Bias less fitted drift, ns")
    starts, ends = zip(*((p.start_s, p.end_s) for p in result.periods), strict=True)
    for axis, name, score in zip(panels, ("ell", "ol"), broken[2:], strict=True):
        axis.plot(broken[0], score, linewidth=0.9)
        levels = [getattr(period, f"{name}_threshold") for period in result.periods]
        axis.hlines(levels, starts, ends, "k", "dashed", label="threshold")
        axis.set(yscale="symlog", ylabel=f"CUSUM of {name.upper()}, nats")
    for axis in axes:
        axis.axvspan(time_s[0], time_s[result.fit.epochs - 1], color="0.9", label="fit")
        spans = [(alarm.start_s, alarm.end_s - alarm.start_s) for alarm in result.alarms]
        across = axis.get_xaxis_transform()
        axis.broken_barh(spans, (0, 1), transform=across, color="C3", alpha=0.2, label="alarm")
        axis.grid(alpha=0.3)
    panels[0].legend(loc="upper left")
    panels[1].set_xlabel("Time from the first epoch, s")
    return figure


def _time(seconds: float) -> str:
    return f"{seconds:.6f}".rstrip("0").rstrip(".")


def _pull(size: float) -> str:
    return numbers.significant(size, 2, "up")
