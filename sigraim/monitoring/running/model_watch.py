"""One series under a hand-written requirement: any detector, against the stated nominal state."""

from __future__ import annotations

import math

import numpy as np

from sigraim.detection import cusum
from sigraim.detection.detectors import DETECTORS
from sigraim.monitoring.running.alarm_log import AlarmLog
from sigraim.monitoring.running.tally import Verdicts
from sigraim.sampling import GAP_IN_PERIODS
from sigraim.signal.assess import MetricResult
from sigraim.signal.calibrated.noise import DEFAULT_HOLD_S
from sigraim.types import Flags, Floats


class ModelWatch:
    """The detector starts afresh after each gap or loss of lock. An alarm stands across those,
    and ends after m quiet samples in a row."""

    def __init__(self, result: MetricResult, log: AlarmLog) -> None:
        self._result, self._log = result, log
        self._period_s = float(1 / result.metric.rate_hz)
        self._state: Floats | None = None
        self._last_s, self._quiet = -math.inf, 0
        self._quiet_offset, self._quiet_count = 0.0, 0
        self.warm_up = int(np.isinf(self._run(np.zeros(result.task.m), None)[0]).sum())

    @property
    def off_nominal(self) -> bool:
        """Whether the samples outside alarms are not the nominal ones that the figures assume."""
        std = self._result.metric.change.nominal.std
        return abs(self._quiet_offset) > std * (
            self._quiet_count + 3 * math.sqrt(self._quiet_count)
        )

    def _run(self, llr: Floats, state: Floats | None) -> tuple[Floats, Floats]:
        result = self._result
        if result.detector == cusum.DETECTOR.name:
            return cusum.run_capped(llr, state, 2 * max(result.figures.threshold, 0))
        return DETECTORS[result.detector].run(llr, result.task.m, state)

    def judge(self, time_s: Floats, values: Floats, lock_lost: Flags) -> Verdicts:
        metric = self._result.metric
        linear = metric.type == "cn0" and metric.scale == "linear"
        values = 10 ** (values / 10) if linear else values
        llr = metric.change.llr(values)
        gaps = np.diff(time_s, prepend=self._last_s) > GAP_IN_PERIODS * self._period_s
        self._last_s = float(time_s[-1])
        breaks, statistic = gaps | lock_lost, np.empty_like(llr)
        starts = sorted({0, *np.flatnonzero(breaks).tolist()})
        for start, stop in zip(starts, [*starts[1:], len(llr)], strict=True):
            state = None if breaks[start] else self._state
            statistic[start:stop], self._state = self._run(llr[start:stop], state)
        ran = np.isfinite(statistic) & ~lock_lost
        alarm = statistic >= self._result.figures.threshold
        self._record(time_s, alarm, ran)
        self._quiet_offset += float((values[~alarm] - metric.change.nominal.mean).sum())
        self._quiet_count += int((~alarm).sum())
        return Verdicts(ran, ran & self._result.available, alarm)

    def _record(self, time_s: Floats, over: Flags, ran: Flags) -> None:
        if not (over.any() or self._log.current):
            return
        hold_s = float(DEFAULT_HOLD_S)
        rows = zip(time_s.tolist(), over.tolist(), ran.tolist(), strict=True)
        for now_s, is_over, did_run in rows:
            alarm = self._log.current
            if alarm and now_s - alarm.end_s > hold_s and not self._quiet:
                self._log.close("signal lost")
            if is_over:
                self._quiet = 0
                if now_s - self._log.raise_at(now_s).start_s >= hold_s:
                    self._log.mark_held()
            elif alarm and did_run:
                self._quiet += 1
                if self._quiet >= self._result.task.m:
                    self._log.close("recovered")
