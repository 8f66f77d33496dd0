"""Recorded bearings: a table of time, vehicle, pose, bearing and, if measured, elevation."""

import math
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sigraim.config.units import DEGREES, METRES, SECONDS
from sigraim.errors import InputError, Problem, closest, suggest
from sigraim.notices import Notice
from sigraim.readers.source import PathLike
from sigraim.readers.tables.cells import name_key
from sigraim.readers.tables.delimited import Row, TextTable, open_table
from sigraim.readers.tables.quantities import Heading
from sigraim.tracking.fusion import warnings
from sigraim.tracking.fusion.sensor import MAX_TILT_DEG, Frame, Pose

MAX_OBSERVATIONS = 1_000_000
_MAX_PROBLEMS = 20
_MAX_COLUMNS_NAMED = 20

_TIME = Heading(("time", "time_s", "t", "timestamp"), SECONDS, is_time=True, max_size=1e11)
_VEHICLE = ("vehicle", "node", "platform")
_EAST = Heading(("east", "east_m", "easting", "x", "x_m"), METRES, max_size=1e8)
_NORTH = Heading(("north", "north_m", "northing", "y", "y_m"), METRES, max_size=1e8)
_UP = Heading(("up", "up_m", "height", "height_m", "altitude", "z", "z_m"), METRES, max_size=1e8)
_TURNS = (
    Heading(("heading", "heading_deg", "yaw", "yaw_deg"), DEGREES, max_size=360),
    Heading(("pitch", "pitch_deg"), DEGREES, max_size=180),
    Heading(("roll", "roll_deg"), DEGREES, max_size=360),
)
_POSE = (_EAST, _NORTH, _UP, *_TURNS)
_BEARING = Heading(("bearing", "bearing_deg", "azimuth", "azimuth_deg"), DEGREES, max_size=360)
_ELEVATION = Heading(("elevation", "elevation_deg"), DEGREES, max_size=90)
_QUANTITIES = (_TIME, *_POSE, _BEARING, _ELEVATION)
_COLUMN_NAMES = [*_VEHICLE, *(name for quantity in _QUANTITIES for name in quantity.names)]


class _Column(NamedTuple):
    """Where a quantity is in the table, and the factor to its own unit."""

    place: int
    factor: float
    quantity: Heading

    def read(self, row: Row) -> float:
        is_clock = self.quantity.is_time and ":" in row.text(self.place)
        value = row.seconds(self.place) if is_clock else self.factor * row.number(self.place)
        limit, unit = self.quantity.max_size, next(iter(self.quantity.units))
        # The margin is for a right angle that was rounded in radians.
        if abs(value) > limit * (1 + 1e-4):
            message = f"{value:g} is outside -{limit:g} to {limit:g} {unit}"
            raise row.error(message, self.place)
        return value

    def is_blank(self, row: Row) -> bool:
        """A row that ends before this column was cut short, and is not blank here."""
        return row.written > self.place and math.isnan(row.optional_number(self.place))


class _Observation(NamedTuple):
    time_s: float
    vehicle: str
    pose: Pose
    bearing_deg: float
    elevation_deg: float | None


class _BearingColumns(NamedTuple):
    """The columns of a table. Those of the pose that it lacks are None, and count as zero."""

    vehicle: int
    time: _Column
    pose: list[_Column | None]
    bearing: _Column
    elevation: _Column | None

    def read(self, row: Row, vehicle: str) -> _Observation:
        time_s = self.time.read(row)
        pose = Pose(*(column.read(row) if column else 0.0 for column in self.pose))
        bearing_deg = self.bearing.read(row)
        if self.elevation and not self.elevation.is_blank(row):
            return _Observation(time_s, vehicle, pose, bearing_deg, self.elevation.read(row))
        if pose.tilt_deg > MAX_TILT_DEG:
            raise row.error(
                f"the sensor is {pose.tilt_deg:.0f} deg from level. "
                f"Without an elevation, the limit is {MAX_TILT_DEG} deg"
            )
        return _Observation(time_s, vehicle, pose, bearing_deg, None)


