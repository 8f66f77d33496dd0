"""Feeds a log to a monitor, with all that goes on meanwhile: state, silence and acceptance."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sigraim.gnss.time import DAY_S
from sigraim.interrupts import Interrupts
from sigraim.monitoring import policy, warnings
from sigraim.monitoring.pipeline import Monitor
from sigraim.monitoring.reading import LogPart, Moment
from sigraim.monitoring.records import Event, MonitorReport, Status
from sigraim.monitoring.rows import LogSamples
from sigraim.monitoring.service.acceptance import accept_levels
from sigraim.monitoring.service.health import Health
from sigraim.monitoring.service.silence import SilenceWatch
from sigraim.monitoring.service.state_file import StateFile
from sigraim.monitoring.summary import summarise
from sigraim.notices import Notice
from sigraim.readers.joined import JoinedLog

_ROUNDING_S = 1e-3


@dataclass
class Watch:
    """The arguments are as for `monitor`. Call `run`, and then `report`."""

    monitor: Monitor
    part: LogPart
    state_file: StateFile | None
    accept: Sequence[Moment]
    accept_now: threading.Event | None
    on_status: Callable[[Status], None] | None
    silence: SilenceWatch

    def __post_init__(self) -> None:
        self._reached_s, self._unread_s = self.part.reached_s, 0.0
        self._saved_events: object = None
        # A time that has passed holds only for an event that stood then. So a flag that is left in
        # a service's command accepts no later attack.
        standing = self.monitor.state.events.outer.standing
        from_s = standing.event.start_s if standing else self.part.start_s + _ROUNDING_S
        self._accept_s = sorted(s for s in map(self.part.seconds, self.accept) if s >= from_s)
        self._needless_s: list[float] = []

    def run(self, interrupts: Interrupts) -> None:
        """Until the log ends. An interrupt ends a stream, and is raised again for a file."""
        live, batches = self.part.log.live, iter(self.part)
        if self._reached_s:  # What stands from an earlier run.
            self._tell_health()
        while True:
            try:
                with interrupts.allowed():
                    samples = next(batches, None)
            except KeyboardInterrupt:
                self.part.reached_s, self.part.goes_on = self._reached_s, False
                interrupts.came, samples = True, None
            if samples is None:
                break
            self._take(samples)
        self.silence.stop()
        if self.state_file:  # Before the log is ended, which the next run must not inherit.
            self.state_file.flush(self.monitor.state)
        if interrupts.came and not live:
            raise KeyboardInterrupt

    def report(self, period_s: float, of_log: Sequence[Notice]) -> MonitorReport:
        own = [*self.silence.warnings(), *(self.state_file.warnings if self.state_file else ())]
        own += warnings.on_acceptance(
            self.monitor.state.accepted_s, self._needless_s + self._accept_s
        )
        report = summarise(self.monitor, self.part.end_s(period_s), [*own, *of_log])
        if isinstance(log := self.part.log, JoinedLog):
            report.blind_s = min(report.blind_s + log.disputed_s, report.after_warm_up_s)
        # On a stream, what could not be read was a silence too.
        self._unread_s = max(self.part.unseen_s(period_s) - self.silence.blind_s, 0.0)
        report.forgotten_alarms = self.monitor.state.forgotten_alarms
        report.blind_s += self._unseen_s
        report.after_warm_up_s += self._unseen_s
        self._tell_health()
        return report

    @property
    def _unseen_s(self) -> float:
        """Blind time that does not show on the log's clock."""
        missed_s = self.state_file.missed_s if self.state_file else 0.0
        return self.silence.blind_s + missed_s + self._unread_s

    def _take(self, samples: LogSamples) -> None:
        part, monitor = self.part, self.monitor
        gap_s = np.diff(np.r_[self._reached_s, samples.time_s, part.reached_s]).max()
        if self.accept_now and self.accept_now.is_set():
            self.accept_now.clear()
            self._accept_s.insert(0, self._reached_s)
        # It pauses at each time to accept, and at midnight, so that counts can be had by day.
        while (at_s := min([*self._accept_s[:1], self._next_midnight_s()])) < part.reached_s:
            before = samples.time_s <= max(at_s, self._reached_s)
            # In a gap, the levels to accept are those from before it.
            until_s = samples.time_s[before] if at_s in self._accept_s else np.array(at_s)
            self._reached_s = float(until_s.max(initial=self._reached_s))
            monitor.feed(samples.part(before), part.series, self._reached_s)
            samples = samples.part(~before)._replace(receiver=())
            if at_s in self._accept_s:
                self._accept_s.remove(at_s)
                if not accept_levels(monitor, self._reached_s):
                    self._needless_s.append(self._reached_s)
            self._tell_health()
        monitor.feed(samples, part.series, part.reached_s)
        self._reached_s, status = part.reached_s, monitor.status(part.reached_s)
        self.silence.hear(status, float(gap_s))
        if self.on_status:
            self.on_status(status)
        if part.log.live or self.state_file:
            monitor.forget_alarms(policy.MAX_ALARMS_KEPT)
        self._tell_health()
        if self.state_file:
            # After the news has been told: a kill in between repeats it, and cannot lose it.
            findings = monitor.state.findings.values()
            events = [(each.id, each.ended) for each in findings if isinstance(each, Event)]
            news = events[-2:], len(monitor.state.accepted_s)
            self.state_file.keep(monitor.state, part.bookmark(), news != self._saved_events)
            self._saved_events = news

    def _next_midnight_s(self) -> float:
        if self.part.log.live or not (utc := self.part.utc_at(self._reached_s)):
            return math.inf
        return self._reached_s + DAY_S - (utc.timestamp() + _ROUNDING_S) % DAY_S + _ROUNDING_S

    def _tell_health(self) -> None:
        if self.silence.on_health:
            utc = self.part.utc_at(self._reached_s)
            unseen_s = self._unseen_s - self.silence.silent_s
            self.silence.tell(Health.of(self.monitor, self._reached_s, utc, unseen_s))
