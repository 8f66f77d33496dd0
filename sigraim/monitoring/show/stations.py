"""The result of `monitor --auto`: a table of station by day, the events, and what was normal."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from sigraim.gnss.time import utc_text
from sigraim.monitoring import policy
from sigraim.monitoring.show import data, words
from sigraim.monitoring.show.monitor import monitor_blocks
from sigraim.monitoring.stations import Day, Station, unix_s
from sigraim.output import numbers
from sigraim.output.blocks import Block, Table, Text

_MAX_PARTS_NAMED = 4


def station_blocks(
    stations: Sequence[Station], max_blind: float, list_all: bool
) -> Iterator[Block]:
    """One station is shown as a run with a requirement file is."""
    first = stations[0]
    if len(stations) == 1 and first.report and not first.doubt:
        yield from monitor_blocks(first.report, max_blind, list_all)
    elif len(stations) == 1:
        verdict, _, why = first.doubt.partition(":")
        yield Text(f"{verdict.upper()}:{why}", "bad")
    else:
        yield _headline(stations, max_blind)
    if len(stations) > 1 or len(first.days) > 1:
        yield from (Text(), _day_table(stations, max_blind))
    if len(stations) > 1 and any(station.events for station in stations):
        yield from (Text(), _event_table(stations))
    if any(station.coinciding for station in stations):
        yield Text(f"* One began within {policy.COINCIDENCE_S:g} s at another station too.")
    yield Text()
    for station in stations:
        if station.quiet:
            yield Text(f"{station.name}: taken as normal, {_quiet_parts(station, list_all)}.")
        if station.doubt and len(stations) > 1:
            yield Text(f"{station.name}: {station.doubt}", "bad")


def _headline(stations: Sequence[Station], max_blind: float) -> Text:
    reports = [station.report for station in stations if station.report]
    counts = {
        "events at": sum(bool(station.events) for station in stations),
        "no quiet part or no log at": sum(bool(station.doubt) for station in stations),
        "blind at": sum(not r.events and r.blind_share > max_blind for r in reports),
        "more alarms than expected at": sum(not (r.events or r.keeps_promise) for r in reports),
    }
    of_all = numbers.plural(len(stations), "station")
    if found := [f"{text} {count}" for text, count in counts.items() if count]:
        word = "ALARM" if any(station.events for station in stations) else "IN DOUBT"
        return Text(f"{word}: {', and '.join(found)} of {of_all}", "bad")
    if alarms := sum(report.alarm_count for report in reports):
        dips = numbers.plural(alarms, "alarm")
        return Text(f"NO EVENT at {of_all}; {dips} on single series, within budget", "warning")
    return Text(f"NO ALARM at {of_all}", "good")


def _day_table(stations: Sequence[Station], max_blind: float) -> Table:
    dates = sorted({day.date for station in stations for day in station.days}) or [""]
    rows = []
    for station in stations:
        cells = {day.date: _cell(station, day, max_blind) for day in station.days}
        absent = "-" if station.report else "in doubt"
        rows.append([station.name, *(cells.get(date, absent) for date in dates)])
    headers = ["Station", *(date or "No date" for date in dates)]
    return Table(headers, rows, "l" * len(headers))


def _cell(station: Station, day: Day, max_blind: float) -> str:
    if day.events:
        mark = "*" if any(each in station.coinciding for each in day.events) else ""
        return numbers.plural(len(day.events), "event") + mark
    if station.doubt:
        return "in doubt"
    if (share := day.blind_s / day.monitored_s) > min(max_blind, policy.NOTABLE_BLIND_SHARE):
        return f"blind {words.percent(share, 'up')}"
    return "quiet"


def _event_table(stations: Sequence[Station]) -> Table:
    rows = [
        [
            words.utc(event.start_time) if event.start_time else f"{event.start_s:.10g} s",
            station.name + ("*" if event.id in station.coinciding else ""),
            words.seconds(event.end_s - event.start_s, 1),
            " ".join(event.bands),
            event.kind,
            words.change(event.change_db),
            event.suspected,
        ]
        for station in stations
        for event in station.events
    ]
    headers = ["Event, UTC", "Station", "For s", "Bands", "Kind", "dB", "Suspected"]
    return Table(headers, sorted(rows, key=lambda row: (len(row[0]), row[0])), "llrllrl", keys=2)


def _quiet_parts(station: Station, list_all: bool) -> str:
    named = station.quiet if list_all else station.quiet[:_MAX_PARTS_NAMED]
    text = ", ".join(f"{start_s:.0f} to {end_s:.0f} s" for start_s, end_s in named)
    more = len(station.quiet) - len(named)
    return f"{text} and {numbers.plural(more, 'more part')}" if more else text


def station_fields(station: Station, passed: bool) -> dict[str, Any]:
    """Without a report, the fields of a run are those that can be empty."""
    empty: dict[str, Any] = {name: [] for name in ("events", "alarms", "bands", "series")}
    run = data.monitor_fields(station.report, passed) if station.report else empty
    for event in run["events"]:
        event["coincides_with"] = station.coinciding.get(event["id"], [])
    quiet = [
        {"start_s": a, "end_s": b, "start_time": _utc(station, a), "end_time": _utc(station, b)}
        for a, b in station.quiet
    ]
    return {
        "name": station.name,
        "logs": station.logs,
        "passed": passed,
        "doubt": station.doubt or None,
        "quiet": quiet,
        "days": list(map(asdict, station.days)),
        **run,
        "warnings": station.notices,
        "skipped": station.skipped,
        "log_notes": station.log_notes,
    }


def _utc(station: Station, time_s: float) -> str | None:
    if not (first := station.report and station.report.start_time):
        return None
    return utc_text(datetime.fromtimestamp(unix_s(first) + time_s, UTC), "T") + "Z"


DAY_COLUMNS = ("station", "date", "monitored_s", "blind_s", "events", "coinciding", "doubt")
EVENT_COLUMNS = ("station", *data.EVENT_COLUMNS, "coincides_with")


def day_rows(stations: Sequence[Station]) -> Iterator[list[object]]:
    for station in stations:
        for day in station.days or [Day("", 0.0, 0.0, ())]:
            counts = len(day.events), sum(each in station.coinciding for each in day.events)
            yield [station.name, day.date, day.monitored_s, day.blind_s, *counts, station.doubt]


def event_rows(stations: Sequence[Station]) -> Iterator[list[object]]:
    for station in stations:
        for event in station.events:
            others = " ".join(station.coinciding.get(event.id, ()))
            yield [station.name, *data.event_row(event), others]
