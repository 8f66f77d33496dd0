"""The values that `solve` may try for one key, from the tightest to the loosest.

Each value is rounded as it will be printed before it is tried, so that an answer copied into
the file gives the very verdict that was found.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, Context
from fractions import Fraction
from typing import Literal, NamedTuple

from sigraim.detection.change import MAX_SHIFT, MAX_STD_RATIO, Change, Gaussian
from sigraim.signal.metrics import MAX_SPREAD_DB
from sigraim.signal.requirement import MIN_ALPHA, Metric, Requirement

_BUDGETS_PER_DECADE = 900  # From 1.00 to 9.99.
# Times are tried at the ticks of a clock that ticks whenever a metric gains a sample. Rates with
# no small common multiple would give it far more ticks than there are windows.
_MAX_TICKS_PER_SAMPLE = 20
_MIN_TIME_DIGITS = 6
# Beyond the digits of the tick's number, so that rounding up never reaches the next tick.
_SPARE_TIME_DIGITS = 3

# A change is the tuned one, scaled.
_LOG_STEP = 1e-3  # Each change is 0.1% larger than the one before.
_MIN_SCALE = 1e-5
_MIN_CALIBRATED_SCALE = 1e-2  # Each of these candidates costs an assessment of every signal.
_MAX_SCALE = 1e6
# A change below this share of the nominal value would be lost in rounding.
_MIN_RELATIVE_CHANGE = 1e-9
# The largest change stays this far within what a file may hold, so that rounding keeps it there.
_WITHIN_LIMIT = 0.99
_WITHIN_MEAN_LIMITS = 0.1  # In the metric's unit.
_CHANGE_DIGITS = 4


class Candidate(NamedTuple):
    """A value in the user's `unit`, the lines that set it in the file, and the file with them."""

    value: float
    unit: str
    text: str
    requirement: Requirement


class Candidates(NamedTuple):
    """`at(index)` for indices below `size`. Only the metrics at the places `judged` must pass."""

    size: int
    at: Callable[[int], Candidate]
    judged: Sequence[int]


def budget_candidates(requirement: Requirement, key: Literal["alpha", "beta"]) -> Candidates:
    """Every probability with three digits, from the lowest alpha that a file may have."""
    lowest_decade = round(math.log10(MIN_ALPHA))

    def at(index: int) -> Candidate:
        decade, hundredths = divmod(index, _BUDGETS_PER_DECADE)
        number = f"{1 + hundredths / 100:g}e{lowest_decade + decade}"
        budget = float(number)
        if key == "alpha":
            edited = replace(requirement, alpha=budget)
            text = f"alpha = {number}"
        else:
            edited = replace(requirement, beta=budget)
            text = requirement.allocation.budget_line(number)
        return Candidate(budget, "", text, edited)

    return Candidates(-lowest_decade * _BUDGETS_PER_DECADE, at, range(len(requirement.metrics)))


def tta_candidates(requirement: Requirement, max_tta_s: Fraction) -> Candidates:
    """Every time up to `max_tta_s` at which some metric gains a sample."""
    rates_hz = [metric.rate_hz for metric in requirement.metrics]
    ticks_hz = min(_common_multiple(rates_hz), _MAX_TICKS_PER_SAMPLE * max(rates_hz))
    first_tick = math.ceil(ticks_hz / min(rates_hz))
    longest_s = min(max_tta_s, *(each.max_window / each.rate_hz for each in requirement.metrics))
    last_tick = max(first_tick, math.floor(longest_s * ticks_hz))

    def at(index: int) -> Candidate:
        tick = first_tick + index
        exact_s = tick / ticks_hz
        digits = max(_MIN_TIME_DIGITS, len(str(tick)) + _SPARE_TIME_DIGITS)
        rounding = Context(prec=digits, rounding=ROUND_CEILING)
        seconds = rounding.divide(exact_s.numerator, exact_s.denominator).normalize()
        edited = replace(requirement, tta_s=Fraction(seconds))
        return Candidate(float(seconds), "s", f'tta = "{seconds:f} s"', edited)

    return Candidates(last_tick - first_tick + 1, at, range(len(requirement.metrics)))


