"""`sigraim solve`."""

from enum import StrEnum
from typing import Annotated

import typer

from sigraim.cli.options import DEFAULT_SEED, Format, FormatOption, SeedOption
from sigraim.cli.present import present
from sigraim.cli.signal_options import DetectorOption, FileArgument, MethodOption, overrides
from sigraim.errors import in_file
from sigraim.output.csv_format import record_lines
from sigraim.output.progress import progress_bar
from sigraim.output.views import Views
lazy from sigraim.signal.api import load
lazy from sigraim.signal.show.solve import solution_fields, solution_row, solve_blocks
lazy from sigraim.signal.solve.answers import as_followed, solve


class Target(StrEnum):
    tta = "tta"
    alpha = "alpha"
    beta = "beta"
    change = "change"
    cn0 = "cn0"
    tolerable_error = "tolerable_error"


def command(
    file: FileArgument,
    target: Annotated[
        Target, typer.Option("--for", case_sensitive=False, metavar="KEY", help="What to tighten.")
    ],
    detector: DetectorOption = None,
    method: MethodOption = None,
    output_format: FormatOption = Format.table,
    seed: SeedOption = DEFAULT_SEED,
) -> int:
    """Find the tightest value that is still available.

    Prints the lines to put in the file: the shortest time to alert, the lowest alpha or beta, or
    the smallest change; with a threat, the lowest cn0 or tolerable_error. Exits 1 if there is none
    for the detector whose verdict counts.

    Example: sigraim solve cn0.toml --for tta
    """
    settings = overrides(detector, method)
    with in_file(file), progress_bar("Solving") as progress:
        as_written = load(file)
        requirement = as_written.using(**settings)
        results = solve(requirement, target.value, seed, progress)
    answers = [result.answer for result in results]
    followed = as_followed(
        [each for each in results if each.answer.detector == requirement.detector]
    )
    views = Views(
        blocks=lambda: solve_blocks(as_written, requirement, answers, followed, seed),
        json_fields=lambda: {
            "for": target.value,
            "detector": requirement.detector,
            "method": requirement.method,
            "answers": [solution_fields(requirement, answer) for answer in answers],
        },
        csv_lines=lambda: record_lines([solution_row(requirement, answer) for answer in answers]),
        path=str(file),
        seed=seed if requirement.method == "exact" else None,
        notices=followed.warnings if followed else [],
    )
    present(views, output_format)
    return 0 if followed else 1
