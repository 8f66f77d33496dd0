"""`sigraim calibrate`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from sigraim.cli.log_options import (
    FromOption,
    GatheredOptions,
    ToOption,
    log_remarks,
    with_log_options,
)
from sigraim.cli.options import ForceOption, PlainFormat, PlainFormatOption
from sigraim.cli.present import present
from sigraim.errors import InputError
from sigraim.files import check_writable, write_atomic
from sigraim.notices import Notice
from sigraim.output.progress import progress_bar
from sigraim.output.views import Views
lazy from sigraim.monitoring.api.calibrate import calibrate
lazy from sigraim.monitoring.show.calibration import calibration_blocks
lazy from sigraim.signal.assess import assess
lazy from sigraim.signal.show.data import metric_fields


@with_log_options
def command(
    logs: Annotated[
        list[str], typer.Argument(metavar="LOG...", help="Fault-free logs, or folders of them.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The requirement file to write.")
    ],
    log_options: GatheredOptions,
    tta: Annotated[
        str | None, typer.Option(metavar="TIME", help="Time to alert: 6s, or two slow epochs.")
    ] = None,
    t_alpha: Annotated[
        str | None, typer.Option(metavar="TIME", help="The period that alpha applies to: 60s.")
    ] = None,
    alpha: Annotated[str, typer.Option(metavar="P", help="False-alarm budget.")] = "1e-2",
    beta: Annotated[str, typer.Option(metavar="P", help="Budget for missing the change.")] = "1e-2",
    change: Annotated[
        str,
        typer.Option(
            metavar="SIZE",
            help="In dB: a drop in C/N0, or a rise in variance. "
            "In chips: a shift in SAM, or the faulty std of a DLL.",
        ),
    ] = "7dB",
    channels: Annotated[
        str, typer.Option(metavar="N", help="Series that share alpha; auto counts them.")
    ] = "1",
    baseline: Annotated[
        str | None, typer.Option(metavar="TIME", help="Its length; by default three times tta.")
    ] = None,
    static: Annotated[
        bool, typer.Option("--static", help="The receiver does not move: check its position.")
    ] = False,
    position: Annotated[
        str | None,
        typer.Option(
            metavar="LAT,LON[,HEIGHT]",
            help="Its surveyed position, in degrees and metres. By default the logs give it.",
        ),
    ] = None,
    start: FromOption = None,
    end: ToOption = None,
    output_format: PlainFormatOption = PlainFormat.table,
    force: ForceOption = False,
) -> int:
    """Fit a receiver's noise and write a requirement file.

    The logs must be free of faults. Exits 0 whatever the verdict of that file is.

    Example: sigraim calibrate monday.rnx -o receiver.toml --channels auto
    """
    check_writable(output, force)
    if any(os.path.realpath(log) == os.path.realpath(output) for log in logs):
        raise InputError("is one of the logs; name another file to write.", path=output)
    notes: list[Notice] = []
    with progress_bar("Calibrating") as progress:
        fitted = calibrate(
            logs,
            tta=tta,
            t_alpha=t_alpha,
            alpha=alpha,
            beta=beta,
            change=change,
            channels=channels,
            baseline=baseline,
            start=start,
            end=end,
            options=log_options,
            on_log=lambda log: notes.extend(log_remarks(log)),
            progress=progress,
            static=static,
            position=position,
        )
    (result,) = assess(fitted.requirement).metrics
    assert result.design
    write_atomic(output, fitted.text, force)
    views = Views(
        blocks=lambda: calibration_blocks(fitted, result, str(output)),
        json_fields=lambda: {
            "series": fitted.series,
            "channels": fitted.requirement.channels,
            "departures": fitted.departures._asdict(),
            "metric": metric_fields(result),
        },
        path=str(output),
        notices=[*fitted.notes, *result.design.warnings(), *notes],
    )
    present(views, output_format)
    return 0
