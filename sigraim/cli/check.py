"""`sigraim check`."""

from __future__ import annotations

import importlib
from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

from sigraim.cli.options import DEFAULT_SEED, ForceOption, SeedOption
from sigraim.cli.signal_options import DetectorOption, MethodOption, overrides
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
        list[str], typer.Argument(metavar="PATH...", help="Requirement files, or folders of them.")
    ],
    detector: DetectorOption = None,
    method: MethodOption = None,
    output_format: Annotated[
        GateFormat, typer.Option("--format", case_sensitive=False, help="How to print the result.")
    ] = GateFormat.table,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Also write one page for a safety case."),
    ] = None,
    force: ForceOption = False,
    seed: SeedOption = DEFAULT_SEED,
) -> int:
    """Say whether RAIM is available, for files or folders.

    Exits 0 if all are available, 1 if any is not, and 2 if any is broken.
    """
    from sigraim.gate.api import Gate
    from sigraim.gate.show.overview import overall_status

    settings = overrides(detector, method)
    if report:
        check_report_path(report, force)
    with progress_bar("Checking") as progress:
        entries = Gate(settings, seed, progress).judge(paths, warn)
    if report:
        from sigraim.gate.show.report import report_page

        write_atomic(report, report_page(entries, {**settings, "seed": seed}, warn), force)
    importlib.import_module(f"sigraim.gate.show.{output_format.value}").write(entries)
    if output_format is not GateFormat.github:  # There, the annotations are the error messages.
        for problem in (problem for entry in entries for problem in entry.problems):
            warn(str(problem))
    return {"error": 2, "unavailable": 1}.get(overall_status(entries), 0)
