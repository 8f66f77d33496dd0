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
from sigraim.errors import InputError, in_file
from sigraim.output.csv_format import table_lines
from sigraim.output.views import Views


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
    from sigraim.readers.clock import read_clock_log
    from sigraim.tracking.drift import Scenario, monitor_clock, run_scenario
    from sigraim.tracking.drift.api import read_drift_file
    from sigraim.tracking.drift.show import clock as drift_clock
    from sigraim.tracking.drift.show import scenario as drift_scenario

    content = read_drift_file(file)
    job, title, beta = content.job(), content.name or str(file), content.requirements.beta
    if plot:
        check_plot_path(plot, force)
    heading = {"name": content.name, "seed": seed}
    if isinstance(job, Scenario):
        if log is not None or time_column or bias_column or bias_unit:
            message = 'is a scenario, and takes no log. A log needs a model of type = "clock".'
            raise InputError(message, path=file)
        with in_file(file), progress_bar("Simulating") as progress:
            measured = run_scenario(job, seed=seed, progress=progress)
        views = Views(
            blocks=lambda: drift_scenario.scenario_blocks(measured, title, beta),
            json_fields=lambda: {**heading, **drift_scenario.scenario_fields(measured, beta)},
            csv_lines=lambda: table_lines(
                drift_scenario.CSV_HEADERS, drift_scenario.scenario_rows(measured)
            ),
            figure=lambda: drift_scenario.scenario_figure(measured, title),
        )
        present(views, output_format, plot, force)
        return 0
    if log is None:
        raise InputError("a clock is fitted to a log. Run: sigraim drift FILE LOG", path=file)
    clock = read_clock_log(
        log, time_column=time_column, bias_column=bias_column, bias_unit=bias_unit
    )
    for note in clock.notes:
        warn(f"{clock.name}: {note}")
    with in_file(clock.name), progress_bar("Setting thresholds") as progress:
        result = monitor_clock(clock.time_s, clock.bias_ns, job, seed=seed, progress=progress)
    for warning in result.warnings:
        warn(f"{clock.name}: warning: {warning}")
    views = Views(
        blocks=lambda: drift_clock.clock_blocks(result, title),
        json_fields=lambda: {**heading, **drift_clock.clock_fields(result), "notes": clock.notes},
        csv_lines=lambda: table_lines(drift_clock.CSV_HEADERS, drift_clock.clock_rows(result)),
        figure=lambda: drift_clock.clock_figure(result, title),
    )
    present(views, output_format, plot, force)
    return 1 if result.alarms else 0
