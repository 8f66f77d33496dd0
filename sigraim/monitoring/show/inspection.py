"""The summary of a log as a table, JSON or CSV."""

from dataclasses import asdict, astuple, fields
from typing import Any

from sigraim.gnss.observables import OF_RECEIVER, OF_SIGNAL
from sigraim.gnss.time import utc_text
from sigraim.output.blocks import Block, Table, Text
from sigraim.output.numbers import fixed, plural, significant
from sigraim.readers import LogSummary, SeriesSummary

_FORMATS = {
    "rinex": "RINEX",
    "nmea": "NMEA",
    "ubx": "UBX",
    "rtcm3": "RTCM 3",
    "sbf": "SBF",
    "gpsd": "gpsd",
    "android": "Android",
    "rtklib": "RTKLIB status",
    "gnss-sdr": "GNSS-SDR tracking dump",
    "table": "table",
}
_METRICS = {"cn0": "C/N0 in dB-Hz", "dll": "DLL output in chips", "sam": "slope asymmetry"}
_HEADERS = ("satellite", "signal", "count", "Hz", "gaps", "lost", "mean", "std", "lag-1", "corr s")


def json_fields(summary: LogSummary) -> dict[str, Any]:
    """Everything but the log's name, which is the envelope's path."""
    values = asdict(summary)
    del values["name"]
    start = summary.start_time
    values["start_time"] = start and utc_text(start).replace(" ", "T") + "Z"
    values["clock_steps"] = [step._asdict() for step in summary.clock_steps]
    return values


def csv_table(summary: LogSummary) -> tuple[list[str], list[tuple[object, ...]]]:
    """The headers, and one row for each series."""
    return [field.name for field in fields(SeriesSummary)], list(map(astuple, summary.series))


def blocks(summary: LogSummary) -> list[Block]:
    """What the log is, one row for each series, and what the figures are."""
    heading = (
        f"{_FORMATS[summary.format]}, {plural(summary.epochs, 'epoch')} over "
        f"{round(summary.duration_s, 3):.12g} s, "
        f"{len(summary.series):,} series of {_METRICS[summary.metric]}"
    )
    start = summary.start_time
    rows = [_row(series, summary.metric) for series in summary.series]
    return [
        Text(heading, "strong"),
        Text(f"{summary.name}, " + (f"from {utc_text(start)} UTC" if start else "with no date")),
        *_held(summary),
        Text(),
        Table(_HEADERS, rows, "llrrrrrrrr", keys=2),
        Text(),
        Text(
            "Figures are sample estimates. lost counts losses of lock, and lag-1 is the "
            "correlation of neighbouring samples. corr s is the correlation time, erring long, "
            "for the key correlation_time."
        ),
    ]


def _held(summary: LogSummary) -> list[Text]:
    lines = []
    for whose, group in (("signals", OF_SIGNAL), ("receiver", OF_RECEIVER)):
        if labels := [each.label for each in group if each.name in summary.observables]:
            lines.append(Text(f"Also of the {whose}: {', '.join(labels)}"))
    return lines


def _row(series: SeriesSummary, metric: str) -> tuple[str, ...]:
    def level(number: float) -> str:
        return fixed(number, 2) if metric == "cn0" else significant(number, 3)

    rate_hz, time_s = series.rate_hz, series.correlation_time_s
    return (
        series.satellite,
        series.signal or "-",
        str(series.count),
        "-" if rate_hz is None else f"{float(significant(rate_hz)):g}",
        str(series.gaps),
        str(series.lock_losses),
        level(series.mean),
        "-" if series.std is None else level(series.std),
        "-" if series.correlation is None else fixed(series.correlation, 2),
        "-" if time_s is None else f"{float(significant(time_s, 2, 'up')):g}",
    )
