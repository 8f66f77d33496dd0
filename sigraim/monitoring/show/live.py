"""Lines for a stream, each printed as soon as it is known."""

from typing import TextIO

from sigraim.monitoring.records import Alarm, Event, Silence, Status
from sigraim.monitoring.service.health import Health
from sigraim.monitoring.show import words
from sigraim.output.terminal import say


class Announcer:
    """Alarms that start within an event are left out, unless `list_all`."""

    def __init__(self, stream: TextIO, list_all: bool) -> None:
        self._stream, self._list_all = stream, list_all
        self._events: dict[str, Event] = {}  # Those that stand, as last told.
        self._alarms: set[str] = set()
        self._is_blind = False

    def record(self, record: Alarm | Event) -> None:
        if isinstance(record, Event):
            say(_event_line(record, self._events.pop(record.id, None)), self._stream)
            if record.ended == "open":
                self._events[record.id] = record
        elif self._list_all or not record.in_event or record.id in self._alarms:
            self._alarms.discard(record.id)
            if record.ended == "open":
                self._alarms.add(record.id)
            say(_alarm_line(record), self._stream)

    def health(self, health: Health) -> None:
        """What stands when a run resumes has begun in an earlier one."""
        for event in health.standing_events:
            if event.id not in self._events:
                self._events[event.id] = event
                say(f"{_start(event)}: EVENT still stands, from the state", self._stream)

    def silence(self, silence: Silence) -> None:
        text = f"SILENT: no epoch has come for {silence.limit_s:g} s, so nothing is monitored"
        if silence.resumed:
            text = "the stream has resumed"
        say(f"{words.seconds(silence.time_s)} s: {text}", self._stream)

    def status(self, status: Status) -> None:
        now = f"{words.seconds(status.time_s)} s"
        if not self._is_blind and status.blind_s > status.patience_s:
            self._is_blind = True
            length = words.seconds(status.blind_s, 1)
            say(f"{now}: BLIND: no test has been available for {length} s", self._stream)
        elif self._is_blind and not status.blind_s:
            self._is_blind = False
            if not self._events:
                say(f"{now}: no longer blind", self._stream)


def _start(finding: Alarm | Event) -> str:
    time = f"{words.seconds(finding.start_s)} s"
    return f"{time} ({words.utc(finding.start_time)} UTC)" if finding.start_time else time


def _alarm_line(alarm: Alarm) -> str:
    """What has just happened to an alarm."""
    if alarm.ended == "open" and not alarm.held:
        return f"{_start(alarm)}: ALARM on {words.label(alarm)}"
    since = f"alarm on {words.label(alarm)} since {words.seconds(alarm.start_s)} s"
    return f"{words.seconds(alarm.end_s)} s: {since}: {words.ENDINGS[alarm.ended]}"


def _event_line(event: Event, before: Event | None) -> str:
    """What has just happened to an event."""
    bands = ", ".join(event.bands)
    if not before:
        return f"{_start(event)}: EVENT on {bands}: {event.kind}, {words.cause(event)}"
    since = f"{words.seconds(event.end_s)} s: event since {words.seconds(event.start_s)} s"
    if event.ended == "accepted":
        return f"{since} is over on {bands}: its levels were accepted as normal"
    if event.ended == "recovered":
        depth = (
            ""
            if event.change_db is None
            else f", after a change of {words.change(event.change_db)} dB"
        )
        return f"{since} has ended on {bands}{depth}"
    if (len(event.phases), event.suspected) != (len(before.phases), before.suspected):
        return f"{since} on {bands} now shows {words.cause(event)}"
    if event.held and not before.held:
        return f"{since} still stands on {bands}: the signals have not come back"
    return f"{since} is now on {bands}"
