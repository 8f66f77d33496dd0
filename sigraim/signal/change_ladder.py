"""The changes that `solve` may try for one metric: its tuned change, scaled."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from sigraim.detection.change import MAX_SHIFT, MAX_STD_RATIO, Change, Gaussian
from sigraim.signal.ladders import Ladder, Rung
from sigraim.signal.requirement import CN0_RANGE_DBHZ, Metric, Requirement

_LOG_STEP = 1e-3  # Each change is 0.1% larger than the one before.
_MIN_SCALE = 1e-5
_MIN_CALIBRATED_SCALE = 1e-2  # Each of these rungs costs an assessment of every signal.
_MAX_SCALE = 1e6
# A change below this share of the nominal value would be lost in rounding.
_MIN_RELATIVE_CHANGE = 1e-9
# The largest change stays this far within what a file may hold, so that rounding keeps it there.
_WITHIN_LIMIT = 0.99
_WITHIN_CN0_RANGE_DB = 0.1
_DIGITS = 4


class _Direction(NamedTuple):
    """The tuned change. The mean moves by `shift` from `origin`, both in the user's unit."""

    origin: float
    shift: float
    log_std_ratio: float


class _Written(NamedTuple):
    """One key of a state, as the file will have it."""

    key: str
    size: float
    unit: str


def change_ladder(requirement: Requirement, place: int) -> Ladder:
    """For the metric at this place. Each change is both the tuned and the actual one."""
    metrics = requirement.metrics
    metric = metrics[place]
    direction = _direction(metric)
    min_scale = _min_scale(metric, direction)
    max_scale = max(min_scale, _max_scale(metric, direction))
    steps = math.log(max_scale / min_scale) / _LOG_STEP

    def rung(index: int) -> Rung:
        state, keys = _scaled(metric, direction, min_scale * math.exp(_LOG_STEP * index))
        changed = replace(metric, change=Change(metric.change.nominal, state, state))
        edited = replace(requirement, metrics=(*metrics[:place], changed, *metrics[place + 1 :]))
        return Rung(keys[0].size, keys[0].unit, _lines(metric, keys), edited)

    return Ladder(max(1, int(steps)), rung, [place])


def _direction(metric: Metric) -> _Direction:
    nominal, tuned = metric.change.nominal, metric.change.tuned
    origin = _in_user_unit(metric, nominal.mean)
    shift = _in_user_unit(metric, tuned.mean) - origin
    if metric.type == "cn0":
        return _Direction(origin, shift, 0.0)
    return _Direction(origin, shift, math.log(tuned.std / nominal.std))


def _min_scale(metric: Metric, direction: _Direction) -> float:
    origin, shift, log_std_ratio = direction
    relative_shift = abs(shift) / max(abs(origin), abs(shift)) if shift else 0.0
    resolved = _MIN_RELATIVE_CHANGE / max(relative_shift, abs(log_std_ratio))
    return max(resolved, _MIN_CALIBRATED_SCALE if metric.calibration else _MIN_SCALE)


def _max_scale(metric: Metric, direction: _Direction) -> float:
    origin, shift, log_std_ratio = direction
    limits = [_MAX_SCALE]
    if log_std_ratio:
        limits.append(_WITHIN_LIMIT * math.log(MAX_STD_RATIO) / abs(log_std_ratio))
    if shift:
        nominal = metric.change.nominal
        furthest = nominal.mean + math.copysign(_WITHIN_LIMIT * MAX_SHIFT * nominal.std, shift)
        if metric.type == "cn0":
            low_dbhz, high_dbhz = CN0_RANGE_DBHZ
            lowest = _on_metric_scale(metric, low_dbhz + _WITHIN_CN0_RANGE_DB)
            highest = _on_metric_scale(metric, high_dbhz - _WITHIN_CN0_RANGE_DB)
            furthest = min(max(furthest, lowest), highest)
        limits.append((_in_user_unit(metric, furthest) - origin) / shift)
    return min(limits)


def _scaled(metric: Metric, direction: _Direction, scale: float) -> tuple[Gaussian, list[_Written]]:
    """The state at this multiple of the tuned change, and the keys that give exactly that state."""
    nominal, notation = metric.change.nominal, metric.notation
    mean, std, keys = nominal.mean, nominal.std, []
    if direction.shift:
        size = _rounded(direction.origin + scale * direction.shift, direction.origin)
        mean = _on_metric_scale(metric, size)
        keys.append(_Written("mean", size, "dB-Hz" if metric.type == "cn0" else notation.mean_unit))
    if direction.log_std_ratio:
        spread = notation.spread_of(nominal.std * math.exp(scale * direction.log_std_ratio))
        size = _rounded(spread, notation.spread_of(nominal.std))
        std = notation.std_of(size)
        keys.append(_Written(notation.spread_key, size, notation.spread_unit))
    return Gaussian(mean, std), keys


def _lines(metric: Metric, keys: list[_Written]) -> str:
    """The line of `tuned`, and that of `actual` if the file has one that would otherwise stay."""
    state = ", ".join(f'{key} = "{size:.15g} {unit}"' for key, size, unit in keys)
    lines = [f"tuned = {{ {state} }}"]
    change = metric.change
    if metric.notation.writes_actual or change.actual_to or change.actual != change.tuned:
        lines.append(f"actual = {{ {state} }}")
    return "\n".join(lines)


def _in_user_unit(metric: Metric, mean: float) -> float:
    """A C/N0 is written in dB-Hz, and any other mean in the unit that the file has."""
    if metric.type != "cn0":
        return mean / metric.notation.chips_per(metric.notation.mean_unit)
    return 10 * math.log10(mean) if metric.scale == "linear" else mean


def _on_metric_scale(metric: Metric, size: float) -> float:
    """The inverse of `_in_user_unit`."""
    if metric.type != "cn0":
        return size * metric.notation.chips_per(metric.notation.mean_unit)
    return 10 ** (size / 10) if metric.scale == "linear" else size


def _rounded(value: float, origin: float) -> float:
    """To four digits of itself or of its distance from `origin`, whichever is finer."""
    sizes = [size for size in (abs(value - origin), abs(value)) if size > 0]
    leading_place = math.floor(math.log10(min(sizes, default=1.0)))
    return float(f"{round(value, _DIGITS - 1 - leading_place):.15g}")
