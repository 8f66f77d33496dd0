"""Options that several commands share."""

from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from sigraim.errors import at_key
lazy from sigraim.config.units import convert

DEFAULT_SEED = 0


class Format(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"


class PlainFormat(StrEnum):
    table = "table"
    json = "json"


FORMAT = typer.Option("--format", case_sensitive=False, help="How to print the result.")
PlainFormatOption = Annotated[PlainFormat, FORMAT]
FormatOption = Annotated[Format, FORMAT]
SeedOption = Annotated[
    int, typer.Option("--seed", min=0, metavar="N", help="Seed of the random numbers.")
]
StrictOption = Annotated[
    bool, typer.Option("--strict", help="Exit 1 on a warning about the verdict.")
]
MaxBlindOption = Annotated[
    str, typer.Option(metavar="SHARE", help="Exit 1 if more of the time than this was not tested.")
]
ForceOption = Annotated[bool, typer.Option("--force", help="Overwrite output files that exist.")]
PlotOption = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Draw to a .png, .svg or .pdf file.")
]


def parse_option[Value](flag: str, text: str, parse: Callable[[str], Value]) -> Value:
    """Parse an option's text, naming the flag in any error."""
    with at_key(flag):
        return parse(text)


def parse_max_blind(text: str) -> float:
    """The share of time that --max-blind allows."""
    with at_key("--max-blind"):
        share = float(convert(text, {"%": 0.01}))
        if not 0 <= share <= 1:
            raise ValueError(f"must be from 0% to 100%, such as 10% or 0.1, not {text}.")
    return share
