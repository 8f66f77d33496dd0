"""`sigraim monitor`."""

import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from sigraim.cli.log_options import (
    FromOption,
    GatheredOptions,
    ToOption,
    log_remarks,
    with_log_options,
)
from sigraim.cli.options import (
    DEFAULT_SEED,
    FORMAT,
    ForceOption,
    MaxBlindOption,
    PlotOption,
    SeedOption,
    StrictOption,
    parse_max_blind,
    parse_option,
)
from sigraim.cli.present import exit_code, present
from sigraim.cli.signal_options import DetectorOption, MethodOption, overrides
from sigraim.cli.signals import ending_as_ctrl_c, ignore_endings, set_by_sigusr1
from sigraim.errors import InputError, suggest
from sigraim.files import check_writable, write_atomic
from sigraim.notices import Notice, notes_in
from sigraim.output.csv_format import record_lines, table_lines
from sigraim.output.figures import check_plot_path, new_figure
from sigraim.output.html import check_report_path
from sigraim.output.json_format import envelope
from sigraim.output.progress import progress_bar
from sigraim.output.views import Views
lazy from sigraim.config.units import SECONDS, positive
lazy from sigraim.monitoring import warnings
lazy from sigraim.monitoring.api.auto import monitor_auto
lazy from sigraim.monitoring.api.monitor import monitor
lazy from sigraim.monitoring.records import FAILURES, MonitorReport
lazy from sigraim.monitoring.service.health import Health
lazy from sigraim.monitoring.show import data
lazy from sigraim.monitoring.show import stations as show
lazy from sigraim.monitoring.show.json_lines import JsonLines, station_lines
lazy from sigraim.monitoring.show.live import Announcer
lazy from sigraim.monitoring.show.monitor import monitor_blocks
lazy from sigraim.monitoring.show.page import incident_page
lazy from sigraim.monitoring.show.plot import monitor_figure
lazy from sigraim.monitoring.show.prometheus import MetricsFile
lazy from sigraim.parallel import process_pool, usable_cores
lazy from sigraim.readers import Log
lazy from sigraim.readers.source import is_stream


class MonitorFormat(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"
    jsonl = "jsonl"


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


@dataclass(frozen=True)
class _Output:
    """How a result is judged and shown."""

    output_format: MonitorFormat
    max_blind: float
    fail_on: list[str]
    strict: bool
    list_all: bool
    plot: Path | None
    page: Path | None
    events: Path | None
    force: bool

    def write_page(self, report: MonitorReport, file: str, log: str, notices: list[Notice]) -> None:
        if self.page:
            text = incident_page(report, self.max_blind, file, log, notices)
            write_atomic(self.page, text, self.force)

    def write_events(self, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        if self.events:
            write_atomic(self.events, "".join(table_lines(columns, rows)), self.force)


@with_log_options
def command(
    paths: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE LOG...",
            help="A requirement file, unless --auto, and a log: - for standard input, a file of "
            "any format that inspect reads, or several files or a folder.",
        ),
    ],
    log_options: GatheredOptions,
    auto: Annotated[
        bool, typer.Option("--auto", help="Take no FILE: calibrate on each station's quiet parts.")
    ] = False,
    start: FromOption = None,
    end: ToOption = None,
    max_blind: MaxBlindOption = "50%",
    fail_on: Annotated[str, _option("--fail-on", "LIST", "What exits 1.")] = "event,alarm,blind",
    strict: StrictOption = False,
    detector: DetectorOption = None,
    method: MethodOption = None,
    output_format: Annotated[MonitorFormat, FORMAT] = MonitorFormat.table,
    list_all: Annotated[
        bool, typer.Option("--all", help="List every series, and every alarm.")
    ] = False,
    plot: PlotOption = None,
    page: Annotated[
        Path | None, _option("--report", "FILE", "Write an incident page, in HTML.")
    ] = None,
    events: Annotated[Path | None, _option("--events", "FILE", "Write the events as CSV.")] = None,
    state: Annotated[
        Path | None, _option("--state", "FILE", "Resume from this file, and keep it up to date.")
    ] = None,
    prometheus: Annotated[
        Path | None, _option("--prometheus", "FILE", "Keep metrics there, for node_exporter.")
    ] = None,
    station: Annotated[
        str | None, _option("--station", "NAME", "For JSON lines and metrics. Default: FILE's.")
    ] = None,
    heartbeat: Annotated[
        str, _option("--heartbeat", "TIME", "Between status records in JSON lines.")
    ] = "10s",
    accept: Annotated[
        list[str] | None,
        _option("--accept", "TIME", "Take the levels at this time as normal. SIGUSR1: now."),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(min=1, max=1024, metavar="N", help="For --auto. Default: one per core."),
    ] = None,
    force: ForceOption = False,
    seed: SeedOption = DEFAULT_SEED,
) -> int:
    """Watch a log for jamming, spoofing and faulty signals.

    Exits 1 on an event or an alarm, or if it was blind for too long. On a pipe, events, alarms,
    blindness and silence print as they start and end. Ctrl-C, SIGTERM and SIGHUP end the stream.

    Example: sigraim monitor receiver.toml tuesday.rnx --report incident.html
    sigraim monitor --auto archive/
    """
    limits = parse_max_blind(max_blind), parse_option("--fail-on", fail_on, _failures)
    output = _Output(output_format, *limits, strict, list_all, plot, page, events, force)
    heartbeat_s = float(parse_option("--heartbeat", heartbeat, lambda t: positive(t, SECONDS)))
    _check_outputs(paths, output, state, prometheus)
    shared = {"start": start, "end": end, "options": log_options, "timeline": bool(plot or page)}
    if auto:
        needless = {"state": state, "prometheus": prometheus, "station": station, "accept": accept}
        for name, value in {**needless, "detector": detector, "method": method}.items():
            if value:
                raise InputError("needs a requirement file, and not --auto.", key=f"--{name}")
        with ending_as_ctrl_c():
            return _run_auto(paths, output, workers, shared)
    file, *logs = paths
    if not logs:
        raise InputError("name a requirement file and a log, or use --auto.")
    settings: dict[str, Any] = {**shared, **overrides(detector, method), "seed": seed}
    name = station or Path(file).stem
    with ending_as_ctrl_c(), set_by_sigusr1() as accept_now:
        settings |= {"state": state, "accept": accept or (), "accept_now": accept_now}
        return _run(file, logs, output, name, heartbeat_s, prometheus, settings)


