"""`sigraim monitor`."""

from __future__ import annotations

import os
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sigraim.cli.log_options import FromOption, LogArgument, ToOption, log_remarks, with_log_options
from sigraim.cli.options import (
    DEFAULT_SEED,
    ForceOption,
    Format,
    FormatOption,
    MaxBlindOption,
    PlotOption,
    SeedOption,
    StrictOption,
    parse_max_blind,
)
from sigraim.cli.present import exit_code, present
from sigraim.cli.signal_options import DetectorOption, FileArgument, MethodOption, overrides
from sigraim.files import write_atomic
from sigraim.notices import notes_in
from sigraim.output.csv_format import record_lines
from sigraim.output.figures import check_plot_path, new_figure
from sigraim.output.html import check_report_path
from sigraim.output.progress import progress_bar
from sigraim.output.views import Views

if TYPE_CHECKING:
    from sigraim.monitoring.records import Status
    from sigraim.readers import Log, LogOptions

AllOption = Annotated[
    bool, typer.Option("--all", help="List every series, and the alarms within events.")
]
ReportOption = Annotated[
    Path | None, typer.Option("--report", metavar="FILE", help="Write an incident page, in HTML.")
]


@with_log_options
def command(
    file: FileArgument,
    log: LogArgument,
    log_options: LogOptions,
    start: FromOption = None,
    end: ToOption = None,
    max_blind: MaxBlindOption = "50%",
    strict: StrictOption = False,
    detector: DetectorOption = None,
    method: MethodOption = None,
    output_format: FormatOption = Format.table,
    list_all: AllOption = False,
    plot: PlotOption = None,
    page: ReportOption = None,
    force: ForceOption = False,
    seed: SeedOption = DEFAULT_SEED,
) -> int:
    """Watch a log for jamming, spoofing and faulty signals.

    Exits 1 on an event or an alarm, or if it was blind for too long. On a pipe, events, alarms,
    blindness and silence print as they start and end.

    Example: sigraim monitor receiver.toml tuesday.rnx --report incident.html
    """
    from sigraim.monitoring.api.monitor import monitor
    from sigraim.monitoring.show.data import monitor_fields, series_rows
    from sigraim.monitoring.show.live import Announcer
    from sigraim.monitoring.show.monitor import monitor_blocks
    from sigraim.monitoring.show.page import incident_page
    from sigraim.monitoring.show.plot import monitor_figure
    from sigraim.monitoring.silence import SilenceWatch

    blind_share = parse_max_blind(max_blind)
    settings = overrides(detector, method)
    if plot:
        check_plot_path(plot, force)
    if page:
        check_report_path(page, force)
        new_figure()  # The page holds the plot, so matplotlib must be there.
    live = log == "-" or not os.path.isfile(log)
    stream = sys.stdout if output_format is Format.table else sys.stderr
    announcer = Announcer(stream, list_all)
    silence = SilenceWatch(announcer.silence)

    def on_status(status: Status) -> None:
        silence.hear(status)
        announcer.status(status)

    read: list[Log] = []
    with progress_bar("Monitoring") as progress, silence.running() if live else nullcontext():
        report = monitor(
            file,
            log,
            start=start,
            end=end,
            detector=settings.get("detector"),
            method=settings.get("method"),
            seed=seed,
            options=log_options,
            timeline=bool(plot or page),
            on_record=announcer.record if live else None,
            on_log=read.append,
            progress=None if live else progress,
            on_status=on_status if live else None,
        )
    report.warnings = [*silence.warnings(), *report.warnings]
    (opened,) = read
    notices = [*report.warnings, *log_remarks(opened), *notes_in(report.notes)]
    views = Views(
        blocks=lambda: monitor_blocks(report, blind_share, list_all),
        json_fields=lambda: {
            "log": log,
            **monitor_fields(report, blind_share),
            "skipped": dict(opened.skipped),
            "log_notes": list(opened.notes),
        },
        csv_lines=lambda: record_lines(series_rows(report)),
        figure=lambda: monitor_figure(report),
        path=str(file),
        notices=notices,
    )
    if page:
        write_atomic(
            page, incident_page(report, blind_share, str(file), opened.name, notices), force
        )
    present(views, output_format, plot, force)
    return exit_code(report.passed(blind_share), views, strict)
