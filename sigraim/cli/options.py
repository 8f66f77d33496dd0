"""Options that several commands share."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from sigraim.errors import at_key

Value = TypeVar("Value")

DEFAULT_SEED = 0


class Format(str, Enum):
    table = "table"
    json = "json"
    csv = "csv"


class PlainFormat(str, Enum):
    table = "table"
    json = "json"


PlainFormatOption = Annotated[
    PlainFormat, typer.Option("--format", case_sensitive=False, help="How to print the result.")
]
FormatOption = Annotated[
    Format, typer.Option("--format", case_sensitive=False, help="How to print the result.")
]
SeedOption = Annotated[
    int, typer.Option("--seed", min=0, metavar="N", help="Seed of the random numbers.")
]
StrictOption = Annotated[
    bool, typer.Option("--strict", help="Exit 1 on a warning about the verdict.")
]
ForceOption = Annotated[bool, typer.Option("--force", help="Overwrite output files that exist.")]
PlotOption = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Draw to a .png, .svg or .pdf file.")
]


def parse_option(flag: str, text: str, parse: Callable[[str], Value]) -> Value:
    """Parse an option's text, naming the flag in any error."""
    with at_key(flag):
        return parse(text)
