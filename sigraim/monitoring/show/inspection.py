"""The summary of a log as a table, JSON or CSV."""

from __future__ import annotations

from dataclasses import asdict, astuple, fields
from typing import Any

from sigraim.output.blocks import Block, Table, Text
from sigraim.output.numbers import fixed, plural, significant
from sigraim.readers import LogSummary, SeriesSummary

_FORMATS = {
    "rinex": "RINEX",
    "nmea": "NMEA",
    "ubx": "UBX",
    "android": "Android",
    "rtklib": "RTKLIB status",
    "table": "table",
}
_METRICS = {"cn0": "C/N0 in dB-Hz", "dll": "DLL output in chips", "sam": "slope asymmetry"}
_HEADERS = ("satellite", "signal", "count", "rate Hz", "gaps", "lock lost", "mean", "std", "lag-1")


def json_fields(summary: LogSummary) -> dict[str, Any]:
    """Everything, with the log's name under "path"."""
    values = asdict(summary)
    return {"path": values.pop("name"), **values}


def csv_table(summary: LogSummary) -> tuple[list[str], list[tuple[object, ...]]]:
    """The headers, and one row for each series."""
    return [field.name for field in fields(SeriesSummary)], list(map(astuple, summary.series))


def blocks(summary: LogSummary) -> list[Block]:
    """A heading, one row for each series, and what the figures are."""

    def value(number: float | None) -> str:
        if number is None:
            return "-"
        return fixed(number, 2) if summary.metric == "cn0" else significant(number)

    rows = [
        (
            series.satellite,
            series.signal or "-",
            str(series.count),
            "-" if series.rate_hz is None else f"{float(f'{series.rate_hz:.4g}'):g}",
            str(series.gaps),
            str(series.lock_losses),
            value(series.mean),
            value(series.std),
            "-" if series.correlation is None else fixed(series.correlation, 2),
        )
        for series in summary.series
    ]
    return [
        Text(summary.name, "strong"),
        Text(
            f"{_FORMATS[summary.format]}, {plural(summary.epochs, 'epoch')} over "
            f"{round(summary.duration_s, 3):.12g} s, "
            f"{len(rows):,} series of {_METRICS[summary.metric]}"
        ),
        Text(),
        Table(_HEADERS, rows, "llrrrrrrr", keys=2),
        Text(),
        Text("Figures are sample estimates. lag-1 is the correlation of neighbouring samples."),
    ]
