"""RTKLIB solution status files (`rnx2rtkp -y 2`): residuals, clock bias and C/N0."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sigraim.gnss.numbering import parse_satellite
from sigraim.readers.collector import Collector
from sigraim.readers.source import Source

_WEEK_S = 604800
RECORD = re.compile(rb"^\$(POS|VELACC|CLK|SAT|ION|TROP|HWBIAS),\d+,\d", re.MULTILINE)
_RECORD_NAMES = (b"$POS", b"$CLK", b"$SAT")
_SAT_FIELDS = 17
_CLK_FIELDS = 9


@dataclass(frozen=True)
class StatusEpoch:
    """The satellites of one solution, on the first frequency.

    Attributes:
        time_s: Seconds from the log's first epoch.
        solution: RTKLIB's quality flag (1 fixed, 2 float, 3 SBAS, 4 DGPS, 5 single, 6 PPP), or 0
            if unknown. With 1, 2 and 4 the residuals are double differences.
        valid: Whether the solution used the satellite. RTKLIB's flag is for the carrier phase and
            stays 0 in code-only solutions, which list just the satellites that they used; all are
            valid there.
        cn0_dbhz: NaN where there is none.
    """

    time_s: float
    solution: int
    satellites: tuple[str, ...]
    azimuth_deg: NDArray[np.float64]
    elevation_deg: NDArray[np.float64]
    residual_m: NDArray[np.float64]
    valid: NDArray[np.bool_]
    cn0_dbhz: NDArray[np.float64]


class ClockSample(NamedTuple):
    """The receiver's clock bias from GPS time, at seconds from the log's first epoch."""

    time_s: float
    bias_ns: float


class _Satellite(NamedTuple):
    name: str
    frequency: int
    azimuth_deg: float
    elevation_deg: float
    residual_m: float
    valid: bool
    cn0_dbhz: float
    slipped: bool


def is_status(source: Source) -> bool:
    """Whether the source is a solution status file. Nothing is consumed."""
    return RECORD.search(source.peek(128)[:4096].replace(b"\r", b"\n")) is not None


def read_status(source: Source) -> Iterator[StatusEpoch]:
    """Every epoch in time order, handed over when the next begins. It may have no satellite."""
    now_s: float | None = None
    solution = 0
    satellites: dict[str, _Satellite] = {}
    any_satellite = False
    for time_s, fields in _records(source):
        if time_s != now_s:
            if now_s is not None:
                yield _epoch(now_s, solution, list(satellites.values()))
            now_s, solution, satellites = time_s, 0, {}
        if fields[0] != b"$SAT":
            solution = int(fields[3]) if fields[3].isdigit() else 0
        elif (satellite := _satellite(source, fields)) and satellite.frequency == 1:
            if satellites.setdefault(satellite.name, satellite) is not satellite:
                source.skipped["repeated sample"] += 1
            any_satellite = True
    if now_s is None or not any_satellite:
        raise source.error("holds no $SAT lines. Write the status file with rnx2rtkp -y 2.")
    yield _epoch(now_s, solution, list(satellites.values()))


def read_clock(source: Source) -> Iterator[ClockSample]:
    """The rover's clock bias at every epoch that has one, each handed over as it arrives.

    A last NaN marks the end of a file that goes on without a clock.
    """
    last_s: float | None = None
    for time_s, fields in _records(source):
        if fields[0] != b"$CLK":
            continue
        try:
            if len(fields) < _CLK_FIELDS:
                raise ValueError
            solved, receiver, bias_ns = int(fields[3]), int(fields[4]), _finite(fields[5])
        except ValueError:
            source.skipped["damaged line"] += 1
            continue
        if not solved:
            source.skipped["epoch without a solution"] += 1
        elif receiver == 1 and time_s != last_s:
            last_s = time_s
            yield ClockSample(time_s, bias_ns)
    if last_s is None:
        raise source.error("holds no $CLK lines. Write the status file with rnx2rtkp -y 1 or -y 2.")
    if time_s > last_s:
        yield ClockSample(time_s, math.nan)


def read(source: Source, collector: Collector) -> Iterator[None]:
    """Collect the C/N0. RTKLIB numbers its frequencies, so the signals are f1, f2 and so on."""
    for records in _record_batches(source):
        for time_s, fields in records:
            collector.epoch(time_s)
            if fields[0] == b"$SAT" and (satellite := _satellite(source, fields)):
                series = collector.series(satellite.name, f"f{satellite.frequency}")
                collector.add(series, satellite.cn0_dbhz, satellite.slipped)
        yield


def _records(source: Source) -> Iterator[tuple[float, list[bytes]]]:
    return chain.from_iterable(_record_batches(source))


def _record_batches(source: Source) -> Iterator[list[tuple[float, list[bytes]]]]:
    first: tuple[int, float] | None = None
    last_s = 0.0
    for lines in source.line_batches():
        records = []
        for line in lines:
            fields = line.strip().split(b",")
            if fields[0] not in _RECORD_NAMES:
                if fields[0] and not fields[0].startswith((b"$", b"%", b"#")):
                    source.skipped["damaged line"] += 1
                continue
            try:
                week, tow_s = int(fields[1]), float(fields[2])
                if len(fields) < 5 or not (0 <= week < 10000 and 0 <= tow_s <= _WEEK_S):
                    raise ValueError
            except (ValueError, IndexError):
                source.skipped["damaged line"] += 1
                continue
            first = first or (week, tow_s)
            time_s = round((week - first[0]) * _WEEK_S + (tow_s - first[1]), 6)
            if time_s < last_s:  # Such as the backward pass of a combined solution.
                source.skipped["line out of time order"] += 1
                continue
            last_s = time_s
            records.append((time_s, fields))
        yield records
    if not last_s and source.skipped["line out of time order"]:
        raise source.error("runs backward in time. Write it with a forward filter.")


def _finite(field: bytes) -> float:
    number = float(field)
    if not math.isfinite(number):
        raise ValueError
    return number


def _satellite(source: Source, fields: list[bytes]) -> _Satellite | None:
    try:
        name = parse_satellite(fields[3].decode())
        if name is None or len(fields) < _SAT_FIELDS:
            raise ValueError
        azimuth, elevation, residual = map(_finite, fields[5:8])
        if abs(elevation) > 90 or abs(azimuth) > 360:
            raise ValueError
        valid, cn0, slipped = int(fields[9]) != 0, _finite(fields[10]), bool(int(fields[12]) & 1)
        return _Satellite(name, int(fields[4]), azimuth, elevation, residual, valid, cn0, slipped)
    except ValueError:
        source.skipped["damaged line"] += 1
        return None


def _epoch(time_s: float, solution: int, satellites: list[_Satellite]) -> StatusEpoch:
    valid = np.array([satellite.valid for satellite in satellites], dtype=bool)
    return StatusEpoch(
        time_s=time_s,
        solution=solution,
        satellites=tuple(satellite.name for satellite in satellites),
        azimuth_deg=np.array([satellite.azimuth_deg for satellite in satellites]),
        elevation_deg=np.array([satellite.elevation_deg for satellite in satellites]),
        residual_m=np.array([satellite.residual_m for satellite in satellites]),
        valid=valid if valid.any() else ~valid,
        cn0_dbhz=np.array([satellite.cn0_dbhz or math.nan for satellite in satellites]),
    )
