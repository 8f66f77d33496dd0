"""Lists and ranges of values, as a sweep takes them on the command line."""

from collections.abc import Sequence

import numpy as np

from sigraim.config import units

MAX_POINTS = 100_000
# Relative to the range's length. An even step that should land on zero misses it by less.
_ROUNDING_ERROR = 1e-13
_SPELLINGS = {"db-hz": "dB-Hz", "db": "dB", "hz": "Hz", "khz": "kHz"}
_TRUTH_VALUES = {"true": True, "false": False}

Value = float | str


def axis_values(given: str | Sequence[Value]) -> tuple[Value, ...]:
    """From the text of a list or a range, or from the values themselves."""
    values = parse_values(given) if isinstance(given, str) else list(given)
    if not values:
        raise ValueError("no values were given.")
    return tuple(map(_plain, values))


def _plain(value: Value) -> Value:
    """Bare numbers and truth values stop being text, so that they are none in JSON and CSV."""
    if isinstance(value, np.generic):
        value = value.item()
    if not isinstance(value, str) or "/" in value:
        return value
    try:
        number, unit = units.parse_quantity(value)
    except ValueError:
        return _TRUTH_VALUES.get(value.lower(), value)
    if unit:
        return value
    return int(number) if number.denominator == 1 else float(number)


def parse_values(text: str) -> list[Value]:
    """The values of a list, "0.1,0.01", or of a range, "1e-9:1e-1:50" or "0:1:11:lin"."""
    if ":" in text:
        return _range_values(text)
    values: list[Value] = [value.strip() for value in text.split(",")]
    if "" in values:
        raise ValueError("a value is missing. Give a list such as 0.1,0.01.")
    return values


def _range_values(text: str) -> list[Value]:
    parts = [part.strip() for part in text.split(":")]
    spacing = [part.lower() for part in parts[3:]]
    if len(parts) < 3 or spacing not in ([], ["lin"], ["log"]):
        raise ValueError("a range is FIRST:LAST:COUNT, or FIRST:LAST:COUNT:lin for even steps.")
    first_text, last_text, count_text = parts[:3]
    count = _count(count_text)
    first, last, unit = _ends(first_text, last_text)
    # Even steps in decibels are log-spaced already.
    if spacing == ["lin"] or unit.startswith("db"):
        numbers = np.linspace(first, last, count)
        numbers[np.abs(numbers) < _ROUNDING_ERROR * abs(last - first)] = 0
    elif np.sign(first) * np.sign(last) > 0:
        numbers = np.geomspace(first, last, count)
    else:
        raise ValueError(f"a log-spaced range cannot reach zero. Write {text}:lin for even steps.")
    # Twelve digits make 10 of 9.999999999999998, which would cost a sample.
    written = [f"{number:.12g}" for number in numbers.tolist()]
    if not unit:
        return [float(number) for number in written]
    return [f"{number} {_SPELLINGS.get(unit, unit)}" for number in written]


def _count(text: str) -> int:
    try:
        count = units.count(text)
    except ValueError as error:
        raise ValueError(f"the count {error}") from None
    if count > MAX_POINTS:
        raise ValueError(f"over the limit of {MAX_POINTS:,} points.")
    return count


def _ends(first_text: str, last_text: str) -> tuple[float, float, str]:
    """Both ends in one unit, and that unit. An end without a unit takes the other's."""
    first, last = units.parse_quantity(first_text), units.parse_quantity(last_text)
    if first.unit == last.unit or not (first.unit and last.unit):
        return float(first.number), float(last.number), first.unit or last.unit
    for unit, family in (("s", units.SECONDS), ("hz", units.HERTZ)):
        if {first.unit, last.unit} <= {name.lower() for name in family}:
            low, high = (float(units.convert(text, family)) for text in (first_text, last_text))
            return low, high, unit
    raise ValueError("give both ends of the range in the same unit.")
