"""Lists and ranges of values, as a sweep takes them on the command line."""

from __future__ import annotations

import numpy as np

from sigraim.config import units

MAX_POINTS = 100_000

Value = float | str


def parse_values(text: str) -> list[Value]:
    """ "0.1,0.01" is a list, "1e-9:1e-1:50" is log-spaced and "0:1:11:lin" evenly spaced."""
    parts = [part.strip() for part in text.split(":")]
    if len(parts) == 1:
        values = [value.strip() for value in text.split(",")]
        if not all(values):
            raise ValueError("a value is missing. Give a list such as 0.1,0.01.")
        return list(values)
    if len(parts) < 3 or [part.lower() for part in parts[3:]] not in ([], ["lin"], ["log"]):
        raise ValueError("a range is FIRST:LAST:COUNT, or FIRST:LAST:COUNT:lin for even steps.")
    try:
        count = units.count(parts[2])
    except ValueError as error:
        raise ValueError(f"the count {error}") from None
    if count > MAX_POINTS:
        raise ValueError(f"over the limit of {MAX_POINTS:,} points.")
    first, last, unit = _ends(parts[0], parts[1])
    # Even steps in decibels are log-spaced already.
    if text.lower().endswith("lin") or unit.startswith("db"):
        numbers = np.linspace(first, last, count)
        numbers[np.abs(numbers) < 1e-13 * abs(last - first)] = 0
    elif np.sign(first) * np.sign(last) > 0:
        numbers = np.geomspace(first, last, count)
    else:
        raise ValueError(f"a log-spaced range cannot reach zero. Write {text}:lin for even steps.")
    # Twelve digits make 10 of 9.999999999999998, which would cost a sample.
    written = [f"{number:.12g}" for number in numbers.tolist()]
    spelling = {"db-hz": "dB-Hz", "db": "dB", "hz": "Hz", "khz": "kHz"}.get(unit, unit)
    return [f"{number} {spelling}" if unit else float(number) for number in written]


def _ends(first_text: str, last_text: str) -> tuple[float, float, str]:
    first, last = units.parse_quantity(first_text), units.parse_quantity(last_text)
    if first.unit == last.unit or not (first.unit and last.unit):
        return float(first.number), float(last.number), first.unit or last.unit
    for unit, family in (("s", units.SECONDS), ("hz", units.HERTZ)):
        if {first.unit, last.unit} <= {name.lower() for name in family}:
            low, high = (float(units.convert(text, family)) for text in (first_text, last_text))
            return low, high, unit
    raise ValueError("give both ends of the range in the same unit.")
