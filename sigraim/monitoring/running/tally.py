"""What a detector says of each sample, and the counts that one series adds up to."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal, NamedTuple

import numpy as np

from sigraim.sampling import GAP_IN_PERIODS
from sigraim.types import Flags, Floats

Span = tuple[float, float]
Ending = Literal["recovered", "signal lost", "relearned", "open"]


class State(IntEnum):
    NOT_MONITORED = 0
    UNAVAILABLE = 1
    AVAILABLE = 2
    ALARM = 3


@dataclass
class Alarm:
    """From its first sample to its last. `ended` is "open" while it stands.

    `held` marks one that has outlasted the hold time. A calibrated detector then takes the new
    level as normal, and the alarm has ended as "relearned".
    """

    metric: str
    satellite: str
    signal: str
    start_s: float
    end_s: float
    ended: Ending = "open"
    held: bool = False


class Verdicts(NamedTuple):
    """For each sample: the detector ran on a gap-free window; met both budgets; was in alarm."""

    ran: Flags
    available: Flags
    alarm: Flags


@dataclass
class Tally:
    """One series' time in each state, and its whole, gap-free periods of t_alpha."""

    period_s: float
    hold_s: float
    m_alpha: int
    timeline: list[tuple[float, float, State]] | None
    windows: int = 0
    alarm_windows: int = 0
    passes: list[Span] = field(default_factory=list)
    """The first and last sample of each stretch without an absence of over the hold time."""
    counts: list[int] = field(default_factory=lambda: [0] * len(State))
    _filled: int = 0
    _alarmed: bool = False

    def add(self, time_s: Floats, verdicts: Verdicts) -> None:
        ran, available, alarm = verdicts
        states = np.where(alarm, State.ALARM, ran * (1 + available))
        counts = np.bincount(states, minlength=len(State)).tolist()
        self.counts = [old + new for old, new in zip(self.counts, counts, strict=True)]
        steps_s = np.diff(time_s, prepend=self.passes[-1][1] if self.passes else -np.inf)
        gaps = steps_s > GAP_IN_PERIODS * self.period_s
        absences = gaps & (steps_s > self.hold_s)
        for start, stop in _runs(np.zeros_like(gaps), absences):
            first_s = float(time_s[start]) if absences[start] else self.passes.pop()[0]
            self.passes.append((first_s, float(time_s[stop - 1])))
        for start, stop in _runs(ran, gaps):
            if gaps[start] or not ran[start]:
                self._filled, self._alarmed = 0, False
            if ran[start]:
                self._fill(alarm[start:stop])
        if self.timeline is not None:
            for start, stop in _runs(states, gaps):
                begin_s, state = float(time_s[start]), State(states[start])
                if self.timeline and self.timeline[-1][2] == state and not gaps[start]:
                    begin_s = self.timeline.pop()[0]
                self.timeline.append((begin_s, float(time_s[stop - 1]) + self.period_s, state))

    def _fill(self, alarm: Flags) -> None:
        whole, rest = divmod(self._filled + len(alarm), self.m_alpha)
        hit = set(((np.flatnonzero(alarm) + self._filled) // self.m_alpha).tolist())
        hit |= {0} if self._alarmed else set()
        self.windows += whole
        self.alarm_windows += len(hit - {whole})
        self._filled, self._alarmed = rest, whole in hit


def _runs(values: np.ndarray, gaps: Flags) -> list[tuple[int, int]]:
    """The stretches over which the value is the same and no gap falls."""
    starts = [0, *(np.flatnonzero((values[1:] != values[:-1]) | gaps[1:]) + 1).tolist()]
    return list(zip(starts, [*starts[1:], len(values)], strict=True))
