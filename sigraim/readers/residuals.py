"""Range residuals, from an RTKLIB solution status file or a text table."""

from __future__ import annotations

import math
import os
from array import array

from sigraim.errors import InputError
from sigraim.gnss.numbering import parse_satellite
from sigraim.gnss.residuals import Residuals, RowError
from sigraim.readers.receivers.rtklib import is_status, read_status
from sigraim.readers.source import Source, open_source
from sigraim.readers.tables.delimited import TextTable

MAX_ROWS = 20_000_000

_DIFFERENCED_SOLUTIONS = (1, 2, 4)
_SATELLITE = ("satellite", "sat", "sv", "id", "prn")
_DEGREES = {"deg": 1.0, "degrees": 1.0, "\u00b0": 1.0, "rad": 180 / math.pi}
# Each column's names, and the factors of the units that its header may state.
_TIME = (
    ("time_s", "time", "t", "tow", "timestamp", "epoch"),
    {"s": 1.0, "ms": 1e-3, "min": 60.0, "utc": 1.0, "gpst": 1.0},
)
_VALUES = (
    (("azimuth_deg", "azimuth", "az_deg", "az"), _DEGREES),
    (("elevation_deg", "elevation", "el_deg", "elev", "el"), _DEGREES),
    (("residual_m", "residual", "res", "resp"), {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "km": 1e3}),
)


class _Rows:
    """Columns that grow compactly."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._names: dict[str, str] = {}
        self._satellites: list[str] = []
        self._numbers = [array("d") for _ in range(4)]
        self.epochs_s: set[float] = set()
        self.lines = array("q")

    def add(self, satellite: str, *time_angles_residual: float) -> None:
        if len(self._satellites) >= MAX_ROWS:
            raise self._source.error(f"holds more than the limit of {MAX_ROWS:,} residuals.")
        self._satellites.append(self._names.setdefault(satellite, satellite))
        for column, number in zip(self._numbers, time_angles_residual, strict=True):
            column.append(number)

    def finish(self) -> Residuals:
        times_s, *values = self._numbers
        try:
            return Residuals(times_s, self._satellites, *values, epochs_s=list(self.epochs_s))
        except InputError as error:
            line = self.lines[error.row] if isinstance(error, RowError) and self.lines else None
            raise self._source.error(str(error), line) from None


def read_residuals(path: str | os.PathLike[str], *, station: bool = False) -> Residuals:
    """The residuals of a file, or of standard input for "-".

    A damaged line is an error, since it could be the one that holds the fault. With `station`,
    so is an RTKLIB file, from which a position has been fitted out.
    """
    with open_source(path) as source:
        rows = _Rows(source)
        if not is_status(source):
            _add_table(source, rows)
        elif station:
            raise source.error(
                "RTKLIB has fitted a position to these residuals, which hides part of any fault "
                "from a station's test. Give a table of ranges less the known distances."
            )
        else:
            _add_status(source, rows)
        _refuse_skipped(source, "")
        return rows.finish()


def _refuse_skipped(source: Source, place: str) -> None:
    for reason in source.skipped:
        raise source.error(
            f"{reason}{place}. What cannot be read could hold a fault: mend the file."
        )


def _add_status(source: Source, rows: _Rows) -> None:
    for epoch in read_status(source):
        _refuse_skipped(source, f", in or just after the epoch at {epoch.time_s:.10g} s")
        if epoch.solution in _DIFFERENCED_SOLUTIONS:
            raise source.error(
                f"the epoch at {epoch.time_s:.10g} s is a differential solution, whose residuals "
                "are double differences. Run rnx2rtkp in single-point mode, -p 0."
            )
        rows.epochs_s.add(epoch.time_s)
        columns = (epoch.valid, epoch.azimuth_deg, epoch.elevation_deg, epoch.residual_m)
        for name, valid, *values in zip(
            epoch.satellites, *(c.tolist() for c in columns), strict=True
        ):
            if valid:
                rows.add(name, epoch.time_s, *values)


def _add_table(source: Source, rows: _Rows) -> None:
    known = [*_SATELLITE, *(name for names, _ in (_TIME, *_VALUES) for name in names)]
    table = TextTable(source, known)
    satellite = table.column(*_SATELLITE)
    time, second = _scaled_column(table, *_TIME)
    *angles, (residual, metre) = (_scaled_column(table, *each) for each in _VALUES)
    # Bare numbers are read as GPS, so a column that says otherwise must not be passed over.
    system = table.find("system", "constellation", "gnss", "gnss_id", "sys")
    for row in table:
        text = row.text(satellite)
        name = parse_satellite(text)
        if name is None or (system is not None and text.strip().isdigit()):
            message = f"{text[:20]!r} is not a satellite name. Write it with its letter, as in G07."
            raise row.error(message, satellite)
        time_s, residual_m = row.seconds(time) * second, row.optional_number(residual) * metre
        if math.isnan(residual_m):
            if row.written <= residual or row.text(residual):
                message = "is cut off or no number, and could be the fault. Leave a blank cell"
                raise row.error(f"{message} for no measurement.", residual)
            rows.epochs_s.add(time_s)
        else:
            rows.add(name, time_s, *(row.number(c) * degree for c, degree in angles), residual_m)
            rows.lines.append(row.line)


def _scaled_column(
    table: TextTable, names: tuple[str, ...], units: dict[str, float]
) -> tuple[int, float]:
    column = table.column(*names)
    unit = table.unit(column).strip().lower()
    if unit and unit not in units:
        raise table.error(
            f"the unit of {table.label(column)!r} must be one of: {', '.join(units)}."
        )
    return column, units.get(unit, 1.0)
