"""Printing a result in the format that was asked for, and saving its plot."""

from __future__ import annotations

from pathlib import Path

from sigraim.cli.options import Format, PlainFormat
from sigraim.output.csv_format import show_csv
from sigraim.output.figures import save_figure
from sigraim.output.json_format import show_json
from sigraim.output.terminal import show
from sigraim.output.views import Views


def present(
    views: Views, output_format: Format | PlainFormat, plot: Path | None = None, force: bool = False
) -> None:
    """The plot comes first, so that a failure to save it leaves no verdict on the screen."""
    if plot and views.figure:
        save_figure(views.figure(), plot, force)
    if output_format.value == "json":
        show_json(views.json_fields())
    elif output_format.value == "csv" and views.csv_lines:
        show_csv(views.csv_lines())
    else:
        show(views.blocks())
