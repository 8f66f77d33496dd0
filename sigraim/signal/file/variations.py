"""A requirement file with some of its keys set to other values, over a grid."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from sigraim.config.document import Document
from sigraim.config.ranges import MAX_POINTS, Value, axis_values
from sigraim.config.validation import validate_field
from sigraim.errors import InputError, Problem, at_key, in_file, suggest
from sigraim.grid import Axis
from sigraim.signal.file.keys import (
    CORRELATION_KEYS,
    PROBABILITY_KEYS,
    RATE_KEYS,
    MetricTable,
    Requirements,
    State,
)
from sigraim.signal.file.load import requirement_of
from sigraim.signal.file.multipath_keys import ReceiverTable, ThreatTable
from sigraim.signal.file.states import SPREADS
from sigraim.signal.file.written import document_of
from sigraim.signal.multipath.receiver import MODULATIONS
from sigraim.signal.requirement import Requirement
from sigraim.types import Progress

_STATES = ("nominal", "tuned", "actual")
_NOT_SWEPT = ("name", "type", "calibration", *_STATES)
_METRIC_KEYS = (
    *(key for key in MetricTable.model_fields if key not in _NOT_SWEPT),
    *(f"{state}.{key}" for state in _STATES for key in State.model_fields),
    "tuned.change",
    "actual.change",
)
# One end of a pair is swept by itself, as in amplitude.max.
_ENDS = {"min": 0, "max": 1, "near": 0, "far": 1}
_RECEIVER_KEYS = (
    *(key for key in ReceiverTable.model_fields if key != "flank"),
    "flank.near",
    "flank.far",
)
_THREAT_KEYS = (
    *(
        key + end
        for key in ("amplitude", "delay", "phase", "direct")
        for end in ("", ".min", ".max")
    ),
    "fading",
)
_DETECTOR_KEYS = {
    "detector": "type",
    "detector.type": "type",
    "method": "method",
    "detector.method": "method",
}
# The keys of each group say one thing in different ways, so a table holds at most one of them.
_ALTERNATIVES = (SPREADS, CORRELATION_KEYS, ("mean", "change"))

# The fields of `Requirement` for the keys that set how many samples there are.
_TIME_FIELDS = {"tta": "tta_s", "t_alpha": "t_alpha_s"}
_FIELDS = {**_TIME_FIELDS, **dict(zip(RATE_KEYS, PROBABILITY_KEYS, strict=True))}
_POINTS_BETWEEN_REPORTS = 2500


class SweptKey(NamedTuple):
    """A `key` of a table, such as "tuned.mean". Of metrics or threats, those at `places`."""

    table: Literal["requirements", "detector", "receiver", "metric", "threat"]
    key: str
    places: tuple[int, ...] = ()

    def overlaps(self, other: SweptKey) -> bool:
        """Whether the two would set the same thing."""
        state, _, field = self.key.rpartition(".")
        other_state, _, other_field = other.key.rpartition(".")
        if self.table != other.table or (self.places and set(self.places).isdisjoint(other.places)):
            return False
        is_an_end = self.key == other_state or other.key == state
        return is_an_end or (state == other_state and other_field in _alternatives(field))


Axes = dict[SweptKey, Axis]


def _find_key(written: str, requirement: Requirement) -> SweptKey:
    """From a name with or without its table. A metric's or threat's may start with its name."""
    key = written.strip().lower().removeprefix("requirements.")
    if key in Requirements.model_fields:
        return SweptKey("requirements", key)
    if key in _DETECTOR_KEYS:
        return SweptKey("detector", _DETECTOR_KEYS[key])
    known = [*Requirements.model_fields, *_METRIC_KEYS]
    if multipath := requirement.multipath:
        if key.removeprefix("receiver.") in _RECEIVER_KEYS:
            return SweptKey("receiver", key.removeprefix("receiver."))
        if swept := _among("threat", key, _THREAT_KEYS, [each.name for each in multipath.threats]):
            return swept
        known += [*_RECEIVER_KEYS, *_THREAT_KEYS]
    if swept := _among("metric", key, _METRIC_KEYS, [each.name for each in requirement.metrics]):
        return swept
    bare = key.removeprefix("metric.").removeprefix("receiver.").removeprefix("threat.")
    raise ValueError(f"unknown key. {suggest(bare, known)}")


def _among(
    table: Literal["metric", "threat"], key: str, keys: Sequence[str], names: Sequence[str]
) -> SweptKey | None:
    """A key of all the tables of an array, or of the one that it names."""
    key = key.removeprefix(f"{table}.")
    if key in keys:
        return SweptKey(table, key, tuple(range(len(names))))
    for place, name in enumerate(names):
        for prefix in (f"{name.lower()}.", f"{table}[{place + 1}]."):
            if key.startswith(prefix) and key.removeprefix(prefix) in keys:
                return SweptKey(table, key.removeprefix(prefix), (place,))
    return None


def _edited(data: Mapping[str, Any], values: Mapping[SweptKey, Value]) -> dict[str, Any]:
    """A copy of a valid file's data, with these values set."""
    result = dict(data)
    for swept, value in values.items():
        old = result.get(swept.table, {})
        if not swept.places:
            result[swept.table] = _with(old, swept.key, value)
            continue
        tables = enumerate(old if isinstance(old, list) else [old])
        result[swept.table] = [
            _with(table, swept.key, value) if place in swept.places else table
            for place, table in tables
        ]
    return result


