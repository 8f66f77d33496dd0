"""The test on measured residuals as text, JSON fields and CSV columns."""

from dataclasses import asdict

from sigraim.output.blocks import Block, Text
from sigraim.output.numbers import plural
from sigraim.position import PositionReport, ResidualResult
from sigraim.position.methods import method_of
from sigraim.position.show import parts
from sigraim.position.show.parts import Fields, seconds


def verdict(result: ResidualResult) -> str:
    """The first word of the headline."""
    if result.alarms:
        return "ALARM"
    return "NO ALARM" if result.available else "UNAVAILABLE"


def summary(_report: PositionReport, result: ResidualResult) -> str:
    """The figures behind the verdict, in a sentence."""
    counts = (
        f"Of {plural(len(result.alarm), 'epoch')}, {result.alarm_epochs:,} in alarm and "
        f"{result.unprotected_epochs:,} without protection."
    )
    if not result.gaps:
        return counts
    return (
        f"{counts} Another {result.missing_epochs:,} missing, in "
        f"{plural(len(result.gaps), 'gap')}: not tested."
    )


def blocks(report: PositionReport, result: ResidualResult) -> list[Block]:
    spec = report.study.spec
    tried = spec.exclusion or method_of(spec).always_excludes
    unresolved = "none: cause in doubt" if tried else "none: exclusion is off"
    alarms = [
        [seconds(a.start_s), seconds(a.end_s), str(a.epochs), a.excluded or unresolved]
        for a in result.alarms
    ]
    dropouts = [
        [seconds(d.start_s), seconds(d.end_s), f"{d.elevation_deg:.1f}", d.satellite]
        for d in result.dropouts
    ]
    clocks = [Text(f"On one clock: {', '.join(group)}.") for group in result.shared_clocks]
    times = ["First (s)", "Last (s)"]
    return [
        *clocks,
        *parts.worst_level_blocks(spec, result.timeline),
        *parts.listing("alarm", [*times, "Epochs", "Excluded"], alarms),
        *parts.outage_blocks(result.outages),
        *parts.listing("satellite dropout", [*times, "Elevation (deg)", "Satellite"], dropouts),
    ]


def json_fields(report: PositionReport, result: ResidualResult) -> Fields:
    return {
        **parts.timeline_fields(report.study.spec, result),
        "availability": result.availability,
        "proven_availability": result.proven_availability,
        "missing_epochs": result.missing_epochs,
        "alarms": [asdict(alarm) for alarm in result.alarms],
        "gaps": [{"start_s": start_s, "end_s": end_s} for start_s, end_s in result.gaps],
        "unmonitored": result.unmonitored,
        "dropouts": [asdict(dropout) for dropout in result.dropouts],
        "shared_clocks": result.shared_clocks,
    }


def csv_columns(_report: PositionReport, result: ResidualResult) -> Fields:
    """One value per epoch."""
    return {
        "time_s": result.timeline.times_s,
        "statistic": result.statistic,
        "threshold": result.threshold,
        "alarm": result.alarm,
        "excluded": result.excluded,
        **parts.timeline_columns(result.timeline),
    }
