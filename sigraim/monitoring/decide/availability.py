"""What one metric's tests could vouch for, given the events and the doubts."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sigraim.monitoring.checks.evidence import Cover, Evidence, Held, SeriesEvidence, Sign, View
from sigraim.monitoring.decide.tally import Tally, Verdicts
from sigraim.monitoring.decide.timelines import Timelines
from sigraim.monitoring.history import Since, added, no_columns
from sigraim.monitoring.rows import Block, any_in_row, rows_before
from sigraim.types import Flags, Floats


@dataclass
class Blindness:
    """Counts the rows from `first_row` on, and those in which no test was available.

    `unexplained_rows` are the latest such rows in succession that no event accounts for.
    """

    first_row: int
    rows: float = 0.0
    blind_rows: float = 0.0
    unexplained_rows: float = 0.0

    def add(self, block: Block, any_available: Flags, any_event: Flags) -> None:
        after_warm_up = block.number >= self.first_row
        blind = after_warm_up & ~any_available
        self.rows += float(block.periods @ after_warm_up)
        self.blind_rows += float(block.periods @ blind)
        at_end = rows_before((~blind | any_event)[::-1])
        if at_end < len(blind):
            self.unexplained_rows = 0.0
        self.unexplained_rows += float(block.periods[::-1][:at_end].sum())


@dataclass
class SignCount:
    """The rows in which a test ran, and fired: anywhere, and by band."""

    wants: str = ""
    ran_rows: float = 0.0
    fired_rows: float = 0.0
    band_rows: Floats = field(default_factory=no_columns)

    def add(self, view: View, sign: Sign) -> None:
        periods, fires, self.wants = view.block.periods, sign.fires, sign.wants
        self.ran_rows += float(periods @ any_in_row(~np.isnan(sign.score)))
        if fires.any():
            self.fired_rows += float(periods @ any_in_row(fires))
            in_band = view.setup.limits.groups.in_band
            self.band_rows = added(self.band_rows, periods @ (fires @ in_band))


@dataclass
class Availability:
    """Give it the blocks of a log in order. It counts rows by group, as in `BandReport`.

    `doubt_rows` are by the doubt's name. Within an event a doubt does not count.
    """

    tally: Tally
    blindness: Blindness
    timelines: Timelines | None
    since_event: Since = field(default_factory=Since)
    available_rows: Floats = field(default_factory=no_columns)
    monitored_rows: Floats = field(default_factory=no_columns)
    blind_rows: Floats = field(default_factory=no_columns)
    doubt_rows: dict[str, Floats] = field(default_factory=dict)
    signs: dict[str, SignCount] = field(default_factory=dict)

    def decide(
        self,
        view: View,
        evidence: Sequence[Evidence],
        series: SeriesEvidence,
        held: Held,
        suspect: Flags,
    ) -> Flags:
        """In a `suspect` row nothing is available. Returns those, with the ones that doubts add."""
        block, (timing, limits, *_) = view.block, view.setup
        groups, outside = limits.groups, ~held.in_event
        ran, sensitive, doubted = np.zeros((3, *outside.shape), bool)
        for each in evidence:
            if isinstance(each, Sign):
                self.signs.setdefault(each.name, SignCount()).add(view, each)
            elif isinstance(each, Cover):
                ran, sensitive = ran | each.ran, sensitive | each.sensitive
            else:
                stands = each.stands & outside
                doubted, suspect = doubted | stands, suspect | any_in_row(stands & each.blinds)
                so_far = self.doubt_rows.get(each.name, no_columns())
                self.doubt_rows[each.name] = added(so_far, block.periods @ stands)

        may_pass = outside & ~suspect[:, None]
        # Until an event's samples have left the baseline, they could hide the next change.
        clean = self.since_event.of(held.disturbed, block.number[:, None]) >= timing.lengths.span
        bands = sensitive & groups.is_whole & may_pass & clean
        singles = series.sensitive & may_pass.take(groups.band_of_series, axis=1)
        should_see = ((view.found.tracked > 0) | doubted) & outside
        blind = should_see & ~bands & (groups.total(singles) == 0)
        self.available_rows = added(self.available_rows, block.periods @ bands)
        self.monitored_rows = added(self.monitored_rows, block.periods @ ran)
        self.blind_rows = added(self.blind_rows, block.periods @ blind)

        verdicts, any_event = Verdicts(series.ran, singles, series.alarm), any_in_row(held.in_event)
        self.tally.add(block, verdicts, any_event)
        self.blindness.add(block, any_in_row(bands) | any_in_row(singles), any_event)
        if self.timelines:
            self.timelines.add(view, evidence, verdicts, bands)
        return suspect
