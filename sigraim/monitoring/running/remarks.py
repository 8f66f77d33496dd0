"""What a user should know of a run. Warnings bear on its verdict, and notes do not."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import compress

from sigraim.monitoring.running.band_watch import BandReport
from sigraim.monitoring.running.findings import Alarm, naming
from sigraim.monitoring.running.metric_watch import MetricWatch
from sigraim.readers import Log, Series
from sigraim.signal.calibrated.noise import OTHER, Group, signal_name
from sigraim.signal.requirement import Requirement

_MOSTLY = 0.5


def warnings_on(
    watch: MetricWatch, requirement: Requirement, bands: Sequence[BandReport]
) -> Iterator[str]:
    yield from watch.series.warnings(watch.names)
    yield from _doubt_warnings(watch)
    # Blind time counts only while every band is blind, so one band could hide behind another.
    blind = [band.band for band in bands if band.blind_s > _MOSTLY * watch.after_warm_up_s]
    if blind and len(bands) > 1:
        yield f"For most of the time, no test at all was available on {', '.join(blind)}."
    at_once, channels = watch.tally.most_at_once, requirement.channels
    if at_once > channels:
        series = int((watch.tally.presence.samples > 0).sum())
        total = min(at_once / channels * requirement.alpha, 1)
        yield (
            f"Of {series} series, up to {at_once} were monitored at once, but channels = "
            f"{channels}. So the receiver's false-alarm budget is {total:.3g}, and not "
            f"{requirement.alpha:.3g}. Set channels = {at_once} to share alpha among them."
        )
    if design := watch.result.design:
        yield from design.warnings()


def _doubt_warnings(watch: MetricWatch) -> Iterator[str]:
    doubts, span_s = watch.bands.doubts, watch.timing.lengths.span * watch.timing.period_s
    if off := {band: time_s for band, time_s in doubts.off_level_s.items() if time_s > span_s}:
        yield (
            f"Far from the calibrated level, so nothing was available: {_with_times(off)}. The "
            "signals may have been disturbed from the start, or very slowly. If the antenna or "
            "site has changed, calibrate again."
        )
    missing = {
        group: time_s
        for group, time_s in doubts.missing_s.items()
        if time_s > (span_s if group in doubts.steady else _MOSTLY * watch.after_warm_up_s)
    }
    # A missing band stands for its constellations.
    missing = {g: s for g, s in missing.items() if not (g.system and Group(g.band) in missing)}
    if missing:
        yield (
            f"Few or none of the calibrated signals were there: {_with_times(missing)}. They may "
            "have been jammed from the start, or lost one by one. If they are not logged on "
            "purpose, choose the others with --signals."
        )
    if doubts.frozen_s:
        yield (
            f"For {doubts.frozen_s:.0f} s, every signal repeated its C/N0, so nothing was "
            "available. The receiver or its driver may have hung."
        )


def _with_times(times_s: dict[Group, float]) -> str:
    return ", ".join(f"{group.label} for {time_s:.0f} s" for group, time_s in times_s.items())


def relearning_warnings(alarms: Sequence[Alarm]) -> Iterator[str]:
    relearned = (alarm for alarm in alarms if alarm.ended == "relearned")
    yield from naming(
        "Never back at its level from before an alarm, so the new one was taken as normal",
        (Series(alarm.satellite, alarm.signal) for alarm in relearned),
    )


def clock_warnings(log: Log, start_s: float, end_s: float) -> Iterator[str]:
    """A jump forward that leaves a gap is not among them: that is a loss of all signals."""
    steps = [
        each for each in log.clock_steps if start_s <= each.time_s <= end_s and not each.is_gap
    ]
    if steps:
        first = f"by {steps[0].step_s:+.6g} s at {steps[0].time_s:.10g} s"
        more = f", and {len(steps) - 1} more times" if len(steps) > 1 else ""
        yield f"The receiver's clock steps {first}{more}. A spoofer can cause that, or a restart."


def notes_on(watch: MetricWatch) -> Iterator[str]:
    metric, tally = watch.result.metric, watch.tally
    if watch.rows.decimated:
        yield f"The log is faster than the requirement: decimated to {float(metric.rate_hz):g} Hz."
    had_time = tally.presence.samples > 2 * watch.series.warm_up_rows
    yield from naming(
        "Never monitored, for too many gaps or for want of a model",
        compress(watch.names, had_time & (tally.monitored_rows == 0)),
    )
    if not (calibration := metric.calibration):
        return
    fitted = {signal.name.upper() for signal in calibration.signals}
    monitored = compress(watch.names, tally.monitored_rows > 0)
    yield from naming(
        f'Not in the calibration, so monitored with its model "{OTHER}"',
        (each for each in monitored if signal_name(*each).upper() not in fitted),
    )
    yield from naming(
        "Back after more than the hold time, at a level that was taken as normal",
        compress(watch.names, tally.presence.came_back_late),
    )
    if calibration.version == 1:
        yield (
            "The calibration is of version 1: it has no band test, and its fade test is not "
            "calibrated. Run sigraim calibrate again to get both."
        )
