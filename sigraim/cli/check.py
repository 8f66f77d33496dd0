"""`sigraim check`."""

from __future__ import annotations

import importlib
from dataclasses import replace
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sigraim.cli.options import DEFAULT_SEED, ForceOption, SeedOption, StrictOption
from sigraim.cli.present import strict_exit_code
from sigraim.cli.signal_options import DetectorOption, MethodOption, overrides
from sigraim.errors import InputError
from sigraim.files import write_atomic
from sigraim.output.html import check_report_path
from sigraim.output.progress import progress_bar
from sigraim.output.terminal import streams_are_joined, warn

if TYPE_CHECKING:
    from sigraim.gate.entry import Outcome

_FAILURE_CODES = {"unavailable": 1, "error": 2}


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

    Example: sigraim check mine.toml
    sigraim check requirements/ --strict --format junit
    """
    from sigraim.gate.api import judge

    settings = overrides(detector, method)
    if report:
        check_report_path(report, force)
    if changed:
        from sigraim.gate.changes import affected_files

        paths = affected_files(paths or [])
        if not paths:
            warn("Nothing to check: the change bears on no requirement file.")
            return 0
    if not paths:
        raise InputError("name a requirement file or a folder, as in: sigraim check mine.toml")
    with progress_bar("Checking") as progress:
        outcome = replace(judge(paths, settings, seed, progress), strict=strict)
    if report:
        from sigraim.gate.show.report import report_page

        write_atomic(report, report_page(outcome, {**settings, "seed": seed}, warn), force)
    _print(outcome, output_format, verbose)
    return _FAILURE_CODES.get(outcome.status) or strict_exit_code(outcome.fails_strict)


def _print(outcome: Outcome, output_format: GateFormat, verbose: bool) -> None:
    is_table = output_format is GateFormat.table
    if not (is_table and streams_are_joined()):
        for warning in outcome.warnings:
            warn(warning)
        for entry in outcome.entries:
            for warning in entry.warnings:
                warn(f"{entry.path}: warning: {warning}")
    writer = importlib.import_module(f"sigraim.gate.show.{output_format.value}")
    if is_table:
        writer.write(outcome, verbose)
    else:
        writer.write(outcome)
    if output_format is not GateFormat.github:  # There, the annotations are the error messages.
        for entry in outcome.entries:
            for problem in entry.problems:
                warn(str(problem))
