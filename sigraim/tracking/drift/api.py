"""What `drift` does, as functions."""

from __future__ import annotations

import os

from sigraim.config.document import read_document
from sigraim.config.validation import validate
from sigraim.errors import InputError, in_file
from sigraim.readers.clock import read_clock_log
from sigraim.tracking.drift.clock.monitor import monitor_clock
from sigraim.tracking.drift.file.keys import DriftFile
from sigraim.tracking.drift.report import ClockReport, ScenarioReport
from sigraim.tracking.drift.scenario import Scenario, run_scenario
from sigraim.types import Progress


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
) -> ScenarioReport | ClockReport:
    """Simulate the scenario of the file at `path`, or run its clock monitor on `log`.

    The columns and the unit are those of `read_clock_log`, and `max_blind` is that of
    `ClockResult.passed`. Equal seeds give equal results.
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
    clock = read_clock_log(
        log,
        time_column=time_column,
        bias_column=bias_column,
        bias_unit=bias_unit,
        progress=progress,
    )
    with in_file(clock.name):
        result = monitor_clock(clock.time_s, clock.bias_ns, job, seed=seed, progress=progress)
    return ClockReport(os.fspath(path), content.name, seed, clock, result, max_blind)
