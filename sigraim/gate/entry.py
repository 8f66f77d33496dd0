"""The gate's results, in the shape that every format of `check` prints."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from sigraim.config.document import Document
from sigraim.errors import Problem
from sigraim.gate.inputs import InputChange
from sigraim.notices import Notice
from sigraim.output.blocks import Block
from sigraim.output.views import Drawing

Status = Literal["error", "unavailable", "available", "skipped"]
_WORST_FIRST: tuple[Status, ...] = ("error", "unavailable", "available")


@dataclass(frozen=True)
class Finding:
    """One verdict within a file: a test case in JUnit, an annotation on GitHub."""

    name: str
    available: bool
    summary: str


@dataclass(frozen=True)
class Measure:
    """The figure that decides a file, such as a risk or an error, and the most that it may be.

    `log_figure` is a natural logarithm, since a risk may be too small for a double. A probability
    or a share has no `unit`. `kind` says whether the figure is a bound, exact or an estimate.
    """

    name: str
    log_figure: float
    budget: float
    kind: str
    unit: str = ""
    required_margin: float = 1

    @classmethod
    def of(cls, name: str, figure: float, budget: float, kind: str, unit: str = "") -> Measure:
        """From the figure itself. One that is not a number counts as infinite."""
        log_figure = -math.inf if figure <= 0 else math.log(figure) if figure > 0 else math.inf
        return cls(name, log_figure, budget, kind, unit)

    @property
    def log_margin(self) -> float:
        """The margin is the budget over the figure."""
        return math.log(self.budget) - self.log_figure


@dataclass(frozen=True)
class Entry:
    """A file that was judged, is broken (`problems`) or has no verdict (`skipped`, the reason).

    The views are functions, so that a large gate builds only the one that it prints.
    """

    path: str
    kind: str | None = None
    name: str | None = None
    findings: Sequence[Finding] = ()
    problems: Sequence[Problem] = ()
    skipped: str | None = None
    measure: Measure | None = None
    thresholds: Mapping[str, float] = field(default_factory=dict)
    """Those of the deciding detector, by the name of the test that each belongs to."""
    sources: Callable[[], Mapping[str, str]] = field(default=dict)
    """For each figure, the paper and the theorem behind it."""
    blocks: Callable[[], Sequence[Block]] = field(default=list)
    json_fields: Callable[[], Mapping[str, Any]] = field(default=dict)
    csv_rows: Callable[[], Sequence[Mapping[str, object]]] = field(default=list)
    assumptions: Callable[[], Sequence[str]] = field(default=list)
    figure: Drawing | None = None
    document: Document | None = None
    warnings: Sequence[Notice] = ()
    """Sentences that bear on the verdict, and fail --strict."""
    is_extrapolated: bool = False
    """Whether a budget is beyond what the data of a calibration can support."""
    is_sampled: bool = False
    """Whether the seed played a part."""

    @property
    def id(self) -> str | None:
        return self.document.id if self.document else None

    @property
    def available(self) -> bool:
        """True only for a file that was judged and passed throughout."""
        judged = bool(self.findings) and not self.problems
        return judged and all(finding.available for finding in self.findings)

    @property
    def status(self) -> Status:
        if self.problems:
            return "error"
        if self.skipped:
            return "skipped"
        return "available" if self.available else "unavailable"


@dataclass(frozen=True)
class FileChange:
    """A file that differs from an earlier commit. It has no entry where it was not judged."""

    path: str
    before: Entry | None
    after: Entry | None
    inputs: Sequence[InputChange] = ()

    @property
    def status(self) -> Literal["added", "removed", "changed"]:
        return "added" if not self.before else "changed" if self.after else "removed"

    @property
    def loosened(self) -> list[str]:
        """The keys that now ask for less."""
        return [each.key for each in self.inputs if each.looser]

    @property
    def starts_to_pass(self) -> bool:
        return bool(self.before and self.after and self.after.available > self.before.available)

    @property
    def thresholds(self) -> dict[str, tuple[float | None, float | None]]:
        """Each that differs, before and after."""
        if not (self.before and self.after):
            return {}
        old, new = self.before.thresholds, self.after.thresholds
        pairs = {name: (old.get(name), new.get(name)) for name in {**old, **new}}
        return {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}


@dataclass(frozen=True)
class Review:
    """The changes since `commit`, which the user named as `revision`."""

    revision: str
    commit: str
    changes: Sequence[FileChange]


@dataclass(frozen=True)
class GateOutcome:
    """All that one run of the gate found. `warnings` are those that belong to no entry."""

    entries: Sequence[Entry]
    paths: Sequence[str]
    seed: int
    warnings: Sequence[Notice] = ()
    strict: bool = False
    verbose: bool = False
    review: Review | None = None

    @property
    def status(self) -> Status:
        """The worst of the files' statuses."""
        present = {entry.status for entry in self.entries}
        return next((status for status in _WORST_FIRST if status in present), "skipped")

    @property
    def all_warnings(self) -> list[Notice]:
        """Every warning, those of an entry behind its path."""
        of_files = (each.about(entry.path) for entry in self.entries for each in entry.warnings)
        return [*self.warnings, *of_files]