def _pair(table: Mapping[str, Any], key: str) -> list[Any]:
    """The two ends that a valid table has for this key, written or by default."""
    if key == "flank":
        code = MODULATIONS[validate_field(ReceiverTable, "signal", table["signal"])]
        return list(table.get(key, code.usual_flank))
    ends = table.get(key, ThreatTable.model_fields[key].default)
    return list(ends) if isinstance(ends, list | tuple) else [ends, ends]


def _with(table: Mapping[str, Any], key: str, value: Value) -> dict[str, Any]:
    name, _, inner_key = key.partition(".")
    if inner_key in _ENDS:
        ends = _pair(table, name)
        ends[_ENDS[inner_key]] = value
        return {**table, name: ends}
    if inner_key:
        return {**table, name: _with(table.get(name, {}), inner_key, value)}
    replaced = _alternatives(name)
    kept = {other: old for other, old in table.items() if other not in replaced}
    return {**kept, name: value}


def _alternatives(key: str) -> tuple[str, ...]:
    return next((group for group in _ALTERNATIVES if key in group), (key,))


def vary(
    source: Document | Requirement,
    values_by_key: Mapping[str, str | Sequence[Value]],
    detector: str | None = None,
    method: str | None = None,
    progress: Progress | None = None,
) -> tuple[list[Axis], list[Requirement]]:
    """The axes, and the requirement at each point of their grid; the last axis runs fastest.

    A `detector` or a `method` overrides the file's at every point.
    """
    base = source if isinstance(source, Requirement) else requirement_of(source)
    axes = _axes(base, values_by_key)
    for key, override in (("type", detector), ("method", method)):
        if override and (axis := axes.get(SweptKey("detector", key))):
            raise InputError("is set by two options.", key=axis.key)
    total = math.prod(len(axis.values) for axis in axes.values())
    if total * len(base.metrics) > MAX_POINTS:
        raise InputError(f"the sweep is over the limit of {MAX_POINTS:,} points times metrics.")

    # Budgets are swapped into a finished requirement. Only other keys need the file read again.
    misfits = PROBABILITY_KEYS if base.per_hour else RATE_KEYS  # Reading refuses these.
    budgets = {
        swept: _budget_values(swept.key, axis)
        for swept, axis in axes.items()
        if swept.table == "requirements" and swept.key not in (*misfits, "tolerable_error")
    }
    times_vary = any(swept.key in _TIME_FIELDS for swept in budgets)
    read: dict[tuple[int, ...], Requirement] = {}
    document = source if isinstance(source, Document) else None
    if len(budgets) == len(axes) and not document:
        read[()] = base.using(detector, method)
    else:
        document = document or document_of(base)
    grid: list[Requirement] = []
    for places in itertools.product(*(range(len(axis.values)) for axis in axes.values())):
        point = dict(zip(axes, places, strict=True))
        other_places = tuple(place for swept, place in point.items() if swept not in budgets)
        if document and other_places not in read:
            read[other_places] = _read_at(document, axes, point, detector, method)
        fields = {
            _FIELDS.get(swept.key, swept.key): values[point[swept]]
            for swept, values in budgets.items()
        }
        requirement = replace(read[other_places], **fields) if fields else read[other_places]
        if times_vary and (problem := _wrong_count(requirement)):
            if document:
                _read_at(document, axes, point)  # Raises, in the words that a file would get.
            raise InputError(problem, key="sweep")
        grid.append(requirement)
        if progress and len(grid) % _POINTS_BETWEEN_REPORTS == 0:
            progress(len(grid), total)
    return list(axes.values()), grid


def _axes(base: Requirement, values_by_key: Mapping[str, str | Sequence[Value]]) -> Axes:
    axes: Axes = {}
    for written, given in values_by_key.items():
        with at_key(f"sweep of {written}"):
            swept = _find_key(written, base)
            if any(map(swept.overlaps, axes)):
                raise ValueError("is varied twice.")
            name = swept.key if swept.table == "requirements" else written.strip()
            axes[swept] = Axis(name, _values(swept.key, given))
    return axes


def _values(key: str, given: str | Sequence[Value]) -> tuple[Value, ...]:
    values = axis_values(given)
    if key == "channels" and isinstance(given, str) and ":" in given:
        whole = (value if isinstance(value, str) else round(value) for value in values)
        return tuple(dict.fromkeys(whole))
    if (
        key in ("alpha", *PROBABILITY_KEYS, *RATE_KEYS)
        and isinstance(given, str)
        and 0 in values[:-1]
    ):
        raise ValueError("commas separate the values here, so write a decimal comma as a point.")
    return values


def _budget_values(key: str, axis: Axis) -> list[Any]:
    with at_key(f"sweep of {key}"):
        return [validate_field(Requirements, key, value) for value in axis.values]


def _wrong_count(requirement: Requirement) -> str | None:
    try:
        for metric in requirement.metrics:
            requirement.task(metric)
    except ValueError as error:
        return str(error)
    return None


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
        requirement = requirement_of(document, _edited(document.data, values))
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
