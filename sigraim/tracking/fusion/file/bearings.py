"""Recorded bearings: a table of time, vehicle, pose, bearing and elevation."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sigraim.config.units import DEGREES, METRES, SECONDS, Units, convert
from sigraim.errors import InputError, Problem, closest, suggest
from sigraim.readers.source import PathLike
from sigraim.readers.tables.cells import name_key
from sigraim.readers.tables.delimited import Row, TextTable, open_table
from sigraim.tracking.fusion.sensor import Frame, Pose

MAX_OBSERVATIONS = 1_000_000
_MAX_PROBLEMS = 20


class _Quantity(NamedTuple):
    """A column that the table may have: the names that it goes by, and its limit either way."""

    names: tuple[str, ...]
    units: Units
    max_size: float
    optional: bool = False


_TIME = _Quantity(("time", "time_s", "t", "timestamp"), SECONDS, 1e11)
_VEHICLE = ("vehicle", "node", "platform")
# In the order of a pose, then the two angles.
_QUANTITIES = (
    _Quantity(("east", "east_m", "easting", "x", "x_m"), METRES, 1e8),
    _Quantity(("north", "north_m", "northing", "y", "y_m"), METRES, 1e8),
    _Quantity(("up", "up_m", "height", "height_m", "altitude", "z", "z_m"), METRES, 1e8),
    _Quantity(("heading", "heading_deg", "yaw", "yaw_deg"), DEGREES, 360, optional=True),
    _Quantity(("pitch", "pitch_deg"), DEGREES, 180, optional=True),
    _Quantity(("roll", "roll_deg"), DEGREES, 360, optional=True),
    _Quantity(("bearing", "bearing_deg", "azimuth", "azimuth_deg"), DEGREES, 360),
    _Quantity(("elevation", "elevation_deg"), DEGREES, 90),
)
_KNOWN = [*_VEHICLE, *(name for quantity in (_TIME, *_QUANTITIES) for name in quantity.names)]


class _Column(NamedTuple):
    """Where a quantity is in the table, if at all, and the factor to its own unit."""

    place: int | None
    factor: float
    quantity: _Quantity

    def read(self, row: Row) -> float:
        if self.place is None:
            return 0.0
        is_clock = self.quantity is _TIME and ":" in row.text(self.place)
        value = row.seconds(self.place) if is_clock else self.factor * row.number(self.place)
        limit, unit = self.quantity.max_size, next(iter(self.quantity.units))
        # The margin is for a right angle that was rounded in radians.
        if abs(value) > limit * (1 + 1e-4):
            message = f"{value:g} is outside -{limit:g} to {limit:g} {unit}"
            raise row.error(message, self.place)
        return value


def read_bearings(path: PathLike, vehicles: Sequence[str] = ()) -> tuple[list[Frame], list[str]]:
    """The frames in order of time, which counts from the first, and notes for the user.

    Rows of one vehicle, time and pose are one frame. If `vehicles` are given, no other may appear.
    """
    with open_table(path, _KNOWN) as table:
        columns = [_locate(table, quantity) for quantity in (_TIME, *_QUANTITIES)]
        rows = _read_rows(table, columns, vehicles)
    notes = []
    if absent := [column.quantity.names[0] for column in columns if column.place is None]:
        notes.append(f"{table.name}: no column for {', '.join(absent)}: taken as 0.")
    # A repeated row would start a second source beside the first.
    distinct = dict.fromkeys(rows)
    if repeats := len(rows) - len(distinct):
        notes.append(f"{table.name}: left out {repeats:,} of the rows, as exact repeats.")
    grouped: dict[tuple[float, str, Pose], list[tuple[float, float]]] = {}
    for vehicle, (time_s, *pose, bearing, elevation) in distinct:
        grouped.setdefault((time_s, vehicle, Pose(*pose)), []).append((bearing, elevation))
    start_s = min(time_s for time_s, _, _ in grouped)
    frames = [
        Frame(round(time_s - start_s, 6), vehicle, pose, np.array(angles))
        for (time_s, vehicle, pose), angles in grouped.items()
    ]
    return sorted(frames, key=lambda frame: frame.time_s), notes


def _locate(table: TextTable, quantity: _Quantity) -> _Column:
    place = table.find(*quantity.names)
    if place is None:
        _refuse_absence(table, quantity)
        return _Column(None, math.nan, quantity)
    unit = table.unit(place)
    try:
        is_clock = quantity is _TIME and (":" in unit or unit.lower() in ("utc", "gps"))
        factor = 1.0 if is_clock else float(convert(f"1 {unit}", quantity.units))
    except ValueError:
        units = ", ".join(quantity.units)
        raise table.error(f"the unit of {table.label(place)!r} must be one of {units}") from None
    return _Column(place, factor, quantity)


def _refuse_absence(table: TextTable, quantity: _Quantity) -> None:
    name = quantity.names[0]
    if not quantity.optional:
        geodetic = quantity.units is METRES and table.find("lat", "latitude") is not None
        hint = ". Project latitude and longitude to metres east and north" if geodetic else ""
        raise table.error(f"there is no column {name!r}. {table.describe_columns()}{hint}")
    # Taking a misspelt angle as zero would turn every ray.
    taken = {table.find(known) for known in _KNOWN}
    for place, column in enumerate(table.columns):
        key = name_key(column)
        alike = closest(key, [name]) or any(alias in key for alias in quantity.names)
        if alike and place not in taken:
            raise table.error(
                f"there is no column {name!r}, but one named {column!r}. "
                f"If that is the {name}, name it '{name} (deg)' or '{name} (rad)'"
            )


def _read_rows(
    table: TextTable, columns: list[_Column], vehicles: Sequence[str]
) -> list[tuple[str, tuple[float, ...]]]:
    vehicle_column = table.column(*_VEHICLE)
    rows: list[tuple[str, tuple[float, ...]]] = []
    problems: list[Problem] = []
    spellings = {_folded(name): name for name in vehicles}
    try:
        for row in table:
            try:
                vehicle = _vehicle(row, vehicle_column, spellings, fixed=bool(vehicles))
                rows.append((vehicle, tuple(column.read(row) for column in columns)))
            except InputError as error:
                problems += error.problems
            if len(problems) >= _MAX_PROBLEMS:
                raise row.error(f"stopped here, after {_MAX_PROBLEMS} bad rows")
            if len(rows) > MAX_OBSERVATIONS:
                raise row.error(f"more than the limit of {MAX_OBSERVATIONS:,} observations")
    except InputError as error:
        problems += error.problems
    if problems:
        raise InputError.of(problems)
    if not rows:
        raise table.error("holds no observations")
    return rows


def _vehicle(row: Row, column: int, spellings: dict[str, str], fixed: bool) -> str:
    """The name as it was first spelt: a change of letter case is not another vehicle."""
    name = row.text(column).strip()
    if not name:
        raise row.error("the vehicle's name is missing", column)
    if fixed and _folded(name) not in spellings:
        message = f"{name[:40]!r} is not a [[vehicle]] of the locate file."
        raise row.error(f"{message} {suggest(name, spellings.values())}", column)
    return spellings.setdefault(_folded(name), name)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()
