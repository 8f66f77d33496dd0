"""Numbers and quantities as people write them, and pydantic field types made of them.

Values are kept as fractions, so that 100 Hz times 0.29 s is exactly 29.
"""

import math
import re
import sys
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Annotated, Any, NamedTuple

from pydantic import PlainValidator, WithJsonSchema

from sigraim.errors import suggest

Units = Mapping[str, Fraction | float]

SECONDS: Units = {"s": 1, "ms": Fraction(1, 1000), "min": 60, "h": 3600, "d": 86400}
HERTZ: Units = {"Hz": 1, "kHz": 1000}
METRES: Units = {"m": 1, "cm": Fraction(1, 100), "km": 1000, "NM": 1852}
DEGREES: Units = {"deg": 1, "rad": 180 / math.pi}

_SPELLINGS = {
    spelling: unit
    for unit, spellings in {
        "s": "sec secs second seconds",
        "ms": "msec millisecond milliseconds",
        "min": "mins minute minutes",
        "h": "hr hrs hour hours",
        "d": "day days",
        "m": "metre metres meter meters",
        "hz": "hertz",
        "chips": "chip",
        "db-hz": "dbhz db.hz db\u00b7hz db_hz",
        "deg": "\u00b0 degree degrees",
    }.items()
    for spelling in spellings.split()
}
_DECIMAL = r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d{1,3})?(?![eE][+-]?\d)"
# A number, an optional divisor, and an optional unit.
_QUANTITY = re.compile(
    rf"({_DECIMAL})(?:\s*/\s*({_DECIMAL}))?\s*((?:/\s*)?(?:[^\W\d_]|[%\u00b0]).*)?"
)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_DASHES = str.maketrans("\u2212\u2013\u2011\u2010", "----")
_MIN_MAGNITUDE = Fraction(1, 10**300)
_MAX_MAGNITUDE = Fraction(10**100)

NUMBER_OR_TEXT = WithJsonSchema({"type": ["number", "string"]})


class Quantity(NamedTuple):
    """A number with its unit in lower case; the unit of a bare number is empty."""

    number: Fraction
    unit: str


def parse_quantity(value: object) -> Quantity:
    """Split a value such as "44 dB-Hz", "0,5 s", "1/15000" or 6 into number and unit."""
    if isinstance(value, bool) or not isinstance(value, int | float | str | Fraction):
        raise ValueError(f"must be a number, not {_type_name(value)}.")
    if isinstance(value, int) and abs(value) > _MAX_MAGNITUDE:
        raise ValueError("is too large.")
    return _parse_text(str(value))


@lru_cache(maxsize=4096)
def _parse_text(text: str) -> Quantity:
    match = _QUANTITY.fullmatch(text.strip().translate(_DASHES)) if len(text) <= 100 else None
    if not match:
        if text.strip().lstrip("+-").lower() in ("nan", "inf", "infinity"):
            raise ValueError(f"must be a finite number, not {text.strip()}.")
        hint = " Use a decimal point, and no separator for thousands." if "," in text else ""
        raise ValueError(f'"{text[:40]}" is not a number.{hint}')
    number = _decimal(match[1])
    if match[2]:
        if not (divisor := _decimal(match[2])):
            raise ValueError(f'"{text}" divides by zero.')
        number /= divisor
    if number and not _MIN_MAGNITUDE <= abs(number) <= _MAX_MAGNITUDE:
        raise ValueError(f"{text} is outside the range 1e-300 to 1e100.")
    unit = "".join((match[3] or "").lower().split())
    return Quantity(number, _SPELLINGS.get(unit, unit))


def _decimal(text: str) -> Fraction:
    if _THOUSANDS.fullmatch(text):
        raise ValueError(
            f'the comma in "{text}" may be a decimal comma or mark thousands. '
            f"Write {text.replace(',', '.')} or {text.replace(',', '')}."
        )
    return Fraction(text.replace(",", "."))


def _type_name(value: object) -> str:
    names = {bool: "true or false", list: "a list", dict: "a table"}
    return names.get(type(value), f"a {type(value).__name__}")


