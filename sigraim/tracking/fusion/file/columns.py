"""The columns of a table of bearings, and one row of them as an observation."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from sigraim.config.units import DEGREES, METRES, SECONDS, Units, convert
from sigraim.errors import closest
from sigraim.readers.tables.cells import name_key
from sigraim.readers.tables.delimited import Row, TextTable
from sigraim.tracking.fusion.sensor import MAX_TILT_DEG, Pose

_MAX_COLUMNS_NAMED = 20


class _Quantity(NamedTuple):
    """A column that the table may have: the names that it goes by, and its limit either way."""

    names: tuple[str, ...]
    units: Units
    max_size: float


_TIME = _Quantity(("time", "time_s", "t", "timestamp"), SECONDS, 1e11)
_VEHICLE = ("vehicle", "node", "platform")
_EAST = _Quantity(("east", "east_m", "easting", "x", "x_m"), METRES, 1e8)
_NORTH = _Quantity(("north", "north_m", "northing", "y", "y_m"), METRES, 1e8)
_UP = _Quantity(("up", "up_m", "height", "height_m", "altitude", "z", "z_m"), METRES, 1e8)
_TURNS = (
    _Quantity(("heading", "heading_deg", "yaw", "yaw_deg"), DEGREES, 360),
    _Quantity(("pitch", "pitch_deg"), DEGREES, 180),
    _Quantity(("roll", "roll_deg"), DEGREES, 360),
)
_POSE = (_EAST, _NORTH, _UP, *_TURNS)
_BEARING = _Quantity(("bearing", "bearing_deg", "azimuth", "azimuth_deg"), DEGREES, 360)
_ELEVATION = _Quantity(("elevation", "elevation_deg"), DEGREES, 90)
_QUANTITIES = (_TIME, *_POSE, _BEARING, _ELEVATION)
COLUMN_NAMES = [*_VEHICLE, *(name for quantity in _QUANTITIES for name in quantity.names)]


class _Column(NamedTuple):
    """Where a quantity is in the table, and the factor to its own unit."""

    place: int
    factor: float
    quantity: _Quantity

    def read(self, row: Row) -> float:
        is_clock = self.quantity is _TIME and ":" in row.text(self.place)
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


class Observation(NamedTuple):
    time_s: float
    vehicle: str
    pose: Pose
    bearing_deg: float
    elevation_deg: float | None


class Layout(NamedTuple):
    """The columns of a table. Those of the pose that it lacks are None, and count as zero."""

    vehicle: int
    time: _Column
    pose: list[_Column | None]
    bearing: _Column
    elevation: _Column | None

    def read(self, row: Row, vehicle: str) -> Observation:
        time_s = self.time.read(row)
        pose = Pose(*(column.read(row) if column else 0.0 for column in self.pose))
        bearing_deg = self.bearing.read(row)
        if self.elevation and not self.elevation.is_blank(row):
            return Observation(time_s, vehicle, pose, bearing_deg, self.elevation.read(row))
        if pose.tilt_deg > MAX_TILT_DEG:
            raise row.error(
                f"the sensor is {pose.tilt_deg:.0f} deg from level. "
                f"Without an elevation, the limit is {MAX_TILT_DEG} deg"
            )
        return Observation(time_s, vehicle, pose, bearing_deg, None)


def column_notes(table: TextTable, layout: Layout) -> Iterator[str]:
    pose = zip(_POSE, layout.pose, strict=True)
    if absent := [quantity.names[0] for quantity, column in pose if column is None]:
        yield f"no column for {', '.join(absent)}: taken as 0."
    if unknown := _unknown_columns(table):
        yield f"columns that are not used: {', '.join(unknown[:_MAX_COLUMNS_NAMED])}."


def _unknown_columns(table: TextTable) -> list[str]:
    known = {table.find(name) for name in COLUMN_NAMES}
    return [name for place, name in enumerate(table.columns) if name and place not in known]


def layout_of(table: TextTable, with_elevation: bool) -> Layout:
    time = _required(table, _TIME)
    elevation = _optional(table, _ELEVATION) if with_elevation else None
    pose: list[_Column | None] = [_required(table, _EAST), _required(table, _NORTH)]
    # A height of 0 would misplace every ray that has an elevation.
    pose.append(_required(table, _UP) if elevation else _optional(table, _UP))
    pose += [_optional(table, turn) for turn in _TURNS]
    bearing = _required(table, _BEARING)
    return Layout(table.column(*_VEHICLE), time, pose, bearing, elevation)


def _required(table: TextTable, quantity: _Quantity) -> _Column:
    place = table.find(*quantity.names)
    if place is None:
        geodetic = quantity.units is METRES and table.find("lat", "latitude") is not None
        hint = ". Project latitude and longitude to metres east and north" if geodetic else ""
        name = quantity.names[0]
        raise table.error(f"there is no column {name!r}. {table.describe_columns()}{hint}")
    unit = table.unit(place)
    try:
        is_clock = quantity is _TIME and (":" in unit or unit.lower() in ("utc", "gps"))
        factor = 1.0 if is_clock else float(convert(f"1 {unit}", quantity.units))
    except ValueError:
        units = ", ".join(quantity.units)
        raise table.error(f"the unit of {table.label(place)!r} must be one of {units}") from None
    return _Column(place, factor, quantity)


def _optional(table: TextTable, quantity: _Quantity) -> _Column | None:
    if table.find(*quantity.names) is not None:
        return _required(table, quantity)
    if quantity.units is DEGREES:
        _refuse_misspelt_angle(table, quantity)
    return None


def _refuse_misspelt_angle(table: TextTable, quantity: _Quantity) -> None:
    """Passing over such a column would turn every ray."""
    name = quantity.names[0]
    for column in _unknown_columns(table):
        key = name_key(column)
        if closest(key, [name]) or any(alias in key for alias in quantity.names):
            raise table.error(
                f"there is no column {name!r}, but one named {column!r}. "
                f"If that is the {name}, name it '{name} (deg)' or '{name} (rad)'"
            )
