"""From what a monitor has counted to the report on its log."""

from collections.abc import Iterator, Sequence

import numpy as np

from sigraim.errors import InputError
from sigraim.monitoring import warnings
from sigraim.monitoring.checks.level import LEVEL
from sigraim.monitoring.groups import SKY
from sigraim.monitoring.history import widened
from sigraim.monitoring.pipeline import Lane, Monitor
from sigraim.monitoring.records import (
    Alarm,
    BandReport,
    CheckReport,
    Event,
    MonitorReport,
    SeriesReport,
)
from sigraim.notices import Notice
from sigraim.readers import Series


def summarise(monitor: Monitor, end_s: float, earlier: Sequence[Notice] = ()) -> MonitorReport:
    """End the log at this time. `earlier` are the caller's own warnings, to be listed first.

    Raises `InputError` if nothing was monitored, which must not pass for "no alarm".
    """
    findings, lanes, names = monitor.finish(end_s), monitor.lanes, monitor.state.names
    events = [each for each in findings if isinstance(each, Event)]
    events.sort(key=lambda each: each.start_s)
    alarms = [each for each in findings if isinstance(each, Alarm)]
    alarms.sort(key=lambda each: (each.start_s, each.satellite, each.signal, each.metric))
    monitored = [float(lane.state.availability.tally.monitored_rows.sum()) for lane in lanes]
    if not (events or any(monitored)):
        raise InputError(
            "nothing was monitored: no series runs long enough without a gap for the "
            "detector to start."
        )
    bands = list(_band_reports(monitor.lead))
    found = list(dict.fromkeys([*earlier, *warnings.on_run(monitor, events, alarms, bands)]))
    notes = dict.fromkeys(each for lane in lanes for each in warnings.notes_on(lane, names))
    series = [each for lane in lanes for each in _series_reports(lane, names)]

    report = MonitorReport(series, alarms, [*found, *notes], end_s)
    report.events, report.bands, report.warnings = events, bands, found
    blindest = max(lanes, key=lambda lane: lane.blind_s)
    report.after_warm_up_s, report.blind_s = blindest.after_warm_up_s, blindest.blind_s
    report.promised_alarm_count = sum(
        lane.result.task.alpha * rows / lane.result.task.m_alpha
        for lane, rows in zip(lanes, monitored, strict=True)
    )
    report.extrapolated = any(lane.result.is_extrapolated for lane in lanes)
    report.checks, report.start_time = list(_check_reports(monitor.lead)), monitor.utc(0.0)
    return report


def _check_reports(lane: Lane) -> Iterator[CheckReport]:
    counts, period_s = lane.state.availability, lane.setup.timing.period_s
    for name, count in counts.signs.items():
        time_s, score = (
            np.hstack(counts.timelines.scores[name]) if counts.timelines else np.empty((2, 0))
        )
        ran_s, fired_s = (round(n * period_s, 6) for n in (count.ran_rows, count.fired_rows))
        needs = None if count.ran_rows else count.wants
        yield CheckReport(name, ran_s, fired_s, needs, time_s, score)


def _band_reports(lane: Lane) -> Iterator[BandReport]:
    """One for each band that has had a signal, or should have."""
    (timing, limits, *_), counts = lane.setup, lane.state.availability
    traces = counts.timelines.traces(limits.groups) if counts.timelines else []
    doubted = np.any(list(counts.doubt_rows.values()), axis=0)
    far_rows = widened(counts.signs[LEVEL].band_rows, len(limits.groups.names), 0.0)
    reported = (limits.groups.members.any(axis=0) | doubted) & limits.groups.is_whole
    for index in np.flatnonzero(reported).tolist():
        if (name := limits.groups.names[index]) == SKY:
            continue
        result = limits.results.get(name)
        yield BandReport(
            band=name.band,
            availability=float(counts.available_rows[index]) / max(counts.blindness.rows, 1),
            smallest_change_db=result.smallest_change_db if result else None,
            threshold_db=result.threshold_db if result else None,
            monitored_s=float(counts.monitored_rows[index]) * timing.period_s,
            off_calibration_s=float(far_rows[index]) * timing.period_s,
            blind_s=float(counts.blind_rows[index]) * timing.period_s,
            traces=[trace for trace in traces if trace.group.band == name.band],
        )


def _series_reports(lane: Lane, names: Sequence[Series]) -> Iterator[SeriesReport]:
    """In the order of their names."""
    tally, timelines = lane.state.availability.tally, lane.state.availability.timelines
    presence, period_s = tally.presence, lane.setup.timing.period_s
    for column in sorted(np.flatnonzero(presence.samples.total).tolist(), key=names.__getitem__):
        first_s = float(presence.first_s.first[column])
        seconds = (tally.rows[:, column] * period_s).tolist()
        warm_up_s = min(lane.test.warm_up_rows * period_s, seconds[0])
        yield SeriesReport(
            lane.result.metric.name,
            *names[column],
            first_s,
            float(presence.last_s[column]),
            *tally.periods(column),
            lane.result.task.alpha,
            tuple(seconds),
            sum(seconds) - warm_up_s,
            timelines.since(column, first_s) if timelines else (),
        )
