"""A TOML file as parsed data, over that of its bases, with the means to point at a key in it."""

import os
import re
from dataclasses import dataclass, replace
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
BASE = "base"
MAX_BASES = 16
MAX_ID_LENGTH = 100
# These keys are about the file, not the requirement. They are read here, and no model has them.
FILE_KEYS = {
    "extends": "A TOML file whose keys this one inherits, from this file's folder.",
    "id": "The requirement's identifier. No two files of a check may share one.",
}
KINDS_WITH_FILE_KEYS = ("signal", "position", BASE)

Location = tuple[str | int, ...]

_HEADER = re.compile(r"\s*(\[\[?)([^\[\]=]+)\]")


@dataclass(frozen=True)
class Document:
    """`raw` is the file as it is stored, and `written` its own keys, in lower case.

    `data` is what the file means: those keys over the data of the `base` that it extends.
    """

    path: str
    raw: bytes
    text: str
    written: dict[str, Any]
    base: Document | None = None

    @cached_property
    def data(self) -> dict[str, Any]:
        if not self._has_file_keys:
            return self.written
        own = {key: value for key, value in self.written.items() if key not in FILE_KEYS}
        if not self.base:
            return own
        inherited = {key: value for key, value in self.base.data.items() if key != "name"}
        if self.base.kind == BASE:
            del inherited["kind"]
        merged: dict[str, Any] = self._merged(inherited, own, ())
        return merged

    def edited(self, data: dict[str, Any]) -> Document:
        """This file, were `data` what it means. Paths still start from the files that hold them."""
        edited = replace(self)
        vars(edited)["data"] = data  # Where the cached property keeps its value.
        return edited

    @property
    def _has_file_keys(self) -> bool:
        return _kind_in(self.written) in KINDS_WITH_FILE_KEYS

    def _merged(self, inherited: Any, own: Any, location: Location) -> Any:
        """Tables merge key by key. Any other value, an array of tables too, replaces the base's."""
        if isinstance(inherited, dict) and isinstance(own, dict):
            return inherited | {
                key: self._merged(inherited.get(key), value, (*location, key))
                for key, value in own.items()
            }
        # To merge or to replace? A wrong guess would drop some of the base's keys in silence.
        if len(location) == 1 and {type(inherited), type(own)} == {dict, list}:
            name = location[0]
            message = (
                f"is [{name}] in one of this file and its base, and [[{name}]] in the other. "
                f"Write both as [{name}] to merge their keys, or both as [[{name}]] to replace."
            )
            raise self.error(location, message)
        return own

    @property
    def id(self) -> str | None:
        """The file's own: it is not inherited."""
        value = self.written.get("id")
        return value.strip() if isinstance(value, str) else None

    @property
    def base_path(self) -> str | None:
        """Where `extends` leads, whether or not a file is there."""
        name = self.written.get("extends")
        if name is None or not self._has_file_keys:
            return None
        if not (isinstance(name, str) and name.lower().endswith(".toml") and name.isprintable()):
            raise self.error(("extends",), 'must name one TOML file, such as "../common.toml".')
        path = os.path.join(os.path.dirname(self.path), name.replace("\\", "/"))
        # After a link to a folder, ".." does not undo the step before it.
        short = os.path.normpath(path)
        return short if os.path.realpath(short) == os.path.realpath(path) else path

    @property
    def chain(self) -> list[Document]:
        """This file, its base, the base of that, and so on."""
        return [self, *self.base.chain] if self.base else [self]

    def holder(self, location: Location) -> Document:
        """The file of the chain that gives this key or, if none does, the table around it."""
        own, inherited = self.written, self.base.data if self.base else None
        for part in location:
            if not (self.base and isinstance(own, dict) and isinstance(inherited, dict)):
                break
            if part not in own:
                is_inherited = part in inherited and location != ("kind",)
                return self.base.holder(location) if is_inherited else self
            own, inherited = own[str(part)], inherited.get(str(part))
        return self

    @property
    def kind(self) -> str:
        """Which command the file is for."""
        kind, known = _kind_in(self.data), (*KINDS, BASE)
        if kind not in known:
            raise self.error(("kind",), f'unknown kind "{kind[:40]}". {suggest(kind, known)}')
        return kind

    def require_kind(self, expected: str) -> None:
        """Refuse a file that is meant for another command."""
        if self.kind == BASE:
            raise self.error(("kind",), "this is a base. Name a file that extends it.")
        if self.kind != expected:
            command = COMMAND_OF_KIND[self.kind]
            raise self.error(
                ("kind",),
                f'this is a {self.kind} file, for "sigraim {command}"; '
                f'a file with kind = "{expected}" is needed here.',
            )

    def problem(self, location: Location, message: str) -> Problem:
        """A problem at a key such as ("metric", 0, "rate"), with the file and line that hold it."""
        # A table that stands alone is validated as a list of one, but has no index for the user.
        if len(location) > 1 and location[1] == 0:
            is_lone_table = isinstance(self.data.get(str(location[0])), dict)
            if is_lone_table:
                location = location[:1] + location[2:]
        holder = self.holder(location)
        return Problem(message, holder.path, holder.line_of(location), _key_text(location) or None)

    def line_of(self, location: Location) -> int | None:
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
    """Read and parse a TOML file, however it was saved, and the files that it extends."""
    return _with_bases(read_alone(path))


def parse_document(content: str | bytes, path: str = "<text>") -> Document:
    """Parse TOML; `path` names it in errors, and `extends` is from its folder."""
    return _with_bases(_parsed(content, path))


def read_alone(path: str | os.PathLike[str]) -> Document:
    """One file, without what it inherits."""
    return _parsed(read_bytes(path, MAX_BYTES), os.fspath(path))


def _with_bases(document: Document, heirs: tuple[str, ...] = ()) -> Document:
    """`heirs` are the paths of the files that led to this one."""
    if "id" in document.written and not 0 < len(document.id or "") <= MAX_ID_LENGTH:
        message = f'must be text of 1 to {MAX_ID_LENGTH} characters in quotes, such as "SYS-123".'
        raise document.error(("id",), message)
    if (path := document.base_path) is None:
        return document
    heirs += (document.path,)
    if os.path.realpath(path) in map(os.path.realpath, heirs):
        raise document.error(("extends",), f"goes in a circle: {' -> '.join((*heirs, path))}.")
    if len(heirs) > MAX_BASES:
        message = f"the chain from {heirs[0]} is over the limit of {MAX_BASES} bases."
        raise document.error(("extends",), message)
    if not os.path.isfile(path):
        message = f"there is no file {path[:500]}. The path is taken from this file's folder."
        raise document.error(("extends",), message)
    base = _with_bases(read_alone(path), heirs)
    if base.kind not in KINDS_WITH_FILE_KEYS:
        raise document.error(("extends",), f"{path} is a {base.kind} file, and cannot be a base.")
    whole = replace(document, base=base)
    _ = whole.data  # A file that cannot be merged is refused now, and not at its first use.
    return whole


def _kind_in(data: dict[str, Any]) -> str:
    return str(data.get("kind", "signal")).strip().lower()


def _parsed(content: str | bytes, path: str) -> Document:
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
        document.written.update(_lower_keys(parsed, (), repeated))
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
