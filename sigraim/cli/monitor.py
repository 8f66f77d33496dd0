"""`sigraim monitor`."""

from __future__ import annotations

import os
import sys
from typing import TYPE_CHECKING

from sigraim.cli.log_options import (
    FromOption,
    LogArgument,
    ToOption,
    report_skipped,
    with_log_options,
)
from sigraim.cli.options import (
    DEFAULT_SEED,
    ForceOption,
    Format,
    FormatOption,
    PlotOption,
    SeedOption,
)
from sigraim.cli.present import present
from sigraim.cli.signal_options import DetectorOption, FileArgument, MethodOption, overrides
from sigraim.output.blocks import printable
from sigraim.output.csv_format import record_lines
from sigraim.output.figures import check_plot_path
from sigraim.output.terminal import warn
from sigraim.output.views import Views

if TYPE_CHECKING:
    from sigraim.monitoring.running.tally import Alarm
    from sigraim.readers import Log, LogOptions


@with_log_options
def command(
    file: FileArgument,
    log: LogArgument,
    log_options: LogOptions,
    start: FromOption = None,
    end: ToOption = None,
    detector: DetectorOption = None,
    method: MethodOption = None,
    output_format: FormatOption = Format.table,
    plot: PlotOption = None,
    force: ForceOption = False,
    seed: SeedOption = DEFAULT_SEED,
) -> int:
    """Run the detector over a log: alarms and availability.

    Exits 1 if there is any alarm. On a pipe, alarms print as they happen.
    """
    from sigraim.monitoring.api import monitor
    from sigraim.monitoring.show import monitor as output

    def announce(alarm: Alarm) -> None:
        stream = sys.stdout if output_format is Format.table else sys.stderr
        print(printable(output.event_line(alarm)), file=stream, flush=True)

    reading: dict[str, object] = {}

    def on_log(opened: Log) -> None:
        reading.update(skipped=dict(opened.skipped), log_notes=list(opened.notes))
        report_skipped(opened)

    if plot:
        check_plot_path(plot, force)
    settings = overrides(detector, method)
    report = monitor(
        file,
        log,
        start=start,
        end=end,
        detector=settings.get("detector"),
        method=settings.get("method"),
        seed=seed,
        options=log_options,
        timeline=plot is not None,
        on_alarm=announce if log == "-" or not os.path.isfile(log) else None,
        on_log=on_log,
    )
    views = Views(
        blocks=lambda: output.monitor_blocks(report),
        json_fields=lambda: {
            "path": str(file),
            "log": log,
            **output.monitor_fields(report),
            **reading,
        },
        csv_lines=lambda: record_lines([output.series_fields(series) for series in report.series]),
        figure=lambda: output.timeline_figure(report),
    )
    present(views, output_format, plot, force)
    for note in report.notes:
        warn(f"{file}: {note}")
    return int(bool(report.alarms))
