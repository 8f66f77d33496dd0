"""A requirement file with some of its keys set to other values, over a grid."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from sigraim.config import units
from sigraim.config.document import Document
from sigraim.config.validation import validate_field
from sigraim.errors import InputError, Problem, at_key, suggest
from sigraim.signal.file.keys import Requirements, State
from sigraim.signal.file.load import requirement_of
from sigraim.signal.file.ranges import MAX_POINTS, Value, parse_values
from sigraim.signal.file.states import SPREADS
from sigraim.signal.requirement import Requirement
from sigraim.signal.sweep import Axis

_STATES = ("nominal", "tuned", "actual")
_METRIC_KEYS = (
    *("rate", "share", "chip_rate", "scale"),
    *(f"{state}.{key}" for state in _STATES for key in State.model_fields),
)
_DETECTOR_KEYS = {"detector": "type", "detector.type": "type", "method": "method"}
_BUDGET_FIELDS = {"tta": "tta_s", "t_alpha": "t_alpha_s"}


class _Target(NamedTuple):
    """A key within the table "requirements", "detector" or "metric", and which metrics."""

    table: str
    key: str
    metrics: tuple[int, ...] = ()


def vary(
    document: Document, values_by_key: Mapping[str, str | Sequence[Value]]
) -> tuple[list[Axis], list[Requirement]]:
    """The axes, and the requirement at each point of their grid; the last axis runs fastest."""
    base = requirement_of(document)
    axes: dict[_Target, Axis] = {}
    for key, given in values_by_key.items():
        with at_key(f"sweep of {key}"):
            target = _target(key, base)
            if any(_overlap(target, other) for other in axes):
                raise ValueError("is varied twice.")
            name = target.key if target.table == "requirements" else key.strip()
            axes[target] = Axis(name, _values(target, given))
    if math.prod(len(axis.values) for axis in axes.values()) * len(base.metrics) > MAX_POINTS:
        raise InputError(f"the sweep is over the limit of {MAX_POINTS:,} points times metrics.")
    return list(axes.values()), _grid(document, axes)


def _overlap(one: _Target, other: _Target) -> bool:
    same_metric = not one.metrics or bool(set(one.metrics) & set(other.metrics))
    keys = [
        (key.rpartition(".")[0], "spread") if key.endswith(SPREADS) else key
        for key in (one.key, other.key)
    ]
    return one.table == other.table and same_metric and keys[0] == keys[1]


def _target(written: str, base: Requirement) -> _Target:
    key = written.strip().lower().removeprefix("requirements.").removeprefix("metric.")
    key = "method" if key == "detector.method" else key
    if key in Requirements.model_fields:
        return _Target("requirements", key)
    if key in _DETECTOR_KEYS:
        return _Target("detector", _DETECTOR_KEYS[key])
    if key in _METRIC_KEYS:
        return _Target("metric", key, tuple(range(len(base.metrics))))
    for index, metric in enumerate(base.metrics):
        for prefix in (f"{metric.name.lower()}.", f"metric[{index + 1}]."):
            if key.startswith(prefix) and key[len(prefix) :] in _METRIC_KEYS:
                return _Target("metric", key[len(prefix) :], (index,))
    raise ValueError(f"unknown key. {suggest(key, [*Requirements.model_fields, *_METRIC_KEYS])}")


def _values(target: _Target, given: str | Sequence[Value]) -> tuple[Value, ...]:
    values = parse_values(given) if isinstance(given, str) else list(given)
    if not values:
        raise ValueError("no values were given.")
    if target.key == "channels" and isinstance(given, str) and ":" in given:
        values = list(dict.fromkeys(v if isinstance(v, str) else round(v) for v in values))
    if target.key in ("alpha", "beta") and "0" in values[:-1]:
        raise ValueError("commas separate the values here, so write a decimal comma as a point.")
    return tuple(map(_plain, values))


def _plain(value: Value) -> Value:
    """Bare numbers become numbers, so that they are numbers in JSON and CSV too."""
    if isinstance(value, str):
        with suppress(ValueError):
            number, unit = units.parse_quantity(value)
            if not unit and "/" not in value:
                return int(number) if number.denominator == 1 else float(number)
    return value


def _grid(document: Document, axes: dict[_Target, Axis]) -> list[Requirement]:
    # Budgets are swapped into a finished requirement. Only other keys need the file read again.
    budgets = {
        t: _budget_values(t.key, axis) for t, axis in axes.items() if t.table == "requirements"
    }
    counted = any(target.key in _BUDGET_FIELDS for target in budgets)
    read: dict[tuple[int, ...], Requirement] = {}
    grid = []
    for point in itertools.product(*(range(len(axis.values)) for axis in axes.values())):
        indices = dict(zip(axes, point, strict=True))
        others = tuple(index for target, index in indices.items() if target not in budgets)
        changes = {
            _BUDGET_FIELDS.get(target.key, target.key): values[indices[target]]
            for target, values in budgets.items()
        }
        if others not in read:
            read[others] = _reread(document, axes, indices)
        grid.append(requirement := replace(read[others], **changes))
        if counted and not _counts_hold(requirement):
            _reread(document, axes, indices)  # Raises, in the words that a file would get.
    return grid


def _budget_values(key: str, axis: Axis) -> list[Any]:
    with at_key(f"sweep of {key}"):
        return [validate_field(Requirements, key, value) for value in axis.values]


def _counts_hold(requirement: Requirement) -> bool:
    try:
        return all(map(requirement.task, requirement.metrics))
    except ValueError:
        return False


def _reread(
    document: Document, axes: dict[_Target, Axis], point: dict[_Target, int]
) -> Requirement:
    data = dict(document.data)
    tables = data["metric"] if isinstance(data["metric"], list) else [data["metric"]]
    data["metric"] = [dict(table) for table in tables]
    for target, index in point.items():
        value = axes[target].values[index]
        if target.table != "metric":
            data[target.table] = {**data.get(target.table, {}), target.key: value}
        for table in (data["metric"][number] for number in target.metrics):
            _set(table, target.key, value)
    try:
        return requirement_of(document, data)
    except InputError as error:
        where = ", ".join(f"{axes[t].key} = {axes[t].values[index]}" for t, index in point.items())
        raise InputError.of(
            Problem(f"with {where}: {p.message}", p.path, None, p.key) for p in error.problems
        ) from None


def _set(table: dict[str, Any], key: str, value: Value) -> None:
    state, _, field = key.partition(".")
    if not field:
        table[key] = value
        return
    replaced = SPREADS if field in SPREADS else ()
    kept = {name: old for name, old in table.get(state, {}).items() if name not in replaced}
    table[state] = {**kept, field: value}
