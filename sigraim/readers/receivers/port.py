"""The output of a receiver's port: NMEA, UBX or both, read from one message type at a time.

Several types may report the same epoch, on clocks that differ by milliseconds or leap seconds.
Mixing them would count samples twice, so the most detailed type that keeps up is followed.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from sigraim.readers.collector import Collector
from sigraim.readers.receivers.nmea import Sentences
from sigraim.readers.receivers.report import Message, Report
from sigraim.readers.receivers.ubx import Messages, split_frames
from sigraim.readers.source import Source

_DAY_S = 86400
_GPS_AHEAD_OF_UTC_S = 18  # Used only to join the timelines where a log changes type.
_SAME_EPOCH_S = 0.025
_SILENCE_S, _SILENCE_EPOCHS = 5.0, 3
_MAX_CHANGE_NOTES = 3


def read(source: Source, collector: Collector, rate_hz: float | None) -> Iterator[None]:
    """Collect the C/N0, each message as soon as it is whole."""
    sentences = Sentences(source, collector, rate_hz)
    messages = Messages(source, collector)
    follower = _Follower(source, collector)
    collector.why_empty = "Switch on GSV, or the UBX message NAV-SAT, NAV-SIG or RXM-RAWX."
    rest = b""
    final = False
    while not final:
        block = next(source.blocks, None)
        final = block is None
        data = rest + (block or b"")
        parts, used, damaged = split_frames(data, final=final)
        rest = data[used:]
        reports: list[Report] = []
        for message_id, content in parts:
            if not message_id:
                reports += sentences.take(content)
                continue
            collector.format = "ubx"
            if report := messages.report(message_id, content):
                reports.append(report)
        if damaged:
            source.skipped["UBX frame that is damaged or cut off"] += damaged
        if final:
            reports += sentences.finish()
        follower.take(reports)
        yield


@dataclass
class _Pace:
    """How one message type has been reporting, on its own clock."""

    last_s: float = -math.inf
    interval_s: float = math.inf
    alone_since_s: float = math.inf
    alone_epochs: int = 0


class _Follower:
    def __init__(self, source: Source, collector: Collector):
        self._skipped = source.skipped
        self._collector = collector
        self._paces = {message: _Pace() for message in Message}
        self._followed: Message | None = None
        self._offset_s = 0.0
        self._now_s: float | None = None
        self._changes = 0
        self._has_samples = False

    def take(self, reports: list[Report]) -> None:
        if reports and not self._has_samples:
            self._follow_best(reports)
        for report in reports:
            if report.samples:
                self._watch(report)
            if report.message is self._followed:
                self._now_s = report.clock_s + self._offset_s
                self._collector.epoch(self._now_s)
                self._collector.add_all(report.samples)
            elif report.samples:
                reason = f"sample of {report.message.label}, as another message is read"
                self._skipped[reason] += len(report.samples)

    def _follow_best(self, reports: list[Report]) -> None:
        filled = {(report.message, report.clock_s) for report in reports if report.samples}
        self._has_samples = bool(filled)
        epochs = Counter(message for message, _ in filled)
        if self._followed is None and not filled:
            self._followed = reports[0].message
        elif filled:
            most = max(epochs.values())
            best = max(message for message in epochs if 3 * epochs[message] >= 2 * most - 1)
            self._change_to(next(r for r in reports if r.message is best and r.samples))

    def _watch(self, report: Report) -> None:
        """Change to this report's type if it is better and as frequent, or the only one left."""
        message, clock_s, _ = report
        pace = self._paces[message]
        if clock_s == pace.last_s or self._followed is None:
            return
        pace.interval_s, pace.last_s = abs(clock_s - pace.last_s), clock_s
        followed = self._paces[self._followed]
        if message is self._followed:
            for other in self._paces.values():
                other.alone_since_s, other.alone_epochs = math.inf, 0
            return
        pace.alone_since_s = min(pace.alone_since_s, clock_s)
        pace.alone_epochs += 1
        better = message > self._followed and pace.interval_s < 1.5 * followed.interval_s
        alone = pace.alone_epochs >= _SILENCE_EPOCHS and clock_s - pace.alone_since_s >= _SILENCE_S
        if better or alone:
            if self._changes < _MAX_CHANGE_NOTES:
                self._collector.notes.append(
                    f"After {self._collector.epochs:,} epochs, C/N0 is read from {message.label} "
                    f"instead of {self._followed.label}."
                )
            self._changes += 1
            self._change_to(report)

    def _change_to(self, report: Report) -> None:
        message, old = report.message, self._followed
        offset_s = self._offset_s + _GPS_AHEAD_OF_UTC_S * (
            (message is Message.GSV) - (old is Message.GSV)
        )
        if self._now_s is not None:
            if Message.GSV in (message, old):  # NMEA does not give the day of the week.
                offset_s += _DAY_S * round((self._now_s - report.clock_s - offset_s) / _DAY_S)
            step_s = report.clock_s + offset_s - self._now_s
            if abs(step_s) < _SAME_EPOCH_S:
                offset_s -= step_s
        self._followed, self._offset_s = message, offset_s
