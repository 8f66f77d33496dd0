"""What the views of sites and of a grid say about the period, and about what is required."""

from collections import Counter
from dataclasses import asdict
from datetime import UTC, datetime, timedelta

from sigraim.gnss.time import ROLLOVER_WEEKS, WEEK_S, utc_from_gps, utc_text
from sigraim.output.blocks import Block, Text
from sigraim.output.numbers import duration, plural
from sigraim.position import PositionReport, PositionStudy
from sigraim.position.period import applicable_gps_s
from sigraim.position.show.parts import Fields, seconds, stated_percent

_MAX_LISTED_SCHEDULED = 10


def requirement(study: PositionStudy) -> str:
    """What a site or a cell must reach."""
    needed = stated_percent(study.availability)
    if study.max_outage_s is None:
        return needed
    return f"{needed} and no outage over {duration(study.max_outage_s)}"


def moment(study: PositionStudy, time_s: float) -> str:
    """A time of the period: in UTC if that has a start, and else in seconds."""
    if study.period.start is None:
        return seconds(time_s)
    return (study.period.start + timedelta(seconds=time_s)).replace(tzinfo=None).isoformat(" ")


def period_blocks(report: PositionReport, where: str) -> list[Block]:
    study = report.study
    period, orbits = study.period, study.almanac.orbits
    if period.start:
        start = f"from {period.start:%Y-%m-%d %H:%M:%S} UTC"
    elif any(orbit.week is not None for orbit in orbits):
        start = "from the almanac's time of applicability"
    else:
        start = "of nominal orbits"
    letters = Counter(orbit.id[0] for orbit in orbits if orbit.id not in report.left_out)
    satellites = plural(letters.total(), "satellite")
    if len(letters) > 1:
        satellites += f" ({', '.join(f'{count} {letter}' for letter, count in letters.items())})"
    shown: list[Block] = [
        Text(
            f"{where}; {satellites}; {duration(period.duration_s)} {start}, every "
            f"{duration(period.step_s)}. Shares and worst levels are estimates: an outage can "
            "fall between samples."
        )
    ]
    if dates := _dates_text(study):
        shown.append(Text(dates))
    if study.outages:
        shown.append(Text(_scheduled_outages(study)))
    return shown


def _dates(
    study: PositionStudy,
) -> tuple[int | None, datetime | None, datetime | None, datetime | None]:
    """The almanac's full GPS week and its time, and the period's start and end, where known."""
    gps_s, start = applicable_gps_s(study.almanac, study.period), study.period.start
    week, applicable = (
        (None, None) if gps_s is None else (int(gps_s // WEEK_S), utc_from_gps(gps_s))
    )
    if start and start.tzinfo:
        start = start.astimezone(UTC)
    start = start or applicable
    return week, applicable, start, start and start + timedelta(seconds=study.period.duration_s)


def _dates_text(study: PositionStudy) -> str | None:
    week, applicable, start, end = _dates(study)
    if week is None or not (applicable and start and end):
        return None
    rolls_over = all((orbit.week or 0) < ROLLOVER_WEEKS for orbit in study.almanac.orbits)
    stated = f"{week % ROLLOVER_WEEKS}, taken as GPS week {week}" if rolls_over else str(week)
    return (
        f"Almanac of week {stated} ({applicable:%Y-%m-%d}). The period is from {utc_text(start)} "
        f"to {utc_text(end)} UTC."
    )


def _scheduled_outages(study: PositionStudy) -> str:
    """With their times as they were understood, so that a slip in a unit or a zone shows."""

    def when(time_s: float) -> str:
        return f"{moment(study, time_s)} UTC" if study.period.start else duration(time_s)

    listed = [
        f"{outage.satellite} from {when(outage.start_s)} to {when(outage.end_s)}"
        for outage in study.outages[:_MAX_LISTED_SCHEDULED]
    ]
    if more := len(study.outages) - len(listed):
        listed.append(f"and {more:,} more")
    return f"{plural(len(study.outages), 'scheduled outage')}: {'; '.join(listed)}."


def period_fields(study: PositionStudy) -> Fields:
    start = study.period.start
    week, *moments = _dates(study)
    applicable, first, end = (each and utc_text(each, "T") + "Z" for each in moments)
    return {
        "start": start and start.isoformat(),
        "almanac_week": week,
        "almanac_time": applicable,
        "period_start": first,
        "period_end": end,
        "duration_s": study.period.duration_s,
        "step_s": study.period.step_s,
        "required_availability": study.availability,
        "max_outage_s": study.max_outage_s,
        "scheduled_outages": [asdict(outage) for outage in study.outages],
    }
