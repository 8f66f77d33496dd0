"""`sigraim simulate`."""

import os
from typing import Annotated
lazy from concurrent.futures import ThreadPoolExecutor

import typer

from sigraim.cli.options import (
    DEFAULT_SEED,
    ForceOption,
    Format,
    FormatOption,
    PlotOption,
    SeedOption,
    StrictOption,
    parse_option,
)
from sigraim.cli.present import exit_code, present
from sigraim.cli.signal_options import FileArgument, overrides
from sigraim.output.csv_format import record_lines
from sigraim.output.figures import check_plot_path
from sigraim.output.progress import progress_bar
from sigraim.output.views import Views
lazy from sigraim.config.units import count
lazy from sigraim.detection.detectors import DETECTORS
lazy from sigraim.errors import InputError, in_file
lazy from sigraim.signal.api import load, simulate
lazy from sigraim.signal.loop.results import LoopSimulation
lazy from sigraim.signal.show import loop
lazy from sigraim.signal.show import simulate as output


def command(
    file: FileArgument,
    runs: Annotated[
        str | None,
        typer.Option(metavar="N", help="Runs for each rate, such as 1e6. By default up to 2e5."),
    ] = None,
    detector: Annotated[
        str | None, typer.Option(metavar="NAME", help="Run this detector only.")
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=1024, help="Threads; by default one per core."),
    ] = None,
    strict: StrictOption = False,
    output_format: FormatOption = Format.table,
    plot: PlotOption = None,
    force: ForceOption = False,
    seed: SeedOption = DEFAULT_SEED,
) -> int:
    """Test the computed figures on simulated samples.

    Runs the detectors on drawn samples, and sets their false alarms and misses beside the computed
    figures. Exits 1 if a rate is above its figure by more than chance explains, and with --strict
    if the runs are too few to test a budget. --plot draws misses against false alarms.

    A file with a [[threat]] runs a tracking loop on noisy correlators, under each worst ray.

    Example: sigraim simulate mine.toml --runs 1e6 --detector fma
    """
    if plot:
        check_plot_path(plot, force)
    detectors = list(overrides(detector, None).values()) or list(DETECTORS)
    asked = None if runs is None else parse_option("--runs", runs, count)
    requirement = load(file)
    if plot and requirement.multipath:
        raise InputError("draws nothing for a [[threat]]. check --plot maps it.", key="--plot")
    pool = ThreadPoolExecutor(workers or os.cpu_count())
    with in_file(file), pool, progress_bar("Simulating") as bar:
        results = simulate(
            requirement, runs=asked, seed=seed, executor=pool, detectors=detectors, progress=bar
        )
    if isinstance(results, LoopSimulation):
        views = Views(
            blocks=lambda: loop.loop_blocks(results),
            json_fields=lambda: loop.loop_fields(results),
            csv_lines=lambda: record_lines(list(loop.loop_rows(results))),
            path=str(file),
            seed=seed,
            notices=results.warnings,
        )
        present(views, output_format)
        return exit_code(not results.contradictions, views, strict)
    views = Views(
        blocks=lambda: output.simulation_blocks(results),
        json_fields=lambda: {
            "metrics": [output.simulation_fields(result) for result in results],
        },
        csv_lines=lambda: record_lines(
            [row for each in results for row in output.simulation_rows(each)]
        ),
        figure=lambda: output.roc_figure(results),
        path=str(file),
        seed=seed,
        notices=[text.about(each.metric.name) for each in results for text in each.warnings],
    )
    present(views, output_format, plot, force)
    return exit_code(not any(result.contradictions for result in results), views, strict)
