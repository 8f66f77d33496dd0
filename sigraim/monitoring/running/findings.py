"""What a monitor finds: alarms on single series, and events on whole bands."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal, NamedTuple

from sigraim.gnss.time import utc_text
from sigraim.readers import Series

MAX_NAMED = 6

Ending = Literal["recovered", "signal lost", "relearned", "open"]
EventKind = Literal["drop", "rise", "loss"]


@dataclass
class Alarm:
    """An alarm on one series. Times are in seconds from the log's first epoch.

    Attributes:
        ended: "open" while it stands. "relearned" if a calibrated detector has given up waiting,
            and takes the new level as normal.
        held: Whether it has outlasted the hold time.
        start_time: In UTC, as ISO 8601 text, if the log has a date.
        change_db: The furthest that the level moved; None for a metric that is not in dB.
        in_event: Whether it is part of an event on its band.
    """

    metric: str
    satellite: str
    signal: str
    start_s: float
    end_s: float
    ended: Ending = "open"
    held: bool = False
    start_time: str | None = None
    change_db: float | None = None
    in_event: bool = False


@dataclass
class Event:
    """A disturbance of one or more bands. Times are as for an `Alarm`.

    Attributes:
        kind: How it began.
        end_s: The last time at which the signals were not back.
        change_db: The furthest that the signals moved in the direction of `kind`; None for a loss.
        signals: How many were being tracked, before it, in the bands or constellations hit.
        ended: "open" until the signals have been back for a while.
        held: Whether it has outlasted the hold time. It still stands: no level is ever relearned.
        raised_db: The most that signals stood above their earlier level, if beyond doubt.
    """

    bands: list[str]
    kind: EventKind
    start_s: float
    end_s: float
    start_time: str | None = None
    change_db: float | None = None
    signals: int = 0
    ended: Literal["recovered", "open"] = "open"
    held: bool = False
    raised_db: float | None = None


class Status(NamedTuple):
    """How far a log has been monitored. All are in seconds.

    Attributes:
        time_s: Its latest epoch.
        blind_s: For how long no test has now been available, with no event to account for it.
        window_s: The length of the tests' window.
    """

    time_s: float
    blind_s: float
    window_s: float


AlarmListener = Callable[[Alarm], None]
EventListener = Callable[[Event], None]
StatusListener = Callable[[Status], None]


def _no_date(time_s: float) -> None:
    return None


@dataclass
class Findings:
    """Collects alarms and events, and tells the listeners of each change in one at once."""

    on_alarm: AlarmListener | None = None
    on_event: EventListener | None = None
    utc_at: Callable[[float], datetime | None] = _no_date
    alarms: list[Alarm] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)

    def start(self, finding: Alarm | Event) -> None:
        if isinstance(finding, Alarm):
            self.alarms.append(finding)
        else:
            self.events.append(finding)
        self._date(finding)
        self.tell(finding)

    def tell(self, finding: Alarm | Event) -> None:
        if isinstance(finding, Alarm) and self.on_alarm:
            self.on_alarm(finding)
        if isinstance(finding, Event) and self.on_event:
            self.on_event(finding)

    def close(self, alarm: Alarm, ending: Ending) -> None:
        alarm.ended = ending
        self.tell(alarm)

    def date_all(self) -> None:
        """A log may give its date only after a finding has started."""
        for findings in (self.alarms, self.events):
            for finding in findings:
                self._date(finding)

    def _date(self, finding: Alarm | Event) -> None:
        if utc := self.utc_at(finding.start_s):
            finding.start_time = utc_text(utc, "T") + "Z"


def naming(remark: str, series: Iterable[Series]) -> Iterator[str]:
    """The remark with the first few of the series that it concerns, if there are any."""
    names = [str(each) for each in sorted(set(series))]
    more = f" and {len(names) - MAX_NAMED} more" if len(names) > MAX_NAMED else ""
    if names:
        yield f"{remark}: {', '.join(names[:MAX_NAMED])}{more}."


def merged(events: Iterable[Event]) -> list[Event]:
    """In time order, with those that overlap as one. Only events of several metrics can."""
    result: list[Event] = []
    for event in sorted(events, key=lambda each: each.start_s):
        if result and event.start_s <= result[-1].end_s:
            earlier = result.pop()
            last = max(earlier, event, key=lambda each: each.end_s)
            bands = list(dict.fromkeys([*earlier.bands, *event.bands]))
            event = replace(earlier, bands=bands, end_s=last.end_s, ended=last.ended)
        result.append(event)
    return result
