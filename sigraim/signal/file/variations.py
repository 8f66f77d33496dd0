"""A requirement file with some of its keys set to other values, over a grid."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from sigraim.config import units
from sigraim.config.document import Document
from sigraim.config.validation import validate_field
from sigraim.errors import InputError, Problem, at_key, in_file
from sigraim.signal.file.keys import Requirements
from sigraim.signal.file.load import requirement_of
from sigraim.signal.file.ranges import MAX_POINTS, Value, parse_values
from sigraim.signal.file.swept_keys import SweptKey, edited, find_key
from sigraim.signal.requirement import Requirement
from sigraim.signal.sweep import Axis
from sigraim.types import Progress

Axes = dict[SweptKey, Axis]

# The fields of `Requirement` for the keys that set how many samples there are.
_TIME_FIELDS = {"tta": "tta_s", "t_alpha": "t_alpha_s"}
_TRUTH_VALUES = {"true": True, "false": False}
_POINTS_BETWEEN_REPORTS = 2500


def vary(
    document: Document,
    values_by_key: Mapping[str, str | Sequence[Value]],
    detector: str | None = None,
    method: str | None = None,
    progress: Progress | None = None,
) -> tuple[list[Axis], list[Requirement]]:
    """The axes, and the requirement at each point of their grid; the last axis runs fastest.

    A `detector` or a `method` overrides the file's at every point.
    """
    base = requirement_of(document)
    axes = _axes(base, values_by_key)
    for key, override in (("type", detector), ("method", method)):
        if override and (axis := axes.get(SweptKey("detector", key))):
            raise InputError("is set by two options.", key=axis.key)
    total = math.prod(len(axis.values) for axis in axes.values())
    if total * len(base.metrics) > MAX_POINTS:
        raise InputError(f"the sweep is over the limit of {MAX_POINTS:,} points times metrics.")

    # Budgets are swapped into a finished requirement. Only other keys need the file read again.
    budgets = {
        swept: _budget_values(swept.key, axis)
        for swept, axis in axes.items()
        if swept.table == "requirements"
    }
    times_vary = any(swept.key in _TIME_FIELDS for swept in budgets)
    read: dict[tuple[int, ...], Requirement] = {}
    grid: list[Requirement] = []
    for places in itertools.product(*(range(len(axis.values)) for axis in axes.values())):
        point = dict(zip(axes, places, strict=True))
        other_places = tuple(place for swept, place in point.items() if swept not in budgets)
        if other_places not in read:
            read[other_places] = _read_at(document, axes, point, detector, method)
        fields = {
            _TIME_FIELDS.get(swept.key, swept.key): values[point[swept]]
            for swept, values in budgets.items()
        }
        requirement = replace(read[other_places], **fields) if fields else read[other_places]
        if times_vary and not _has_valid_counts(requirement):
            _read_at(document, axes, point)  # Raises, in the words that a file would get.
        grid.append(requirement)
        if progress and len(grid) % _POINTS_BETWEEN_REPORTS == 0:
            progress(len(grid), total)
    return list(axes.values()), grid


def _axes(base: Requirement, values_by_key: Mapping[str, str | Sequence[Value]]) -> Axes:
    axes: Axes = {}
    for written, given in values_by_key.items():
        with at_key(f"sweep of {written}"):
            swept = find_key(written, base)
            if any(map(swept.overlaps, axes)):
                raise ValueError("is varied twice.")
            name = swept.key if swept.table == "requirements" else written.strip()
            axes[swept] = Axis(name, _values(swept.key, given))
    return axes


def _values(key: str, given: str | Sequence[Value]) -> tuple[Value, ...]:
    values = parse_values(given) if isinstance(given, str) else list(given)
    if not values:
        raise ValueError("no values were given.")
    is_range = isinstance(given, str) and ":" in given
    if key == "channels" and is_range:
        whole = (value if isinstance(value, str) else round(value) for value in values)
        values = list(dict.fromkeys(whole))
    if key in ("alpha", "beta", "fault_probability") and "0" in values[:-1]:
        raise ValueError("commas separate the values here, so write a decimal comma as a point.")
    return tuple(map(_plain, values))


def _plain(value: Value) -> Value:
    """Bare numbers and truth values stop being text, so that they are none in JSON and CSV."""
    if not isinstance(value, str) or "/" in value:
        return value
    try:
        number, unit = units.parse_quantity(value)
    except ValueError:
        return _TRUTH_VALUES.get(value.lower(), value)
    if unit:
        return value
    return int(number) if number.denominator == 1 else float(number)


def _budget_values(key: str, axis: Axis) -> list[Any]:
    with at_key(f"sweep of {key}"):
        return [validate_field(Requirements, key, value) for value in axis.values]


def _has_valid_counts(requirement: Requirement) -> bool:
    try:
        for metric in requirement.metrics:
            requirement.task(metric)
    except ValueError:
        return False
    return True


def _read_at(
    document: Document,
    axes: Axes,
    point: Mapping[SweptKey, int],
    detector: str | None = None,
    method: str | None = None,
) -> Requirement:
    """The file as it is at this point, which has a place on each axis."""
    values = {swept: axes[swept].values[place] for swept, place in point.items()}
    try:
        requirement = requirement_of(document, edited(document.data, values))
    except InputError as error:
        where = ", ".join(f"{axes[swept].key} = {value}" for swept, value in values.items())
        raise InputError.of(
            Problem(f"with {where}: {each.message}", each.path, None, each.key)
            for each in error.problems
        ) from None
    if not (detector or method):
        return requirement
    with in_file(document.path):
        return requirement.using(detector, method)
