"""What `monitor --auto` found at each station, by day and across stations."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from sigraim.monitoring import policy
from sigraim.monitoring.records import FAILURES, Event, MonitorReport
from sigraim.notices import Notice

Span = tuple[float, float]


@dataclass(frozen=True)
class Day:
    """One day in UTC at one station. `date` is as in 2025-03-05, or empty if the log has none.

    `events` are the ids of those that stood at any time of it.
    """

    date: str
    monitored_s: float
    blind_s: float
    events: Sequence[str]


@dataclass(frozen=True)
class Station:
    """One receiver. Times are in seconds from its first epoch.

    Attributes:
        report: None if it could not be monitored. `doubt` then says why.
        doubt: Why nothing can be vouched for, even without an event; else empty.
        quiet: The spans that were taken as normal, which nothing proves them to be.
        requirement: The text of the file that was fitted on those.
        notices: Its warnings and notes, with those of the report and the logs.
        coinciding: By the id of an event, the other stations at which one began about then.
    """

    name: str
    logs: Sequence[str]
    report: MonitorReport | None = None
    doubt: str = ""
    quiet: Sequence[Span] = ()
    requirement: str = ""
    days: Sequence[Day] = ()
    notices: Sequence[Notice] = ()
    skipped: Mapping[str, int] = field(default_factory=dict)
    log_notes: Sequence[Notice] = ()
    coinciding: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @property
    def events(self) -> Sequence[Event]:
        return self.report.events if self.report else ()

    def passed(
        self, max_blind: float = policy.DEFAULT_MAX_BLIND, fail_on: Sequence[str] = FAILURES
    ) -> bool:
        """As for a `MonitorReport`. A doubt fails, whatever `fail_on` says."""
        return bool(self.report and not self.doubt and self.report.passed(max_blind, fail_on))


def unix_s(time: str) -> float:
    """Of a record's time in UTC."""
    return datetime.fromisoformat(time).timestamp()


def coincidences(stations: Sequence[Station]) -> list[dict[str, list[str]]]:
    """`Station.coinciding` for each. Events must share a band; gaps in a log do not count."""
    dated = [
        (unix_s(event.start_time), index, event)
        for index, station in enumerate(stations)
        for event in station.events
        if event.start_time and event.suspected != "no data"
    ]
    dated.sort(key=lambda each: each[0])
    starts_s = [start_s for start_s, _, _ in dated]
    found: list[dict[str, list[str]]] = [{} for _ in stations]
    for start_s, index, event in dated:
        first = bisect_left(starts_s, start_s - policy.COINCIDENCE_S)
        near = dated[first : bisect_right(starts_s, start_s + policy.COINCIDENCE_S)]
        others = {n for _, n, other in near if n != index and {*other.bands} & {*event.bands}}
        if others:
            found[index][event.id] = [stations[n].name for n in sorted(others)]
    return found
