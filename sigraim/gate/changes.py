"""Which requirement files a change bears on, for the pre-commit hook."""

from __future__ import annotations

import os
import subprocess
from collections.abc import Iterator, Sequence

from sigraim.config.document import Document, read_document
from sigraim.errors import InputError
from sigraim.gate.discovery import find_files


def affected_files(changed: Sequence[str]) -> list[str]:
    """The changed TOML files, and the position files here that name any changed file.

    What git reports counts as changed too: pre-commit does not pass on a file that was deleted,
    nor one that the hook's pattern leaves out, and an almanac may have any name.
    """
    own = [path for path in changed if _is_toml(path)]
    others = {os.path.realpath(path) for path in (*changed, *_git_changes()) if not _is_toml(path)}
    if not others:
        return own
    return own + [path for path in _toml_files() if _names_any(path, others)]


def _git_changes() -> list[str]:
    """What is staged, and what changed in the commits of a push or of `pre-commit --from-ref`."""
    diff = ("diff", "--name-only", "--no-renames", "--relative")
    staged = _git_paths(*diff, "--cached") or []
    start, end = os.environ.get("PRE_COMMIT_FROM_REF"), os.environ.get("PRE_COMMIT_TO_REF")
    if not (start and end):
        return staged
    # Three dots need a common ancestor, which a shallow clone may lack.
    for commits in (f"{start}...{end}", f"{start}..{end}"):
        if (committed := _git_paths(*diff, commits)) is not None:
            return staged + committed
    raise InputError(f"git cannot tell what changed from {start} to {end}. Fetch both.")


def _is_toml(path: str) -> bool:
    return path.lower().endswith(".toml")


def _toml_files() -> list[str]:
    tracked = _git_paths("ls-files")
    if tracked is not None:
        return [path for path in tracked if _is_toml(path)]
    found = find_files([os.curdir], warn=lambda _: None)
    return [item for item in found if isinstance(item, str)]


def _names_any(path: str, targets: set[str]) -> bool:
    try:
        document = read_document(path)
        return document.kind == "position" and bool(_named_paths(document) & targets)
    except InputError:  # It has not changed itself, and may be another tool's file.
        return False


def _git_paths(*arguments: str) -> list[str] | None:
    """The paths that a git command lists, or None outside a repository."""
    try:
        done = subprocess.run(["git", *arguments, "-z"], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    return [os.fsdecode(path) for path in done.stdout.split(b"\0") if path]


def _named_paths(document: Document) -> set[str]:
    """Where each text value would lead as a path, so that no key has to be known here."""
    folder = os.path.dirname(document.path)
    texts = (text for text in _texts(document.data) if text and "\0" not in text)
    return {os.path.realpath(os.path.join(folder, text.replace("\\", "/"))) for text in texts}


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        yield from _texts(list(value.values()))
    elif isinstance(value, list):
        for item in value:
            yield from _texts(item)
