"""A monitor's report as data: JSON fields and CSV rows."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from sigraim.gnss.bands import band_of
from sigraim.monitoring.records import (
    BandReport,
    CheckReport,
    Event,
    MonitorReport,
    SeriesReport,
    State,
)

EVENT_COLUMNS = (
    *("id", "start_time", "end_time", "start_s", "end_s", "bands", "kind", "suspected", "signs"),
    *("change_db", "raised_db", "signals", "ended"),
)
_SERIES_KEYS = ("metric", "satellite", "signal", "start_s", "end_s", "windows", "alarm_windows")
_STATES = (State.AVAILABLE, State.UNAVAILABLE, State.ALARM, State.NOT_MONITORED)
_REPORT_KEYS = (
    "availability",
    "windows",
    "alarm_windows",
    "promised_alarm_windows",
    "p_value",
    "blind_s",
    "after_warm_up_s",
    "alarm_count",
    "promised_alarm_count",
    "extrapolated",
)


def monitor_fields(report: MonitorReport, passed: bool) -> dict[str, Any]:
    return {
        "passed": passed,
        **{key: getattr(report, key) for key in _REPORT_KEYS},
        "events": list(map(asdict, report.events)),
        "checks": list(map(_check_fields, report.checks)),
        "bands": list(map(_band_fields, report.bands)),
        "series": list(map(_series_fields, report.series)),
        "alarms": list(map(asdict, report.alarms)),
        "notes": list(report.notes),
    }


def series_rows(report: MonitorReport) -> list[dict[str, Any]]:
    """Each row also says what would otherwise not show: its band's events, and the blind time."""
    events = Counter(band for event in report.events for band in event.bands)
    rows = map(_series_fields, report.series)
    return [{**row, "band_events": events[row["band"]], "blind_s": report.blind_s} for row in rows]


def event_row(event: Event) -> list[object]:
    """Under `EVENT_COLUMNS`. A list of words becomes one cell."""
    cells = (getattr(event, name) for name in EVENT_COLUMNS)
    return [" ".join(each) if isinstance(each, list | tuple) else each for each in cells]


def _check_fields(check: CheckReport) -> dict[str, Any]:
    times = {"ran_s": check.ran_s, "fired_s": check.fired_s}
    return {"name": check.name, "ran": check.ran_s > 0, **times, "needs": check.needs}


def _band_fields(band: BandReport) -> dict[str, Any]:
    return {key: value for key, value in band._asdict().items() if key != "traces"}


def _series_fields(series: SeriesReport) -> dict[str, Any]:
    return {
        **{key: getattr(series, key) for key in _SERIES_KEYS},
        "availability": series.availability,
        **{f"{state.name.lower()}_s": round(series.seconds[state], 6) for state in _STATES},
        "band": band_of(series.satellite, series.signal),
    }
