"""What a verdict is computed from: a file's keys, and the data files that they name."""

import hashlib
import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sigraim.config.document import Document
from sigraim.gate.loosening import Edit, loosens

_ALMANAC = ("scenario", "almanac")
# The arrays of tables, and the keys by which a table is known when their order changes.
_LABELS = {
    "metric": ("name", "type"),
    "threat": ("name",),
    "site": ("name",),
    "satellite": ("id",),
    "outage": ("satellite",),
}


@dataclass(frozen=True)
class InputChange:
    """A key whose value differs. None stands for a key that is not given.

    `file` holds the key, which may be a base.
    """

    key: str
    before: Any
    after: Any
    file: str
    looser: bool


def data_files(document: Document) -> list[str]:
    """The almanacs that a file names, whether or not it is valid."""
    scenario = document.data.get("scenario")
    names = scenario.get("almanac", []) if isinstance(scenario, dict) else []
    folder = os.path.dirname(document.holder(_ALMANAC).path)
    return [
        os.path.join(folder, name.replace("\\", "/"))
        for name in (names if isinstance(names, list) else [names])
        if isinstance(name, str) and name.isprintable()
    ]


def file_hash(path: str) -> str | None:
    """The SHA-256 of a data file, or None if it cannot be read."""
    if not os.path.isfile(path):
        return None
    try:
        with open(path, "rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return None


def changed_inputs(before: Document, after: Document) -> list[InputChange]:
    """Between what the two files mean, so a key that only moved into a base has not changed."""
    changes = []
    if before.id != after.id:
        changes.append(InputChange("id", before.id, after.id, after.path, looser=False))
    for key, edit in _differences(before.data, after.data):
        file = after.holder(edit.keys).path
        changes.append(InputChange(key, edit.before, edit.after, file, loosens(edit)))
    old, new = (
        [f"SHA-256 {(file_hash(path) or 'unknown')[:12]}" for path in data_files(each)]
        for each in (before, after)
    )
    if old and new and old != new:
        file = after.holder(_ALMANAC).path
        changes.append(InputChange("scenario.almanac (contents)", old, new, file, looser=False))
    return changes


def _differences(
    old: dict[str, Any], new: dict[str, Any], keys: tuple[str, ...] = (), shown: str = ""
) -> Iterator[tuple[str, Edit]]:
    """Each edit within a table, with its key as shown, such as metric[cn0].tuned.mean."""
    for key in {**old, **new}:
        if old.get(key) == new.get(key):
            continue
        here = (*keys, key)
        for label, before, after in _pairs(here, old.get(key), new.get(key)):
            name = f"{shown}{key}[{label}]" if label else f"{shown}{key}"
            if not keys and not label and {type(before), type(after)} == {dict, type(None)}:
                before, after = before or {}, after or {}  # A table of defaults, as [detector].
            # A state and a calibration each have a meaning only as a whole.
            is_whole = keys == ("metric",)
            if isinstance(before, dict) and isinstance(after, dict) and not is_whole:
                yield from _differences(before, after, here, f"{name}.")
            else:
                yield name, Edit(here, before, after, old, new)


def _pairs(keys: tuple[str, ...], old: Any, new: Any) -> Iterator[tuple[str, Any, Any]]:
    """The two values. Of arrays of tables, each table with its namesake, or with None."""
    if not (len(keys) == 1 and keys[0] in _LABELS):
        yield "", old, new
        return
    before, after = _by_label(keys[0], old), _by_label(keys[0], new)
    for label in {**before, **after}:
        yield label, before.get(label), after.get(label)


def _by_label(array: str, value: Any) -> dict[str, Any]:
    tables: dict[str, Any] = {}
    seen: Counter[str] = Counter()
    for table in value if isinstance(value, list) else [] if value is None else [value]:
        given = table if isinstance(table, dict) else {}
        label = str(next((given[key] for key in _LABELS[array] if given.get(key)), array))
        seen[label] += 1
        while label in tables:
            label += f"-{seen[label]}"
        tables[label] = table
    return tables
