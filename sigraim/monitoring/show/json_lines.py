"""One JSON record a line, each printed as soon as it is known."""

import math
import threading
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import datetime, timedelta
from typing import Any

from sigraim.gnss.time import utc_text
from sigraim.monitoring.records import Alarm, Event
from sigraim.monitoring.service.health import Health
from sigraim.monitoring.stations import Station
from sigraim.output.json_format import json_line


class JsonLines:
    """A status goes out whenever the state changes, and else every `heartbeat_s`."""

    def __init__(self, station: str | None, heartbeat_s: float = math.inf) -> None:
        self._station, self._heartbeat_s = station, heartbeat_s
        self._health, self._told_s, self._told_state = Health(), -math.inf, ""
        self._open: set[str] = set()
        self._lock = threading.Lock()  # A silence is told from another thread.

    def record(self, record: Alarm | Event) -> None:
        kind, fields = "event" if isinstance(record, Event) else "alarm", asdict(record)
        start = datetime.fromisoformat(record.start_time[:-1]) if record.start_time else None
        end = start + timedelta(seconds=record.end_s - record.start_s) if start else None
        if record.id not in self._open:
            self._open.add(record.id)
            self._print(f"{kind}_start", start, record.start_s, fields)
        elif record.ended == "open" and kind == "event":
            self._print("event_change", end, record.end_s, fields)
        if record.ended != "open":
            self._open.remove(record.id)
            self._print(f"{kind}_end", end, record.end_s, fields)

    def health(self, health: Health) -> None:
        self._health, now_s = health, health.time_s + health.silent_s
        self._open.update(each.id for each in health.standing)  # Some began in an earlier run.
        if health.state == self._told_state and abs(now_s - self._told_s) < self._heartbeat_s:
            return
        self._told_s, self._told_state = now_s, health.state
        fields = {
            "state": health.state,
            "open_events": [event.id for event in health.standing_events],
            "open_alarms": len(health.standing) - len(health.standing_events),
            "silent_s": round(health.silent_s, 1),
            "blind_s": round(health.blind_s, 3),
            "after_warm_up_s": round(health.after_warm_up_s, 3),
        }
        self._print("status", health.now, health.time_s, fields)

    def summary(self, fields: Mapping[str, Any]) -> str:
        """The last line, for the caller to print."""
        return self._line("summary", self._health.now, self._health.time_s, fields)

    def _print(self, *record: Any) -> None:
        with self._lock:
            print(self._line(*record), flush=True)

    def _line(self, kind: str, utc: datetime | None, time_s: float, rest: Mapping[str, Any]) -> str:
        time = utc and utc_text(utc, "T") + "Z"
        head = {"type": kind, "time": time, "time_s": time_s, "station": self._station}
        return json_line({**head, **rest})


def station_lines(stations: Sequence[Station], summary: Mapping[str, Any]) -> str:
    """Print each station's findings as they ended up. Returns the last line."""
    for station in stations:
        lines, alarms = JsonLines(station.name), station.report.alarms if station.report else ()
        findings: list[Alarm | Event] = [*station.events, *alarms]
        for each in sorted(findings, key=lambda each: each.start_s):
            lines.record(each)
    return JsonLines(None).summary(summary)
