"""Range residuals, from an RTKLIB solution status file or a text table."""

import math
import os
import sys
from array import array

from sigraim.config.units import DEGREES
from sigraim.errors import InputError
from sigraim.gnss.numbering import parse_satellite
from sigraim.gnss.residuals import Engine, Residuals, RowError
from sigraim.readers.files.rtklib import is_status
from sigraim.readers.files.rtklib_residuals import EngineHabits, read_epochs, refuse_skipped
from sigraim.readers.progress import report_progress
from sigraim.readers.source import Source, open_source
from sigraim.readers.tables.delimited import Row, TextTable
from sigraim.readers.tables.quantities import Heading
from sigraim.types import Progress

MAX_ROWS = 20_000_000

_SECONDS = {"s": 1, "ms": 1e-3, "min": 60}
_METRES = {"m": 1, "cm": 1e-2, "mm": 1e-3, "km": 1e3}
_TIME = Heading(("time_s", "time", "t", "tow", "timestamp", "epoch"), _SECONDS, is_time=True)
_AZIMUTH = Heading(("azimuth_deg", "azimuth", "az_deg", "az"), DEGREES)
_ELEVATION = Heading(("elevation_deg", "elevation", "el_deg", "elev", "el"), DEGREES)
_RESIDUAL = Heading(("residual_m", "residual", "res", "resp"), _METRES)
_SATELLITE = ("satellite", "sat", "sv", "id", "prn")
_SYSTEM = ("system", "constellation", "gnss", "gnss_id", "sys")


class _Rows:
    """Columns that grow compactly."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.satellites: list[str] = []
        self.times_s = array("d")
        self.azimuth_deg = array("d")
        self.elevation_deg = array("d")
        self.residual_m = array("d")
        # Epochs that may have no row.
        self.epochs_s: set[float] = set()
        # Each row's line, in a table.
        self.lines = array("q")

    def add(
        self, name: str, time_s: float, azimuth_deg: float, elevation_deg: float, residual_m: float
    ) -> None:
        if len(self.satellites) >= MAX_ROWS:
            raise self.source.error(f"holds more than the limit of {MAX_ROWS:,} residuals.")
        self.satellites.append(sys.intern(name))
        self.times_s.append(time_s)
        self.azimuth_deg.append(azimuth_deg)
        self.elevation_deg.append(elevation_deg)
        self.residual_m.append(residual_m)

    def finish(self, engine: Engine | None = None) -> Residuals:
        refuse_skipped(self.source)
        try:
            return Residuals(
                self.times_s,
                self.satellites,
                self.azimuth_deg,
                self.elevation_deg,
                self.residual_m,
                epochs_s=list(self.epochs_s),
                engine=engine,
            )
        except InputError as error:
            line = self.lines[error.row] if isinstance(error, RowError) and self.lines else None
            raise self.source.error(str(error), line) from None


def read_residuals(
    path: str | os.PathLike[str], *, station: bool = False, progress: Progress | None = None
) -> Residuals:
    """The residuals of a file, or of standard input for "-".

    A damaged line is an error, since it could be the one that holds the fault. With `station`,
    so is an RTKLIB file, from which a position has been fitted out. `progress` is called with the
    bytes read so far and their total.
    """
    with open_source(path) as source:
        report_progress(source, progress)
        if not is_status(source):
            return _read_table(source)
        if station:
            raise source.error(
                "RTKLIB has fitted a position to these residuals, which hides part of any fault "
                "from a station's test. Give a table of ranges less the known distances."
            )
        return _read_status(source)


def _read_status(source: Source) -> Residuals:
    rows, habits = _Rows(source), EngineHabits()
    for time_s, lines in read_epochs(source, habits):
        rows.epochs_s.add(time_s)
        for line in lines:
            rows.add(line.name, time_s, line.azimuth_deg, line.elevation_deg, line.code_residual_m)
    if not rows.satellites:
        raise source.error("holds no $SAT lines. Write the status file with rnx2rtkp -y 2.")
    return rows.finish(Engine(habits.shared_clocks, tuple(habits.warnings)))


def _read_table(source: Source) -> Residuals:
    quantities = (_TIME, _AZIMUTH, _ELEVATION, _RESIDUAL)
    table = TextTable(source, [*_SATELLITE, *(name for each in quantities for name in each.names)])
    satellite = table.column(*_SATELLITE)
    time, to_s = _TIME.find(table)
    azimuth, azimuth_to_deg = _AZIMUTH.find(table)
    elevation, elevation_to_deg = _ELEVATION.find(table)
    residual, to_m = _RESIDUAL.find(table)
    has_system_column = table.find(*_SYSTEM) is not None
    rows = _Rows(source)
    for row in table:
        name = _satellite_name(row, satellite, has_system_column)
        time_s = row.seconds(time)
        if to_s != 1 and row.timestamp(time) is None:  # A date or a time of day has no unit.
            time_s *= to_s
        residual_m = row.optional_number(residual) * to_m
        if not math.isnan(residual_m):
            azimuth_deg = row.number(azimuth) * azimuth_to_deg
            rows.add(
                name, time_s, azimuth_deg, row.number(elevation) * elevation_to_deg, residual_m
            )
            rows.lines.append(row.line)
        elif row.written <= residual or row.text(residual):
            message = "is cut off or no number, and could be the fault. Leave a blank cell"
            raise row.error(f"{message} for no measurement.", residual)
        else:
            rows.epochs_s.add(time_s)
    if rows.satellites and max(rows.elevation_deg) <= math.pi / 2 and not table.unit(elevation):
        raise table.error(
            "no elevation is above 1.6 degrees, so the angles look like radians. State their "
            'unit, as in "azimuth (rad)" and "elevation (rad)".'
        )
    return rows.finish()


def _satellite_name(row: Row, column: int, has_system_column: bool) -> str:
    text = row.text(column)
    name = parse_satellite(text)
    # Bare numbers are read as GPS, so a column that says otherwise must not be passed over.
    if name is None or (has_system_column and text.strip().isdigit()):
        message = f"{text[:20]!r} is not a satellite name. Write it with its letter, as in G07."
        raise row.error(message, column)
    return name
