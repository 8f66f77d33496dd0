"""From signs to events: when one begins, which bands it holds, and when it is over.

There are two states. While all is quiet, any sign that fires begins an event and freezes what was
normal. The event then stands until no sign lasts, and C/N0 has been back, for a lull.

An event may stand for hours on a level that never returns. A new disturbance on top of it is then
an event of its own, which is followed in the same way, from the level that the first had left.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from sigraim.monitoring import policy
from sigraim.monitoring.checks.evidence import Held, Sign, View, furthest
from sigraim.monitoring.decide import phases, recovery
from sigraim.monitoring.groups import Groups
from sigraim.monitoring.history import no_columns, widened
from sigraim.monitoring.levels import Timing
from sigraim.monitoring.records import Event
from sigraim.monitoring.rows import any_in_row, rows_before
from sigraim.types import Counts, Flags, Floats

# An event is followed in pieces of so many rows, which bounds the work wasted past its end.
_PIECE_ROWS = 512


class _Piece(NamedTuple):
    """Some `rows` of a view. `fires` is signs by rows by groups.

    `suspicion` and `may_stand` are by row of the whole view.
    """

    view: View
    rows: slice
    signs: Sequence[Sign]
    fires: Flags
    suspicion: Counts
    may_stand: Flags

    def fired(self, *paces: str) -> Flags:
        return np.asarray(self.fires[[sign.pace in paces for sign in self.signs]].any(axis=0))

    def first(self, count: int) -> _Piece:
        start = self.rows.start
        return self._replace(rows=slice(start, start + count), fires=self.fires[:, :count])

    def signs_with(self, earlier: tuple[str, ...]) -> tuple[str, ...]:
        fired = (sign.name for sign, at in zip(self.signs, self.fires, strict=True) if at.any())
        return tuple(sorted({*earlier, *fired}))


@dataclass
class Standing:
    """An event that is not over. Arrays are by group.

    Attributes:
        lead: The group that began it; `first_sign` is the test that did.
        onset_row: The last row at which a sudden sign took the signals further from normal.
        disturbed_row: The last row at which the signals were not back.
        hit: Whether a sign has fired on the group.
        moved: Whether that was a change of its C/N0. Only those must come back.
        threshold_db: Of the test that saw it move; `direction` is positive if that was up.
        depth_db: The group's largest shift so far, or until the event was `renewed`.
        renewed: Whether there has been an onset after a hold time without any.
    """

    event: Event
    before: recovery.Before
    lead: int
    first_sign: str
    start_row: float
    onset_row: float
    disturbed_row: float
    hit: Flags
    moved: Flags
    threshold_db: Floats
    direction: Floats
    depth_db: Floats
    renewed: bool = False

    @classmethod
    def begun_by(cls, piece: _Piece) -> Standing:
        """At the piece's first row."""
        view, row = piece.view, piece.rows.start
        counts = np.array([sign.pace != "aside" for sign in piece.signs])
        first = int(np.argmax(piece.fires[:, 0].any(axis=1) & counts))
        sign, fires = piece.signs[first], piece.fires[first, 0]
        size = np.abs(sign.score[row])
        size = np.where(fires, np.nan_to_num(size), 0)
        lead = int(size.argmax())
        kind, change_db = sign.kind, None
        if kind == "shift":
            kind = "rise" if sign.score[row, lead] > 0 else "drop"
            lost, weight = view.found.lost[row, lead], view.found.weight[row, lead]
            if lost and lost >= policy.LOST_SHARE * weight:  # The median is then no measured drop.
                kind = "loss"
            elif sign.size_db is not None:
                change_db = float(sign.size_db[row, lead])
        levels = view.levels.part(slice(row, row + 1))
        before = recovery.Before.of(view.setup.limits, levels, sign.pace, kind == "rise")
        time_s, number = float(view.block.time_s[row]), float(view.block.number[row])
        event = Event([], kind, time_s, time_s, change_db=change_db, id=f"event@{time_s:.15g}")
        hit, moved = np.zeros((2, len(fires)), bool)
        rows = number, number, number
        return cls(event, before, lead, sign.name, *rows, hit, moved, *np.zeros((3, len(fires))))

    def holds(self, groups: Groups) -> Flags:
        """By group. If one band is far off with no normal past, the others may be off too."""
        if self.event.change_db is not None and np.isnan(self.before.level_dbhz[self.lead]):
            return ~groups.is_sky
        return groups.whole_bands(self.hit)

    def spreads(self, piece: _Piece) -> Flags:
        """By row: whether a sign fires where none of its sort has before."""
        moves = piece.fired("sudden", "slow") & ~self.moved
        return any_in_row(moves | (piece.fired("lasting") & ~self.hit))

    def spread(self, row: _Piece) -> None:
        limits, groups = row.view.setup.limits, row.view.setup.limits.groups
        thresholds = np.where(row.fired("sudden")[0], limits.threshold_db, limits.fade_threshold_db)
        thresholds[~limits.calibrated] = policy.UNCALIBRATED_THRESHOLD_DB
        self.threshold_db = np.where(self.moved, self.threshold_db, thresholds)
        shifts = [
            sign.score[row.rows][0]
            for sign in row.signs
            if sign.pace in ("sudden", "slow") and sign.kind == "shift"
        ]
        if shifts:
            self.direction = np.where(self.moved, self.direction, furthest(np.transpose(shifts)))
        self.moved |= row.fired("sudden", "slow")[0]
        self.hit |= self.moved | row.fired("lasting")[0]

        in_hit = groups.members @ (self.hit & ~groups.is_sky)
        tracked = in_hit & ~np.isnan(widened(self.before.baseline_dbhz, len(in_hit), np.nan))
        heard = in_hit & ~np.isnan(row.view.levels.window[row.rows.start])
        signals = max(int(tracked.sum()) or int(heard.sum()), self.event.signals)
        self.event = replace(self.event, signals=signals, signs=row.signs_with(self.event.signs))
        hit_bands = compress(groups.names, self.hit @ groups.in_band & ~groups.is_sky)
        # The signals' return may fire a test too, so only another band restarts the lull.
        if (bands := [name.band for name in hit_bands]) != self.event.bands:
            block, index = row.view.block, row.rows.start
            self.disturbed_row = float(block.number[index])
            self.event = replace(self.event, bands=bands, end_s=float(block.time_s[index]))
        if self.disturbed_row == row.view.block.number[row.rows.start]:
            self._add_phases(row, np.ones(1, bool))

    def stand(self, piece: _Piece) -> tuple[Flags, Flags]:
        """For as many rows as the event stands: whether each is disturbed, and disturbed anew."""
        (timing, limits, *_), block, levels, found = piece.view
        before, rows = self.before, piece.rows
        number = block.number[rows]
        age_s = (number - self.start_row) * timing.period_s
        shifts = recovery.Shifts.of(
            limits, before, levels.window[rows], found.level[rows], self.moved, age_s
        )
        away = recovery.signals_missing(limits, before, found.present[rows], found.heard[rows])
        depth_db = recovery.depths_db(shifts, away & self.moved, self.depth_db)
        onset_row = self._onset_rows(piece)
        anew = np.diff(onset_row, prepend=self.onset_row) * timing.period_s > timing.hold_s
        # A deep jam on top of a small lasting step must not widen the tolerance for that step.
        own_rows = 0 if self.renewed else rows_before(anew)
        depth_db[own_rows:] = depth_db[own_rows - 1] if own_rows else self.depth_db
        if timing.in_dbhz:
            allowed_db = recovery.tolerances_db(
                before, self.threshold_db, self.direction, depth_db, age_s
            )
            away |= recovery.level_is_off(limits, before, shifts, *allowed_db)
        away &= self.moved & recovery.must_return(limits, before)
        disturbed = any_in_row(away | piece.fired("lasting")) & piece.may_stand[rows]
        disturbed |= number == self.disturbed_row

        since_row = np.maximum.accumulate(np.where(disturbed, number, self.disturbed_row))
        lull_is_over = number - since_row > _lull_rows(timing, since_row - self.start_row)
        if count := rows_before(lull_is_over & ~any_in_row(piece.fired("sudden"))):
            self.disturbed_row, self.depth_db = float(since_row[count - 1]), depth_db[count - 1]
            self.onset_row = float(onset_row[count - 1])
            self.renewed |= own_rows < count
            self._extend(piece.first(count), shifts.best[:count], disturbed[:count])
        if count < len(disturbed):
            self.event = replace(self.event, ended="recovered")
        return disturbed[:count], anew[:count]

    def _onset_rows(self, piece: _Piece) -> Floats:
        """What `onset_row` is at each row."""
        (_, limits, *_), block, _, found = piece.view
        rows, before_dbhz = piece.rows, self.before.level_dbhz
        normal_dbhz = np.where(np.isnan(before_dbhz), limits.typical_dbhz, before_dbhz)
        now_db = found.level[rows] - normal_dbhz
        further = np.abs(now_db) > np.abs(now_db - found.step[rows]) + limits.threshold_db
        onset = any_in_row(piece.fired("sudden") & (further | found.mostly_lost[rows]))
        return np.maximum.accumulate(np.where(onset, block.number[rows], self.onset_row))

    def _add_phases(self, piece: _Piece, disturbed: Flags) -> None:
        time_s, suspicion = piece.view.block.time_s[piece.rows], piece.suspicion[piece.rows]
        names, fires = [sign.name for sign in piece.signs], np.asarray(piece.fires.any(axis=2))
        found = time_s[disturbed], suspicion[disturbed], names, fires[:, disturbed]
        self.event = phases.extended(self.event, *found, piece.view.setup.timing.span_s)

    def _extend(self, piece: _Piece, shift_db: Floats, disturbed: Flags) -> None:
        event, setup, time_s = self.event, piece.view.setup, piece.view.block.time_s[piece.rows]
        end_s, change_db = float(time_s[disturbed].max(initial=event.end_s)), event.change_db
        if extreme := {"rise": np.fmax, "drop": np.fmin}.get(event.kind):
            first = next(sign for sign in piece.signs if sign.name == self.first_sign)
            sizes_db = shift_db
            if first.pace == "lasting" and first.size_db is not None:
                sizes_db = first.size_db[piece.rows]
            change_db = float(extreme.reduce(sizes_db[:, self.lead], initial=change_db or 0.0))
        age_s = time_s - event.start_s
        raised_db = recovery.clearly_raised_db(self.before, shift_db, self.threshold_db, age_s)
        raised_db = raised_db[:, self.moved & setup.limits.calibrated]
        self.event = replace(
            event,
            end_s=end_s,
            change_db=change_db,
            raised_db=float(np.nanmax(raised_db, initial=event.raised_db or 0.0)) or None,
            held=end_s - event.start_s > setup.timing.hold_s,
            signs=piece.signs_with(event.signs),
        )
        self._add_phases(piece, disturbed)


