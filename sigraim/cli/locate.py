"""`sigraim locate`: decentralised bearing-only tracking across vehicles."""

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
from sigraim.output.csv_format import record_lines
from sigraim.output.views import Views
lazy from sigraim.output.figures import check_plot_path
lazy from sigraim.output.progress import progress_bar
lazy from sigraim.tracking.fusion.api import load_locate
lazy from sigraim.tracking.fusion.show.data import locate_fields, solution_row
lazy from sigraim.tracking.fusion.show.plot import locate_figure
lazy from sigraim.tracking.fusion.show.text import locate_blocks, title
lazy from sigraim.tracking.fusion.warnings import of_result


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help='A TOML file with kind = "locate".')],
    observations: Annotated[
        Path | None,
        typer.Option(
            "--observations",
            metavar="CSV",
            help="Recorded observations, in place of the file's own or its simulation.",
        ),
    ] = None,
    output_format: FormatOption = Format.table,
    seed: SeedOption = DEFAULT_SEED,
    plot: PlotOption = None,
    force: ForceOption = False,
) -> int:
    """Locate sources from the bearings of several vehicles.

    Simulates a scenario or reads recorded bearings, with or without elevations. Compares nodes that
    talk only to their neighbours with a central station, and with vehicles that work alone.
    Exits 0 whatever it finds.

    Example: sigraim locate recorded.toml --observations bearings.csv --plot map.png
    """
    if plot:
        check_plot_path(plot, force)
    job = load_locate(file, observations)
    with progress_bar("Locating") as progress:
        result = job.run(seed, curves=plot is not None, progress=progress)
    views = Views(
        blocks=lambda: locate_blocks(job, result, seed),
        json_fields=lambda: locate_fields(job, result),
        csv_lines=lambda: record_lines([solution_row(each) for each in result.solutions]),
        figure=lambda: locate_figure(result, title(job)),
        path=job.path,
        seed=seed,
        notices=[*of_result(job, result), *job.notes],
    )
    present(views, output_format, plot, force)
    return 0
