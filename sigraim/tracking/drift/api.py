"""What `drift` does, as functions."""

import os
from collections.abc import Callable
from datetime import datetime

from sigraim.config.document import read_document
from sigraim.config.validation import validate
from sigraim.errors import InputError, in_file
from sigraim.readers.clock import ClockOptions, ClockReader
from sigraim.readers.source import open_source
from sigraim.tracking.drift.clock.monitor import ClockMonitor
from sigraim.tracking.drift.clock.result import ClockAlarm
from sigraim.tracking.drift.file.keys import DriftFile
from sigraim.tracking.drift.report import ClockReport, ScenarioReport
from sigraim.tracking.drift.scenario import Scenario, run_scenario
from sigraim.types import Floats, Progress

# Of a pipe, the result and its plot keep so many of the latest epochs.
KEPT_EPOCHS = 20_000


def read_drift_file(path: str | os.PathLike[str]) -> DriftFile:
    """The validated file. Its `job()` is for `run_scenario` or `monitor_clock`."""
    document = read_document(path)
    document.require_kind("drift")
    return validate(document, DriftFile)


def run_drift(
    path: str | os.PathLike[str],
    log: str | os.PathLike[str] | None = None,
    *,
    time_column: str | None = None,
    bias_column: str | None = None,
    bias_unit: str | None = None,
    max_blind: float = 0.0,
    seed: int = 0,
    progress: Progress | None = None,
    on_alarm: Callable[[ClockAlarm, datetime | None], None] | None = None,
) -> ScenarioReport | ClockReport:
    """Simulate the scenario of the file at `path`, or run its clock monitor on `log`.

    The columns and the unit are those of `read_clock_log`, and `max_blind` is that of
    `ClockResult.passed`. Equal seeds give equal results.

    A pipe is judged as it comes, and Ctrl-C ends it. `on_alarm` then gets each alarm as it begins,
    with its time in UTC if the log has a date.
    """
    content = read_drift_file(path)
    job = content.job()
    if isinstance(job, Scenario):
        if log is not None or time_column or bias_column or bias_unit or max_blind:
            message = 'is a scenario, and takes no log. A log needs a model of type = "clock".'
            raise InputError(message, path=path)
        with in_file(path):
            measured = run_scenario(job, seed=seed, progress=progress)
        return ScenarioReport(
            os.fspath(path), content.name, seed, content.requirements.beta, measured
        )
    if log is None:
        raise InputError("a clock is fitted to a log. Run: sigraim drift FILE LOG", path=path)
    options = ClockOptions(time_column, bias_column, bias_unit)
    with open_source(log) as source:
        reader = ClockReader(source, options)

        def announce(alarm: ClockAlarm) -> None:
            if on_alarm and source.live:
                on_alarm(alarm, reader.utc_at(alarm.start_s))

        def judge(time_s: Floats, bias_ns: Floats) -> None:
            with in_file(source.name):
                monitor.feed(time_s, bias_ns)

        monitor = ClockMonitor(
            job,
            seed=seed,
            progress=None if source.live else progress,
            on_alarm=announce,
            kept_epochs=KEPT_EPOCHS if source.live else None,
        )
        if source.live:
            clock = reader.follow(judge)
        else:
            clock = reader.read(progress)
            judge(clock.time_s, clock.bias_ns)
    with in_file(clock.name):
        result = monitor.finish()
    return ClockReport(os.fspath(path), content.name, seed, clock, result, max_blind)
