"""Strict JSON, in one envelope for every command."""

import json
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sigraim._version import __version__
from sigraim.notices import Notice

SCHEMA = 1


def envelope(
    path: str | None, notices: Sequence[Notice], seed: int | None = None
) -> dict[str, Any]:
    """The fields that every result has. `seed` is None where chance played no part."""
    coded = [{"code": n.code, "severity": n.severity.value, "text": n} for n in notices]
    fields: dict[str, Any] = {"schema": SCHEMA, "version": __version__, "path": path}
    fields |= {"warnings": list(notices), "notices": coded}
    return fields if seed is None else {**fields, "seed": seed}


def show_json(fields: Mapping[str, Any]) -> None:
    """Print the fields on standard output. A figure that does not exist must be None, not NaN.

    A field that is an iterator is printed as a list, an item to a line, and never held whole.
    """
    # All else is encoded first, so that a failure leaves no half of a document behind.
    values = {
        key: value if isinstance(value, Iterator) else _encoded(value, 2).replace("\n", "\n  ")
        for key, value in fields.items()
    }
    separator = "{"
    for key, value in values.items():
        sys.stdout.write(f"{separator}\n  {_encoded(key)}: ")
        sys.stdout.writelines([value] if isinstance(value, str) else _streamed(value))
        separator = ","
    sys.stdout.write("\n}\n")


def json_line(fields: Mapping[str, Any]) -> str:
    return _encoded(fields)


def plain(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The fields as a reader of their JSON gets them: dicts, lists, text and numbers."""
    whole = {key: list(v) if isinstance(v, Iterator) else v for key, v in fields.items()}
    read: dict[str, Any] = json.loads(_encoded(whole))
    return read


def _streamed(items: Iterator[Any]) -> Iterator[str]:
    yield "["
    separator = ""
    for item in items:
        yield f"{separator}\n    {_encoded(item)}"
        separator = ","
    yield "\n  ]"


def _encoded(value: Any, indent: int | None = None) -> str:
    text = json.dumps(value, indent=indent, allow_nan=False, default=lambda array: array.tolist())
    # The same JSON, in which no CI service finds a command such as ##[error].
    return text.replace("##", "#\\u0023")
