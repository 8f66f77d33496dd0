"""The values that `solve` may try for one key, from the tightest to the loosest.

Each value is rounded as it will be printed before it is tried, so that an answer copied into
the file gives the very verdict that was found.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from decimal import ROUND_CEILING, Context
from fractions import Fraction
from typing import NamedTuple

from sigraim.detection.change import MAX_SHIFT, MAX_STD_RATIO, Change, Gaussian
from sigraim.detection.task import Task
from sigraim.signal.requirement import (
    CN0_RANGE_DBHZ,
    MAX_WINDOW_SAMPLES,
    MIN_ALPHA,
    Metric,
    Requirement,
)

_STEP = 1e-3  # Between changes, relative.
_SMALLEST_SCALE = 1e-5


class Rung(NamedTuple):
    """A value in the user's `unit`, as `text` for the file, and the tasks that it gives."""

    value: float
    unit: str
    text: str
    tasks: tuple[Task, ...]


class Ladder(NamedTuple):
    size: int
    rung: Callable[[int], Rung]


def _tasks(requirement: Requirement) -> tuple[Task, ...]:
    return tuple(map(requirement.task, requirement.metrics))


def alpha_ladder(requirement: Requirement) -> Ladder:
    """Every alpha with three digits."""
    lowest = round(math.log10(MIN_ALPHA))

    def rung(index: int) -> Rung:
        decade, digits = divmod(index, 900)
        text = f"{1 + digits / 100:g}e{lowest + decade}"
        alpha = float(text)
        return Rung(alpha, "", f"alpha = {text}", _tasks(replace(requirement, alpha=alpha)))

    return Ladder(-900 * lowest, rung)


def tta_ladder(requirement: Requirement) -> Ladder:
    """Every time at which some metric gains a sample."""
    rates = [metric.rate_hz for metric in requirement.metrics]
    common = Fraction(
        math.lcm(*(rate.numerator for rate in rates)), math.gcd(*(r.denominator for r in rates))
    )
    ticks_hz = min(common, 20 * max(rates))
    first = math.ceil(ticks_hz / min(rates))
    digits = Context(prec=12, rounding=ROUND_CEILING)

    def rung(index: int) -> Rung:
        exact = (first + index) / ticks_hz
        digits.prec = max(6, len(str(first + index)) + 3)
        seconds = digits.divide(exact.numerator, exact.denominator).normalize()
        tasks = _tasks(replace(requirement, tta_s=Fraction(seconds)))
        return Rung(float(seconds), "s", f'tta = "{seconds:f} s"', tasks)

    return Ladder(
        max(1, math.floor((MAX_WINDOW_SAMPLES - 1) * ticks_hz / max(rates)) - first), rung
    )


def change_ladder(requirement: Requirement, metric: Metric) -> Ladder:
    """The tuned change, scaled; the actual change is the same. C/N0 scales in decibels."""
    task, nominal, tuned = requirement.task(metric), metric.change.nominal, metric.change.tuned
    notation = metric.notation
    to_mean, from_mean, mean_unit = _mean_scale(metric)
    origin = from_mean(nominal.mean)
    shift = from_mean(tuned.mean) - origin
    log_ratio = 0.0 if metric.type == "cn0" else math.log(tuned.std / nominal.std)
    limits = [1e6]
    if log_ratio:
        limits.append(0.99 * math.log(MAX_STD_RATIO) / abs(log_ratio))
    if shift:
        reach = nominal.mean + math.copysign(0.99 * MAX_SHIFT * nominal.std, shift)
        if metric.type == "cn0":
            low, high = map(to_mean, CN0_RANGE_DBHZ)
            reach = min(max(reach, low * 1.01 if low > 0 else low + 0.1), high * 0.99)
        limits.append((from_mean(reach) - origin) / shift)
    # Under this scale the change would be lost in rounding.
    resolved = max(abs(shift) / max(abs(origin), abs(shift), 1e-300), abs(log_ratio))
    smallest = max(_SMALLEST_SCALE, 1e-9 / resolved)

    def rung(index: int) -> Rung:
        scale = smallest * math.exp(_STEP * index)
        mean, std, written = nominal.mean, nominal.std, {}
        if shift:
            written["mean"] = (_rounded(origin + scale * shift, origin), mean_unit)
            mean = to_mean(written["mean"][0])
        if log_ratio:
            size = notation.spread_of(nominal.std * math.exp(scale * log_ratio))
            size = _rounded(size, notation.spread_of(nominal.std))
            written[notation.spread_key] = (size, notation.spread_unit)
            std = notation.std_of(size)
        state = Gaussian(mean, std)
        keys = ", ".join(f'{key} = "{size:.15g} {unit}"' for key, (size, unit) in written.items())
        tasks = (task._replace(change=Change(nominal, state, state)),)
        return Rung(*next(iter(written.values())), f"tuned = {{ {keys} }}", tasks)

    return Ladder(max(1, int(math.log(max(min(limits) / smallest, 1)) / _STEP)), rung)


def _mean_scale(metric: Metric) -> tuple[Callable[[float], float], Callable[[float], float], str]:
    """From the user's unit to the metric's scale, and back; and the unit's name."""
    if metric.type == "cn0" and metric.scale == "linear":
        return lambda dbhz: 10 ** (dbhz / 10), lambda hz: 10 * math.log10(hz), "dB-Hz"
    if metric.type == "cn0":
        return float, float, "dB-Hz"
    unit = metric.notation.mean_unit
    chips = metric.notation.chips_per(unit)
    return lambda size: size * chips, lambda mean: mean / chips, unit


def _rounded(value: float, origin: float) -> float:
    """To four digits of itself or of its distance from `origin`, whichever is finer."""
    size = min(filter(None, (abs(value - origin), abs(value))), default=1.0)
    return float(f"{round(value, 3 - math.floor(math.log10(size))):.15g}")
