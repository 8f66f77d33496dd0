"""One file's result in the gate, in the shape that every format of `check` prints."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from sigraim.errors import Problem
from sigraim.output.blocks import Block

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sigraim.config.document import Document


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

    @property
    def available(self) -> bool:
        """True only for a file that was judged and passed throughout."""
        judged = bool(self.findings) and not self.problems
        return judged and all(finding.available for finding in self.findings)
