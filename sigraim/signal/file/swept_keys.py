"""The keys that a sweep may vary: finding one from its name, and setting it in a file's data."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from sigraim.errors import suggest
from sigraim.signal.file.keys import MetricTable, Requirements, State
from sigraim.signal.file.ranges import Value
from sigraim.signal.file.states import SPREADS
from sigraim.signal.requirement import Requirement

_STATES = ("nominal", "tuned", "actual")
_NOT_SWEPT = ("name", "type", "calibration", *_STATES)
_METRIC_KEYS = (
    *(key for key in MetricTable.model_fields if key not in _NOT_SWEPT),
    *(f"{state}.{key}" for state in _STATES for key in State.model_fields),
)
_DETECTOR_KEYS = {
    "detector": "type",
    "detector.type": "type",
    "method": "method",
    "detector.method": "method",
}
# The keys of each group say one thing in different ways, so a table holds at most one of them.
_ALTERNATIVES = (SPREADS, ("correlation_time", "loop_bandwidth"))


class SweptKey(NamedTuple):
    """A `key` of a table, such as "tuned.mean". For a metric's key, `metrics` has their places."""

    table: Literal["requirements", "detector", "metric"]
    key: str
    metrics: tuple[int, ...] = ()

    def overlaps(self, other: SweptKey) -> bool:
        """Whether the two would set the same thing."""
        state, _, field = self.key.rpartition(".")
        other_state, _, other_field = other.key.rpartition(".")
        if (self.table, state) != (other.table, other_state):
            return False
        same_metric = self.table != "metric" or not set(self.metrics).isdisjoint(other.metrics)
        return same_metric and other_field in _alternatives(field)


def find_key(written: str, requirement: Requirement) -> SweptKey:
    """From a name with or without its table. A metric's key may start with the metric's name."""
    key = written.strip().lower().removeprefix("requirements.").removeprefix("metric.")
    if key in Requirements.model_fields:
        return SweptKey("requirements", key)
    if key in _DETECTOR_KEYS:
        return SweptKey("detector", _DETECTOR_KEYS[key])
    if key in _METRIC_KEYS:
        return SweptKey("metric", key, tuple(range(len(requirement.metrics))))
    for place, metric in enumerate(requirement.metrics):
        for prefix in (f"{metric.name.lower()}.", f"metric[{place + 1}]."):
            if key.startswith(prefix) and key.removeprefix(prefix) in _METRIC_KEYS:
                return SweptKey("metric", key.removeprefix(prefix), (place,))
    raise ValueError(f"unknown key. {suggest(key, [*Requirements.model_fields, *_METRIC_KEYS])}")


def edited(data: Mapping[str, Any], values: Mapping[SweptKey, Value]) -> dict[str, Any]:
    """A copy of a valid file's data, with these values set."""
    metrics = data["metric"] if isinstance(data["metric"], list) else [data["metric"]]
    result = {**data, "metric": list(metrics)}
    for swept, value in values.items():
        if swept.table != "metric":
            result[swept.table] = _with(result.get(swept.table, {}), swept.key, value)
        for place in swept.metrics:
            result["metric"][place] = _with(result["metric"][place], swept.key, value)
    return result


def _with(table: Mapping[str, Any], key: str, value: Value) -> dict[str, Any]:
    name, _, inner_key = key.partition(".")
    if inner_key:
        return {**table, name: _with(table.get(name, {}), inner_key, value)}
    replaced = _alternatives(name)
    kept = {other: old for other, old in table.items() if other not in replaced}
    return {**kept, name: value}


def _alternatives(key: str) -> tuple[str, ...]:
    return next((group for group in _ALTERNATIVES if key in group), (key,))
