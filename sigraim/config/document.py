"""A TOML file as parsed data, with the means to point at a key in it."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import tomli

from sigraim.config.syntax import ASSIGNMENT, syntax_error
from sigraim.errors import InputError, Problem, suggest
from sigraim.files import decode_text, is_unicode, read_bytes

MAX_BYTES = 1_000_000
MAX_DEPTH = 16
COMMAND_OF_KIND = {"signal": "check", "position": "raim", "drift": "drift", "locate": "locate"}
KINDS = tuple(COMMAND_OF_KIND)

Location = tuple[str | int, ...]

_HEADER = re.compile(r"\s*(\[\[?)([^\[\]=]+)\]")


@dataclass(frozen=True)
class Document:
    """`data` has its keys in lower case; `raw` is the file as it is stored."""

    path: str
    raw: bytes
    text: str
    data: dict[str, Any]

    @property
    def kind(self) -> str:
        """Which command the file is for."""
        kind = str(self.data.get("kind", "signal")).strip().lower()
        if kind not in KINDS:
            raise self.error(("kind",), f'unknown kind "{kind[:40]}". {suggest(kind, KINDS)}')
        return kind

    def require_kind(self, expected: str) -> None:
        """Refuse a file that is meant for another command."""
        if self.kind != expected:
            command = COMMAND_OF_KIND[self.kind]
            raise self.error(
                ("kind",),
                f'this is a {self.kind} file, for "sigraim {command}"; '
                f'a file with kind = "{expected}" is needed here.',
            )

    def problem(self, location: Location, message: str) -> Problem:
        """A problem at a key such as ("metric", 0, "rate"), with the line that holds it."""
        # A table that stands alone is validated as a list of one, but has no index for the user.
        if len(location) > 1 and location[1] == 0:
            is_lone_table = isinstance(self.data.get(str(location[0])), dict)
            if is_lone_table:
                location = location[:1] + location[2:]
        return Problem(message, self.path, self._line_of(location), _key_text(location) or None)

    def _line_of(self, location: Location) -> int | None:
        """The line of the key or, if it is missing, of the nearest table around it."""
        while location and location not in self._lines:
            location = location[:-1]
        return self._lines.get(location)

    def error(self, location: Location, message: str) -> InputError:
        """An error that holds just one problem."""
        return InputError.of([self.problem(location, message)])

    @cached_property
    def _lines(self) -> dict[Location, int]:
        """The first line of each key. tomli keeps no places, so the text is scanned again."""
        lines: dict[Location, int] = {}
        last_index: dict[Location, int] = {}  # Of each [[array of tables]] so far.
        table: Location = ()
        for number, line in enumerate(self.text.split("\n"), start=1):
            if header := _HEADER.match(line[:300]):
                table = ()
                parts = _key_parts(header[2])
                for depth, part in enumerate(parts, start=1):
                    table += (part,)
                    if depth == len(parts) and header[1] == "[[":
                        last_index[table] = last_index.get(table, -1) + 1
                    if table in last_index:
                        table += (last_index[table],)
                found = table
            elif assignment := ASSIGNMENT.match(line[:300]):
                found = table + _key_parts(assignment[1])
            else:
                continue
            for length in range(1, len(found) + 1):
                lines.setdefault(found[:length], number)
        return lines


def read_document(path: str | os.PathLike[str]) -> Document:
    """Read and parse a TOML file, however it was saved."""
    return parse_document(read_bytes(path, MAX_BYTES), os.fspath(path))


def parse_document(content: str | bytes, path: str = "<text>") -> Document:
    """Parse TOML; `path` names it in errors."""
    raw = content.encode() if isinstance(content, str) else content
    # Text pasted from a page or a PDF has no-break spaces where TOML wants plain ones.
    text = decode_text(raw, path).replace("\u00a0", " ")
    too_deep = InputError(f"nested deeper than the limit of {MAX_DEPTH} levels.", path=path)
    try:
        parsed = tomli.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise syntax_error(error, text, path, is_unicode(raw)) from None
    document = Document(path, raw, text, {})
    repeated: list[Location] = []
    try:
        document.data.update(_lower_keys(parsed, (), repeated))
    except RecursionError:
        raise too_deep from None
    if repeated:
        message = "given twice, in different letter case."
        raise InputError.of(document.problem(location, message) for location in repeated)
    return document


def _key_text(location: Location) -> str:
    """Such as metric[2].rate: users count from 1."""
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location)
    return "".join(parts).lstrip(".")[:200]


def _key_parts(dotted: str) -> tuple[str, ...]:
    return tuple(part.strip(" \t\"'").lower() for part in dotted.split("."))


def _lower_keys(value: Any, location: Location, repeated: list[Location]) -> Any:
    if len(location) > MAX_DEPTH:
        raise RecursionError
    if isinstance(value, list):
        return [_lower_keys(item, (*location, i), repeated) for i, item in enumerate(value)]
    if not isinstance(value, dict):
        return value
    table: dict[str, Any] = {}
    for written, item in value.items():
        key = written.strip().lower()
        item = _lower_keys(item, (*location, key), repeated)
        if key in table:
            repeated.append((*location, key))
        table[key] = item
    return table
