"""Recorded bearings: a table of time, vehicle, pose, bearing and, if measured, elevation."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Sequence

import numpy as np

from sigraim.errors import InputError, Problem, suggest
from sigraim.readers.source import PathLike
from sigraim.readers.tables.delimited import Row, TextTable, open_table
from sigraim.tracking.fusion.file.columns import (
    COLUMN_NAMES,
    Layout,
    Observation,
    column_notes,
    layout_of,
)
from sigraim.tracking.fusion.sensor import Frame, Pose

MAX_OBSERVATIONS = 1_000_000
_MAX_PROBLEMS = 20


def read_bearings(
    path: PathLike, vehicles: Sequence[str] = (), with_elevation: bool = True
) -> tuple[list[Frame], list[str]]:
    """The frames in order of time, which counts from the first, and notes for the user.

    Rows of one vehicle, time and pose are one frame. If `vehicles` are given, no other may appear.
    """
    with open_table(path, COLUMN_NAMES) as table:
        layout = layout_of(table, with_elevation)
        rows = _read_rows(table, layout, vehicles)
    # A repeated row would start a second source beside the first.
    observations = list(dict.fromkeys(rows))
    notes = list(column_notes(table, layout))
    if repeats := len(rows) - len(observations):
        notes.append(f"left out {repeats:,} of the rows, as exact repeats.")
    if all(each.elevation_deg == 0 for each in observations):
        notes.append("every elevation is 0. If none was measured, set sensor.elevation = false.")
    observers = {each.vehicle for each in observations}
    if silent := [name for name in vehicles if name not in observers]:
        notes.append(f"no observation by {', '.join(silent)}: taken as a relay.")
    return _frames(observations), [f"{table.name}: {note}" for note in notes]


def _frames(observations: Sequence[Observation]) -> list[Frame]:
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


def _read_rows(table: TextTable, layout: Layout, vehicles: Sequence[str]) -> list[Observation]:
    rows: list[Observation] = []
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
