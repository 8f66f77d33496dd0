"""`check --against`: what a change did to each file's inputs, verdict, margin and thresholds."""

import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from sigraim.config.document import Document, read_document
from sigraim.errors import InputError, Problem
from sigraim.gate.api import judge_documents
from sigraim.gate.discovery import find_files
from sigraim.gate.entry import Entry, FileChange, GateOutcome, Review
from sigraim.gate.git import GitError, Repository, Snapshot
from sigraim.gate.inputs import changed_inputs, data_files
from sigraim.gate.warnings import of_review
from sigraim.types import Progress

_FLAG = "--against"
_UNREADABLE = Problem("could not be read at that commit.")


def find_commit(paths: Sequence[str], revision: str) -> tuple[Repository, str]:
    """The repository of the paths and the commit in it, or an error that says what to do."""
    try:
        repository = Repository.around(paths[0])
    except GitError as error:
        message = f"needs the files in a git repository. Run it in a clone, or leave {_FLAG} out."
        raise InputError(f"{message} Here, {error}", key=_FLAG) from None
    for path in paths:
        if repository.name_of(path) is None:
            message = f"{path} is outside the repository {repository.root}. Check it by itself."
            raise InputError(message, key=_FLAG)
    if commit := repository.commit(revision):
        return repository, commit
    remedy = 'Check the name, or run "git fetch". A branch of the remote is named as origin/main.'
    if repository.is_shallow:
        remedy = (
            'The clone is shallow: run "git fetch --unshallow", or set "fetch-depth: 0" on GitHub '
            'and "GIT_DEPTH: 0" on GitLab.'
        )
    raise InputError(f'there is no commit "{revision[:100]}" here. {remedy}', key=_FLAG)


def reviewed(
    outcome: GateOutcome,
    revision: str,
    overrides: Mapping[str, str],
    progress: Progress | None = None,
) -> GateOutcome:
    """The outcome, with its changes since the revision. Both sides get the same options."""
    repository, commit = find_commit(outcome.paths, revision)
    files = (each for each in outcome.entries if not (each.skipped or os.path.isdir(each.path)))
    now = {os.path.abspath(entry.path): entry for entry in files}
    with tempfile.TemporaryDirectory(prefix="sigraim-") as scratch:
        snapshot = Snapshot(repository, commit, scratch)
        then = dict(_files_then(outcome.paths, repository, snapshot))
        shown = {os.path.abspath(path): path for path in then}
        documents: dict[str, Document] = {}
        for name, path in shown.items():
            with suppress(InputError):
                documents[name] = read_document(then[path])
        snapshot.fetch(path for each in documents.values() for path in data_files(each))
        inputs = {
            name: changed_inputs(documents[name], entry.document)
            for name, entry in now.items()
            if entry.document and name in documents
        }
        # The same inputs give the same figures, so only the others are judged again.
        same = {name for name, changes in inputs.items() if not changes}
        differing = [each for name, each in documents.items() if name not in same]
        judged = judge_documents(differing, overrides, outcome.seed, progress, advise=False)

    changes = []
    for name in {**now, **shown}:
        if name in same:
            continue
        before = None
        if name in shown:
            before = judged.get(then[shown[name]]) or Entry(shown[name], problems=[_UNREADABLE])
        if before and before.skipped:
            before = None
        if after := now.get(name):
            changes.append(
                FileChange(after.path, before, after, inputs.get(name, []) if before else [])
            )
        elif before:
            changes.append(FileChange(shown[name], before, None))
    review = Review(revision, commit, changes)
    return replace(outcome, review=review, warnings=[*outcome.warnings, *of_review(review)])


def _files_then(
    paths: Sequence[str], repository: Repository, snapshot: Snapshot
) -> Iterator[tuple[str, str]]:
    """Each file that the paths held: as it would be named now, and its place in the snapshot."""
    tops = [os.path.join(snapshot.root, repository.name_of(path) or "") for path in paths]
    snapshot.fetch(tops)  # A file that is named may have any ending.
    for path, top in zip(paths, tops, strict=True):
        if not os.path.isdir(top):
            if os.path.lexists(top):
                yield path, top
            continue
        for found in find_files([top], warn=lambda _: None):
            if isinstance(found, str):
                below = os.path.join(path, os.path.relpath(found, top))
                yield below.removeprefix("." + os.sep), found
