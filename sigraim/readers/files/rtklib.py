"""The lines of an RTKLIB solution status file (`rnx2rtkp -y 2`), and the C/N0 in them.

The layouts are those of `rtkoutstat` in rtkpos.c, in RTKLIB 2.4.3 and in its demo5 fork.
"""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sigraim.gnss import observables as obs
from sigraim.gnss.numbering import parse_satellite
from sigraim.gnss.time import WEEK_S
from sigraim.readers.collector import Collector
from sigraim.readers.source import Source
from sigraim.readers.tables.cells import number_or_nan

RECORD = re.compile(rb"^\$(POS|VELACC|CLK|SAT|ION|TROP|HWBIAS),\d+,\d", re.MULTILINE)
DAMAGED = "damaged line"

# The status of a solution, in $POS and $CLK.
NO_SOLUTION, FIXED, FLOAT, SBAS, DGPS, SINGLE, PPP = range(7)

_RECORD_NAMES = (b"$POS", b"$CLK", b"$SAT")
_MAX_WEEK = 9999
_MIN_RECORD_FIELDS = 5
_SAT_FIELDS = 17
_DEMO5_SAT_FIELDS = 20
_SLIP_BIT = 1


class Record(NamedTuple):
    """A $POS, $CLK or $SAT line, with its time in seconds of GPS time."""

    name: bytes
    gps_s: float
    fields: list[bytes]


class SatelliteLine(NamedTuple):
    """A $SAT line. `valid` is the flag of the carrier phase, and `cn0_dbhz` 0 for none."""

    name: str
    frequency: int
    azimuth_deg: float
    elevation_deg: float
    code_residual_m: float
    phase_residual_m: float
    valid: bool
    cn0_dbhz: float
    slipped: bool
    from_demo5: bool


def is_status(source: Source) -> bool:
    """Whether the source is a solution status file. Nothing is consumed."""
    return RECORD.search(source.peek(128)[:4096].replace(b"\r", b"\n")) is not None


def read(source: Source, collector: Collector) -> Iterator[None]:
    """Collect the C/N0. RTKLIB numbers its frequencies, so the signals are f1, f2 and so on."""
    wants_position = collector.demand(obs.LATITUDE, obs.LONGITUDE, obs.HEIGHT)
    wants_clock = collector.demand(obs.CLOCK_BIAS)
    for lines in source.line_batches():
        rows: list[float] = []
        for record in _records_of(source, lines):
            collector.epoch(record.gps_s, gps_s=record.gps_s)
            name, _, fields = record
            if name == b"$SAT":
                if line := satellite_line(source, record):
                    series = collector.series(line.name, f"f{line.frequency}")
                    rows += collector.claim(series), series, line.cn0_dbhz, line.slipped
                    rows += line.elevation_deg, line.azimuth_deg
            elif len(fields) > 7 and number_or_nan(fields[3]) > NO_SOLUTION:
                if name == b"$POS" and wants_position():
                    collector.report_ecef(*map(number_or_nan, fields[4:7]))
                elif name == b"$CLK" and wants_clock():
                    collector.report(obs.CLOCK_BIAS, number_or_nan(fields[5]) / 1e9)
        number, numbered, cn0_dbhz, slipped, elevation, azimuth = (
            np.fromiter(rows, float).reshape(-1, 6).T
        )
        collector.add_arrays(
            (number.astype(np.intp), numbered.astype(np.intp), cn0_dbhz, slipped > 0),
            {obs.ELEVATION.name: elevation, obs.AZIMUTH.name: azimuth % 360},
        )
        yield


def records(source: Source) -> Iterator[Record]:
    """The records in the file's own order. Damaged lines are counted in `source.skipped`."""
    for lines in source.line_batches():
        yield from _records_of(source, lines)


def elapsed_s(gps_s: float, first_gps_s: float) -> float:
    """The time between two records, to the microsecond that a double holds of GPS time."""
    return round(gps_s - first_gps_s, 6)


def satellite_line(source: Source, record: Record) -> SatelliteLine | None:
    """The content of a $SAT record. A damaged one is counted, and gives None."""
    try:
        return _parse_satellite(record.fields)
    except ValueError:
        source.skipped[DAMAGED] += 1
        return None


def _records_of(source: Source, lines: list[bytes]) -> Iterator[Record]:
    for line in lines:
        fields = line.strip().split(b",")
        name = fields[0]
        try:
            if name in _RECORD_NAMES:
                yield Record(name, _gps_seconds(fields), fields)
            elif name and not name.startswith((b"$", b"%", b"#")):
                source.skipped[DAMAGED] += 1
        except ValueError:
            source.skipped[DAMAGED] += 1


def _gps_seconds(fields: list[bytes]) -> float:
    if len(fields) < _MIN_RECORD_FIELDS:
        raise ValueError
    week, tow_s = int(fields[1]), float(fields[2])
    if not (0 <= week <= _MAX_WEEK and 0 <= tow_s <= WEEK_S):
        raise ValueError
    return week * WEEK_S + tow_s


def _parse_satellite(fields: list[bytes]) -> SatelliteLine:
    satellite, frequency, azimuth, elevation, code, phase, valid, cn0, _, slip = fields[3:13]
    name = parse_satellite(satellite.decode())
    # A second "$" means that a line was cut short, and the next one ran into it.
    if name is None or len(fields) < _SAT_FIELDS or b"$" in b"".join(fields[13:]):
        raise ValueError
    line = SatelliteLine(
        name=name,
        frequency=int(frequency),
        azimuth_deg=_finite(azimuth),
        elevation_deg=_finite(elevation),
        code_residual_m=_finite(code),
        phase_residual_m=float(phase),
        valid=int(valid) != 0,
        cn0_dbhz=_finite(cn0),
        slipped=bool(int(slip) & _SLIP_BIT),
        from_demo5=len(fields) >= _DEMO5_SAT_FIELDS,
    )
    if abs(line.elevation_deg) > 90 or abs(line.azimuth_deg) > 360:
        raise ValueError
    return line


def _finite(field: bytes) -> float:
    number = float(field)
    if not math.isfinite(number):
        raise ValueError
    return number
