"""What `calibrate` and `monitor` do, as functions: from logs and files to results."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from sigraim.config import units
from sigraim.config.document import parse_document
from sigraim.config.validation import validate_field
from sigraim.errors import InputError, at_key, in_file
from sigraim.monitoring import warnings
from sigraim.monitoring.file.writing import calibrated_file
from sigraim.monitoring.fitting.calibrate import CalibrationSettings, calibrate_recordings
from sigraim.monitoring.fitting.change import Step
from sigraim.monitoring.fitting.departures import Departures
from sigraim.monitoring.fitting.observe import Recording
from sigraim.monitoring.pipeline import Monitor, needed_observables
from sigraim.monitoring.reading import LogPart, TimeSpan
from sigraim.monitoring.records import Alarm, Event, MonitorReport, Status
from sigraim.monitoring.rows import joined
from sigraim.monitoring.summary import summarise
from sigraim.readers import Log, LogOptions, open_log
from sigraim.readers.source import PathLike
from sigraim.signal.api import Source, check
from sigraim.signal.file.keys import GPS_CHIP_RATE_HZ, SPEED_OF_LIGHT_MPS, Requirements
from sigraim.signal.file.load import requirement_of
from sigraim.signal.metrics import METRIC_TYPES
from sigraim.signal.requirement import Requirement
from sigraim.types import Progress

MAX_CALIBRATION_SAMPLES = 5 * 10**7
MAX_CHANGE = 100

Quantity = str | float
OnLog = Callable[[Log], None]


class Calibrated(NamedTuple):
    """The result of `calibrate`.

    Attributes:
        text: The requirement file; `requirement` is what loading it gives.
        departures: How far the logs are from independent Gaussian samples.
        series: How many series were fitted.
        notes: Warnings about the logs, such as a disturbance in them, with its times.
    """

    text: str
    requirement: Requirement
    departures: Departures
    series: int
    notes: Sequence[str]


def calibrate(
    logs: PathLike | Sequence[PathLike],
    *,
    tta: Quantity = "6 s",
    t_alpha: Quantity = "60 s",
    alpha: Quantity = 1e-2,
    beta: Quantity = 1e-2,
    change: Quantity = "7 dB",
    channels: Quantity = 1,
    baseline: Quantity | None = None,
    start: Quantity | None = None,
    end: Quantity | None = None,
    options: LogOptions | None = None,
    on_log: OnLog | None = None,
    progress: Progress | None = None,
) -> Calibrated:
    """Fit the noise of a receiver's fault-free logs.

    A quantity is text with a unit, or a number in seconds.

    Args:
        tta: The time to alert; `t_alpha`, `alpha` and `beta` are as in a requirement file.
        change: The step to catch, in dB or chips.
        channels: The series that share alpha, or "auto" for the most that the logs have at once.
        baseline: The length of the baseline; by default three times `tta`.
        start: Where to begin, from each log's first epoch; `end` is where to stop.
        on_log: Gets each log once it is read, with its counts of what was skipped.
        progress: Hears how much of each log has been read, and then how much has been fitted.
    """
    given = {"tta": tta, "t_alpha": t_alpha, "alpha": alpha, "beta": beta}
    if str(channels).strip().lower() != "auto":
        given["channels"] = channels
    budgets: dict[str, Any] = {"channels": None}
    for key, value in given.items():
        with at_key("--" + key.replace("_", "-")):
            budgets[key] = validate_field(Requirements, key, value)
    with at_key("--change"):
        step = _step(change)
    with at_key("--baseline"):
        baseline_s = None if baseline is None else units.positive(baseline, units.SECONDS)
    settings = CalibrationSettings(
        budgets.pop("tta"), budgets.pop("t_alpha"), step=step, baseline_s=baseline_s, **budgets
    )
    paths = [logs] if isinstance(logs, str | os.PathLike) else list(dict.fromkeys(logs))
    span, kinds, room = TimeSpan.parsed(start, end), set(), MAX_CALIBRATION_SAMPLES
    recordings = []
    for path in paths:
        with open_log(path, options, progress) as log:
            recordings.append(_recorded(log, span, room))
        room -= len(recordings[-1].samples.value)
        kinds.add(log.metric)
        if on_log:
            on_log(log)
    with in_file(", ".join(map(str, paths))):
        if len(kinds) != 1:
            raise InputError("the logs must all hold the same metric.")
        fitted = calibrate_recordings(recordings, METRIC_TYPES[kinds.pop()], settings, progress)
    text = calibrated_file(fitted.requirement, [Path(path).name for path in paths])
    requirement = requirement_of(parse_document(text, "the calibrated file"))
    return Calibrated(text, requirement, fitted.departures, fitted.series, fitted.warnings)


def monitor(
    source: Source,
    log: PathLike,
    *,
    start: Quantity | None = None,
    end: Quantity | None = None,
    detector: str | None = None,
    method: str | None = None,
    seed: int = 0,
    options: LogOptions | None = None,
    timeline: bool = False,
    on_alarm: Callable[[Alarm], None] | None = None,
    on_log: OnLog | None = None,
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
    kind, *others = {result.metric.kind for result in assessment.metrics}
    # A log is of the signals' strength, unless its columns or the options say otherwise.
    metric = options.metric or (None if others or kind.is_strength else kind.name)
    options = replace(options, metric=metric, observables=needed_observables())
    listeners = _Listeners(on_record, on_alarm, on_event)
    with open_log(log, options, progress) as opened, in_file(opened.name):
        kind = METRIC_TYPES[opened.metric]
        if not (chosen := [each for each in assessment.metrics if each.metric.kind is kind]):
            raise InputError(f"holds the metric {kind.name}, and the requirement has none such.")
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


def _step(change: Quantity) -> Step:
    number, unit = units.parse_quantity(change)
    if unit not in ("db", "chips", "m", ""):
        raise units.wrong_unit(unit, ["dB", "chips", "m"])
    size = abs(float(number))
    if unit == "m":
        size *= GPS_CHIP_RATE_HZ / SPEED_OF_LIGHT_MPS
    if not 0 < size <= MAX_CHANGE:
        raise ValueError(f"must be above zero, and at most {MAX_CHANGE}.")
    sign = 0  # Without a written sign, the metric's usual direction.
    if number < 0:
        sign = -1
    elif str(change).strip().startswith("+"):
        sign = 1
    name: Literal["dB", "chips"] = "dB" if unit == "db" else "chips"
    return Step(size, name, sign)


def _recorded(log: Log, span: TimeSpan, room: int) -> Recording:
    """`room` is the number of samples that may still be held."""
    parts = []
    for samples in LogPart(log, span):
        parts.append(samples)
        if (room := room - len(samples.value)) < 0:
            raise InputError(
                f"a calibration takes at most {MAX_CALIBRATION_SAMPLES:,} samples. Use --to.",
                path=log.name,
            )
    return Recording(log.name, joined(parts), tuple(log.series))
