"""The gate: every file gets an entry, whatever is wrong with it or with the others."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from sigraim.config.document import Document, read_document
from sigraim.config.validation import validate
from sigraim.errors import InputError, Problem, in_file
from sigraim.gate.discovery import find_files
from sigraim.gate.entry import Entry, GateOutcome
from sigraim.gate.kinds import file_model
from sigraim.gate.signal_entry import signal_entry
from sigraim.gate.warnings import NOTHING_JUDGED
from sigraim.notices import Notice
from sigraim.progress import part_of
from sigraim.signal.assess import Assessment, assess, assess_all
from sigraim.signal.file.load import requirement_of
from sigraim.signal.requirement import Requirement
from sigraim.types import Progress

# A search costs far more than a verdict, so only the first files that fail get one.
MAX_FILES_ADVISED = 10

Result = TypeVar("Result")


def judge(
    paths: Sequence[str],
    overrides: Mapping[str, str],
    seed: int,
    progress: Progress | None = None,
) -> GateOutcome:
    """An entry for each file named, and each file below a folder named.

    `overrides` sets the detector or method of every signal-level file.
    """
    warnings: list[Notice] = []
    found = find_files(paths, warnings.append)
    entries: dict[str, Entry] = {}
    documents: dict[str, Document] = {}
    requirements: dict[str, Requirement] = {}

    def open_file(path: str, share: Progress | None) -> Entry | Requirement:
        documents[path] = read_document(path)
        return _opened(documents[path], overrides, share)

    for number, item in enumerate(found):
        if isinstance(item, Problem):
            entries[str(item.path)] = Entry(str(item.path), problems=[item])
            continue
        share = part_of(progress, number / len(found), (number + 1) / len(found))
        opened = _guarded(item, partial(open_file, item, share))
        if isinstance(opened, Entry):
            entries[item] = opened
        else:
            requirements[item] = opened
    entries |= _signal_entries(_assessed(requirements, seed, progress))

    order = [item if isinstance(item, str) else str(item.path) for item in found]
    ordered = [replace(entries[path], document=documents.get(path)) for path in order]
    if all(entry.skipped for entry in ordered):
        warnings.append(NOTHING_JUDGED)
    return GateOutcome(ordered, paths, seed, warnings)


def _opened(
    document: Document, overrides: Mapping[str, str], progress: Progress | None
) -> Entry | Requirement:
    """Signal files come back unjudged, since they are quicker to judge all together."""
    if document.kind == "signal":
        return requirement_of(document).using(**overrides)
    if document.kind == "position":
        from sigraim.gate.position_entry import position_entry

        return position_entry(document, progress)
    # It is validated all the same, or a wrong kind would switch a requirement off.
    validate(document, file_model(document.kind))
    reason = f'A {document.kind} file has no verdict here; "sigraim {document.kind}" runs it.'
    return Entry(document.path, document.kind, document.data.get("name"), skipped=reason)


def _assessed(
    requirements: Mapping[str, Requirement], seed: int, progress: Progress | None
) -> Mapping[str, Assessment | Entry]:
    try:
        assessments = assess_all(list(requirements.values()), seed, progress)
    except Exception:  # Go one by one, to find the file that is to blame.
        return {
            path: _guarded(path, partial(assess, requirement, seed))
            for path, requirement in requirements.items()
        }
    return dict(zip(requirements, assessments, strict=True))


def _signal_entries(assessed: Mapping[str, Assessment | Entry]) -> dict[str, Entry]:
    entries, failures = {}, 0
    for path, result in assessed.items():
        if isinstance(result, Entry):
            entries[path] = result
            continue
        if not result.available:
            failures += 1
        advise = not result.available and failures <= MAX_FILES_ADVISED
        entries[path] = _guarded(path, partial(signal_entry, path, result, advise))
    return entries


def _guarded(path: str, step: Callable[[], Result]) -> Result | Entry:
    """The step's result or, if it fails in any way, the entry of a broken file."""
    try:
        with in_file(path):
            return step()
    except InputError as error:
        problems = list(error.problems)
    except Exception as error:
        problems = [Problem(f"internal error: {error!r}", path)]
    return Entry(path, problems=problems)
