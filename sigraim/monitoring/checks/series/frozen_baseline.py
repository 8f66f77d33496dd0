"""Where a calibrated series leaves its baseline, and where it is back. Few series come here.

A baseline follows whatever it is fed. So an alarm freezes it, and it stays frozen until the
alarm's samples have left it.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sigraim.monitoring import policy
from sigraim.monitoring.checks.evidence import Excursion
from sigraim.monitoring.levels import Timing
from sigraim.monitoring.rows import rows_before
from sigraim.types import Flags, Floats


class Column(NamedTuple):
    """One series at consecutive rows. A level is NaN where its test cannot run."""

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

    def after(self, rows: int) -> Column:
        return Column._make(array[rows:] for array in self)


@dataclass(frozen=True)
class InAlarm:
    """The level has moved from `normal` in the direction `sign`, by `threshold` or more."""

    start_s: float
    in_event: bool
    normal: float
    sign: float
    threshold: float
    faded: bool


@dataclass(frozen=True)
class AfterAlarm:
    """An alarm ended at `row`. Until the baselines are clean, `normal` stands in for them."""

    row: float
    normal: float


Phase = InAlarm | AfterAlarm | None


class Passage(NamedTuple):
    """A series' rows up to its next `phase`, and what they add to an excursion.

    `flags` has one for each row: in alarm, whether that stands; else, whether the baseline is
    frozen.
    """

    flags: Flags
    phase: Phase
    excursion: Excursion | None = None


@dataclass(frozen=True)
class AlarmRules:
    """`signs` are the directions in which a fault may move a level, which may be `in_db`."""

    signs: tuple[float, ...]
    in_db: bool
    timing: Timing

    def excess(self, change: Floats) -> Floats:
        """The size of a change, if it is in a direction that is watched."""
        return np.abs(change) if len(self.signs) > 1 else self.signs[0] * change

    def follow(
        self, index: int, phase: Phase, column: Column
    ) -> tuple[Flags, Flags, Phase, list[Excursion]]:
        """Where an alarm stands, where the baseline is frozen, and the phase after these rows."""
        alarm, frozen = np.zeros((2, len(column.number)), bool)
        done, excursions = 0, []
        while done < len(alarm):
            if isinstance(phase, InAlarm):
                flags, phase, excursion = self._until_it_ends(index, phase, column.after(done))
                alarm[done : done + len(flags)] = flags
            else:
                flags, phase, excursion = self._until_alarm(index, phase, column.after(done))
                frozen[done : done + len(flags)] = flags
                if excursion:  # Its first row is in alarm, whatever else holds there.
                    alarm[done + len(flags)] = True
                    done += 1
            done += len(flags)
            excursions += [excursion] if excursion else []
        return alarm, frozen, phase, excursions

    def _until_alarm(self, index: int, state: AfterAlarm | None, column: Column) -> Passage:
        baseline, old_baseline, lengths = column.baseline, column.old_baseline, self.timing.lengths
        since = column.number - (state.row if state else -np.inf)
        if state:
            baseline = np.where(since < lengths.span, state.normal, baseline)
            old_baseline = np.where(since < lengths.memory, np.nan, old_baseline)
        stepped = self.excess(column.window - baseline) >= column.threshold
        faded = self.excess(column.window - old_baseline) >= column.fade_threshold
        row = rows_before(stepped | faded)
        frozen = since[:row] < lengths.span
        if row == len(stepped):
            return Passage(frozen, state if since[-1] < lengths.memory else None)

        normal, threshold = baseline[row], column.threshold[row]
        if not stepped[row]:
            normal, threshold = old_baseline[row], column.fade_threshold[row]
        change, time_s = float(column.window[row] - normal), float(column.time_s[row])
        sign, in_event = float(np.sign(change)), bool(column.in_event[row])
        return Passage(
            frozen,
            InAlarm(time_s, in_event, float(normal), sign, float(threshold), not stepped[row]),
            Excursion(index, time_s, time_s, change if self.in_db else None, in_event),
        )

    def _until_it_ends(self, index: int, state: InAlarm, column: Column) -> Passage:
        timing, age_s, seen = self.timing, column.time_s - state.start_s, ~np.isnan(column.window)
        # Its band's test may fire a little after its own.
        same_onset = column.in_event & (age_s <= timing.span_s)
        in_event = state.in_event | np.logical_or.accumulate(same_onset)
        # Once its band is back from a long event, the level from before says nothing any more.
        memory_s = min(timing.lengths.memory * timing.period_s, timing.hold_s)
        patience_s = np.where(in_event, memory_s, timing.hold_s)

        excess = state.sign * (column.window - state.normal)
        may_end = seen & ~column.in_event
        recovered = may_end & (excess < policy.BACK_SHARE * state.threshold)
        relearned = may_end & (age_s > patience_s)
        lost = ~seen & (column.idle * timing.period_s > timing.hold_s)
        row = rows_before(recovered | relearned | lost)

        stands = (seen & (column.disturbed | ~column.in_event))[:row]
        state = replace(state, in_event=state.in_event or bool(in_event[:row].any()))
        end_s = float(column.time_s[:row][stands].max(initial=state.start_s))
        change = state.sign * float(excess[:row][stands].max(initial=0.0))
        so_far = Excursion(
            index, state.start_s, end_s, change if self.in_db else None, state.in_event
        )
        if row == len(seen):
            return Passage(stands, state, so_far)
        if lost[row]:
            return Passage(stands, None, so_far._replace(ended="signal lost"))

        # After a fade or an event, the level from before is too old for the step test.
        keeps_normal = recovered[row] and not (state.faded or state.in_event)
        normal = state.normal if keeps_normal else float(column.window[row])
        whole = so_far._replace(
            held=bool(age_s[row] > timing.hold_s),
            ended="recovered" if recovered[row] else "relearned",
        )
        return Passage(stands, AfterAlarm(float(column.number[row]), normal), whole)
