"""Every series under a calibrated requirement: each window against the baselines before it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from sigraim.monitoring.history import LastKnown, Latest, MovingSum, widened
from sigraim.monitoring.levels import MIN_FILL, Levels
from sigraim.monitoring.rows import Block
from sigraim.monitoring.running.events import Held
from sigraim.monitoring.running.findings import naming
from sigraim.monitoring.running.series_alarms import AlarmRules, Column, State
from sigraim.monitoring.running.series_limits import LimitTables
from sigraim.monitoring.running.tally import Verdicts
from sigraim.readers import Series
from sigraim.signal.calibrated.design import Design
from sigraim.types import Flags, Floats

_NOISE_IN_BASELINES = 3
_OFTEN = 0.25


class Baselines:
    """The baselines that may be used: none that holds samples of an event.

    Through a gap or an event a series keeps its last one, so that a drop there still shows.
    """

    def __init__(self, rules: AlarmRules) -> None:
        self._timing = rules.timing
        self._last_disturbed, self._last_clean, self._kept = Latest(), Latest(), LastKnown()

    def of(self, block: Block, levels: Levels, held: Held) -> tuple[Floats, Floats, Floats]:
        """The baseline, its age in rows, and the old baseline of the fade test."""
        number, lengths = block.number[:, None], self._timing.lengths
        since_event = number - self._last_disturbed.of(held.disturbed, number)
        clean = levels.warm & ~held.in_event & (since_event >= lengths.span)
        clean &= ~np.isnan(levels.baseline)
        age = number - self._last_clean.of(clean, number)
        baseline = self._kept.of(np.where(clean, levels.baseline, np.nan))
        too_old = age * self._timing.period_s > self._timing.hold_s
        from_before_long_event = (age > since_event) & (age > lengths.memory)
        baseline = np.where(too_old | from_before_long_event, np.nan, baseline)
        old_baseline = np.where(since_event >= lengths.memory, levels.old_baseline, np.nan)
        return baseline, age, old_baseline


class NoiseCheck:
    """A backstop on the calibration: is a series now noisier than beta allows?"""

    def __init__(self, rows: int) -> None:
        self._squares, self._count = MovingSum(rows), MovingSum(rows)
        self._passing = self._noisy = np.empty(0)

    def passes(self, change: Floats, tolerated_std: Floats, usable: Flags) -> Flags:
        """`tolerated_std` is NaN where the calibration itself does not meet beta."""
        squares = self._squares.of(np.where(usable, change**2, 0.0))
        passing = usable & ~np.isnan(tolerated_std)
        noisy = passing & (squares > tolerated_std**2 * self._count.of(usable.astype(float)))
        self._passing = widened(self._passing, change.shape[1], 0) + passing.sum(axis=0)
        self._noisy = widened(self._noisy, change.shape[1], 0) + noisy.sum(axis=0)
        return passing & ~noisy

    @property
    def often_noisy(self) -> Flags:
        """By series: whether it failed for much of the time in which the calibration passed."""
        return self._noisy > _OFTEN * self._passing


class BaselineWatch:
    """Give it the blocks of a log in order. `warm_up_rows` pass before a series is judged."""

    def __init__(self, design: Design, rules: AlarmRules) -> None:
        self._design, self._rules = design, rules
        self._tables, self._baselines = LimitTables(design), Baselines(rules)
        self._noise = NoiseCheck(_NOISE_IN_BASELINES * design.calibration.baseline)
        self._states: dict[int, State] = {}
        self.warm_up_rows = rules.timing.lengths.span - 1

    def judge(self, block: Block, levels: Levels, held: Held) -> Verdicts:
        self._tables.enrol(block.names)
        baseline, age, old_baseline = self._baselines.of(block, levels, held)
        fresh = age == 0
        window = np.where(levels.window_fill >= MIN_FILL, levels.window, np.nan)
        fill = np.where(fresh, np.minimum(levels.window_fill, levels.baseline_fill), MIN_FILL)
        limits = self._tables.at(baseline, fill)
        stale = age > self._rules.timing.lengths.span
        threshold = np.where(stale, limits.stale_threshold, limits.threshold)

        change = window - baseline
        over = self._rules.excess(change) >= threshold
        over |= self._rules.excess(window - old_baseline) >= limits.fade_threshold
        by_series = (window, baseline, threshold, old_baseline, limits.fade_threshold, levels.idle)
        alarm, frozen = self._follow_alarms(block, over, (*by_series, *held))

        ran = ~np.isnan(window) & ~np.isnan(threshold) & (held.in_event | ~np.isnan(baseline))
        usable = ran & fresh & ~alarm & ~frozen
        available = self._noise.passes(change, limits.tolerated_std, usable)
        # After a move the other way, a fault would not reach the threshold.
        for sign in self._design.signs:
            available &= abs(self._design.step) + sign * change > threshold
        return Verdicts(ran, available, alarm)

    def _follow_alarms(
        self, block: Block, over: Flags, matrices: Sequence[np.ndarray]
    ) -> tuple[Flags, Flags]:
        """`alarm` and `frozen` of a `Column`, from the matrices of its other fields."""
        alarm, frozen = np.zeros((2, *over.T.shape), bool)
        chosen = sorted({*self._states, *np.flatnonzero(over.any(axis=0)).tolist()})
        # Copies in which each series' rows lie together are much quicker to work on.
        copies = (np.ascontiguousarray(matrix.T[chosen]) for matrix in matrices)
        for index, *arrays in zip(chosen, *copies, strict=True):
            column = Column._make(
                (block.number, block.time_s, *arrays, alarm[index], frozen[index])
            )
            state = self._states.pop(index, None)
            if state := self._rules.follow(block.names[index], state, column):
                self._states[index] = state
        return alarm.T, frozen.T

    def warnings(self, names: Sequence[Series]) -> Iterator[str]:
        """Where the log does not fit the requirement."""
        remark = "Noisier than calibrated for much of the time, and unavailable then"
        return naming(remark, compress(names, self._noise.often_noisy))
