"""sigraim raim: the position-level test."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from sigraim.cli.options import ForceOption, Format, FormatOption, PlotOption, parse_option
from sigraim.cli.present import present
from sigraim.errors import InputError
from sigraim.output.csv_format import table_lines
from sigraim.output.progress import progress_bar
from sigraim.output.views import Views


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A position file.")],
    site: Annotated[
        str | None, _option("LAT,LON,HEIGHT", "Availability at a place, in degrees and metres.")
    ] = None,
    grid: Annotated[
        str | None, _option("DEG", "Availability across the world, in such cells.")
    ] = None,
    almanac: Annotated[
        str | None, _option("FILE", "A YUMA or SEM almanac, in place of the nominal GPS orbits.")
    ] = None,
    constellations: Annotated[
        str | None, _option("NAMES", "Nominal orbits: gps (the default), galileo or gps,galileo.")
    ] = None,
    start: Annotated[
        str | None, _option("TIME", "UTC, as in 2020-01-03T12:00. Default: the almanac's own time.")
    ] = None,
    duration: Annotated[str | None, _option("TIME", "Length of the period. Default: 24h.")] = None,
    step: Annotated[
        str | None, _option("TIME", "Between epochs. Default: 1min at a site, 5min on a grid.")
    ] = None,
    mask: Annotated[
        str | None, _option("DEG", "Lowest elevation in use. Default: 5 at a site or on a grid.")
    ] = None,
    exclude: Annotated[
        list[str] | None, _option("IDS", "Satellites to take out, as in G01,G07.")
    ] = None,
    residuals: Annotated[
        str | None, _option("FILE", "Detect and exclude in an RTKLIB status file or a CSV.")
    ] = None,
    output_format: FormatOption = Format.table,
    plot: PlotOption = None,
    force: ForceOption = False,
) -> int:
    """Position test, protection levels and availability.

    Judges one geometry, a site, the world or residuals, for one fault at a time.
    """
    from sigraim.config.document import read_document
    from sigraim.config.units import SECONDS, positive
    from sigraim.output.blocks import Text
    from sigraim.output.figures import check_plot_path
    from sigraim.output.terminal import warn
    from sigraim.position.api import run_study
    from sigraim.position.file import keys
    from sigraim.position.file.load import build_study
    from sigraim.position.show import data as position_data
    from sigraim.position.show import text as position_text
    from sigraim.position.show.plot import position_figure
    from sigraim.readers.residuals import read_residuals

    flags: dict[str, tuple[str | None, Callable[[str], Any]]] = {
        "site": (site, keys.parse_site),
        "grid": (grid, keys.parse_grid),
        "almanac": (almanac, str),
        "constellations": (constellations, keys.parse_constellations),
        "start": (start, keys.parse_start),
        "duration": (duration, lambda text: positive(text, SECONDS)),
        "step": (step, lambda text: positive(text, SECONDS)),
        "exclude": (",".join(exclude) if exclude else None, keys.parse_satellites),
    }
    given = {
        name: parse_option(f"--{name}", text, parse)
        for name, (text, parse) in flags.items()
        if text is not None
    }
    if site is not None and grid is not None:
        raise InputError("give --site or --grid, not both.")
    if residuals is not None and (unfit := sorted(given.keys() - {"exclude"})):
        raise InputError(f"--{unfit[0]} does not go with --residuals, which bring their geometry.")
    if plot:
        check_plot_path(plot, force)

    document = read_document(file)
    options = keys.Scenario.model_construct(**given)
    study = build_study(document, options, with_scenario=residuals is None)
    if mask is not None:
        study = replace(study, mask_deg=parse_option("--mask", mask, keys.parse_mask))
    if residuals is None:
        with progress_bar("Availability") as progress:
            report = run_study(document, study, progress)
    else:
        report = study.monitor(read_residuals(residuals, station=study.spec.receiver == "station"))

    views = Views(
        blocks=lambda: [Text(study.name or str(file), "strong"), *position_text.blocks(report)],
        json_fields=lambda: position_data.json_fields(report),
        csv_lines=lambda: table_lines(*position_data.csv_table(report)),
        figure=lambda: position_figure(report),
    )
    present(views, output_format, plot, force)
    for warning in position_text.warnings_of(report):
        warn(f"{file}: warning: {warning}")
    return 0 if report.available else 1