def wrong_unit(unit: str, allowed: list[str]) -> ValueError:
    """The error for a unit that does not fit its key."""
    advice = f"Use {', '.join(allowed)} or a bare number." if allowed else "Use a bare number."
    return ValueError(f'the unit "{unit[:20]}" does not fit here. {advice}')


def convert(value: object, units: Units) -> Fraction:
    """The value in the unit whose factor is 1, which is also that of a bare number."""
    number, unit = parse_quantity(value)
    if not unit:
        return number
    for name, factor in units.items():
        if name.lower() == unit:
            return number if factor == 1 else number * Fraction(factor)
    raise wrong_unit(unit, list(units))


def positive(value: object, units: Units) -> Fraction:
    """As `convert`, for a value above zero."""
    number = convert(value, units)
    if number <= 0:
        raise ValueError(f"must be above zero, not {value}.")
    return number


def within(units: Units, low: float, high: float, unit: str = "") -> Callable[[object], float]:
    """A parser for a value from `low` to `high`, both in the unit whose factor is 1.

    `unit` is how the error spells that unit, by default as `units` does.
    """
    spelling = unit or next((name for name, factor in units.items() if factor == 1), "")
    allowed = f"from {low:g} to {high:g} {spelling}".rstrip()

    def parse(value: object) -> float:
        number = float(convert(value, units))
        if not low <= number <= high:
            raise ValueError(f"must be {allowed}, not {value}.")
        return number

    return parse


def probability(value: object) -> float:
    """A probability strictly between 0 and 1."""
    number = float(convert(value, {"%": Fraction(1, 100)}))
    if not 0 < number < 1:
        raise ValueError(f"must be a probability above 0 and below 1, not {value}.")
    return number


def count(value: object) -> int:
    """A whole number from 1 on."""
    number = convert(value, {})
    if number.denominator != 1 or number < 1:
        raise ValueError(f"must be a whole number from 1 on, not {value}.")
    return int(number)


def choice(*options: str, **aliases: str) -> Callable[[object], str]:
    """A parser for one of some words, in any letter case."""

    def parse(value: object) -> str:
        word = str(value).strip().lower()
        word = aliases.get(word, word)
        if word not in options:
            raise ValueError(f'"{str(value)[:40]}" is not known. {suggest(word, options)}')
        return sys.intern(word)  # One copy, for all the points of a sweep.

    return parse


def choice_schema(*options: str) -> WithJsonSchema:
    """Editors complete the usual spelling, and accept any letter case."""
    any_case = {"pattern": f"^({'|'.join(map(_any_case_pattern, options))})$"}
    return WithJsonSchema({"type": "string", "anyOf": [{"enum": list(options)}, any_case]})


def _any_case_pattern(word: str) -> str:
    return "".join(f"[{c}{c.upper()}]" if c.isalpha() else c for c in word)


def in_units(units: Units, *, above_zero: bool = False) -> Any:
    """A validator to annotate a float field with."""
    parse = positive if above_zero else convert
    return PlainValidator(lambda value: float(parse(value, units)))


Number = Annotated[float, in_units({}), NUMBER_OR_TEXT]
PositiveNumber = Annotated[float, in_units({}, above_zero=True), NUMBER_OR_TEXT]
Count = Annotated[int, PlainValidator(count), NUMBER_OR_TEXT]
Probability = Annotated[float, PlainValidator(probability), NUMBER_OR_TEXT]
Duration = Annotated[Fraction, PlainValidator(lambda v: positive(v, SECONDS)), NUMBER_OR_TEXT]
Rate = Annotated[Fraction, PlainValidator(lambda v: positive(v, HERTZ)), NUMBER_OR_TEXT]
Length = Annotated[float, in_units(METRES), NUMBER_OR_TEXT]
PositiveLength = Annotated[float, in_units(METRES, above_zero=True), NUMBER_OR_TEXT]
Degrees = Annotated[float, in_units(DEGREES), NUMBER_OR_TEXT]
