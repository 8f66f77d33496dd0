"""The life of one calibrated series' alarms. Only series that have one come here.

A baseline follows whatever it is fed. So an alarm freezes it, and it stays frozen until the
alarm's samples have left it.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sigraim.monitoring.rows import rows_before
from sigraim.monitoring.running.events import Timing
from sigraim.monitoring.running.findings import Alarm, Findings
from sigraim.readers import Series
from sigraim.types import Flags, Floats


class Column(NamedTuple):
    """One series at consecutive rows. A level is NaN where its test cannot run.

    `alarm` and `frozen` are filled in: where an alarm stands, and where the baseline is frozen.
    """

    number: Floats
    time_s: Floats
    window: Floats
    baseline: Floats
    threshold: Floats
    old_baseline: Floats
    fade_threshold: Floats
    idle: Floats
    in_event: Flags
    disturbed: Flags
    alarm: Flags
    frozen: Flags

    def after(self, rows: int) -> Column:
        return Column._make(array[rows:] for array in self)


@dataclass(frozen=True)
class InAlarm:
    """The level has moved from `normal` in the direction `sign`, by `threshold` or more."""

    alarm: Alarm
    normal: float
    sign: float
    threshold: float
    faded: bool


@dataclass(frozen=True)
class AfterAlarm:
    """An alarm ended at `row`. Until the baselines are clean, `normal` stands in for them."""

    row: float
    normal: float


State = InAlarm | AfterAlarm | None


@dataclass(frozen=True)
class AlarmRules:
    """How alarms begin and end. `signs` are the directions in which a fault may move a level."""

    metric: str
    signs: tuple[float, ...]
    in_db: bool
    timing: Timing
    findings: Findings

    def excess(self, change: Floats) -> Floats:
        """The size of a change, if it is in a direction that is watched."""
        return np.abs(change) if len(self.signs) > 1 else self.signs[0] * change

    def follow(self, series: Series, state: State, column: Column) -> State:
        """The series' state after these rows."""
        while len(column.number):
            if isinstance(state, InAlarm):
                rows, state = self._until_it_ends(state, column)
            else:
                rows, state = self._until_alarm(series, state, column)
            column = column.after(rows)
        return state

    def _until_alarm(
        self, series: Series, state: AfterAlarm | None, column: Column
    ) -> tuple[int, State]:
        baseline, old_baseline, lengths = column.baseline, column.old_baseline, self.timing.lengths
        since = column.number - (state.row if state else -np.inf)
        if state:
            baseline = np.where(since < lengths.span, state.normal, baseline)
            old_baseline = np.where(since < lengths.memory, np.nan, old_baseline)
        stepped = self.excess(column.window - baseline) >= column.threshold
        faded = self.excess(column.window - old_baseline) >= column.fade_threshold
        row = rows_before(stepped | faded)
        column.frozen[:row] = since[:row] < lengths.span
        if row == len(stepped):
            return row, state if since[-1] < lengths.memory else None

        normal, threshold = baseline[row], column.threshold[row]
        if not stepped[row]:
            normal, threshold = old_baseline[row], column.fade_threshold[row]
        change, time_s = float(column.window[row] - normal), float(column.time_s[row])
        alarm = Alarm(self.metric, *series, time_s, time_s, in_event=bool(column.in_event[row]))
        alarm.change_db = change if self.in_db else None
        self.findings.start(alarm)
        column.alarm[row] = True
        sign = float(np.sign(change))
        return row + 1, InAlarm(alarm, float(normal), sign, float(threshold), not stepped[row])

    def _until_it_ends(self, state: InAlarm, column: Column) -> tuple[int, State]:
        alarm, timing = state.alarm, self.timing
        age_s, seen = column.time_s - alarm.start_s, ~np.isnan(column.window)
        # Its band's test may fire a little after its own.
        same_onset = age_s <= timing.lengths.span * timing.period_s
        in_event = alarm.in_event | np.logical_or.accumulate(column.in_event & same_onset)
        # Once its band is back from a long event, the level from before says nothing any more.
        memory_s = min(timing.lengths.memory * timing.period_s, timing.hold_s)
        patience_s = np.where(in_event, memory_s, timing.hold_s)

        excess = state.sign * (column.window - state.normal)
        may_end = seen & ~column.in_event
        recovered = may_end & (excess < state.threshold / 2)
        relearned = may_end & (age_s > patience_s)
        lost = ~seen & (column.idle * timing.period_s > timing.hold_s)
        row = rows_before(recovered | relearned | lost)

        stands = (seen & (column.disturbed | ~column.in_event))[:row]
        column.alarm[:row] = stands
        alarm.in_event |= bool(in_event[:row].any())
        alarm.end_s = float(column.time_s[:row][stands].max(initial=alarm.end_s))
        if alarm.change_db is not None:
            furthest = excess[:row][stands].max(initial=abs(alarm.change_db))
            alarm.change_db = state.sign * float(furthest)
        if row == len(seen):
            return row, state

        if lost[row]:
            self.findings.close(alarm, "signal lost")
            return row, None
        alarm.held = bool(age_s[row] > timing.hold_s)
        self.findings.close(alarm, "recovered" if recovered[row] else "relearned")
        # After a fade or an event, the level from before is too old for the step test.
        keeps_normal = recovered[row] and not (state.faded or alarm.in_event)
        normal = state.normal if keeps_normal else float(column.window[row])
        return row, AfterAlarm(float(column.number[row]), normal)
