"""What the text of one table cell means: a name or a number."""

import math
import re
from collections.abc import Sequence

import numpy as np

from sigraim.readers.tables.dates import is_timestamp
from sigraim.types import Floats

MISSING = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--"})

# The typographic minus, and the apostrophes and spaces that group thousands.
_PLAIN = str.maketrans({"\u2212": "-"} | dict.fromkeys("'\u2019 \u00a0\u202f", " "))
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
# Such as 1,234.5 or 1 234,5. The groups are the whole part, its separator and the decimals.
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([., ])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?", re.ASCII)
_DECIMAL_OR_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_UNIT_SUFFIX = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$")


def name_key(name: str) -> str:
    """A column name without its letter case, spaces and punctuation: "C/N0 (dB)" is "cn0db"."""
    return "".join(filter(str.isalnum, name.casefold()))


def split_unit(name: str) -> tuple[str, str]:
    """The name and the unit in brackets after it, which is "" if there is none."""
    match = _UNIT_SUFFIX.search(name)
    return (name[: match.start()], match[1].strip()) if match else (name, "")


def is_value(text: str) -> bool:
    """Whether the text is a number or a time, in any spelling."""
    plain = text.translate(_PLAIN)
    return bool(_NUMBER.fullmatch(plain) or _GROUPED.fullmatch(plain)) or is_timestamp(plain)


def decimal_mark_of(text: str) -> str | None:
    """The decimal mark that this cell proves: "," for 44,5, but None for 1,234 and for 12."""
    plain = text.translate(_PLAIN)
    if _DECIMAL_OR_THOUSANDS.fullmatch(plain):
        return None
    if _NUMBER.fullmatch(plain):
        return next((mark for mark in ".," if mark in plain), None)
    grouped = _GROUPED.fullmatch(plain)
    return plain[grouped.end(1)] if grouped and grouped[3] is not None else None


def parse_number(text: str, decimal_mark: str) -> float:
    """A finite number, or NaN for a blank. Raises ValueError with the cause for anything else."""
    if text.casefold() in MISSING:
        return math.nan
    plain = text.translate(_PLAIN)
    if _DECIMAL_OR_THOUSANDS.fullmatch(plain) and decimal_mark not in plain:
        raise ValueError(
            f"{text!r} may have a decimal mark or a thousands separator. "
            "Save the table with decimal points and without thousands separators."
        )
    if _NUMBER.fullmatch(plain):
        number = float(plain.replace(",", "."))
    elif grouped := _GROUPED.fullmatch(plain):
        number = float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")
    else:
        raise ValueError(f"{text[:40]!r} is not a number.")
    if math.isinf(number):
        raise ValueError(f"{text[:40]!r} is too large.")
    return number


def number_or_nan(cell: str | bytes) -> float:
    """A plainly written number, or NaN for anything else."""
    try:
        return float(cell)
    except ValueError:
        return math.nan


def numbers_or_nan(cells: Sequence[str] | Sequence[bytes]) -> Floats:
    """`number_or_nan` of each cell, but quicker."""
    try:
        return np.array([float(cell) if cell else math.nan for cell in cells])
    except ValueError:
        return np.array([number_or_nan(cell) for cell in cells])
