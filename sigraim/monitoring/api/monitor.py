"""`monitor` as a function: from a requirement and a log to a report."""

import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from sigraim.errors import InputError, at_key, in_file
from sigraim.interrupts import Interrupts
from sigraim.monitoring import warnings
from sigraim.monitoring.pipeline import Monitor, MonitorState, needed_observables
from sigraim.monitoring.reading import LogPart, TimeSpan, parse_moment
from sigraim.monitoring.records import Alarm, Event, MonitorReport, Silence, Status
from sigraim.monitoring.service.health import Health
from sigraim.monitoring.service.silence import SilenceWatch
from sigraim.monitoring.service.state_file import StateFile, fingerprint, last_health
from sigraim.monitoring.service.watch import Watch
from sigraim.readers import Log, LogOptions, open_logs
from sigraim.readers.folders import Paths, as_list
from sigraim.readers.source import PathLike, is_stream
from sigraim.signal.api import Source, check
from sigraim.signal.metrics import METRIC_TYPES
from sigraim.types import Progress


def monitor(
    source: Source,
    log: Paths,
    *,
    start: str | float | datetime | None = None,
    end: str | float | datetime | None = None,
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
    state: PathLike | None = None,
    accept: Sequence[str | float | datetime] = (),
    accept_now: threading.Event | None = None,
    on_silence: Callable[[Silence], None] | None = None,
    on_health: Callable[[Health], None] | None = None,
) -> MonitorReport:
    """Run a requirement's tests over a log. On a pipe, Ctrl-C ends the log.

    Args:
        source: A requirement, or the path of its file; `detector` and `method` override its own.
        log: A path, or "-" for standard input. Several paths or a folder are joined by time.
        start: Where to begin, from the log's first epoch or in UTC; `end` is where to stop.
        timeline: Whether to keep what a plot needs. Memory then grows with the log.
        on_record: Gets a new record of an alarm or event as it starts, spreads to another band,
            outlasts the hold time and ends.
        on_alarm: The same for alarms, but each is one object, which is brought up to date.
        on_event: The same for events.
        on_log: Gets the log once it is read, with its counts of what was skipped.
        progress: Hears how much of the log has been read.
        on_status: Hears how far monitoring has come, and whether it is blind, as samples arrive.
        state: A file to resume from, if it exists, and to keep up to date. The report then covers
            all since the state's first epoch.
        accept: Times, as for `start`, at which the bands' levels are taken as normal.
        accept_now: Set it, from any thread, to do the same at the next epoch.
        on_silence: Hears when a stream falls silent, from another thread, and when it resumes.
        on_health: Hears what stands and the counts so far, as samples arrive. During a silence it
            is called from another thread.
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
    with at_key("--accept"):
        moments = [parse_moment(each) for each in accept]
    interrupts, silence = Interrupts(), SilenceWatch(on_silence, on_health)
    with ExitStack() as stack:
        if is_stream(as_list(log)[0]):  # Opening it waits for its first bytes.
            signals = options.signal_patterns
            silence.tell(last_health(state, assessment, signals) if state else Health())
            stack.enter_context(silence.running())
        opened = stack.enter_context(open_logs(log, options, progress))
        stack.enter_context(in_file(opened.name))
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
        part = LogPart(opened, span)

        def new_monitor(earlier: MonitorState | None, heard: bool = False) -> Monitor:
            return Monitor(
                assessment.requirement,
                chosen,
                start_s=part.start_s,
                timeline=timeline,
                all_signals=not options.signals,
                on_record=listeners.tell if heard else None,
                utc_at=part.utc_at,
                state=earlier,
            )

        file = StateFile(state, fingerprint(chosen, options.signal_patterns)) if state else None
        running = new_monitor(
            file.resume(part, new_monitor) if file else None,
            bool(on_record or on_alarm or on_event),
        )
        watch = Watch(running, part, file, moments, accept_now, on_status, silence)
        with interrupts.held():
            watch.run(interrupts)
            if on_log:
                on_log(opened)  # type: ignore[arg-type]
            absent = [m.metric.name for m in assessment.metrics if m.metric.kind is not kind]
            period_s = max(float(1 / result.metric.rate_hz) for result in chosen)
            report = watch.report(period_s, [*warnings.on_log(part, absent, period_s)])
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
