"""What the tests say of each row of each series, and the counts that this adds up to."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from sigraim.monitoring.history import FirstKnown, Latest, RunningTotal, widened
from sigraim.monitoring.rows import Block
from sigraim.types import Flags, Floats


class State(IntEnum):
    NOT_MONITORED = 0
    UNAVAILABLE = 1
    AVAILABLE = 2
    ALARM = 3


Stretch = tuple[float, float, State]


class Verdicts(NamedTuple):
    """Rows by series: the test ran; it met both budgets; an alarm stood."""

    ran: Flags
    available: Flags
    alarm: Flags


class Presence:
    """When each series was there, and how much of its absence counts against it.

    A satellite may have set. So an absence counts only up to the hold time, and for no longer than
    the series had been there. During an event no satellite is taken to set.
    """

    def __init__(self, hold_rows: float) -> None:
        self._hold_rows, self._quiet_rows = hold_rows, 0.0
        self._last_quiet_row, self._samples = Latest(), RunningTotal()
        self._first_s = FirstKnown()
        self.first_s = self.last_s = self._first_gone_s = np.empty(0)

    @property
    def came_back_late(self) -> Flags:
        """By series: whether it has returned from an absence of over the hold time."""
        return self._first_gone_s < self.last_s

    @property
    def samples(self) -> Floats:
        return self._samples.total

    def expected(self, block: Block, any_event: Flags) -> Flags:
        """Rows by series: whether it has a sample, or should have."""
        present, columns = ~np.isnan(block.values), block.values.shape[1]
        quiet_rows = self._quiet_rows + np.cumsum(np.where(any_event, 0, block.periods))[:, None]
        self._quiet_rows = float(quiet_rows[-1, 0])
        absent = quiet_rows - self._last_quiet_row.of(present, quiet_rows)

        times_s = np.where(present, block.time_s[:, None], np.nan)
        self.first_s = self._first_s.of(times_s)
        self.last_s = np.fmax(widened(self.last_s, columns, np.nan), np.fmax.reduce(times_s))
        gone = (absent > self._hold_rows) & (absent < np.inf)
        gone_s = np.where(gone.any(axis=0), block.time_s[gone.argmax(axis=0)], np.nan)
        self._first_gone_s = np.fmin(widened(self._first_gone_s, columns, np.nan), gone_s)
        expected: Flags = absent <= np.minimum(self._samples.of(present), self._hold_rows)
        return expected


class Tally:
    """Each series' time in each state, and its periods of t_alpha. Arrays are by series.

    Attributes:
        rows: By state and series.
        alarm_periods: For each series, the numbers of its periods in which an alarm stood.
        most_at_once: The largest number of series that were monitored at one time.
    """

    def __init__(self, m_alpha: int, hold_rows: float) -> None:
        self.m_alpha = m_alpha
        self.presence = Presence(hold_rows)
        self.rows = np.zeros((len(State), 0))
        self.alarm_periods: dict[int, set[int]] = {}
        self.most_at_once = 0

    def add(self, block: Block, verdicts: Verdicts, any_event: Flags) -> None:
        ran, available, alarm = verdicts
        self.rows = widened(self.rows, ran.shape[1], 0)
        for column in np.flatnonzero(alarm.any(axis=0)).tolist():
            rows_before = self.monitored_rows[column] + np.cumsum(ran[:, column]) - 1
            periods = rows_before[alarm[:, column]].astype(np.int64) // self.m_alpha
            self.alarm_periods.setdefault(column, set()).update(np.unique(periods).tolist())
        unmonitored = self.presence.expected(block, any_event) & ~ran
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


class Timelines:
    """For each series, the stretches in which its state is the same."""

    def __init__(self, period_s: float) -> None:
        self._period_s = period_s
        self.stretches: list[list[Stretch]] = []

    def add(self, block: Block, verdicts: Verdicts) -> None:
        states = np.select(
            [verdicts.alarm, verdicts.available, verdicts.ran],
            [State.ALARM, State.AVAILABLE, State.UNAVAILABLE],
            State.NOT_MONITORED,
        )
        self.stretches += [[] for _ in block.names[len(self.stretches) :]]
        for stretches, column in zip(self.stretches, states.T, strict=True):
            starts = np.flatnonzero(np.diff(column, prepend=-1)).tolist()
            for start, stop in zip(starts, [*starts[1:], len(column)], strict=True):
                begin_s, state = float(block.time_s[start]), State(column[start])
                if stretches and stretches[-1][2] == state:
                    begin_s = stretches.pop()[0]
                stretches.append((begin_s, float(block.time_s[stop - 1]) + self._period_s, state))

    def since(self, column: int, first_s: float) -> list[Stretch]:
        """From the series' first sample on."""
        return [
            (max(begin_s, first_s), end_s, state)
            for begin_s, end_s, state in self.stretches[column]
            if end_s > first_s + self._period_s / 2
        ]
