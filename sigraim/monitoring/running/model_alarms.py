"""The alarms of a hand-written requirement. One ends after m quiet samples in a row."""

from __future__ import annotations

import math

import numpy as np

from sigraim.monitoring.history import Latest, RunningTotal
from sigraim.monitoring.levels import Levels
from sigraim.monitoring.rows import Block
from sigraim.monitoring.running.events import Held, Timing
from sigraim.monitoring.running.findings import Alarm, Findings
from sigraim.signal.assess import MetricResult
from sigraim.types import Flags, Floats


class ModelAlarms:
    """An alarm stands across a gap, unless that is longer than the hold time."""

    def __init__(self, result: MetricResult, timing: Timing, findings: Findings) -> None:
        self._result, self._timing, self._findings = result, timing, findings
        self._samples, self._samples_at_last_over = RunningTotal(), Latest()
        self._open: dict[int, Alarm] = {}

    def follow(self, block: Block, levels: Levels, held: Held, over: Flags, tested: Flags) -> Flags:
        """Rows by series: whether an alarm stands. `over` is where the detector says so."""
        m = self._result.task.m
        lost = levels.idle * self._timing.period_s > self._timing.hold_s
        samples = self._samples.of(np.where(lost, m, tested))
        stands: Flags = samples - self._samples_at_last_over.of(over, samples) < m
        for column in sorted({*self._open, *np.flatnonzero(over.any(axis=0)).tolist()}):
            starts = np.flatnonzero(np.diff(stands[:, column], prepend=~stands[0, column])).tolist()
            for start, stop in zip(starts, [*starts[1:], len(over)], strict=True):
                if stands[start, column]:
                    rows = start + np.flatnonzero(over[start:stop, column])
                    at = rows, column
                    self._extend(block, column, rows, levels.window[at], held.in_event[at])
                elif alarm := self._open.pop(column, None):
                    self._findings.close(
                        alarm, "signal lost" if lost[start, column] else "recovered"
                    )
        return stands

    def _extend(
        self, block: Block, column: int, rows: np.ndarray, level: Floats, in_event: Flags
    ) -> None:
        """Start or extend the column's alarm, which is over its threshold at these rows."""
        if not len(rows):
            return
        time_s, timing, metric = block.time_s[rows], self._timing, self._result.metric
        start_s = float(time_s[0])
        alarm = self._open.get(column) or Alarm(metric.name, *block.names[column], start_s, start_s)
        # Its band's test may fire a little after its own.
        same_onset = time_s - alarm.start_s <= timing.lengths.span * timing.period_s
        alarm.in_event |= bool((in_event & same_onset).any())
        alarm.end_s = float(time_s[-1])
        if metric.type == "cn0":
            nominal = metric.change.nominal.mean
            nominal_dbhz = nominal if metric.scale == "db" else 10 * math.log10(nominal)
            changes_db = np.append(alarm.change_db or 0.0, level - nominal_dbhz)
            alarm.change_db = float(changes_db[np.argmax(np.abs(changes_db))])
        if column not in self._open:
            self._open[column] = alarm
            self._findings.start(alarm)
        if not alarm.held and alarm.end_s - alarm.start_s >= timing.hold_s:
            alarm.held = True
            self._findings.tell(alarm)
