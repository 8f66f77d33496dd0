"""`monitor` as a function: from a requirement and a log to a report."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from sigraim.errors import InputError, in_file
from sigraim.monitoring import warnings
from sigraim.monitoring.pipeline import Monitor, needed_observables
from sigraim.monitoring.reading import LogPart, TimeSpan
from sigraim.monitoring.records import Alarm, Event, MonitorReport, Status
from sigraim.monitoring.summary import summarise
from sigraim.readers import Log, LogOptions, open_log
from sigraim.readers.source import PathLike
from sigraim.signal.api import Source, check
from sigraim.signal.metrics import METRIC_TYPES
from sigraim.types import Progress


def monitor(
    source: Source,
    log: PathLike,
    *,
    start: str | float | None = None,
    end: str | float | None = None,
    detector: str | None = None,
    method: str | None = None,
    seed: int = 0,
    options: LogOptions | None = None,
    timeline: bool = False,
    on_alarm: Callable[[Alarm], None] | None = None,
    on_log: Callable[[Log], None] | None = None,
    on_event: Callable[[Event], None] | None = None,
    progress: Progress | None = None,
    on_status: Callable[[Status], None] | None = None,
    on_record: Callable[[Alarm | Event], None] | None = None,
) -> MonitorReport:
    """Run a requirement's tests over a log. On a pipe, Ctrl-C ends the log.

    Args:
        source: A requirement, or the path of its file; `detector` and `method` override its own.
        log: A path, or "-" for standard input.
        start: Where to begin, from the log's first epoch; `end` is where to stop.
        timeline: Whether to keep what a plot needs. Memory then grows with the log.
        on_record: Gets a new record of an alarm or event as it starts, spreads to another band,
            outlasts the hold time and ends.
        on_alarm: The same for alarms, but each is one object, which is brought up to date.
        on_event: The same for events.
        on_log: Gets the log once it is read, with its counts of what was skipped.
        progress: Hears how much of the log has been read.
        on_status: Hears how far monitoring has come, and whether it is blind, as samples arrive.
    """
    span, options = TimeSpan.parsed(start, end), options or LogOptions()
    assessment = check(source, detector=detector, method=method, seed=seed)
    with in_file(source):
        assessment.requirement.require_states("monitor")
    kind, *others = {result.metric.kind for result in assessment.metrics}
    # A log is of the signals' strength, unless its columns or the options say otherwise.
    metric = options.metric or (None if others or kind.is_strength else kind.name)
    options = replace(options, metric=metric, observables=needed_observables())
    listeners = _Listeners(on_record, on_alarm, on_event)
    with open_log(log, options, progress) as opened, in_file(opened.name):
        kind = METRIC_TYPES[opened.metric]
        if not (chosen := [each for each in assessment.metrics if each.metric.kind is kind]):
            raise InputError(f"holds the metric {kind.name}, and the requirement has none such.")
        if assessment.requirement.combine == "any" and (
            weak := [each.metric.name for each in chosen if not each.available]
        ):
            raise InputError(
                'monitor vouches for each metric by itself, and cannot follow combine = "any": '
                f"{', '.join(weak)} cannot meet the budget alone. Remove that from the file."
            )
        running = Monitor(
            assessment.requirement,
            chosen,
            start_s=span.start_s,
            timeline=timeline,
            all_signals=not options.signals,
            on_record=listeners.tell if on_record or on_alarm or on_event else None,
            utc_at=opened.utc_at,
        )
        part = LogPart(opened, span)
        try:
            for samples in part:
                running.feed(samples, opened.series, part.reached_s)
                if on_status:
                    on_status(running.status(part.reached_s))
        except KeyboardInterrupt:
            if not opened.live:
                raise
        if on_log:
            on_log(opened)
        absent = [each.metric.name for each in assessment.metrics if each.metric.kind is not kind]
        of_log = list(warnings.on_log(opened, absent, span.start_s, part.reached_s))
        longest_period_s = max(float(1 / result.metric.rate_hz) for result in chosen)
        report = summarise(running, part.end_s(longest_period_s), of_log)
    listeners.refresh(*report.events, *report.alarms)
    return report


@dataclass
class _Listeners:
    """Programs may keep what `on_alarm` and `on_event` give them, and know it again by identity."""

    on_record: Callable[[Alarm | Event], None] | None
    on_alarm: Callable[[Alarm], None] | None
    on_event: Callable[[Event], None] | None
    copies: dict[str, Any] = field(default_factory=dict)

    def tell(self, record: Alarm | Event) -> None:
        if self.on_record:
            self.on_record(record)
        if listener := self.on_alarm if isinstance(record, Alarm) else self.on_event:
            self.copies.setdefault(record.id, replace(record))
            self.refresh(record)
            listener(self.copies[record.id])

    def refresh(self, *records: Alarm | Event) -> None:
        for record in records:
            if record.id in self.copies:
                vars(self.copies[record.id]).update(vars(record))