def _lull_rows(timing: Timing, event_rows: Floats) -> Floats:
    """For how long the signals must be back, before an event of this length is over."""
    rows = np.minimum(policy.LULL_SHARE * event_rows, policy.MAX_LULL_S / timing.period_s)
    # At least a baseline, so that the tests start again from samples after the event.
    return np.maximum(rows, timing.lengths.baseline)


@dataclass
class Layer:
    """One sequence of events.

    `slow_from_row` is by group: a slow sign waits until it compares with rows after the last event.
    """

    standing: Standing | None = None
    slow_from_row: Floats = field(default_factory=no_columns)

    def follow(self, whole: _Piece, may_begin: Flags) -> tuple[Held, Flags, list[Event]]:
        """What its events hold, where one is disturbed anew, and their records as they went on."""
        groups, length = whole.view.setup.limits.groups, len(may_begin)
        self.slow_from_row = widened(self.slow_from_row, len(groups.names), 0.0)
        held = Held(*np.zeros((2, length, len(groups.names)), bool))
        done, records, renewed = 0, [], np.zeros(length, bool)
        while done < length and (self.standing or may_begin[done:].any()):
            piece = self._piece(whole, slice(done, done + _PIECE_ROWS))
            if not (standing := self.standing):
                fires = any_in_row(piece.fired("lasting", "sudden", "slow"))
                if quiet := rows_before(fires & may_begin[piece.rows]):
                    done += quiet
                    continue
                standing = self.standing = Standing.begun_by(piece)
            if standing.spreads(piece.first(1))[0]:
                standing.spread(piece.first(1))
                records.append(standing.event)
            disturbed, anew = standing.stand(piece.first(rows_before(standing.spreads(piece))))
            records.append(standing.event)
            bands, rows = standing.holds(groups), slice(done, done + len(disturbed))
            held.in_event[rows] = bands | groups.is_sky
            held.disturbed[rows] = np.outer(disturbed, bands)
            renewed[rows] = anew
            done += len(disturbed)
            if standing.event.ended != "open":
                memory = whole.view.setup.timing.lengths.memory
                self.standing, self.slow_from_row[bands] = None, standing.disturbed_row + memory
        return held, renewed, records

    def _piece(self, whole: _Piece, rows: slice) -> _Piece:
        is_slow = np.array([sign.pace == "slow" for sign in whole.signs])[:, None, None]
        waits = is_slow & (whole.view.block.number[rows, None] < self.slow_from_row)
        return whole._replace(rows=rows, fires=whole.fires[:, rows] & ~waits)


