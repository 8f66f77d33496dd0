"""Finding the requirement files below a folder, so that none is passed over in silence."""

import os
from collections.abc import Callable, Iterable, Iterator

from sigraim.errors import Problem
from sigraim.gate.warnings import MISTYPED_ENDING
from sigraim.notices import Notice

_MISTYPED_ENDINGS = (".toml.txt", ".tml", ".tmol", ".tolm", ".tom", ".otml", ".tomll")


def find_files(paths: Iterable[str], warn: Callable[[Notice], None]) -> list[str | Problem]:
    """Each file once, in order, with a `Problem` in place of what could not be searched."""
    found: dict[str | Problem, str | Problem] = {}
    for path in paths:
        items: list[str | Problem] = [path]
        if os.path.isdir(path):
            items = list(_below(path, set(), warn))
        if not items:
            items = [Problem("no .toml requirement file in this folder.", path)]
        for item in items:
            identity = os.path.abspath(item) if isinstance(item, str) else item
            found.setdefault(identity, item)
    return list(found.values())


def _below(folder: str, seen: set[str], warn: Callable[[Notice], None]) -> Iterator[str | Problem]:
    if (real := os.path.realpath(folder)) in seen:  # Links to folders are followed, but once.
        return
    seen.add(real)
    try:
        with os.scandir(folder) as listing:
            entries = sorted(listing, key=lambda entry: entry.name)
    except OSError as error:
        yield Problem(f"cannot list this folder: {error.strerror}.", folder)
        return
    for entry in entries:
        path, name = entry.path.removeprefix("." + os.sep), entry.name.lower()
        if os.path.isdir(path):
            if not name.startswith("."):
                yield from _below(path, seen, warn)
        elif name.endswith(".toml") and name != "pyproject.toml":
            yield path if os.path.isfile(path) else Problem("is not an ordinary file.", path)
        elif name.endswith(_MISTYPED_ENDINGS):
            warn(MISTYPED_ENDING.about(path))