def read_bearings(
    path: PathLike, vehicles: Sequence[str] = (), with_elevation: bool = True
) -> tuple[list[Frame], list[Notice]]:
    """The frames in order of time, which counts from the first, and notes for the user.

    Rows of one vehicle, time and pose are one frame. If `vehicles` are given, no other may appear.
    """
    with open_table(path, _COLUMN_NAMES) as table:
        layout = _layout_of(table, with_elevation)
        rows = _read_rows(table, layout, vehicles)
    # A repeated row would start a second source beside the first.
    observations = list(dict.fromkeys(rows))
    notes = list(_column_notes(table, layout))
    if repeats := len(rows) - len(observations):
        notes.append(warnings.repeated_rows(repeats))
    if all(each.elevation_deg == 0 for each in observations):
        notes.append(warnings.ZERO_ELEVATIONS)
    observers = {each.vehicle for each in observations}
    if silent := [name for name in vehicles if name not in observers]:
        notes.append(warnings.relays(silent))
    return _frames(observations), [note.about(table.name) for note in notes]


def _frames(observations: Sequence[_Observation]) -> list[Frame]:
    grouped: dict[tuple[float, str, Pose], list[tuple[float, float]]] = {}
    for time_s, vehicle, pose, bearing_deg, elevation_deg in observations:
        angles = (bearing_deg, math.nan if elevation_deg is None else elevation_deg)
        grouped.setdefault((time_s, vehicle, pose), []).append(angles)
    start_s = min(each.time_s for each in observations)
    frames = [
        Frame(round(time_s - start_s, 6), vehicle, pose, np.array(angles))
        for (time_s, vehicle, pose), angles in grouped.items()
    ]
    return sorted(frames, key=lambda frame: frame.time_s)


def _read_rows(
    table: TextTable, layout: _BearingColumns, vehicles: Sequence[str]
) -> list[_Observation]:
    rows: list[_Observation] = []
    problems: list[Problem] = []
    spellings = {_folded(name): name for name in vehicles}
    try:
        for row in table:
            try:
                vehicle = _vehicle(row, layout.vehicle, spellings, fixed=bool(vehicles))
                rows.append(layout.read(row, vehicle))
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


def _column_notes(table: TextTable, layout: _BearingColumns) -> Iterator[Notice]:
    pose = zip(_POSE, layout.pose, strict=True)
    if absent := [quantity.names[0] for quantity, column in pose if column is None]:
        yield warnings.absent_columns(absent)
    if unknown := _unknown_columns(table):
        yield warnings.unused_columns(unknown[:_MAX_COLUMNS_NAMED])


def _unknown_columns(table: TextTable) -> list[str]:
    known = {table.find(name) for name in _COLUMN_NAMES}
    return [name for place, name in enumerate(table.columns) if name and place not in known]


def _layout_of(table: TextTable, with_elevation: bool) -> _BearingColumns:
    time = _required(table, _TIME)
    elevation = _optional(table, _ELEVATION) if with_elevation else None
    pose: list[_Column | None] = [_required(table, _EAST), _required(table, _NORTH)]
    # A height of 0 would misplace every ray that has an elevation.
    pose.append(_required(table, _UP) if elevation else _optional(table, _UP))
    pose += [_optional(table, turn) for turn in _TURNS]
    bearing = _required(table, _BEARING)
    return _BearingColumns(table.column(*_VEHICLE), time, pose, bearing, elevation)


def _required(table: TextTable, quantity: Heading) -> _Column:
    if table.find(*quantity.names) is None:
        geodetic = quantity.units is METRES and table.find("lat", "latitude") is not None
        hint = ". Project latitude and longitude to metres east and north" if geodetic else ""
        name = quantity.names[0]
        raise table.error(f"there is no column {name!r}. {table.describe_columns()}{hint}")
    return _Column(*quantity.find(table), quantity)


def _optional(table: TextTable, quantity: Heading) -> _Column | None:
    if table.find(*quantity.names) is not None:
        return _required(table, quantity)
    if quantity.units is DEGREES:
        _refuse_misspelt_angle(table, quantity)
    return None


def _refuse_misspelt_angle(table: TextTable, quantity: Heading) -> None:
    """Passing over such a column would turn every ray."""
    name = quantity.names[0]
    for column in _unknown_columns(table):
        key = name_key(column)
        if closest(key, [name]) or any(alias in key for alias in quantity.names):
            raise table.error(
                f"there is no column {name!r}, but one named {column!r}. "
                f"If that is the {name}, name it '{name} (deg)' or '{name} (rad)'"
            )
