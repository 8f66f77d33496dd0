"""The one route by which a result and its warnings reach the user."""

from enum import Enum
from pathlib import Path

from sigraim.notices import notes_in, warnings_in
from sigraim.output.blocks import remark_blocks
from sigraim.output.csv_format import show_csv, with_warnings
from sigraim.output.figures import save_figure
from sigraim.output.json_format import envelope, show_json
from sigraim.output.terminal import show_verdict, streams_are_joined, warn
from sigraim.output.views import Views


def present(
    views: Views, output_format: Enum, plot: Path | None = None, force: bool = False
) -> None:
    """Save the plot, and print the result. Warnings go into it, and to standard error."""
    # The plot comes first, so that a failure to save it leaves no verdict on the screen.
    if plot and views.figure:
        save_figure(views.figure(), plot, force)
    name, by_file = output_format.value, views.warnings_by_file
    warnings, notes = warnings_in(views.notices), notes_in(views.notices)
    if not (name == "table" and streams_are_joined()):
        for note in notes:
            warn(note)
        for path, of_file in (by_file or {views.path: warnings}).items():
            for warning in of_file:
                warn(f"{path}: warning: {warning}" if path else warning)
    unplaced = notes if by_file else warnings + notes
    if name == "table":
        show_verdict([*views.blocks(), *remark_blocks(unplaced)])
    elif name == "csv" and views.csv_lines:
        show_csv(with_warnings(views.csv_lines(), unplaced))
    elif name != "json" and views.document:
        print(views.document(name))
    else:
        show_json({**envelope(views.path, warnings + notes, views.seed), **views.json_fields()})
    if name != "github":  # There, the annotations are the error messages.
        for error in views.errors:
            warn(error)


def exit_code(passed: bool, views: Views, strict: bool = False) -> int:
    """0 for a verdict that passed and, if `strict`, has no warning; else 1."""
    if passed and strict and warnings_in(views.notices):
        warn("FAILED: with --strict, a warning about the verdict is a failure.")
        return 1
    return 0 if passed else 1
