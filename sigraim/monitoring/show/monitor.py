"""A monitor's report as text: the verdict, the events, and then what stands behind them."""

from collections.abc import Iterator, Sequence

from sigraim.monitoring import policy
from sigraim.monitoring.records import (
    Alarm,
    BandReport,
    CheckReport,
    Event,
    MonitorReport,
    SeriesReport,
    State,
)
from sigraim.monitoring.show import words
from sigraim.output import numbers
from sigraim.output.blocks import Block, Table, Text

MAX_ROWS_LISTED = 20


def monitor_blocks(
    report: MonitorReport, max_blind: float, list_all: bool = False, all_phases: bool = False
) -> Iterator[Block]:
    """Without `list_all`, alarms within events and healthy series are left out.

    A quiet run then fits on one screen. `all_phases` is for a page, which has no such limit.
    """
    yield headline(report, max_blind)
    is_quiet = report.passed(max_blind) or _has_only_dips(report, max_blind)
    if is_quiet and not (list_all or all_phases):
        yield from _quiet_blocks(report)
        return
    if report.events:
        yield from _event_blocks(report.events, list_all or all_phases)
    if report.lone_alarms and not list_all:
        yield from _first_rows(_alarm_table(report.lone_alarms, report))
    yield Text()
    yield from map(Text, _summary(report))
    if any(band.threshold_db for band in report.bands):
        yield from (Text(), _band_table(report.bands))
    yield from _check_blocks(report.checks)
    if list_all:
        yield from detail_blocks(report)
    elif poor := report.poor_series:
        yield from _first_rows(_series_table(poor, report))


def _has_only_dips(report: MonitorReport, max_blind: float) -> bool:
    """Whether the bands saw nothing, and single series had only the alarms that alpha allows."""
    watched = any(band.availability > policy.MOSTLY for band in report.bands)
    return watched and report.passed(max_blind, ("event", "blind")) and report.keeps_promise


def _quiet_blocks(report: MonitorReport) -> Iterator[Block]:
    yield Text()
    yield Text(" ".join(_summary(report)))
    if tested := [band for band in report.bands if band.threshold_db]:
        shares = (f"{band.band} {words.percent(band.availability)}" for band in tested)
        yield Text(f"Bands available: {', '.join(shares)}.")
    ran = ", ".join(each.name for each in report.checks if each.ran_s)
    idle = ", ".join(each.name for each in report.checks if not each.ran_s) or "none"
    yield Text(f"Checks that ran: {ran}. Could not run: {idle}.")
    yield Text("--all lists what those need, the thresholds, and each alarm and series.")
    if alarms := report.alarms:
        first = ", ".join(f"{words.label(a)} at {words.seconds(a.start_s)} s" for a in alarms[:3])
        more = " and more" if alarms[3:] else ""
        yield Text(f"Alarms on {first}{more}. Any exits 1, unless --fail-on event,blind.")


def detail_blocks(report: MonitorReport) -> Iterator[Block]:
    """Every alarm and every series."""
    if report.alarms:
        yield from (Text(), _alarm_table(report.alarms, report))
    yield from (Text(), _series_table(report.series, report))


def headline(report: MonitorReport, max_blind: float) -> Text:
    count = len({(each.satellite, each.signal) for each in report.series})
    blind = f"{words.percent(report.blind_share, 'up')} of the time"
    too_blind = report.blind_share > max_blind
    found = []
    if report.events:
        bands = dict.fromkeys(band for event in report.events for band in event.bands)
        where = f" on {', '.join(bands)}" if bands else ""
        found.append(f"{numbers.plural(len(report.events), 'event')}{where}")
        if any(event.suspected == "spoofing" for event in report.events):
            found[-1] += f", with {words.SUSPECTED['spoofing']}"
    if alarms := report.lone_alarms:
        affected = len({(alarm.satellite, alarm.signal) for alarm in alarms})
        found.append(f"{numbers.plural(len(alarms), 'alarm')} on {affected} of {count} series")
    if found and _has_only_dips(report, max_blind):
        ending = (
            f", but blind for {blind}" if report.blind_share >= policy.NOTABLE_BLIND_SHARE else ""
        )
        return Text(f"NO EVENT: {found[0]}, within the false-alarm budget{ending}", "warning")
    if found:
        # An event is blind time by itself, so saying that would only confuse.
        ending = f"; blind for {blind}" if too_blind and not report.events else ""
        return Text(f"ALARM: {', and '.join(found)}{ending}", "bad")
    if too_blind:
        return Text(f"BLIND for {blind}: a fault could have been missed", "bad")
    verdict = f"NO ALARM on {count} series"
    if report.extrapolated:
        verdict += " (extrapolated)"
    if report.blind_share >= policy.NOTABLE_BLIND_SHARE:
        return Text(f"{verdict}, but blind for {blind}", "warning")
    return Text(verdict, "good")


def _first_rows(table: Table) -> Iterator[Block]:
    yield from (Text(), Table(table.headers, table.rows[:MAX_ROWS_LISTED], table.align))
    if len(table.rows) > MAX_ROWS_LISTED:
        yield Text(f"These are the first {MAX_ROWS_LISTED} of {len(table.rows):,}; see --all.")


