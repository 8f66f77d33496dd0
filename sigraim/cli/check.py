"""`sigraim check`."""

from __future__ import annotations

from dataclasses import replace
from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

from sigraim.cli.options import DEFAULT_SEED, FORMAT, ForceOption, SeedOption, StrictOption
from sigraim.cli.present import exit_code, present
from sigraim.cli.signal_options import DetectorOption, MethodOption, overrides
from sigraim.errors import InputError
from sigraim.files import write_atomic
from sigraim.output.html import check_report_path
from sigraim.output.progress import progress_bar
from sigraim.output.terminal import warn


class GateFormat(str, Enum):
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
            help="For git hooks: check the TOML files among the paths, and the files that name "
            "a changed or deleted file as their almanac.",
        ),
    ] = False,
    output_format: Annotated[GateFormat, FORMAT] = GateFormat.table,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Also write one page for a safety case."),
    ] = None,
    force: ForceOption = False,
    seed: SeedOption = DEFAULT_SEED,
) -> int:
    """Say whether RAIM is available, for files or folders.

    Exits 0 if all are available, 1 if any is not, and 2 if any is broken.

    Example: sigraim check mine.toml
    sigraim check requirements/ --strict --format junit
    """
    from sigraim.gate.api import judge
    from sigraim.gate.show.views import gate_views
    from sigraim.gate.warnings import NOTHING_CHANGED

    settings = overrides(detector, method)
    if report:
        check_report_path(report, force)
    if changed:
        from sigraim.gate.changes import affected_files

        paths = affected_files(paths or [])
        if not paths:
            warn(NOTHING_CHANGED)
            return 0
    if not paths:
        raise InputError("name a requirement file or a folder, as in: sigraim check mine.toml")
    with progress_bar("Checking") as progress:
        outcome = replace(judge(paths, settings, seed, progress), strict=strict)
    if report:
        from sigraim.gate.show.report import report_page

        write_atomic(report, report_page(outcome, {**settings, "seed": seed}, warn), force)
    views = gate_views(outcome, verbose)
    present(views, output_format)
    if outcome.status == "error":
        return 2
    return exit_code(outcome.status != "unavailable", views, strict)
