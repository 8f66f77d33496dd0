"""The values that `solve` may try for one key, from the tightest to the loosest.

Each value is rounded as it will be printed before it is tried, so that an answer copied into
the file gives the very verdict that was found.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, Context
from fractions import Fraction
from typing import Literal, NamedTuple

from sigraim.signal.requirement import MIN_ALPHA, Requirement

_BUDGETS_PER_DECADE = 900  # From 1.00 to 9.99.
# Rates with no small common multiple would give far more times than there are windows.
_MAX_TICKS_PER_SAMPLE = 20
_MIN_TIME_DIGITS = 6
# Beyond the digits of the tick's number, so that rounding up never reaches the next tick.
_SPARE_TIME_DIGITS = 3


class Rung(NamedTuple):
    """A value in the user's `unit`, the lines that set it in the file, and the file with them."""

    value: float
    unit: str
    text: str
    requirement: Requirement


class Ladder(NamedTuple):
    """`rung(index)` for indices below `size`. Only the metrics at the places `judged` must pass."""

    size: int
    rung: Callable[[int], Rung]
    judged: Sequence[int]


def budget_ladder(requirement: Requirement, key: Literal["alpha", "beta"]) -> Ladder:
    """Every probability with three digits, from the lowest alpha that a file may have."""
    lowest_decade = round(math.log10(MIN_ALPHA))

    def rung(index: int) -> Rung:
        decade, hundredths = divmod(index, _BUDGETS_PER_DECADE)
        number = f"{1 + hundredths / 100:g}e{lowest_decade + decade}"
        budget = float(number)
        if key == "alpha":
            edited = replace(requirement, alpha=budget)
        else:
            edited = replace(requirement, beta=budget)
        return Rung(budget, "", f"{key} = {number}", edited)

    return Ladder(-lowest_decade * _BUDGETS_PER_DECADE, rung, range(len(requirement.metrics)))


def tta_ladder(requirement: Requirement, max_tta_s: Fraction) -> Ladder:
    """Every time up to `max_tta_s` at which some metric gains a sample."""
    rates_hz = [metric.rate_hz for metric in requirement.metrics]
    ticks_hz = min(_common_multiple(rates_hz), _MAX_TICKS_PER_SAMPLE * max(rates_hz))
    first_tick = math.ceil(ticks_hz / min(rates_hz))
    longest_s = min(max_tta_s, *(each.max_window / each.rate_hz for each in requirement.metrics))
    last_tick = max(first_tick, math.floor(longest_s * ticks_hz))

    def rung(index: int) -> Rung:
        tick = first_tick + index
        exact_s = tick / ticks_hz
        digits = max(_MIN_TIME_DIGITS, len(str(tick)) + _SPARE_TIME_DIGITS)
        rounding = Context(prec=digits, rounding=ROUND_CEILING)
        seconds = rounding.divide(exact_s.numerator, exact_s.denominator).normalize()
        edited = replace(requirement, tta_s=Fraction(seconds))
        return Rung(float(seconds), "s", f'tta = "{seconds:f} s"', edited)

    return Ladder(last_tick - first_tick + 1, rung, range(len(requirement.metrics)))


def _common_multiple(rates_hz: Sequence[Fraction]) -> Fraction:
    numerator = math.lcm(*(rate.numerator for rate in rates_hz))
    return Fraction(numerator, math.gcd(*(rate.denominator for rate in rates_hz)))
