"""`monitor --auto` as a function: from logs that nobody has calibrated to a report on each."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

from sigraim.errors import InputError
from sigraim.monitoring import warnings
from sigraim.monitoring.api.calibrate import DEFAULT_SETTINGS, MAX_OBSERVED_SAMPLES
from sigraim.monitoring.api.monitor import monitor
from sigraim.monitoring.file.writing import calibrated_file
from sigraim.monitoring.fitting.quiet import NoQuietPart, fit_quiet_parts
from sigraim.monitoring.fitting.recording import Recording
from sigraim.monitoring.pipeline import needed_observables
from sigraim.monitoring.reading import LogPart, TimeSpan
from sigraim.monitoring.records import MonitorReport
from sigraim.monitoring.service.health import Health
from sigraim.monitoring.stations import Day, Station, coincidences
from sigraim.notices import notes_in
from sigraim.parallel import in_order
from sigraim.readers import Log, LogOptions, folders, open_logs
from sigraim.types import Progress


def monitor_auto(
    logs: folders.Paths,
    *,
    start: str | float | datetime | None = None,
    end: str | float | datetime | None = None,
    options: LogOptions | None = None,
    timeline: bool = False,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[Station]:
    """Sort logs by station; find each one's quiet parts, calibrate on them, and monitor the whole.

    Args:
        logs: Files or folders. The other arguments are as for `monitor`.
        executor: Runs the stations, by default one after the other. Its workers must find the
            files under the same paths.
        progress: Hears how many stations are done.
    """
    span, options, given = (
        TimeSpan.parsed(start, end),
        options or LogOptions(),
        folders.as_list(logs),
    )
    if given == ["-"]:
        raise InputError("reads a log twice, so it needs files and not a stream.", key="--auto")
    with nullcontext(executor) if executor else ThreadPoolExecutor(1) as pool:
        surveyed = in_order(pool, partial(folders.survey, options=options), folders.files_in(given))
        files = [file for _, file in surveyed]
        if all(file.problem or file.is_companion for file in files):
            problems = [file.problem for file in files if file.problem]
            raise InputError(problems[0] if problems else f"{given[0]}: holds no log.")
        tasks = [
            Station(name, folders.Surveyed.of(own))
            for name, own in folders.stations(given, files).items()
        ]
        stations = []
        for _, station in in_order(pool, partial(_run, span, options, timeline), tasks):
            stations.append(station)
            if progress:
                progress(len(stations), len(tasks))
    pairs = zip(stations, coincidences(stations), strict=True)
    return [replace(station, logs=list(station.logs), coinciding=found) for station, found in pairs]


def _run(span: TimeSpan, options: LogOptions, timeline: bool, station: Station) -> Station:
    """Whatever is wrong with one station stops no other."""
    read: list[Log] = []
    at_midnight: dict[str, Health] = {}

    def on_health(health: Health) -> None:
        date = (health.utc - timedelta(seconds=0.5)).date().isoformat() if health.utc else ""
        at_midnight[date] = health

    try:
        fit = fit_quiet_parts(
            _beginning(station.logs, span, options), replace(DEFAULT_SETTINGS, channels=None)
        )
        report = monitor(
            fit.requirement,
            station.logs,
            start=span.start,
            end=None if span == TimeSpan(span.start) else span.end,
            options=options,
            timeline=timeline,
            on_log=read.append,
            on_health=on_health,
        )
    except NoQuietPart as why:
        return replace(station, doubt=f"no quiet part: {why}.")
    except InputError as error:
        return replace(station, doubt=f"not monitored: {error}")
    (log,) = read
    moves = fit.unsteady_outside(report.events)
    return replace(
        station,
        report=report,
        doubt="" if report.events else fit.doubt,
        quiet=fit.quiet,
        requirement=calibrated_file(fit.requirement, [Path(path).name for path in station.logs]),
        days=list(_days(at_midnight, report)),
        notices=[
            *report.warnings,
            *([warnings.unexplained_moves(moves)] if moves else []),
            *notes_in(report.notes),
        ],
        skipped=dict(log.skipped),
        log_notes=list(log.notes),
    )


def _beginning(paths: Sequence[str], span: TimeSpan, options: LogOptions) -> Recording:
    """As much of the log as is learned from, with all that the checks need."""
    with open_logs(paths, replace(options, observables=needed_observables())) as log:
        if log.metric != "cn0":
            raise InputError("holds no C/N0, by which --auto tells what is quiet.", path=log.name)
        return Recording.of(LogPart(log, span), MAX_OBSERVED_SAMPLES, room=0)


def _days(at_midnight: dict[str, Health], report: MonitorReport) -> Iterator[Day]:
    """`at_midnight` has the last health of each date."""
    before = Health()
    for date, health in at_midnight.items():
        monitored_s = health.after_warm_up_s - before.after_warm_up_s
        events = [
            event.id
            for event in report.events
            if event.start_s <= health.time_s and event.end_s >= before.time_s
        ]
        if monitored_s or events:
            yield Day(date, monitored_s, health.blind_s - before.blind_s, events)
        before = health
