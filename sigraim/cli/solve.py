"""`sigraim solve`."""

from __future__ import annotations

from enum import Enum
from typing import Annotated

import typer

from sigraim.cli.options import DEFAULT_SEED, Format, FormatOption, SeedOption
from sigraim.cli.present import present
from sigraim.cli.signal_options import DetectorOption, FileArgument, MethodOption, overrides
from sigraim.errors import in_file
from sigraim.output.csv_format import record_lines
from sigraim.output.progress import progress_bar
from sigraim.output.views import Views


class Target(str, Enum):
    tta = "tta"
    alpha = "alpha"
    beta = "beta"
    change = "change"


def command(
    file: FileArgument,
    target: Annotated[Target, typer.Option("--for", case_sensitive=False, help="What to tighten.")],
    detector: DetectorOption = None,
    method: MethodOption = None,
    output_format: FormatOption = Format.table,
    seed: SeedOption = DEFAULT_SEED,
) -> int:
    """Find the tightest value that is still available.

    Exits 1 if there is none for the detector whose verdict counts.
    """
    from sigraim.signal.api import load
    from sigraim.signal.show.data import answer_fields
    from sigraim.signal.show.solve import solve_blocks
    from sigraim.signal.solve import solve

    settings = overrides(detector, method)
    with in_file(file), progress_bar("Solving") as progress:
        requirement = load(file).using(**settings)
        answers = solve(requirement, target.value, seed, progress)
    rows = [answer_fields(answer) for answer in answers]
    views = Views(
        blocks=lambda: solve_blocks(requirement, answers),
        json_fields=lambda: {
            "path": str(file),
            "for": target.value,
            "detector": requirement.detector,
            "method": requirement.method,
            "answers": rows,
        },
        csv_lines=lambda: record_lines(rows),
    )
    present(views, output_format)
    deciding = [answer for answer in answers if answer.detector == requirement.detector]
    return 1 if any(answer.value is None for answer in deciding) else 0
