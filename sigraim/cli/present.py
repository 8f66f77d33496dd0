"""The one route by which a result and its warnings reach the user."""

from __future__ import annotations

from pathlib import Path

from sigraim.cli.options import Format, PlainFormat
from sigraim.output.blocks import remark_blocks
from sigraim.output.csv_format import show_csv, with_warnings
from sigraim.output.figures import save_figure
from sigraim.output.json_format import envelope, show_json
from sigraim.output.terminal import show_verdict, streams_are_joined, warn
from sigraim.output.views import Views


def present(
    views: Views, output_format: Format | PlainFormat, plot: Path | None = None, force: bool = False
) -> None:
    """Save the plot, and print the result. Warnings go into it, and to standard error."""
    # The plot comes first, so that a failure to save it leaves no verdict on the screen.
    if plot and views.figure:
        save_figure(views.figure(), plot, force)
    is_table = output_format.value == "table"
    if not (is_table and streams_are_joined()):
        for note in views.notes:
            warn(note)
        for warning in views.warnings:
            warn(f"{views.path}: warning: {warning}")
    remarks = [*views.warnings, *views.notes]
    if is_table:
        show_verdict([*views.blocks(), *remark_blocks(views.warnings, views.notes)])
    elif output_format.value == "csv" and views.csv_lines:
        show_csv(with_warnings(views.csv_lines(), remarks))
    else:
        show_json({**envelope(views.path, remarks, views.seed), **views.json_fields()})


def exit_code(passed: bool, views: Views, strict: bool = False) -> int:
    """0 for a verdict that passed and, if `strict`, has no warning; else 1."""
    if not passed:
        return 1
    return strict_exit_code(strict and bool(views.warnings))


def strict_exit_code(refused: bool) -> int:
    """For a result that passed: says why it exits 1 all the same."""
    if not refused:
        return 0
    warn("FAILED: with --strict, a warning about the verdict is a failure.")
    return 1
