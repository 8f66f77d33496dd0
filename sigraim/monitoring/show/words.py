"""Alarms and events in an operator's words."""

from __future__ import annotations

from sigraim.monitoring.records import Alarm, EventKind, SeriesReport
from sigraim.output import numbers

ENDINGS = {
    "recovered": "recovered",
    "signal lost": "signal lost in alarm",
    "relearned": "new level taken as normal",
    "open": "still in alarm",
}
CONSISTENT_WITH: dict[EventKind, str] = {
    "drop": "jamming, or an obstructed antenna",
    "rise": "a spoofer or repeater, or the end of earlier jamming",
    "loss": "strong jamming, a tunnel, or an outage of the antenna, receiver or logger",
    "inconsistency": "a spoofer, or a fault of the receiver",
}


def label(item: Alarm | SeriesReport, with_metric: bool = False) -> str:
    name = f"{item.satellite} {item.signal}".strip()
    return f"{item.metric} {name}" if with_metric else name


def seconds(time_s: float, decimals: int = 3) -> str:
    return f"{round(time_s, decimals):.12g}"


def percent(share: float, direction: numbers.Direction = "down") -> str:
    return f"{numbers.fixed(100 * share, 1, direction)}%"


def change(change_db: float | None) -> str:
    return "-" if change_db is None else f"{change_db:+.1f}"


def utc(start_time: str | None) -> str:
    """To the second, as in 2024-09-12 10:25:02."""
    return start_time[: len("YYYY-MM-DDThh:mm:ss")].replace("T", " ") if start_time else "-"
