"""Dates and times of day, as programs and spreadsheets write them."""

import math
import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_MONTH = f"(?:{'|'.join(_MONTHS)})[a-z]*"
_YEAR = r"(?:\d{4}|\d\d)"
_YEAR_FIRST = r"\d{4}[-/.]\d\d?[-/.]\d\d?"
_DOTTED = rf"\d\d?\.\d\d?\.{_YEAR}"  # Always with the day first.
_EITHER_WAY = re.compile(rf"(\d\d?)[-/](\d\d?)[-/]{_YEAR}\b", re.ASCII)
_NAMED = rf"(?:\d\d?\.?[- /]?{_MONTH}\.?[- /,]*{_YEAR}|{_MONTH}\.? \d\d?,? \d{{4}})"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DATE = rf"{_WEEKDAY}(?P<date>{_YEAR_FIRST}|{_DOTTED}|{_EITHER_WAY.pattern}|{_NAMED})"
_TIME = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?P<half>[AP]M)?"
    r"\s*(?:Z|(?P<gps>GPST?)|(?:UTC|GMT)?(?:(?P<sign>[+-])(?P<zone_h>\d\d):?(?P<zone_min>\d\d)?)?)"
)
_DATE_ALONE = re.compile(_DATE, re.ASCII | re.IGNORECASE)
_TIMESTAMP = re.compile(rf"(?:{_DATE}(?:T|,? )\s*)?{_TIME}", re.ASCII | re.IGNORECASE)
# ISO 8601's basic format, as in 20240325T235950Z.
_BASIC = re.compile(r"^(\d{4})-?(\d\d)-?(\d\d)[T_ ](\d\d)(\d\d)(\d\d)(?!\d)", re.ASCII)
# Any of its first and last numbers may be the year, as in 24-03-25.
SHORT_DATE = re.compile(r"(?<![\d:.])(\d\d)([-/.])(\d\d?)\2(\d\d)(?!\d)", re.ASCII)

_FIRST_TWO_DIGIT_YEAR = 1970
_UNIX_EPOCH = date(1970, 1, 1)


class Timestamp(NamedTuple):
    """`day` counts from 1970, and is None for a time of day alone. A time zone is taken off."""

    day: int | None
    seconds: float
    is_gps: bool = False


def parse_timestamp(text: str, day_first: bool = True) -> Timestamp | None:
    """A date, a time of day or both, and None for other text. `day_first` is for 05/03/2024."""
    match = _match(text)
    if not match:
        alone = _DATE_ALONE.fullmatch(text)
        day = alone and _day(alone["date"], day_first)
        return None if day is None else Timestamp(day, 0.0)
    hour, minute = int(match["hour"]), int(match["minute"])
    second = float((match["second"] or "0").replace(",", "."))
    if hour > (12 if match["half"] else 24) or minute > 59 or second >= 61:
        return None
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].upper() == "PM" else 0)
    seconds = 3600 * hour + 60 * minute + second
    if match["sign"]:
        zone_s = 3600 * int(match["zone_h"]) + 60 * int(match["zone_min"] or 0)
        seconds += -zone_s if match["sign"] == "+" else zone_s
    if match["date"] is None:
        return Timestamp(None, seconds, bool(match["gps"]))
    day = _day(match["date"], day_first)
    return None if day is None else Timestamp(day, seconds, bool(match["gps"]))


def _match(text: str) -> re.Match[str] | None:
    return _TIMESTAMP.fullmatch(text) or _TIMESTAMP.fullmatch(
        _BASIC.sub(r"\1-\2-\3T\4:\5:\6", text)
    )


def is_timestamp(text: str) -> bool:
    """Whether the text has the form of a time of day, with or without a date."""
    return _match(text) is not None


def with_year_first(text: str) -> str:
    """The text with a date such as 24-03-25 written out as 2024-03-25."""
    return SHORT_DATE.sub(lambda date: f"{_full_year(int(date[1]))}-{date[3]}-{date[4]}", text, 1)


def shows_year_first(text: str, later: str) -> bool | None:
    """Of two dates such as 24-03-25, whether they are closer with the year first than last.

    None if they are the same.
    """
    dates = [match[0] for each in (text, later) if (match := SHORT_DATE.search(each))]
    if len(set(dates)) < 2:
        return None

    def days_apart(texts: list[str], day_first: bool) -> float:
        first, second = (_day(each, day_first) for each in texts)
        return math.inf if first is None or second is None else abs(second - first)

    year_last = min(days_apart(dates, True), days_apart(dates, False))
    return days_apart([with_year_first(each) for each in dates], True) < year_last


def is_date(text: str) -> bool:
    """Whether the text has the form of a date with no time."""
    return _DATE_ALONE.fullmatch(text) is not None


def day_and_month(text: str) -> tuple[int, int] | None:
    """The first two numbers of a date such as 05/03/2024, whose order its form does not tell."""
    match = _EITHER_WAY.search(text)
    if not match or text[: match.start()][-1:].isdigit():
        return None
    return int(match[1]), int(match[2])


class DayOrder:
    """Learns from a table's dates, in their order, whether the day or the month comes first.

    Attributes:
        day_first: None until a number above 12 shows it, or the next day beginning at midnight.
    """

    def __init__(self) -> None:
        self.day_first: bool | None = None
        self._previous: tuple[int, int, float] | None = None

    def see(self, text: str) -> None:
        if self.day_first is not None or (numbers := day_and_month(text)) is None:
            return
        first, second = numbers
        if max(first, second) > 12:
            self.day_first = first > 12
        elif stamp := parse_timestamp(text):
            if self._previous is not None:
                first_before, second_before, before_s = self._previous
                change = (first - first_before, second - second_before)
                if change in ((1, 0), (0, 1)) and before_s - stamp.seconds > 23 * 3600:
                    self.day_first = change == (1, 0)
            self._previous = first, second, stamp.seconds


def _full_year(year: int) -> int:
    return year if year >= 100 else _FIRST_TWO_DIGIT_YEAR + (year - _FIRST_TWO_DIGIT_YEAR) % 100


@lru_cache(maxsize=16)  # Rows repeat their date.
def _day(text: str, day_first: bool) -> int | None:
    numbers = re.findall(r"\d+", text)
    if name := re.search("[a-z]{3}", text.lower()):
        numbers.insert(1, str(_MONTHS.index(name[0]) + 1))
    if len(numbers) != 3:
        return None
    day, month, year = map(int, numbers)
    if len(numbers[0]) == 4:
        day, year = year, day
    elif not day_first and _EITHER_WAY.fullmatch(text):
        day, month = month, day
    try:
        return (date(_full_year(year), month, day) - _UNIX_EPOCH).days
    except ValueError:
        return None
