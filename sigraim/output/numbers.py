"""Numbers for people to read, rounded to the side that the caller calls safe."""

import math
from fractions import Fraction
from typing import Literal

Direction = Literal["up", "down", "nearest"]

MAX_IN_DATA = 1e300  # Strict JSON has no infinity, so a vast margin is given as this.
_LN10 = math.log(10)


def _rounded(scaled: float, direction: Direction) -> int:
    nearest = round(scaled)
    # 0.01 is a hair above one hundredth in binary, and must not be shown as 1.001e-2.
    if direction == "nearest" or abs(scaled - nearest) <= 1e-13 * abs(scaled):
        return nearest
    return math.ceil(scaled) if direction == "up" else math.floor(scaled)


def from_log(log_value: float, direction: Direction = "up", digits: int = 4) -> str:
    """Scientific notation from a natural logarithm, so that nothing underflows."""
    if log_value == -math.inf:
        return "0"
    exponent = math.floor(log_value / _LN10)
    if abs(exponent) > 10**9:  # The logarithm no longer holds the leading digits.
        return f"1e{exponent + 1 if direction == 'up' else exponent}"
    # The leading digits, as a whole number. Rounding up may carry into one digit more.
    scaled = _rounded(10 ** (log_value / _LN10 - exponent + digits - 1), direction)
    if scaled >= 10**digits:
        scaled, exponent = scaled // 10, exponent + 1
    mantissa = f"{scaled / 10 ** (digits - 1):.{digits - 1}f}"
    return f"{mantissa}e{exponent}" if exponent else mantissa


def probability(value: float, direction: Direction = "up", digits: int = 4) -> str:
    """A computed probability, such as 1.113e-3."""
    return from_log(math.log(value) if value > 0 else -math.inf, direction, digits)


def budget(value: float) -> str:
    """A probability that the user gave, with no needless digits, such as 1e-2."""
    mantissa, exponent = f"{value:.5e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}" if int(exponent) else f"{float(mantissa):g}"


def fixed(value: float, decimals: int, direction: Direction = "nearest") -> str:
    """A number with so many decimals."""
    if not math.isfinite(value):
        return str(value)
    return f"{_rounded(value * 10**decimals, direction) / 10**decimals:.{decimals}f}"


def significant(value: float, digits: int = 4, direction: Direction = "nearest") -> str:
    """A number with at least so many significant digits."""
    if not value or not math.isfinite(value):
        return f"{value:g}"
    exponent = math.floor(math.log10(abs(value)))
    if -5 < exponent < 9:
        return fixed(value, max(0, digits - 1 - exponent), direction)
    return f"{fixed(value / 10.0**exponent, digits - 1, direction)}e{exponent}"


def duration(seconds: float | Fraction) -> str:
    """A time in the largest unit that divides it, such as "6 s" or "1 min"."""
    for unit, size in (("h", 3600), ("min", 60)):
        if seconds >= size and seconds % size == 0:
            return f"{float(seconds / size):.10g} {unit}"
    if 0 < seconds < 1:
        return f"{float(seconds * 1000):.10g} ms"
    return f"{float(seconds):.10g} s"


def plural(number: int, noun: str) -> str:
    """A count with its noun, such as "1 file" or "2 files"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
