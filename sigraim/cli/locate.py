"""`sigraim locate`: decentralised bearing-only tracking across vehicles."""

from __future__ import annotations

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
from sigraim.output.csv_format import table_lines
from sigraim.output.views import Views


def command(
    file: Annotated[Path, typer.Argument(help='A TOML file with kind = "locate".')],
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

    Simulates a scenario or reads recorded observations, and compares nodes that talk only to their
    neighbours with a central station and with vehicles that work alone.
    """
    from sigraim.output.figures import check_plot_path
    from sigraim.output.progress import progress_bar
    from sigraim.output.terminal import warn
    from sigraim.tracking.fusion.api import load_locate
    from sigraim.tracking.fusion.show import text as locate
    from sigraim.tracking.fusion.show.plot import draw

    if plot:
        check_plot_path(plot, force)
    job = load_locate(file, observations)
    for note in job.notes:
        warn(note)
    with progress_bar("Locating") as progress:
        result = job.run(seed, curves=plot is not None, progress=progress)
    cautions = locate.cautions(job, result)
    for caution in cautions:
        warn(f"{job.path}: {caution}")
    warnings = [*job.notes, *cautions]
    views = Views(
        blocks=lambda: locate.blocks(job, result, seed),
        json_fields=lambda: {**locate.fields(job, result, seed), "warnings": warnings},
        csv_lines=lambda: table_lines(*locate.csv_table(result)),
        figure=lambda: draw(result, locate.title(job)),
    )
    present(views, output_format, plot, force)
    return 0
