"""Every series under a calibrated requirement: each window against the baselines before it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sigraim.monitoring import policy
from sigraim.monitoring.checks.evidence import Excursion, Held, SeriesEvidence, View
from sigraim.monitoring.checks.series.frozen_baseline import AfterAlarm, AlarmRules, Column, InAlarm
from sigraim.monitoring.checks.series.limits import LimitTables
from sigraim.monitoring.history import LastKnown, Recent, Since, added, no_columns
from sigraim.monitoring.levels import Timing
from sigraim.monitoring.rows import Block
from sigraim.signal.calibrated.design import Design
from sigraim.types import Flags, Floats


@dataclass
class Baselines:
    """The baselines that may be used: none that holds samples of an event.

    Through a gap or an event a series keeps its last one, so that a drop there still shows.
    """

    since_event: Since = field(default_factory=Since)
    since_clean: Since = field(default_factory=Since)
    kept: LastKnown = field(default_factory=LastKnown)

    def of(self, view: View, held: Held) -> tuple[Floats, Floats, Floats]:
        """The baseline, its age in rows, and the old baseline of the fade test."""
        timing, levels = view.setup.timing, view.levels
        number, lengths = view.block.number[:, None], timing.lengths
        since_event = self.since_event.of(held.disturbed, number)
        clean = levels.warm & ~held.in_event & (since_event >= lengths.span)
        clean &= ~np.isnan(levels.baseline)
        age = self.since_clean.of(clean, number)
        baseline = self.kept.of(np.where(clean, levels.baseline, np.nan))
        too_old = age * timing.period_s > timing.hold_s
        from_before_long_event = (age > since_event) & (age > lengths.memory)
        baseline = np.where(too_old | from_before_long_event, np.nan, baseline)
        old_baseline = np.where(since_event >= lengths.memory, levels.old_baseline, np.nan)
        return baseline, age, old_baseline


@dataclass
class RecentNoise:
    """A backstop on the calibration: is a series now noisier than beta allows?"""

    squares: Recent = field(default_factory=Recent)
    count: Recent = field(default_factory=Recent)
    passing_rows: Floats = field(default_factory=no_columns)
    noisy_rows: Floats = field(default_factory=no_columns)

    def passes(self, change: Floats, tolerated_std: Floats, usable: Flags, rows: int) -> Flags:
        """`tolerated_std` is NaN where the calibration itself does not meet beta."""
        squares = self.squares.summed(np.where(usable, change**2, 0.0), rows)
        count = self.count.summed(usable.astype(float), rows)
        passing = usable & ~np.isnan(tolerated_std)
        noisy = passing & (squares > tolerated_std**2 * count)
        self.passing_rows = added(self.passing_rows, passing.sum(axis=0))
        self.noisy_rows = added(self.noisy_rows, noisy.sum(axis=0))
        return passing & ~noisy

    @property
    def often_noisy(self) -> Flags:
        """By series: whether it failed for much of the time in which the calibration passed."""
        return self.noisy_rows > policy.OFTEN_NOISY * self.passing_rows


@dataclass
class CalibratedState:
    """`phases` are by column, for the series that are in or just after an alarm."""

    baselines: Baselines = field(default_factory=Baselines)
    noise: RecentNoise = field(default_factory=RecentNoise)
    phases: dict[int, InAlarm | AfterAlarm] = field(default_factory=dict)


class CalibratedTest:
    """Give it the blocks of a log in order. `warm_up_rows` pass before a series is judged."""

    new_state = CalibratedState

    def __init__(self, design: Design, timing: Timing) -> None:
        self._design, self._tables = design, LimitTables(design)
        in_db = timing.in_dbhz or timing.statistic == "spread"
        self._rules = AlarmRules(design.signs, in_db, timing)
        self.warm_up_rows = timing.lengths.span - 1

    def examine(self, view: View, held: Held, state: CalibratedState) -> SeriesEvidence:
        levels, lengths = view.levels, view.setup.timing.lengths
        self._tables.enrol(view.block.names)
        baseline, age, old_baseline = state.baselines.of(view, held)
        fresh = age == 0
        window = np.where(levels.window_fill >= policy.MIN_FILL, levels.window, np.nan)
        fill = np.minimum(levels.window_fill, levels.baseline_fill)
        limits = self._tables.at(baseline, np.where(fresh, fill, policy.MIN_FILL))
        threshold = np.where(age > lengths.span, limits.stale_threshold, limits.threshold)

        change = window - baseline
        over = self._rules.excess(change) >= threshold
        over |= self._rules.excess(window - old_baseline) >= limits.fade_threshold
        by_series = (window, baseline, threshold, old_baseline, limits.fade_threshold, levels.idle)
        alarm, frozen, excursions = self._follow(state, view.block, over, (*by_series, *held))

        ran = ~np.isnan(window) & ~np.isnan(threshold) & (held.in_event | ~np.isnan(baseline))
        usable = ran & fresh & ~alarm & ~frozen
        noise_rows = policy.NOISE_IN_BASELINES * lengths.baseline
        sensitive = state.noise.passes(change, limits.tolerated_std, usable, noise_rows)
        # After a move the other way, a fault would not reach the threshold.
        for sign in self._design.signs:
            sensitive &= abs(self._design.step) + sign * change > threshold
        return SeriesEvidence(ran, sensitive, alarm, excursions)

    def _follow(
        self, state: CalibratedState, block: Block, over: Flags, matrices: Sequence[np.ndarray]
    ) -> tuple[Flags, Flags, list[Excursion]]:
        """`AlarmRules.follow` for all series. `matrices` hold the later fields of a `Column`."""
        alarm, frozen = np.zeros((2, *over.T.shape), bool)
        phases, excursions = state.phases, []
        chosen = sorted({*phases, *np.flatnonzero(over.any(axis=0)).tolist()})
        # Copies in which each series' rows lie together are much quicker to work on.
        copies = (np.ascontiguousarray(matrix.T[chosen]) for matrix in matrices)
        for index, *arrays in zip(chosen, *copies, strict=True):
            column = Column._make((block.number, block.time_s, *arrays))
            followed = self._rules.follow(index, phases.pop(index, None), column)
            alarm[index], frozen[index], phase, own = followed
            excursions += own
            if phase:
                phases[index] = phase
        return alarm.T, frozen.T, excursions
