"""Which requirement files a change bears on, for the pre-commit hook."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress

from sigraim.config.document import BASE, MAX_BASES, read_alone, read_document
from sigraim.errors import InputError
from sigraim.gate.discovery import find_files
from sigraim.gate.git import listed
from sigraim.gate.inputs import data_files


def affected_files(changed: Sequence[str]) -> list[str]:
    """The changed TOML files, and the files here that rest on a changed file or share its id.

    What git reports counts as changed too: pre-commit does not pass on a file that was deleted,
    nor one that the hook's pattern leaves out, and an almanac may have any name.
    """
    own = [path for path in changed if _is_toml(path)]
    targets = {os.path.realpath(path) for path in (*changed, *_git_changes())}
    if not targets:
        return []
    ids = set(map(_id_of, own)) - {None}
    others = [
        path
        for path in _toml_files()
        if targets.intersection(_rests_on(path)) or (ids and _id_of(path) in ids)
    ]
    return [path for path in dict.fromkeys([*own, *others]) if not _is_sound_base(path)]


def _git_changes() -> list[str]:
    """What is staged, and what changed in the commits of a push or of `pre-commit --from-ref`."""
    diff = ("diff", "--name-only", "--no-renames", "--relative")
    staged = listed(*diff, "--cached") or []
    start, end = os.environ.get("PRE_COMMIT_FROM_REF"), os.environ.get("PRE_COMMIT_TO_REF")
    if not (start and end):
        return staged
    # Three dots need a common ancestor, which a shallow clone may lack.
    for commits in (f"{start}...{end}", f"{start}..{end}"):
        if (committed := listed(*diff, commits)) is not None:
            return staged + committed
    raise InputError(f"git cannot tell what changed from {start} to {end}. Fetch both.")


def _is_toml(path: str) -> bool:
    return path.lower().endswith(".toml")


def _toml_files() -> list[str]:
    tracked = listed("ls-files")
    if tracked is not None:
        return [path for path in tracked if _is_toml(path)]
    found = find_files([os.curdir], warn=lambda _: None)
    return [item for item in found if isinstance(item, str)]


def _rests_on(path: str) -> Iterator[str]:
    """A file's bases and almanacs, as far as they can be told: one may be broken or gone."""
    with suppress(InputError):  # If it is broken itself, it may be another tool's file.
        document = read_alone(path)
        for _ in range(MAX_BASES + 1):
            if not (base := document.base_path):
                break
            yield os.path.realpath(base)
            if not os.path.isfile(base):
                return
            document = read_alone(base)
        if (document := read_document(path)).kind == "position":
            yield from map(os.path.realpath, data_files(document))


def _id_of(path: str) -> str | None:
    with suppress(InputError):
        return (read_alone(path).id or "").casefold() or None
    return None


def _is_sound_base(path: str) -> bool:
    """Such a file has no verdict to give, and alone would fail --strict."""
    with suppress(InputError):
        return read_document(path).kind == BASE
    return False
