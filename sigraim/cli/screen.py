"""`sigraim screen`."""

import sys
from typing import Annotated

import typer

from sigraim.cli.log_options import GatheredOptions, LogArgument, log_remarks, with_log_options
from sigraim.cli.options import (
    ForceOption,
    Format,
    FormatOption,
    PlotOption,
    StrictOption,
    parse_max_blind,
    parse_option,
)
from sigraim.cli.present import exit_code, present
from sigraim.cli.signals import ending_as_ctrl_c
from sigraim.output.figures import check_plot_path, save_figure
from sigraim.output.progress import progress_bar
from sigraim.output.terminal import warn
from sigraim.output.views import Views
lazy from sigraim.position.file.values import parse_site
lazy from sigraim.readers import Log
lazy from sigraim.screening.api import screen
lazy from sigraim.screening.show import views as show
lazy from sigraim.screening.show.plot import screening_figure
lazy from sigraim.screening.verdicts import Verdicts

NavOption = Annotated[
    list[str] | None,
    typer.Option(metavar="FILE", help="A navigation file or almanac, for elevations. Repeatable."),
]
SiteOption = Annotated[
    str | None,
    typer.Option(
        metavar="LAT,LON", help="Where, within 50 km. Default: a rough fix, or the log's."
    ),
]
OutputOption = Annotated[
    str | None,
    typer.Option(
        "--output", "-o", metavar="FILE", help="Write RINEX without the rejected signals."
    ),
]
KeepOption = Annotated[
    int,
    typer.Option(min=0, metavar="N", help="Fill epochs up to N satellites, with the least bad."),
]
MaxBlindOption = Annotated[
    str, typer.Option(metavar="SHARE", help="Exit 1 if more of the time had too few satellites.")
]


@with_log_options
def command(
    log: LogArgument,
    log_options: GatheredOptions,
    nav: NavOption = None,
    site: SiteOption = None,
    output: OutputOption = None,
    keep: KeepOption = 0,
    max_blind: MaxBlindOption = "50%",
    strict: StrictOption = False,
    output_format: FormatOption = Format.table,
    plot: PlotOption = None,
    force: ForceOption = False,
) -> int:
    """Say which satellites to trust among buildings.

    It needs no calibration. CSV has a verdict and a reason for every sample. Exits 1 if the usable
    satellites were too few for a fix for too long. On a pipe, Ctrl-C or SIGTERM ends the log.

    Example: sigraim screen drive.obs --nav drive.nav --output clean.obs --keep 8
    """
    blind_share, place = parse_max_blind(max_blind), None
    if site is not None:
        place = parse_option("--site", site, parse_site)
    if plot:
        check_plot_path(plot, force)
    header = [show.CSV_HEADER]

    def print_rows(verdicts: Verdicts) -> None:
        sys.stdout.writelines([*header, show.csv_rows(verdicts)])
        sys.stdout.flush()
        header.clear()

    read: list[Log] = []
    as_rows = output_format is Format.csv
    with ending_as_ctrl_c(), progress_bar("Screening") as progress:
        report = screen(
            log,
            nav=nav or (),
            site=place,
            keep=keep,
            output=output,
            force=force,
            options=log_options,
            timeline=bool(plot),
            on_verdicts=print_rows if as_rows else None,
            on_log=read.append,
            progress=None if as_rows else progress,
        )
    views = Views(
        path=report.log,
        blocks=lambda: show.blocks(report, blind_share, output),
        json_fields=lambda: show.json_fields(report, blind_share, output),
        figure=lambda: screening_figure(report),
        notices=[*report.notices, *log_remarks(read[0])],
    )
    if as_rows:  # The rows are out already, so the remarks can only follow on standard error.
        if plot:
            save_figure(screening_figure(report), plot, force)
        for notice in views.notices:
            warn(f"{notice.severity.value}: {notice}")
    else:
        present(views, output_format, plot, force)
    return exit_code(report.passed(blind_share), views, strict)
