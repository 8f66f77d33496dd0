"""The gate: every file gets an entry, whatever is wrong with it or with the others."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

from sigraim.config.document import Document, read_document
from sigraim.config.validation import validate
from sigraim.detection.exact.figures import MAX_EXACT_WINDOW
from sigraim.errors import InputError, Problem, in_file
from sigraim.gate.discovery import find_files
from sigraim.gate.entry import Entry
from sigraim.gate.kinds import file_model
from sigraim.gate.signal_entry import signal_entry
from sigraim.signal.assess import Assessment, assess, assess_all
from sigraim.signal.file.load import requirement_of
from sigraim.signal.requirement import Requirement
from sigraim.types import Progress

# A search costs far more than a verdict, so only the first files that fail get one.
FILES_ADVISED = 10

Outcome = TypeVar("Outcome")


@dataclass
class Gate:
    """`overrides` sets the detector or method of every signal-level file."""

    overrides: Mapping[str, str]
    seed: int
    progress: Progress | None = None
    _documents: dict[str, Document] = field(default_factory=dict, init=False)
    _failures: int = field(default=0, init=False)

    def judge(self, paths: Iterable[str], warn: Callable[[str], None]) -> list[Entry]:
        """An entry for each file named, and each file below a folder named."""
        opened: dict[str, Entry | Requirement] = {}
        for item in find_files(paths, warn):
            if isinstance(item, Problem):
                opened[str(item.path)] = Entry(str(item.path), problems=[item])
            else:
                opened[item] = _guarded(item, self._open, item)
        signal = {path: item for path, item in opened.items() if isinstance(item, Requirement)}
        for path in (path for path, requirement in signal.items() if _is_slow(requirement)):
            warn(f"{path}: for windows this long, the exact method can take a minute per metric.")
        judged = self._signal_entries(signal)
        entries = (item if isinstance(item, Entry) else judged[p] for p, item in opened.items())
        return [replace(entry, document=self._documents.get(entry.path)) for entry in entries]

    def _open(self, path: str) -> Entry | Requirement:
        document = self._documents[path] = read_document(path)
        if document.kind == "signal":
            return requirement_of(document).using(**self.overrides)
        if document.kind == "position":
            from sigraim.gate.position_entry import position_entry

            return position_entry(document, self.progress)
        # It is validated all the same, or a wrong kind would switch a requirement off.
        validate(document, file_model(document.kind))
        reason = f'A {document.kind} file has no verdict here; "sigraim {document.kind}" runs it.'
        return Entry(path, document.kind, document.data.get("name"), skipped=reason)

    def _signal_entries(self, files: dict[str, Requirement]) -> dict[str, Entry]:
        try:
            results = assess_all(list(files.values()), self.seed, self.progress)
            return {
                path: self._entry(path, each) for path, each in zip(files, results, strict=True)
            }
        except Exception:  # Go one by one, to find the file that is to blame.
            return {path: _guarded(path, self._alone, path, files[path]) for path in files}

    def _alone(self, path: str, requirement: Requirement) -> Entry:
        return self._entry(path, assess(requirement, self.seed))

    def _entry(self, path: str, assessment: Assessment) -> Entry:
        self._failures += not assessment.available
        if assessment.available or self._failures > FILES_ADVISED:
            return signal_entry(path, assessment)
        from sigraim.signal.solve import nearest

        return signal_entry(path, assessment, nearest(assessment))


def _is_slow(requirement: Requirement) -> bool:
    windows = (requirement.task(metric).m for metric in requirement.metrics)
    return requirement.method == "exact" and any(
        MAX_EXACT_WINDOW / 2 < m <= MAX_EXACT_WINDOW for m in windows
    )


def _guarded(path: str, step: Callable[..., Outcome], *arguments: object) -> Outcome | Entry:
    try:
        with in_file(path):
            return step(*arguments)
    except InputError as error:
        problems = list(error.problems)
    except Exception as error:
        problems = [Problem(f"internal error: {error!r}", path)]
    return Entry(path, problems=problems)