def _failures(text: str) -> list[str]:
    names = [name.strip().lower() for name in text.split(",")]
    for name in names:
        if name not in FAILURES:
            raise ValueError(f"{name!r} is not known. {suggest(name, FAILURES)}")
    return names


def _check_outputs(inputs: list[str], output: _Output, *kept: Path | None) -> None:
    """Before the work, which on a stream cannot be done again."""
    if output.plot:
        check_plot_path(output.plot, output.force)
    if output.page:
        check_report_path(output.page, output.force)
        new_figure()  # The page holds the plot, so matplotlib must be there.
    if output.events:
        check_writable(output.events, output.force)
    taken = set(map(os.path.realpath, inputs))
    for path in filter(None, (output.plot, output.page, output.events, *kept)):
        if os.path.realpath(path) in taken:
            raise InputError("is named twice; name another file to write.", path=path)
        taken.add(os.path.realpath(path))


def _run(
    file: str,
    logs: list[str],
    output: _Output,
    station: str,
    heartbeat_s: float,
    prometheus: Path | None,
    settings: dict[str, Any],
) -> int:
    live = logs[0] == "-" or is_stream(logs[0])
    lines, listeners, read = JsonLines(station, heartbeat_s), [], []
    if output.output_format is MonitorFormat.jsonl:
        settings["on_record"] = lines.record
        listeners.append(lines.health)
    elif live:
        stream = sys.stdout if output.output_format is MonitorFormat.table else sys.stderr
        said = Announcer(stream, output.list_all)
        settings |= {"on_record": said.record, "on_status": said.status, "on_silence": said.silence}
        listeners.append(said.health)

    def on_health(health: Health) -> None:
        for listener in listeners:
            listener(health)

    def on_log(log: Log) -> None:
        read.append(log)
        if live:  # A service manager also stops the pipe's writer, whose end may come first.
            ignore_endings()

    with ExitStack() as stack:
        if prometheus:
            metrics = MetricsFile(prometheus, station, output.force)
            stack.callback(metrics.write, up=False)
            listeners.append(metrics.health)
        if not (live or output.output_format is MonitorFormat.jsonl):
            settings["progress"] = stack.enter_context(progress_bar("Monitoring"))
        report = monitor(file, logs, on_log=on_log, on_health=on_health, **settings)
    (opened,) = read
    notices = [*report.warnings, *notes_in(log_remarks(opened)), *notes_in(report.notes)]
    passed = report.passed(output.max_blind, output.fail_on)
    views = Views(
        blocks=lambda: monitor_blocks(report, output.max_blind, output.list_all),
        json_fields=lambda: {
            "log": opened.name if logs[1:] else logs[0],
            **data.monitor_fields(report, passed),
            "skipped": dict(opened.skipped),
            "log_notes": list(opened.notes),
        },
        csv_lines=lambda: record_lines(data.series_rows(report)),
        figure=lambda: monitor_figure(report),
        path=file,
        notices=notices,
        document=lambda _: lines.summary({**envelope(file, notices), **views.json_fields()}),
    )
    output.write_page(report, file, opened.name, notices)
    output.write_events(data.EVENT_COLUMNS, map(data.event_row, report.events))
    present(views, output.output_format, output.plot, output.force)
    return exit_code(passed, views, output.strict)


def _run_auto(logs: list[str], output: _Output, workers: int | None, settings: Any) -> int:
    workers = workers or usable_cores()
    with ExitStack() as stack:
        if workers > 1 and (logs[1:] or os.path.isdir(logs[0])):
            settings["executor"] = stack.enter_context(process_pool(workers))
        progress = stack.enter_context(progress_bar("Monitoring"))
        stations = monitor_auto(logs, progress=progress, **settings)
    report = stations[0].report
    notices = [each.about(station.name) for station in stations for each in station.notices]
    notices += [each for station in stations for each in notes_in(station.log_notes)]
    if any(station.quiet for station in stations):
        notices.append(warnings.quiet_not_proven())
    if (output.plot or output.page) and (stations[1:] or not report):
        notices.append(warnings.nothing_drawn())
        report = None
    passed = [station.passed(output.max_blind, output.fail_on) for station in stations]
    fields = list(map(show.station_fields, stations, passed, strict=True))
    views = Views(
        blocks=lambda: show.station_blocks(stations, output.max_blind, output.list_all),
        json_fields=lambda: {"passed": all(passed), "stations": fields},
        csv_lines=lambda: table_lines(show.DAY_COLUMNS, show.day_rows(stations)),
        figure=(lambda: monitor_figure(report)) if report else None,
        path=None,
        notices=notices,
        document=lambda _: station_lines(
            stations, {**envelope(None, notices), **views.json_fields()}
        ),
    )
    if report:
        output.write_page(report, "fitted by --auto", ", ".join(logs), notices)
    output.write_events(show.EVENT_COLUMNS, show.event_rows(stations))
    present(views, output.output_format, output.plot, output.force)
    return exit_code(all(passed), views, output.strict)
