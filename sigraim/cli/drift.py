"""sigraim drift: slow and drastic changes in a tracked state."""

from pathlib import Path
from typing import Annotated

import typer

from sigraim.cli.options import (
    DEFAULT_SEED,
    ForceOption,
    Format,
    FormatOption,
    PlotOption,
    SeedOption,
)
from sigraim.cli.present import present


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help='A file with kind = "drift".')],
    log: Annotated[
        str | None,
        typer.Argument(metavar="LOG", help="An RTKLIB status file or a CSV; - for stdin."),
    ] = None,
    time_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The CSV's column of times.")
    ] = None,
    bias_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The CSV's column of clock biases.")
    ] = None,
    bias_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="ns, us, ms, s or m, if the CSV names none.")
    ] = None,
    output_format: FormatOption = Format.table,
    seed: SeedOption = DEFAULT_SEED,
    plot: PlotOption = None,
    force: ForceOption = False,
) -> int:
    """Detect slow and drastic changes in a tracked state.

    With a log, monitors the receiver's clock bias and exits 1 on an alarm.

    Without one, simulates the file's scenario and compares the statistics.
    """
    from sigraim.output.figures import check_plot_path
    from sigraim.output.progress import progress_bar
    from sigraim.output.terminal import warn
    from sigraim.tracking.drift.api import run_drift
    from sigraim.tracking.drift.report import ClockReport
    from sigraim.tracking.drift.show.views import drift_views

    if plot:
        check_plot_path(plot, force)
    with progress_bar("Simulating" if log is None else "Monitoring") as progress:
        report = run_drift(
            file,
            log,
            time_column=time_column,
            bias_column=bias_column,
            bias_unit=bias_unit,
            seed=seed,
            progress=progress,
        )
    if isinstance(report, ClockReport):
        for note in report.log.notes:
            warn(f"{report.log.name}: {note}")
        for warning in report.result.warnings:
            warn(f"{report.log.name}: warning: {warning}")
    present(drift_views(report), output_format, plot, force)
    return 0 if report.passed else 1
