"""What the views of sites and of a grid say about the period, and about what is required."""

from __future__ import annotations

from collections import Counter
from dataclasses import asdict
from datetime import timedelta

from sigraim.output.blocks import Block, Text
from sigraim.output.numbers import duration, plural
from sigraim.position import PositionReport, PositionStudy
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
    if study.outages:
        shown.append(Text(_scheduled_outages(study)))
    return shown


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
    return {
        "start": start and start.isoformat(),
        "duration_s": study.period.duration_s,
        "step_s": study.period.step_s,
        "required_availability": study.availability,
        "max_outage_s": study.max_outage_s,
        "scheduled_outages": [asdict(outage) for outage in study.outages],
    }
