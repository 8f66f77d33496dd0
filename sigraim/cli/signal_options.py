"""Options that override a signal-level file."""

from pathlib import Path
from typing import Annotated

import typer

from sigraim.cli.options import parse_option
lazy from sigraim.config.units import choice
lazy from sigraim.detection.detectors import DETECTORS
lazy from sigraim.signal.requirement import METHODS

FileArgument = Annotated[Path, typer.Argument(metavar="FILE", help="A requirement file.")]
DetectorOption = Annotated[
    str | None,
    typer.Option(
        "--detector", metavar="NAME", help="Whose verdict counts: fma, cusum, wlc or shewhart."
    ),
]
MethodOption = Annotated[
    str | None, typer.Option("--method", metavar="NAME", help="bound, exact or edgeworth.")
]


def overrides(detector: str | None, method: str | None) -> dict[str, str]:
    """The options that were given, checked, by their field names in `Requirement`."""
    given = {"detector": (detector, tuple(DETECTORS)), "method": (method, METHODS)}
    return {
        field: parse_option(f"--{field}", text, choice(*options))
        for field, (text, options) in given.items()
        if text is not None
    }
