"""`sigraim sweep`."""

from __future__ import annotations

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
from sigraim.output.terminal import warn
from sigraim.output.views import Views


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
    """Show the risks over a range of alpha, or of other keys.

    Two keys give a grid. Exits 0 whatever the verdicts are.
    """
    from sigraim.signal.api import sweep
    from sigraim.signal.show.sweep import sweep_blocks, sweep_csv_lines, sweep_fields
    from sigraim.signal.show.sweep_plot import sweep_figure

    if plot:
        check_plot_path(plot, force)
    settings = overrides(detector, method)
    values = _values_by_key(vary or [], alpha, settings)
    with progress_bar("Sweeping") as progress:
        result = sweep(file, values, **settings, seed=seed, progress=progress)
    metrics = [metric for assessment in result.assessments for metric in assessment.metrics]
    if any(design.warnings() for metric in metrics if (design := metric.design)):
        warn("At some points a budget is beyond what the calibration's data can support.")
    for note in dict.fromkeys(f.note for m in metrics for f in m.detectors.values() if f.note):
        warn(f"At some points: {note}")
    views = Views(
        blocks=lambda: sweep_blocks(result),
        json_fields=lambda: {"path": str(file), **sweep_fields(result)},
        csv_lines=lambda: sweep_csv_lines(result),
        figure=lambda: sweep_figure(result),
    )
    present(views, output_format, plot, force)
    return 0


def _values_by_key(vary: list[str], alpha: str | None, fixed: dict[str, str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for option in vary if alpha is None else [*vary, f"alpha={alpha}"]:
        key, equals, text = option.partition("=")
        if not equals:
            raise InputError("write KEY=VALUES, as in tta=2s,4s,6s.", key=f"--vary {option}")
        if key in values or key.lower().removesuffix(".type").rpartition(".")[2] in fixed:
            raise InputError("is set by two options.", key=key)
        values[key] = text
    # Alpha runs fastest, and is the x axis of a plot.
    return dict(sorted(values.items(), key=lambda item: item[0].lower() == "alpha"))
