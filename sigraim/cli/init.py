"""`sigraim init`."""

from __future__ import annotations

from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

from sigraim.cli.options import ForceOption, PlainFormat, PlainFormatOption
from sigraim.errors import InputError
from sigraim.files import write_atomic
from sigraim.output.blocks import printable
from sigraim.output.json_format import show_json
from sigraim.signal.file.template import starter_file

DEFAULT_NAME = "sigraim.toml"


class MetricName(str, Enum):
    cn0 = "cn0"
    dll = "dll"
    dllout = "dllout"
    sam = "sam"


def command(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]", help=f"Where to write: {DEFAULT_NAME} by default, - to print."
        ),
    ] = None,
    metric: Annotated[
        MetricName, typer.Option(case_sensitive=False, help="The metric to monitor.")
    ] = MetricName.cn0,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="The same as FILE.")
    ] = None,
    output_format: PlainFormatOption = PlainFormat.table,
    force: ForceOption = False,
) -> int:
    """Write a commented requirement file to start from."""
    if file and output:
        raise InputError("name the file once: as FILE or with --output.")
    path = str(file or output or DEFAULT_NAME)
    metric_type = metric.value.removesuffix("out")
    text = starter_file(metric_type)
    if path != "-":
        write_atomic(path, text, force)
    if output_format is PlainFormat.json:
        show_json({"path": path, "metric": metric_type, "text": text})
    elif path == "-":
        print(text, end="")
    else:
        print(printable(f"Wrote {path}. Put in your own figures, then run: sigraim check {path}"))
    return 0
