"""`sigraim schema`."""

import json
from typing import Annotated

import typer

from sigraim.cli.options import PlainFormat, PlainFormatOption, parse_option
lazy from sigraim.config.document import KINDS
lazy from sigraim.config.units import choice
lazy from sigraim.gate.kinds import json_schema


def command(
    kind: Annotated[
        str, typer.Option("--kind", metavar="KIND", help="signal, position, drift or locate.")
    ] = "signal",
    output_format: PlainFormatOption = PlainFormat.json,
) -> int:
    """Print the JSON Schema of a requirement file, for editors.

    The output is JSON in either format.

    Example: sigraim schema --kind position > position.schema.json
    """
    print(json.dumps(json_schema(parse_option("--kind", kind, choice(*KINDS))), indent=2))
    return 0
