"""The gate: every file gets an entry, whatever is wrong with it or with the others."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from sigraim.config.document import BASE, Document, read_document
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
lazy from sigraim.gate.position_entry import position_entry

# A search costs far more than a verdict, so only the first files that fail get one.
MAX_FILES_ADVISED = 10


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
    found = [
        Entry(str(item.path), problems=[item])
        if isinstance(item, Problem)
        else _guarded(item, partial(read_document, item))
        for item in find_files(paths, warnings.append)
    ]
    documents = [item for item in found if isinstance(item, Document)]
    judged = judge_documents(documents, overrides, seed, progress)
    for document, problem in _duplicate_ids(documents):
        problems = [*judged[document.path].problems, problem]
        judged[document.path] = Entry(document.path, problems=problems, document=document)
    entries = [item if isinstance(item, Entry) else judged[item.path] for item in found]
    if all(entry.skipped for entry in entries):
        warnings.append(NOTHING_JUDGED)
    return GateOutcome(entries, paths, seed, warnings)


def judge_documents(
    documents: Sequence[Document],
    overrides: Mapping[str, str],
    seed: int,
    progress: Progress | None = None,
    advise: bool = True,
) -> dict[str, Entry]:
    """Each file's entry, by its path. With `advise`, the first that fail say what would pass."""
    entries: dict[str, Entry] = {}
    requirements: dict[str, Requirement] = {}
    for number, document in enumerate(documents):
        share = part_of(progress, number / len(documents), (number + 1) / len(documents))
        opened = _guarded(document.path, partial(_opened, document, overrides, share))
        if isinstance(opened, Entry):
            entries[document.path] = opened
        else:
            requirements[document.path] = opened
    assessed = _assessed(requirements, seed, progress)
    entries |= _signal_entries(assessed, MAX_FILES_ADVISED if advise else 0)
    return {each.path: replace(entries[each.path], document=each) for each in documents}


def _duplicate_ids(documents: Sequence[Document]) -> Iterator[tuple[Document, Problem]]:
    """Letter case does not set two ids apart. A file and a link to it are one file."""
    first: dict[str, Document] = {}
    for document in documents:
        other = first.setdefault(document.id.casefold(), document) if document.id else document
        if other is not document and not os.path.samefile(other.path, document.path):
            message = f'"{document.id}" is also the id of {other.path}. Give each file its own.'
            yield document, document.problem(("id",), message)


def _opened(
    document: Document, overrides: Mapping[str, str], progress: Progress | None
) -> Entry | Requirement:
    """Signal files come back unjudged, since they are quicker to judge all together."""
    if document.kind == "signal":
        return requirement_of(document).using(**overrides)
    if document.kind == "position":
        return position_entry(document, progress)
    if document.kind == BASE:
        reason = "A base has no verdict; the files that extend it have."
        return Entry(document.path, BASE, skipped=reason)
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


def _signal_entries(
    assessed: Mapping[str, Assessment | Entry], max_advised: int
) -> dict[str, Entry]:
    entries, failures = {}, 0
    for path, result in assessed.items():
        if isinstance(result, Entry):
            entries[path] = result
            continue
        if not result.available:
            failures += 1
        advise = not result.available and failures <= max_advised
        entries[path] = _guarded(path, partial(signal_entry, path, result, advise))
    return entries


def _guarded[Result](path: str, step: Callable[[], Result]) -> Result | Entry:
    """The step's result or, if it fails in any way, the entry of a broken file."""
    try:
        with in_file(path):
            return step()
    except InputError as error:
        problems = list(error.problems)
    except Exception as error:
        problems = [Problem(f"internal error: {error!r}", path)]
    return Entry(path, problems=problems)
