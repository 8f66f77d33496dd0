"""Lines for a stream, each printed as soon as it is known."""

from __future__ import annotations

from typing import TextIO

from sigraim.monitoring.running.findings import Alarm, Event
from sigraim.monitoring.show import words
from sigraim.output.terminal import say


class Announcer:
    """Alarms that start within an event are left out, unless `list_all`."""

    def __init__(self, stream: TextIO, list_all: bool) -> None:
        self._stream, self._list_all = stream, list_all
        self._latest_event: Event | None = None
        self._announced: set[int] = set()

    def event(self, event: Event) -> None:
        is_new, self._latest_event = event is not self._latest_event, event
        say(_event_line(event, is_new), self._stream)

    def alarm(self, alarm: Alarm) -> None:
        if self._list_all or not alarm.in_event:
            self._announced.add(id(alarm))
        if id(alarm) in self._announced:
            say(_alarm_line(alarm), self._stream)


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
