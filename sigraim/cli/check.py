"""`sigraim check`."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from sigraim.cli.options import (
    DEFAULT_SEED,
    FORMAT,
    ForceOption,
    PlotOption,
    SeedOption,
    StrictOption,
)
from sigraim.cli.present import exit_code, present
from sigraim.cli.signal_options import DetectorOption, MethodOption, overrides
from sigraim.errors import InputError
from sigraim.files import write_atomic
from sigraim.output.figures import check_plot_path
from sigraim.output.html import check_report_path
from sigraim.output.progress import progress_bar
from sigraim.output.terminal import warn
lazy from sigraim.gate.api import judge
lazy from sigraim.gate.changes import affected_files
lazy from sigraim.gate.export import check_export_path, export
lazy from sigraim.gate.review import find_commit, reviewed
lazy from sigraim.gate.show.report import report_page
lazy from sigraim.gate.show.views import gate_views
lazy from sigraim.gate.warnings import LOST_IN_ROUNDING, NOTHING_CHANGED


class GateFormat(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"
    markdown = "markdown"
    junit = "junit"
    github = "github"


def command(
    paths: Annotated[
        list[str] | None,
        typer.Argument(metavar="PATH...", help="Requirement files, or folders of them."),
    ] = None,
    detector: DetectorOption = None,
    method: MethodOption = None,
    strict: StrictOption = False,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Show every file in full, not only failures.")
    ] = False,
    changed: Annotated[
        bool,
        typer.Option(
            "--changed",
            help="For git hooks: check the TOML files among the paths, and the files whose "
            "base or almanac was changed or deleted.",
        ),
    ] = False,
    against: Annotated[
        str | None,
        typer.Option(metavar="REV", help="Also say what changed since this git revision."),
    ] = None,
    output_format: Annotated[GateFormat, FORMAT] = GateFormat.table,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Also write one page for a safety case."),
    ] = None,
    plot: PlotOption = None,
    folder: Annotated[
        Path | None,
        typer.Option(
            "--export",
            metavar="DIR",
            help="Also write the detectors of one file as JSON and C, with test vectors.",
        ),
    ] = None,
    force: ForceOption = False,
    seed: SeedOption = DEFAULT_SEED,
) -> int:
    """Say whether RAIM is available, for files or folders.

    Exits 0 if all are available, 1 if any is not, and 2 if any is broken.

    Example: sigraim check mine.toml
    sigraim check mine.toml --export firmware/
    sigraim check requirements/ --strict --format junit
    sigraim check requirements/ --against origin/main --format markdown
    """
    settings = overrides(detector, method)
    if report:
        check_report_path(report, force)
    if plot:
        check_plot_path(plot, force)
    if folder:
        check_export_path(folder, force)
    if changed:
        paths = affected_files(paths or [])
        if not paths:
            warn(NOTHING_CHANGED)
            return 0
    if not paths:
        raise InputError("name a requirement file or a folder, as in: sigraim check mine.toml")
    if against is not None:
        find_commit(paths, against)  # Refused now, and not after a long check.
    with progress_bar("Checking") as progress:
        outcome = replace(judge(paths, settings, seed, progress), strict=strict, verbose=verbose)
    if against is not None:
        with progress_bar("Comparing") as progress:
            outcome = reviewed(outcome, against, settings, progress)
    views = gate_views(outcome)
    if plot and not views.figure and outcome.status != "error":
        raise InputError("draws one signal or position file. For more, use --report.", key="--plot")
    if folder:
        notice = export(outcome, settings, folder, force)
        if is_lost := notice is LOST_IN_ROUNDING:
            views = gate_views(replace(outcome, warnings=[*outcome.warnings, notice]))
        else:
            views = replace(views, notices=[*views.notices, notice])
    if report:
        write_atomic(report, report_page(outcome, {**settings, "seed": seed}, warn), force)
    present(views, output_format, plot, force)
    if outcome.status == "error":
        return 2
    return exit_code(outcome.status != "unavailable" and not (folder and is_lost), views, strict)