def _common_multiple(rates_hz: Sequence[Fraction]) -> Fraction:
    numerator = math.lcm(*(rate.numerator for rate in rates_hz))
    return Fraction(numerator, math.gcd(*(rate.denominator for rate in rates_hz)))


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


def change_candidates(requirement: Requirement, place: int) -> Candidates:
    """For the metric at this place. Each change is both the tuned and the actual one."""
    metrics = requirement.metrics
    metric = metrics[place]
    direction = _direction(metric)
    min_scale = _min_scale(metric, direction)
    max_scale = max(min_scale, _max_scale(metric, direction))
    steps = math.log(max_scale / min_scale) / _LOG_STEP

    def at(index: int) -> Candidate:
        scale = min_scale * math.exp(_LOG_STEP * index)
        # `actual` is written too if the file has one, which would otherwise stay.
        names = ("tuned", "actual") if metric.states_actual else ("tuned",)
        relative = (name in metric.notation.relative for name in names)
        states, keys = zip(
            *(_scaled(metric, direction, scale, each) for each in relative), strict=True
        )
        changed = replace(metric, change=Change(metric.change.nominal, states[0], states[-1]))
        edited = replace(requirement, metrics=(*metrics[:place], changed, *metrics[place + 1 :]))
        return Candidate(
            keys[0][0].size,
            keys[0][0].unit,
            "\n".join(map(_line, names, keys, strict=True)),
            edited,
        )

    return Candidates(max(1, int(steps)), at, [place])


def _direction(metric: Metric) -> _Direction:
    nominal, tuned = metric.change.nominal, metric.change.tuned
    origin = metric.written_mean(nominal.mean)
    shift = metric.written_mean(tuned.mean) - origin
    log_std_ratio = math.log(tuned.std / nominal.std) if metric.kind.changes_spread else 0.0
    return _Direction(origin, shift, log_std_ratio)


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
        if ends := metric.kind.limits:
            lowest = metric.kind.on_scale(ends[0] + _WITHIN_MEAN_LIMITS, metric.scale)
            highest = metric.kind.on_scale(ends[1] - _WITHIN_MEAN_LIMITS, metric.scale)
            furthest = min(max(furthest, lowest), highest)
        limits.append((metric.written_mean(furthest) - origin) / shift)
    return min(limits)


def _scaled(
    metric: Metric, direction: _Direction, scale: float, as_change: bool
) -> tuple[Gaussian, list[_Written]]:
    """The state at this multiple of the tuned change, and the keys that give exactly that state."""
    nominal, notation = metric.change.nominal, metric.notation
    mean, std, keys = nominal.mean, nominal.std, []
    if direction.shift and as_change:
        size = _rounded(scale * direction.shift, 0)
        mean = metric.mean_of(direction.origin + size)
        unit = metric.kind.difference_unit if metric.kind.is_strength else metric.mean_unit
        keys.append(_Written("change", size, unit))
    elif direction.shift:
        size = _rounded(direction.origin + scale * direction.shift, direction.origin)
        mean = metric.mean_of(size)
        keys.append(_Written("mean", size, metric.mean_unit))
    if as_change and not metric.kind.changes_mean:
        size = _rounded(20 * scale * direction.log_std_ratio / math.log(10), 0)
        size = min(max(size, -MAX_SPREAD_DB), MAX_SPREAD_DB)
        std = nominal.std * math.pow(10, size / 20)
        keys.append(_Written("change", size, "dB"))
    elif direction.log_std_ratio:
        spread = notation.spread_of(nominal.std * math.exp(scale * direction.log_std_ratio))
        size = _rounded(spread, notation.spread_of(nominal.std))
        std = notation.std_of(size)
        keys.append(_Written(notation.spread_key, size, notation.spread_unit))
    return Gaussian(mean, std), keys


def _line(name: str, keys: list[_Written]) -> str:
    state = ", ".join(f'{key} = "{size:.15g} {unit}"' for key, size, unit in keys)
    return f"{name} = {{ {state} }}"


def _rounded(value: float, origin: float) -> float:
    """To four digits of itself or of its distance from `origin`, whichever is finer."""
    sizes = [size for size in (abs(value - origin), abs(value)) if size > 0]
    leading_place = math.floor(math.log10(min(sizes, default=1.0)))
    return float(f"{round(value, _CHANGE_DIGITS - 1 - leading_place):.15g}")
