"""sigraim raim: the position-level test."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from sigraim.cli.options import (
    ForceOption,
    Format,
    FormatOption,
    PlotOption,
    StrictOption,
    parse_option,
)
from sigraim.cli.present import exit_code, present
from sigraim.errors import InputError
from sigraim.output.csv_format import table_lines
from sigraim.output.progress import progress_bar
from sigraim.output.views import Views
lazy from sigraim.config.document import read_document
lazy from sigraim.config.units import SECONDS, positive
lazy from sigraim.output.figures import check_plot_path
lazy from sigraim.position.api import command_executor, run_study
lazy from sigraim.position.file import values
lazy from sigraim.position.file.keys import Scenario
lazy from sigraim.position.file.load import build_study
lazy from sigraim.position.file.places import placed
lazy from sigraim.position.show.plot import plot_notes, position_figure
lazy from sigraim.position.show.views import blocks, csv_table, json_fields
lazy from sigraim.readers.residuals import read_residuals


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
        list[str] | None, _option("FILE", "An almanac in place of nominal orbits. May be repeated.")
    ] = None,
    constellations: Annotated[
        str | None, _option("NAMES", "Nominal orbits: any of gps, galileo, glonass, beidou.")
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
    outage: Annotated[
        list[str] | None,
        _option("ID,FROM,TO", "A satellite out for a time, as in G07,2h,3h. May be repeated."),
    ] = None,
    residuals: Annotated[
        str | None, _option("FILE", "Detect and exclude in an RTKLIB status file or a CSV.")
    ] = None,
    shared_clocks: Annotated[
        str | None,
        _option("LETTERS", "Residuals: constellations on one clock, as in GJS, or none."),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(
            min=1, max=1024, metavar="N", help="For sites or a grid. Default: one per core."
        ),
    ] = None,
    strict: StrictOption = False,
    output_format: FormatOption = Format.table,
    plot: PlotOption = None,
    force: ForceOption = False,
) -> int:
    """Protection levels and availability, by RAIM or ARAIM.

    Judges one geometry, sites or the world over a period, or measured residuals. A file with an
    [araim] table gets Advanced RAIM; any other is tested for one faulty satellite at a time.

    Example: sigraim raim lpv-200.toml --site 48.32,4.02 --plot day.png
    """
    flags: dict[str, tuple[str | None, Callable[[str], Any]]] = {
        "site": (site, values.parse_site),
        "grid": (grid, values.parse_grid),
        "constellations": (constellations, values.parse_constellations),
        "start": (start, values.parse_start),
        "duration": (duration, lambda typed: positive(typed, SECONDS)),
        "step": (step, lambda typed: positive(typed, SECONDS)),
        "exclude": (",".join(exclude) if exclude else None, values.parse_satellites),
    }
    given = {
        name: parse_option(f"--{name}", typed, parse)
        for name, (typed, parse) in flags.items()
        if typed is not None
    }
    if almanac:
        given["almanac"] = tuple(almanac)
    outages = [parse_option("--outage", typed, values.parse_outage) for typed in outage or ()]
    if site is not None and grid is not None:
        raise InputError("give --site or --grid, not both.")
    for_orbits = sorted(given.keys() - {"exclude"}) + (["outage"] if outages else [])
    if residuals is not None and for_orbits:
        raise InputError(
            f"--{for_orbits[0]} does not go with --residuals, which bring their geometry."
        )
    if plot:
        check_plot_path(plot, force)

    document = read_document(file)
    options = Scenario.model_construct(**given)
    study = build_study(document, options, outages=outages, with_scenario=residuals is None)
    if mask is not None:
        study = replace(study, mask_deg=parse_option("--mask", mask, values.parse_mask))
    if shared_clocks is not None:
        groups = parse_option("--shared-clocks", shared_clocks, values.parse_clocks)
        study = replace(study, shared_clocks=groups)
    if residuals is None:
        with (
            command_executor(study, workers) as pool,
            progress_bar("Availability") as progress,
        ):
            report = run_study(document, study, progress, pool)
    else:
        with progress_bar("Reading") as progress:
            station = study.spec.receiver == "station"
            measured = read_residuals(residuals, station=station, progress=progress)
        with placed(document), progress_bar("Testing") as progress:
            report = study.monitor(measured, progress)

    views = Views(
        path=str(file),
        blocks=lambda: blocks(report, title=study.name or str(file)),
        json_fields=lambda: json_fields(report),
        csv_lines=lambda: table_lines(*csv_table(report)),
        figure=lambda: position_figure(report),
        notices=[*report.warnings, *(plot_notes(report) if plot else ())],
    )
    present(views, output_format, plot, force)
    return exit_code(report.available, views, strict)
