"""Position reports over a grid of studies."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sigraim.grid import Grid
from sigraim.notices import Notice
from sigraim.position.study import PositionReport
lazy from sigraim.position.show.sweep import sweep_fields


@dataclass(frozen=True, repr=False)
class PositionSweep(Grid):
    """One of the `reports` for each of the `points`. `notes` are about the keys that were swept."""

    reports: tuple[PositionReport, ...]
    notes: tuple[Notice, ...] = ()

    @cached_property
    def available(self) -> list[bool]:
        """The verdict at each point."""
        return [report.available for report in self.reports]

    @property
    def warnings(self) -> list[Notice]:
        """Each kind as it first comes, since its numbers may differ from point to point."""
        found: list[Notice] = []
        for report in self.reports:
            known = {each.code for each in found}
            found += [each for each in report.warnings if each.code not in known]
        return [each.about("At some or all points") for each in found]

    def to_dict(self) -> dict[str, Any]:
        """What `sweep --format json` prints, in plain values."""
        return sweep_fields(self)
