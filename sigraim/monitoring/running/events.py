"""From the band tests to events: when one begins, which bands it holds, and when it is over.

There are two states. While all is quiet, any test that fires begins an event and freezes what was
normal. The event then stands until every group that it hit has been back for a lull.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sigraim.monitoring.groups import SKY, GroupLevels
from sigraim.monitoring.levels import Lengths, Levels
from sigraim.monitoring.rows import any_in_row, rows_before
from sigraim.monitoring.running import recovery
from sigraim.monitoring.running.band_tests import BandTests, Firing
from sigraim.monitoring.running.findings import Event, EventKind, Findings
from sigraim.types import Flags, Floats

# The longer an attack, the longer its lulls: an event waits for this share of its length.
_LULL_SHARE = 0.25
MAX_LULL_S = 120.0
# Without a calibration, C/N0 is back when it is this near its earlier level.
_UNCALIBRATED_THRESHOLD_DB = 3.0
# An event is followed in pieces of so many rows, which bounds the work wasted past its end.
_PIECE_ROWS = 512


class Rows(NamedTuple):
    """All that is known of some consecutive rows."""

    number: Floats
    time_s: Floats
    levels: Levels
    found: GroupLevels
    firing: Firing

    def part(self, start: int, stop: int) -> Rows:
        rows = slice(start, stop)
        parts = self.levels.part(rows), self.found.part(rows), self.firing.part(rows)
        return Rows(self.number[rows], self.time_s[rows], *parts)


class Held(NamedTuple):
    """Rows by bands or series: whether an event stands there, and whether outside a lull."""

    in_event: Flags
    disturbed: Flags


@dataclass
class Standing:
    """An event that is not over. Arrays are by group.

    Attributes:
        lead: The group that began it.
        disturbed_row: The last row at which the signals were not back.
        hit: Whether a test of the group has fired. Only those must come back.
        threshold_db: Of that test.
        depth_db: The group's largest shift so far.
    """

    event: Event
    before: recovery.Before
    lead: int
    start_row: float
    disturbed_row: float
    hit: Flags
    threshold_db: Floats
    depth_db: Floats


@dataclass(frozen=True)
class Timing:
    """`in_db` says whether levels are C/N0. If not, an event waits only for the signals."""

    lengths: Lengths
    period_s: float
    hold_s: float
    in_db: bool

    def lull_rows(self, event_rows: Floats) -> Floats:
        """For how long the signals must be back, before an event of this length is over."""
        rows = np.minimum(_LULL_SHARE * event_rows, MAX_LULL_S / self.period_s)
        # At least a baseline, so that the tests start again from samples after the event.
        return np.maximum(rows, self.lengths.baseline)


class EventTracker:
    """Give it the rows of a log in order."""

    def __init__(self, tests: BandTests, timing: Timing, findings: Findings) -> None:
        self._tests, self._timing, self._findings = tests, timing, findings
        self._standing: Standing | None = None
        # A fade test waits until its old baseline is from after the last event.
        self._fade_from_row = np.zeros(len(tests.groups.names))

    def follow(self, rows: Rows) -> Held:
        """Rows by groups, of which those of whole bands are filled in."""
        held = Held(*np.zeros((2, *rows.firing.loss.shape), bool))
        done = 0
        while done < len(rows.number):
            piece = rows.part(done, done + _PIECE_ROWS)
            if self._standing is None:
                done += self._rows_until_event(piece)
                continue
            bands = self._bands_hit(self._standing, self._fired(piece)[0])
            disturbed = self._rows_in_event(self._standing, piece)
            held.in_event[done : done + len(disturbed), bands] = True
            held.disturbed[done : done + len(disturbed), bands] = disturbed[:, None]
            done += len(disturbed)
        return held

    def _fired(self, rows: Rows) -> Flags:
        fading = (np.abs(rows.firing.fade) >= 1) & (rows.number[:, None] >= self._fade_from_row)
        fired: Flags = rows.firing.sudden | fading
        return fired

    def _bands_hit(self, standing: Standing, fired: Flags) -> list[int]:
        groups = self._tests.groups
        bands = np.unique(groups.band_of_group[standing.hit | fired]).tolist()
        return [band for band in bands if groups.names[band] != SKY]

    def _rows_until_event(self, rows: Rows) -> int:
        fired = self._fired(rows)
        quiet = rows_before(any_in_row(fired))
        if quiet < len(fired):
            self._standing = self._begin(rows.part(quiet, quiet + 1), fired[quiet])
        return quiet

    def _begin(self, row: Rows, fired: Flags) -> Standing:
        sudden = bool(row.firing.sudden.any())
        score = np.where(fired, row.firing.step[0] if sudden else row.firing.fade[0], 0.0)
        lead = int(np.argmax(np.abs(np.nan_to_num(score))))
        kind: EventKind = "rise" if score[lead] > 0 else "drop"
        if row.firing.loss.any() or row.found.lost[0, lead] > row.found.tracked[0, lead] / 2:
            kind = "loss"
        before = recovery.Before.of(self._tests, row.levels, sudden, rising=kind == "rise")
        time_s, number = float(row.time_s[0]), float(row.number[0])
        return Standing(
            event=Event([], kind, time_s, time_s),
            before=before,
            lead=lead,
            start_row=number,
            disturbed_row=number,
            hit=np.zeros(len(fired), bool),
            threshold_db=np.zeros(len(fired)),
            depth_db=np.zeros(len(fired)),
        )

    def _spread(self, standing: Standing, row: Rows, newly_hit: Flags) -> None:
        """Add the groups that have fired for the first time."""
        tests, event = self._tests, standing.event
        thresholds = np.where(row.firing.sudden[0], tests.threshold_db, tests.fade_threshold_db)
        thresholds[~tests.calibrated] = _UNCALIBRATED_THRESHOLD_DB
        standing.threshold_db[newly_hit] = thresholds[newly_hit]
        standing.hit |= newly_hit

        in_bands = standing.hit & ~tests.groups.is_sky
        tracked = ~np.isnan(standing.before.baseline_dbhz)
        event.signals = int((tests.groups.members[: len(tracked)] @ in_bands)[tracked].sum())
        known = event.bands
        event.bands = [tests.groups.names[i].band for i in self._bands_hit(standing, newly_hit)]
        if event.bands == known:  # The signals' return may fire a test too, so the lull goes on.
            return
        standing.disturbed_row, event.end_s = float(row.number[0]), float(row.time_s[0])
        if known:
            self._findings.tell(event)
        else:
            self._findings.start(event)

    def _rows_in_event(self, standing: Standing, rows: Rows) -> Flags:
        """Whether each row is disturbed, up to the event's end or the next group that it hits."""
        fired = self._fired(rows)
        if (fired[0] & ~standing.hit).any():
            self._spread(standing, rows.part(0, 1), fired[0] & ~standing.hit)
        rows = rows.part(0, rows_before(any_in_row(fired & ~standing.hit)))

        tests, before, timing = self._tests, standing.before, self._timing
        age_s = (rows.number - standing.start_row) * timing.period_s
        shifts = recovery.Shifts.of(
            tests, before, rows.levels.window, rows.found.level, standing.hit, age_s
        )
        away = recovery.signals_missing(tests, before, rows.found.present)
        depth_db = recovery.depths_db(shifts, away & standing.hit, standing.depth_db)
        if timing.in_db:
            allowed_db = recovery.tolerance_db(before, standing.threshold_db, depth_db, age_s)
            away |= recovery.level_is_off(tests, before, shifts, allowed_db)
        disturbed = any_in_row(away & standing.hit & recovery.must_return(tests, before))
        disturbed |= rows.number == standing.disturbed_row

        since_row = np.maximum.accumulate(np.where(disturbed, rows.number, standing.disturbed_row))
        lull_is_over = rows.number - since_row > timing.lull_rows(since_row - standing.start_row)
        count = rows_before(lull_is_over & ~any_in_row(rows.firing.sudden))
        if count:
            standing.disturbed_row, standing.depth_db = since_row[count - 1], depth_db[count - 1]
            self._update(standing, rows.time_s[:count], shifts.best[:count], disturbed[:count])
        if count < len(disturbed):
            self._end(standing)
        return disturbed[:count]

    def _update(
        self, standing: Standing, time_s: Floats, shift_db: Floats, disturbed: Flags
    ) -> None:
        event = standing.event
        event.end_s = float(time_s[disturbed].max(initial=event.end_s))
        lead_db = shift_db[:, standing.lead]
        if event.kind != "loss":
            furthest = np.fmax if event.kind == "rise" else np.fmin
            event.change_db = float(furthest.reduce(lead_db, initial=event.change_db or 0.0))
        age_s = time_s - event.start_s
        raised_db = recovery.clearly_raised_db(
            standing.before, shift_db, standing.threshold_db, age_s
        )
        raised_db = raised_db[:, standing.hit & self._tests.calibrated]
        event.raised_db = float(np.nanmax(raised_db, initial=event.raised_db or 0.0)) or None
        if not event.held and event.end_s - event.start_s > self._timing.hold_s:
            event.held = True
            self._findings.tell(event)

    def _end(self, standing: Standing) -> None:
        groups = self._tests.groups
        in_bands_hit = np.isin(groups.band_of_group, groups.band_of_group[standing.hit])
        self._fade_from_row[in_bands_hit] = standing.disturbed_row + self._timing.lengths.memory
        self._standing = None
        standing.event.ended = "recovered"
        self._findings.tell(standing.event)
