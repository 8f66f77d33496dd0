"""What the tests say of each row of each series, and the counts that this adds up to."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sigraim.monitoring.history import FirstKnown, RunningTotal, Since, no_columns, widened
from sigraim.monitoring.records import State
from sigraim.monitoring.rows import Block
from sigraim.types import Flags, Floats


class Verdicts(NamedTuple):
    """Rows by series: the test ran; it was available; an alarm stood."""

    ran: Flags
    available: Flags
    alarm: Flags


@dataclass
class Presence:
    """When each series was there, and how much of its absence counts against it.

    A satellite may have set. So an absence counts only up to the hold time, and for no longer than
    the series had been there. During an event no satellite is taken to set.
    """

    quiet_rows: float = 0.0
    absence: Since = field(default_factory=Since)
    samples: RunningTotal = field(default_factory=RunningTotal)
    first_s: FirstKnown = field(default_factory=FirstKnown)
    last_s: Floats = field(default_factory=no_columns)
    first_gone_s: Floats = field(default_factory=no_columns)

    @property
    def came_back_late(self) -> Flags:
        """By series: whether it has returned from an absence of over the hold time."""
        return self.first_gone_s < self.last_s

    def expected(self, block: Block, any_event: Flags, hold_rows: float) -> Flags:
        """Rows by series: whether it has a sample, or should have."""
        present, columns = ~np.isnan(block.values), block.values.shape[1]
        quiet_rows = self.quiet_rows + np.cumsum(np.where(any_event, 0, block.periods))[:, None]
        self.quiet_rows = float(quiet_rows[-1, 0])
        absent = self.absence.of(present, quiet_rows)

        times_s = np.where(present, block.time_s[:, None], np.nan)
        self.first_s.of(times_s)
        self.last_s = np.fmax(widened(self.last_s, columns, np.nan), np.fmax.reduce(times_s))
        gone = (absent > hold_rows) & (absent < np.inf)
        gone_s = np.where(gone.any(axis=0), block.time_s[gone.argmax(axis=0)], np.nan)
        self.first_gone_s = np.fmin(widened(self.first_gone_s, columns, np.nan), gone_s)
        expected: Flags = absent <= np.minimum(self.samples.of(present), hold_rows)
        return expected


@dataclass
class Tally:
    """Each series' time in each state, and its periods of t_alpha. Arrays are by series.

    Attributes:
        rows: By state and series.
        alarm_periods: For each series, the numbers of its periods in which an alarm stood.
        most_at_once: The largest number of series that were monitored at one time.
    """

    m_alpha: int
    hold_rows: float
    presence: Presence = field(default_factory=Presence)
    rows: Floats = field(default_factory=lambda: np.zeros((len(State), 0)))
    alarm_periods: dict[int, set[int]] = field(default_factory=dict)
    most_at_once: int = 0

    def add(self, block: Block, verdicts: Verdicts, any_event: Flags) -> None:
        ran, available, alarm = verdicts
        self.rows = widened(self.rows, ran.shape[1], 0)
        for column in np.flatnonzero(alarm.any(axis=0)).tolist():
            rows_before = self.monitored_rows[column] + np.cumsum(ran[:, column]) - 1
            periods = rows_before[alarm[:, column]].astype(np.int64) // self.m_alpha
            self.alarm_periods.setdefault(column, set()).update(np.unique(periods).tolist())
        unmonitored = self.presence.expected(block, any_event, self.hold_rows) & ~ran
        self.rows[State.NOT_MONITORED] += block.periods @ unmonitored
        self.rows[State.UNAVAILABLE] += (ran & ~available & ~alarm).sum(axis=0)
        self.rows[State.AVAILABLE] += available.sum(axis=0)
        self.rows[State.ALARM] += alarm.sum(axis=0)
        self.most_at_once = int(ran[~any_event].sum(axis=1).max(initial=self.most_at_once))

    @property
    def monitored_rows(self) -> Floats:
        rows: Floats = self.rows[State.UNAVAILABLE :].sum(axis=0)
        return rows

    def periods(self, column: int) -> tuple[int, int]:
        """The whole periods in which the series was monitored, and those with an alarm."""
        whole = int(self.monitored_rows[column]) // self.m_alpha
        return whole, sum(period < whole for period in self.alarm_periods.get(column, ()))
