"""sigraim drift: slow and drastic changes in a tracked state."""

import sys
from pathlib import Path
from typing import Annotated

import typer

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
from sigraim.cli.signals import ending_as_ctrl_c
from sigraim.output.terminal import say, warn
lazy from sigraim.output.figures import check_plot_path
lazy from sigraim.output.progress import progress_bar
lazy from sigraim.tracking.drift.api import run_drift
lazy from sigraim.tracking.drift.show.clock import alarm_line
lazy from sigraim.tracking.drift.show.views import drift_views


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help='A file with kind = "drift".')],
    log: Annotated[
        str | None,
        typer.Argument(metavar="LOG", help="UBX, SBF, RTKLIB status or CSV; - for stdin."),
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
    max_blind: MaxBlindOption = "0%",
    strict: StrictOption = False,
    output_format: FormatOption = Format.table,
    seed: SeedOption = DEFAULT_SEED,
    plot: PlotOption = None,
    force: ForceOption = False,
) -> int:
    """Watch a receiver's clock for a slow pull or a step.

    With a log, fits its start and monitors the rest. Exits 1 on an alarm, on an outage, or if
    less than the time to alert was monitored. A pipe is judged as it comes, until Ctrl-C.

    Without one, simulates the file's scenario and compares the statistics.

    Example: sigraim drift clock.toml solution.pos.stat --plot clock.png
    """

    def announce(line: str) -> None:
        if output_format is Format.table:
            say(line, sys.stdout)
        else:  # Standard output is one document.
            warn(line)

    blind_share = parse_max_blind(max_blind)
    if plot:
        check_plot_path(plot, force)
    activity = "Simulating" if log is None else "Monitoring"
    with ending_as_ctrl_c(), progress_bar(activity) as progress:
        report = run_drift(
            file,
            log,
            time_column=time_column,
            bias_column=bias_column,
            bias_unit=bias_unit,
            max_blind=blind_share,
            seed=seed,
            progress=progress,
            on_alarm=lambda alarm, utc: announce(alarm_line(alarm, utc)),
        )
    views = drift_views(report)
    present(views, output_format, plot, force)
    return exit_code(report.passed, views, strict)