def _event_blocks(events: Sequence[Event], list_all: bool) -> Iterator[Block]:
    rows = [
        [
            words.utc(event.start_time),
            words.seconds(event.start_s, 1),
            words.seconds(event.end_s - event.start_s, 1),
            " ".join(event.bands),
            event.kind,
            words.change(event.change_db),
            str(event.signals),
            event.suspected,
        ]
        for event in events
    ]
    headers = ["Event, UTC", "At s", "For s", "Bands", "Kind", "dB", "Signals", "Suspected"]
    yield from (Text(), Table(headers, rows, "lrrllrrl"))
    yield from _phase_blocks(events, list_all)
    yield Text()
    if any(phase.suspected == "no data" for event in events for phase in event.phases):
        yield Text('"No data" is a gap in the log itself, which says nothing of the signals.')
    for kind in dict.fromkeys(event.kind for event in events if event.suspected != "no data"):
        article = "An" if kind[0] in "aeiou" else "A"
        name = "step in time" if kind == "time" else kind
        yield Text(f"{article} {name} is consistent with {words.CONSISTENT_WITH[kind]}.")
    for event in events:
        if event.kind != "rise" and event.raised_db:
            yield Text(
                f"In the event at {words.seconds(event.start_s, 1)} s, signals also stood up to "
                f"{event.raised_db:.0f} dB above their earlier level."
            )
    yield Text("Signs point to a cause, and cannot prove it.")
    for event in (each for each in events if each.ended == "open"):
        yield Text(
            f"The event at {words.seconds(event.start_s, 1)} s still stands at the end of "
            "the log: a sign stands, or its signals have not settled at their earlier level.",
            "bad",
        )


def _phase_blocks(events: Sequence[Event], list_all: bool) -> Iterator[Block]:
    rows = [
        [
            words.seconds(phase.start_s, 1),
            words.seconds(phase.end_s, 1),
            phase.suspected,
            " ".join(phase.signs) or "-",
        ]
        for event in events
        for phase in event.phases
    ]
    table = Table(["Phase at s", "Until s", "Suspected", "Signs"], rows, "rrll")
    yield from (Text(), table) if list_all else _first_rows(table)


def _check_blocks(checks: Sequence[CheckReport]) -> Iterator[Block]:
    yield Text()
    yield Text(f"Checks that ran: {', '.join(each.name for each in checks if each.ran_s)}.")
    if rows := [[each.name, each.needs or "-"] for each in checks if not each.ran_s]:
        yield from (Text(), Table(["Could not run", "It needs"], rows, "ll"))


def _alarm_table(alarms: Sequence[Alarm], report: MonitorReport) -> Table:
    rows = [
        [
            words.label(alarm, report.has_several_metrics),
            words.utc(alarm.start_time),
            words.seconds(alarm.start_s),
            words.seconds(alarm.end_s),
            words.change(alarm.change_db),
            words.ENDINGS[alarm.ended],
        ]
        for alarm in alarms
    ]
    return Table(["Alarm on", "UTC", "From s", "To s", "dB", "End"], rows, "llrrrl")


def _summary(report: MonitorReport) -> Iterator[str]:
    seeing_s = report.after_warm_up_s - report.blind_s
    yield (
        f"After warm-up, some test was available for {words.seconds(seeing_s, 1)} s of "
        f"{words.seconds(report.after_warm_up_s, 1)} s. Single series were available "
        f"{words.percent(report.availability)} of their time."
    )
    promised = f"{report.promised_alarm_count:.3g}"
    if folded := sum(alarm.in_event for alarm in report.alarms):
        yield (
            f"Alarms on single series: {folded:,} within events, and "
            f"{len(report.lone_alarms):,} outside. Without a fault, {promised} are promised."
        )
        return
    verdict = "consistent with" if report.keeps_promise else "more than"
    yield (
        f"Alarms on single series: {report.alarm_count:,}, which is {verdict} the {promised} "
        "promised without a fault."
    )


def _band_table(bands: Sequence[BandReport]) -> Table:
    rows = []
    for band in bands:
        if band.threshold_db is None or not band.monitored_s:
            rows.append([band.band, "not monitored", "-", "-"])
            continue
        smallest = "none" if band.smallest_change_db is None else f"{band.smallest_change_db} dB"
        threshold = f"{band.threshold_db:.2f} dB"
        rows.append([band.band, words.percent(band.availability), threshold, smallest])
    return Table(["Band", "Available", "Threshold", "Smallest change"], rows, "lrrr")


def _series_table(series: Sequence[SeriesReport], report: MonitorReport) -> Table:
    rows = [
        [
            words.label(each, report.has_several_metrics),
            words.percent(each.availability),
            words.seconds(each.seconds[State.ALARM], 1),
            words.seconds(each.seconds[State.NOT_MONITORED], 1),
            str(each.windows),
            str(each.alarm_windows),
        ]
        for each in series
    ]
    headers = ["Series", "Available", "In alarm s", "Not monitored s", "Periods", "With alarm"]
    return Table(headers, rows, "lrrrrr")
