"""Satellite names as users write them, checked."""

import re
from collections.abc import Iterable

from sigraim.errors import InputError

MAX_SATELLITES = 500
# GPS, GLONASS, Galileo, BeiDou, QZSS, NavIC and SBAS.
CONSTELLATION_LETTERS = "GRECJIS"


def satellite_id(text: str) -> str:
    """A name in the form of RINEX 3. Its letter says which receiver clock the satellite shares."""
    match = re.fullmatch(rf"([{CONSTELLATION_LETTERS}]) ?([0-9]{{1,3}})", text.strip().upper())
    if not match:
        raise InputError(
            f"{text[:20]!r} is not a satellite name. Write the constellation's letter "
            "(G, R, E, C, J, I or S) and a number, as in G07."
        )
    return f"{match[1]}{int(match[2]):02d}"


def require_distinct(ids: Iterable[str]) -> None:
    seen: set[str] = set()
    for name in ids:
        if name in seen:
            raise InputError(f"satellite {name} is listed twice.")
        seen.add(name)
    if len(seen) > MAX_SATELLITES:
        raise InputError(f"{len(seen)} satellites are too many: the limit is {MAX_SATELLITES}.")


def known_ids(names: Iterable[str], ids: Iterable[str]) -> list[str]:
    """The satellites to take out. A slip in a name must not leave its satellite in."""
    wanted = {satellite_id(name) for name in names}
    if unknown := sorted(wanted - set(ids)):
        raise InputError(f"cannot take out {unknown[0]}: there is no such satellite.")
    return sorted(wanted)
