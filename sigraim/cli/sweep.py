"""`sigraim sweep`."""

import sys
from typing import Annotated

import typer

from sigraim.cli.options import (
    DEFAULT_SEED,
    ForceOption,
    Format,
    FormatOption,
    PlotOption,
    SeedOption,
)
from sigraim.cli.present import present
from sigraim.cli.signal_options import DetectorOption, FileArgument, MethodOption, overrides
from sigraim.errors import InputError
from sigraim.output.figures import check_plot_path
from sigraim.output.progress import progress_bar
from sigraim.output.views import Views
lazy from sigraim.gate.sweep import sweep
lazy from sigraim.position.show.sweep import sweep_views
lazy from sigraim.signal.show.metres_sweep import in_metres
lazy from sigraim.signal.show.sweep import sweep_blocks
lazy from sigraim.signal.show.sweep_data import sweep_csv_lines, sweep_fields
lazy from sigraim.signal.show.sweep_plot import sweep_figure
lazy from sigraim.signal.sweep import Sweep, sweep_notes, sweep_warnings


def command(
    file: FileArgument,
    alpha: Annotated[
        str | None,
        typer.Option(
            metavar="VALUES", help="A log-spaced range, 1e-9:1e-1:50, or a list, 0.1,0.01."
        ),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUES", help="The same for any key, as in tta=2s,4s,6s."),
    ] = None,
    detector: DetectorOption = None,
    method: MethodOption = None,
    output_format: FormatOption = Format.table,
    plot: PlotOption = None,
    force: ForceOption = False,
    seed: SeedOption = DEFAULT_SEED,
) -> int:
    """Show the verdict over a range of alpha, or of other keys.

    With no key, alpha runs from 1e-9 to 1e-1. A position file needs a key. Two keys give a grid.
    Exits 0 whatever the verdicts are: use check for a gate.

    Example: sigraim sweep cn0.toml --vary tta=2s:10s:5:lin --plot risk.png
    sigraim sweep lpv-200.toml --vary sigma_ura=1m:2m:5:lin
    """
    if plot:
        check_plot_path(plot, force)
    settings = overrides(detector, method)
    values = _values_by_key(vary or [], alpha)
    with progress_bar("Sweeping") as progress:
        result = sweep(file, values, **settings, seed=seed, progress=progress)
    if not isinstance(result, Sweep):
        present(sweep_views(result, str(file)), output_format, plot, force)
        return 0
    with progress_bar("Writing") as progress:
        # On a terminal the lines themselves show the progress, and a bar would break into them.
        writing = None if sys.stdout.isatty() else progress
        views = Views(
            blocks=lambda: sweep_blocks(result),
            json_fields=lambda: sweep_fields(result, writing),
            csv_lines=lambda: sweep_csv_lines(result, writing),
            figure=lambda: sweep_figure(result),
            path=str(file),
            seed=seed if result.is_sampled else None,
            notices=[*sweep_warnings(result), *(note.about(file) for note in sweep_notes(result))],
        )
        if result.assessments[0].requirement.multipath:
            views = in_metres(views, result)
        present(views, output_format, plot, force)
    return 0


def _values_by_key(vary: list[str], alpha: str | None) -> dict[str, str]:
    options = vary if alpha is None else [*vary, f"alpha={alpha}"]
    values: dict[str, str] = {}
    for option in options:
        key, equals, text = option.partition("=")
        if not equals:
            raise InputError("write KEY=VALUES, as in tta=2s,4s,6s.", key=f"--vary {option}")
        if key in values:
            raise InputError("is set by two options.", key=key)
        values[key] = text
    # Alpha runs fastest, and is the x axis of a plot.
    return dict(sorted(values.items(), key=lambda item: item[0].lower() == "alpha"))
