"""Lines for a stream, each printed as soon as it is known."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from sigraim.monitoring.running.findings import Alarm, Event, Status
from sigraim.monitoring.show import words
from sigraim.output.terminal import say

# Blindness or silence is told after so many windows. A stream's epochs may come in bursts, so its
# silence must also last this long.
_PATIENCE_IN_WINDOWS = 2
MIN_SILENCE_S = 10.0
_CHECKS_PER_SILENCE = 20


class Announcer:
    """Alarms that start within an event are left out, unless `list_all`."""

    def __init__(self, stream: TextIO, list_all: bool) -> None:
        self._stream, self._list_all = stream, list_all
        self._latest_event: Event | None = None
        self._announced: set[int] = set()
        self._is_blind = False

    def event(self, event: Event) -> None:
        is_new, self._latest_event = event is not self._latest_event, event
        say(_event_line(event, is_new), self._stream)

    def alarm(self, alarm: Alarm) -> None:
        if self._list_all or not alarm.in_event:
            self._announced.add(id(alarm))
        if id(alarm) in self._announced:
            say(_alarm_line(alarm), self._stream)

    def status(self, status: Status) -> None:
        now = f"{words.seconds(status.time_s)} s"
        if not self._is_blind and status.blind_s > _PATIENCE_IN_WINDOWS * status.window_s:
            self._is_blind = True
            length = words.seconds(status.blind_s, 1)
            say(f"{now}: BLIND: no test has been available for {length} s", self._stream)
        elif self._is_blind and not status.blind_s:
            self._is_blind = False
            if not self._latest_event or self._latest_event.ended != "open":
                say(f"{now}: no longer blind", self._stream)


class SilenceWatch:
    """Says when a stream's epochs stop coming. The log's own clock shows that only afterwards."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._limit_s = stream, MIN_SILENCE_S
        self._reached_s, self._heard_at_s, self._is_silent = 0.0, time.monotonic(), False
        self._longest_s = 0.0

    def hear(self, status: Status) -> None:
        if status.time_s <= self._reached_s:
            return
        self._reached_s, self._heard_at_s = status.time_s, time.monotonic()
        self._limit_s = max(MIN_SILENCE_S, _PATIENCE_IN_WINDOWS * status.window_s)
        if self._is_silent:
            self._is_silent = False
            say(f"{words.seconds(status.time_s)} s: the stream has resumed", self._stream)

    @contextmanager
    def running(self) -> Iterator[None]:
        stop = threading.Event()
        thread = threading.Thread(target=self._watch, args=(stop,), daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()

    def warnings(self) -> Iterator[str]:
        """Also of a silence that has ended: whatever came then was monitored too late."""
        if self._longest_s:
            yield f"The stream fell silent for up to {self._longest_s:.0f} s, with nothing tested."

    def _watch(self, stop: threading.Event) -> None:
        while not stop.wait(MIN_SILENCE_S / _CHECKS_PER_SILENCE):
            silent_s = time.monotonic() - self._heard_at_s
            if silent_s <= self._limit_s:
                continue
            self._longest_s = max(self._longest_s, silent_s)
            if not self._is_silent:
                self._is_silent = True
                say(
                    f"{words.seconds(self._reached_s)} s: SILENT: no epoch has come for "
                    f"{self._limit_s:g} s, so nothing is monitored",
                    self._stream,
                )


def _start(finding: Alarm | Event) -> str:
    time = f"{words.seconds(finding.start_s)} s"
    return f"{time} ({words.utc(finding.start_time)} UTC)" if finding.start_time else time


def _alarm_line(alarm: Alarm) -> str:
    """What has just happened to an alarm."""
    if alarm.ended == "open" and not alarm.held:
        return f"{_start(alarm)}: ALARM on {words.label(alarm)}"
    since = f"alarm on {words.label(alarm)} since {words.seconds(alarm.start_s)} s"
    return f"{words.seconds(alarm.end_s)} s: {since}: {words.ENDINGS[alarm.ended]}"


def _event_line(event: Event, is_new: bool) -> str:
    """What has just happened to an event."""
    bands = ", ".join(event.bands)
    if is_new:
        return (
            f"{_start(event)}: EVENT on {bands}: {event.kind}, "
            f"consistent with {words.CONSISTENT_WITH[event.kind]}"
        )
    since = f"{words.seconds(event.end_s)} s: event since {words.seconds(event.start_s)} s"
    if event.ended == "recovered":
        depth = (
            ""
            if event.change_db is None
            else f", after a change of {words.change(event.change_db)} dB"
        )
        return f"{since} has ended on {bands}{depth}"
    if event.held:
        return f"{since} still stands on {bands}: the signals have not come back"
    return f"{since} is now on {bands}"
