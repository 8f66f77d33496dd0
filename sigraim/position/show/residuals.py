"""The test on measured residuals as text, JSON fields and CSV columns."""

from __future__ import annotations

from dataclasses import asdict

from sigraim.output.blocks import Block
from sigraim.output.numbers import plural
from sigraim.position import PositionSpec, ResidualResult
from sigraim.position.show import parts
from sigraim.position.show.parts import Fields, seconds


def verdict(result: ResidualResult) -> str:
    """The first word of the headline."""
    if result.alarms:
        return "ALARM"
    return "NO ALARM" if result.available else "UNAVAILABLE"


def summary(result: ResidualResult) -> str:
    """The figures behind the verdict, in a sentence."""
    lost = int((~result.timeline.available).sum())
    return (
        f"Of {plural(len(result.alarm), 'epoch')}, {int(result.alarm.sum()):,} in alarm and "
        f"{lost:,} without protection."
    )


def blocks(spec: PositionSpec, result: ResidualResult) -> list[Block]:
    alarms = [
        [seconds(a.start_s), seconds(a.end_s), str(a.epochs), a.excluded or "none: cause in doubt"]
        for a in result.alarms
    ]
    return [
        *parts.worst_level_blocks(spec, result.timeline),
        *parts.listing("alarm", ["first (s)", "last (s)", "epochs", "excluded"], alarms),
        *parts.outage_blocks(result.outages),
    ]


def json_fields(result: ResidualResult) -> Fields:
    return parts.timeline_fields(result.timeline, result.outages) | {
        "alarms": [asdict(alarm) for alarm in result.alarms],
        "gaps": [{"start_s": start_s, "end_s": end_s} for start_s, end_s in result.gaps],
        "unmonitored": result.unmonitored,
    }


def csv_columns(result: ResidualResult) -> Fields:
    """One value per epoch."""
    return {
        "time_s": result.timeline.times_s,
        "statistic": result.statistic,
        "threshold": result.threshold,
        "alarm": result.alarm,
        "excluded": result.excluded,
        **parts.timeline_columns(result.timeline),
    }
