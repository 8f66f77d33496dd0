"""The gate's results, in the shape that every format of `check` prints."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from sigraim.errors import Problem
from sigraim.notices import Notice
from sigraim.output.blocks import Block

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sigraim.config.document import Document


Status = Literal["error", "unavailable", "available", "skipped"]
_WORST_FIRST: tuple[Status, ...] = ("error", "unavailable", "available")


@dataclass(frozen=True)
class Finding:
    """One verdict within a file: a test case in JUnit, an annotation on GitHub."""

    name: str
    available: bool
    summary: str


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
    blocks: Callable[[], Sequence[Block]] = field(default=list)
    json_fields: Callable[[], Mapping[str, Any]] = field(default=dict)
    csv_rows: Callable[[], Sequence[Mapping[str, object]]] = field(default=list)
    assumptions: Callable[[], Sequence[str]] = field(default=list)
    figure: Callable[[], Figure] | None = None
    document: Document | None = None
    warnings: Sequence[Notice] = ()
    """Sentences that bear on the verdict, and fail --strict."""
    is_extrapolated: bool = False
    """Whether a budget is beyond what the data of a calibration can support."""
    is_sampled: bool = False
    """Whether the seed played a part."""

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
class GateOutcome:
    """All that one run of the gate found. `warnings` are those that belong to no entry."""

    entries: Sequence[Entry]
    paths: Sequence[str]
    seed: int
    warnings: Sequence[Notice] = ()
    strict: bool = False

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
