"""Parsers for the values that a position file and the options of `raim` share."""

import re
from datetime import UTC, date, datetime
from fractions import Fraction

from sigraim.config.units import DEGREES, METRES, SECONDS, choice, convert, within
from sigraim.gnss.clocks import parse_shared_clocks
from sigraim.gnss.names import satellite_id
from sigraim.position import Site
from sigraim.position.model import MASK_RANGE_DEG
from sigraim.position.nominal import CONSTELLATIONS
from sigraim.position.operations import OPERATIONS
from sigraim.position.world import grid_rows


def parse_share(value: object) -> float:
    number = convert(value, {"%": Fraction(1, 100)})
    if not 0 < number <= 1:
        raise ValueError(f'must be above 0 and at most 1, as in 0.999 or "99.9 %", not {value}.')
    return float(number)


def _items(value: object) -> list[object]:
    return list(value) if isinstance(value, list) else list(re.findall(r"[^\s,;]+", str(value)))


parse_mask = within(DEGREES, *MASK_RANGE_DEG, "degrees")


def parse_operation(value: object) -> str:
    """The name of a preset, with any mark between its parts: "LPV 200" is lpv-200."""

    def bare(name: str) -> str:
        return re.sub(r"[-_\s]", "", name).lower()

    known = {bare(name): name for name in OPERATIONS}
    return known.get(bare(str(value))) or choice(*OPERATIONS)(value)


def parse_paths(value: object) -> tuple[str, ...]:
    """One path, or a list of them."""
    paths = value if isinstance(value, list) else [value]
    if not paths or not all(isinstance(path, str) for path in paths):
        raise ValueError("must be the name of a file in quotes, or a list of such names.")
    return tuple(map(str, paths))


def parse_clocks(value: object) -> tuple[str, ...]:
    """Groups of letters, as a list or as text such as "GJ,EC"."""
    return parse_shared_clocks(",".join(map(str, _items(value))))


def parse_satellite(value: object) -> str:
    return satellite_id(str(value))


def parse_satellites(value: object) -> tuple[str, ...]:
    """A list of names, or text such as "G01,G07"."""
    return tuple(map(parse_satellite, _items(value)))


def parse_constellations(value: object) -> tuple[str, ...]:
    """A list of names, or text such as "gps,galileo"."""
    if not (names := _items(value)):
        raise ValueError(f"is empty. Use one or more of: {', '.join(CONSTELLATIONS)}.")
    return tuple(dict.fromkeys(map(choice(*CONSTELLATIONS), names)))


def parse_site(value: object) -> Site:
    """Latitude, longitude and, if not 0, height, as a list or as text."""
    parts = (
        value if isinstance(value, list) else str(value).split(";" if ";" in str(value) else ",")
    )
    has_compass_letter = any(re.search(r"(?i)[NSEW]\s*$", str(part)) for part in parts[:2])
    if len(parts) not in (2, 3) or has_compass_letter:
        raise ValueError(
            "must be latitude, longitude and height, in degrees and metres with decimal points, "
            "as in 48.27,4.07,120. South and west are negative."
        )
    latitude_deg, longitude_deg = (float(convert(part, DEGREES)) for part in parts[:2])
    height_m = float(convert(parts[2], METRES)) if len(parts) == 3 else 0.0
    return Site(latitude_deg, longitude_deg, height_m)


def parse_grid(value: object) -> float:
    """The side of a cell, in degrees."""
    grid_deg = float(convert(value, DEGREES))
    grid_rows(grid_deg)
    return grid_deg


def parse_start(value: object) -> datetime:
    """A date, with or without a time, in UTC unless it says otherwise."""
    text = value.isoformat() if isinstance(value, date) else str(value).strip().upper()
    try:
        moment = datetime.fromisoformat(re.sub(r" ?(Z|UTC)$", "+00:00", text))
    except ValueError:
        raise ValueError(f'"{text[:40]}" is not a time such as 2020-01-03T12:00:00Z.') from None
    if not 1980 <= moment.year <= 2200:
        raise ValueError(f"the year must be from 1980 to 2200, not {moment.year}.")
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def parse_moment(value: object) -> datetime | float:
    """A time as for `parse_start`, or the seconds after the start of the period."""
    if isinstance(value, date) or re.match(r"\s*\d{4}-\d", str(value)):
        return parse_start(value)
    if ":" in str(value):
        raise ValueError(
            f'"{str(value)[:40]}" has no date. Write it as 2020-01-03T12:00:00Z, or as a time '
            'after the start, such as "2 h".'
        )
    return float(convert(value, SECONDS))


def parse_outage(text: str) -> tuple[str, datetime | float, datetime | float]:
    """A satellite and two moments, as in "G07,2h,3h"."""
    parts = text.split(",")
    if len(parts) != 3:
        raise ValueError("must be a satellite and two times, as in G07,2h,3.5h.")
    return parse_satellite(parts[0]), parse_moment(parts[1]), parse_moment(parts[2])
