"""Alarms and events in an operator's words."""

from sigraim.monitoring.records import Alarm, Event, EventKind, SeriesReport, Suspicion
from sigraim.output import numbers

ENDINGS = {
    "recovered": "recovered",
    "signal lost": "signal lost in alarm",
    "relearned": "new level taken as normal",
    "open": "still in alarm",
}
CONSISTENT_WITH: dict[EventKind, str] = {
    "drop": "jamming, or an obstructed antenna",
    "rise": "another transmitter or a repeater, or the end of earlier jamming or blockage",
    "loss": "strong jamming, a tunnel, or an outage of the antenna, receiver or logger",
    "inconsistency": "another transmitter, or a fault of the receiver",
    "time": "a false time in the signals, or a restart of the receiver",
}
SUSPECTED: dict[Suspicion, str] = {
    "spoofing": "signs of spoofing",
    "interference": "interference or blockage",
    "no data": "no data in the log",
}


def cause(event: Event) -> str:
    """What an event looks like in its latest phase, for a line on a stream."""
    now = event.phases[-1] if event.phases else event
    if now.suspected == "interference" and len(event.phases) < 2:
        return f"consistent with {CONSISTENT_WITH[event.kind]}"
    if now.suspected == "no data":
        return SUSPECTED[now.suspected]
    return f"{SUSPECTED[now.suspected]} ({', '.join(now.signs)})"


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