@dataclass
class EventTracker:
    """Give it the rows of a log in order. `inner` has the events that begin within another."""

    outer: Layer = field(default_factory=Layer)
    inner: Layer = field(default_factory=Layer)
    suspicions: phases.Suspicions = field(default_factory=phases.Suspicions)

    def follow(self, view: View, signs: Sequence[Sign]) -> tuple[Held, list[Event]]:
        """What events hold, in which the sky stands for any; and their records as they went on."""
        fires = np.array([_reach(sign, view) for sign in signs])
        by_row, everywhere = (
            np.array([any_in_row(each) for each in fires]),
            np.ones(fires.shape[1], bool),
        )
        suspicion = self.suspicions.of(view, signs, by_row)
        whole = _Piece(view, slice(None), signs, fires, suspicion, everywhere)
        held, renewed, records = self.outer.follow(whole, any_in_row(by_row.T))
        # The lasting signs are those of the outer event, and would hold the inner one as long.
        if not (self.inner.standing or renewed.any()):
            return held, records
        is_sudden = np.array([sign.pace == "sudden" for sign in signs])[:, None, None]
        within = whole._replace(fires=fires & is_sudden, may_stand=any_in_row(held.disturbed))
        return held, records + self.inner.follow(within, renewed)[2]


def _reach(sign: Sign, view: View) -> Flags:
    """Where it fires. A lasting sign on the sky alone is one on each band that has signals."""
    groups, fires = view.setup.limits.groups, sign.fires
    if sign.pace == "lasting" and fires.any():
        sky_alone = any_in_row(fires) & ~any_in_row(fires & ~groups.is_sky)
        fires |= sky_alone[:, None] & groups.is_whole & (view.found.present > 0)
    return fires
