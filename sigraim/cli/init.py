"""`sigraim init`."""

import shlex
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from sigraim.cli.options import ForceOption, PlainFormat, PlainFormatOption
from sigraim.cli.present import present
from sigraim.config.document import COMMAND_OF_KIND, Document, parse_document, read_document
from sigraim.config.examples import companions, examples, find_example
from sigraim.errors import InputError
from sigraim.files import write_together
from sigraim.output.blocks import Table, Text
from sigraim.output.views import Views
lazy from sigraim.signal.file.template import starter_file

DEFAULT_NAME = "sigraim.toml"

# The example that a file of each other kind starts from.
_STARTERS = {
    "position": "position/airport",
    "drift": "drift/clock",
    "locate": "locate/two-aircraft",
}


class Kind(StrEnum):
    signal = "signal"
    position = "position"
    drift = "drift"
    locate = "locate"


class MetricName(StrEnum):
    cn0 = "cn0"
    dll = "dll"
    dllout = "dllout"
    sam = "sam"


def command(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="FILE",
            help=f"Where to write: {DEFAULT_NAME} or the example's name by default; - prints it.",
        ),
    ] = None,
    kind: Annotated[
        Kind | None, typer.Option(case_sensitive=False, help="The kind of file, by default signal.")
    ] = None,
    metric: Annotated[
        MetricName | None,
        typer.Option(case_sensitive=False, help="A signal file's metric, by default cn0."),
    ] = None,
    example: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Write this example, and the files that it refers to."),
    ] = None,
    list_examples: Annotated[bool, typer.Option("--list", help="Name the examples.")] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="The same as FILE.")
    ] = None,
    output_format: PlainFormatOption = PlainFormat.table,
    force: ForceOption = False,
) -> int:
    """Write a commented file to start from, or an example.

    Example: sigraim init --metric dll mine.toml
    sigraim init --example position/world
    """
    if list_examples:
        present(_listing(), output_format)
        return 0
    if file and output:
        raise InputError("name the file once: as FILE or with --output.")
    if example is not None and (kind or metric):
        raise InputError("--example goes with neither --kind nor --metric.")
    if metric and kind not in (None, Kind.signal):
        raise InputError("--metric is for a signal file only.")

    source_name = _STARTERS.get(kind.value) if kind else example
    if source_name is None:
        metric_type = (metric or MetricName.cn0).value.removesuffix("out")
        text, beside, default_name = starter_file(metric_type), [], DEFAULT_NAME
    else:
        source = find_example(source_name)
        metric_type, text, beside = None, source.read_text(encoding="utf-8"), companions(source)
        default_name = source.name if example else DEFAULT_NAME
    path = str(file or output or default_name)
    if path == "-" and output_format is PlainFormat.table:
        sys.stdout.write(text)
        return 0
    written = [] if path == "-" else _write(Path(path), text, beside, force)
    document = parse_document(text, path)
    views = Views(
        path=path,
        blocks=lambda: [
            Text(f"Wrote {' and '.join(written)}. Put in your own figures, then run:"),
            Text(f"  sigraim {_next_command(document)}"),
        ],
        json_fields=lambda: {
            "kind": document.kind,
            "metric": metric_type,
            "text": text,
            "files": written,
        },
    )
    present(views, output_format)
    return 0


def _write(path: Path, text: str, beside: list[Path], force: bool) -> list[str]:
    """Writes all or nothing."""
    contents: dict[Path, str | bytes] = {path: text}
    for source in beside:
        if source.name == path.name:
            raise InputError("is the name of a file that the example refers to.", path=path)
        contents[path.parent / source.name] = source.read_bytes()
    write_together(contents, force)
    return [str(target) for target in contents]


def _next_command(document: Document) -> str:
    line = f"{COMMAND_OF_KIND[document.kind]} {shlex.quote(document.path)}"
    needs_log = document.data.get("model", {}).get("type") == "clock"
    return f"{line} LOG" if needs_log else line


def _listing() -> Views:
    documents = {name: read_document(file) for name, file in examples().items()}
    records = [
        {"name": name, "kind": document.kind, "title": document.data.get("name", "")}
        for name, document in documents.items()
    ]
    rows = [[record["name"], record["title"]] for record in records]
    return Views(
        path=None,
        blocks=lambda: [Table(["Example", "Title"], rows, "ll", keys=2)],
        json_fields=lambda: {"examples": records},
    )
