"""Which constellations a receiver keeps on one clock."""

import re
from collections.abc import Iterable, Sequence

from sigraim.errors import InputError
from sigraim.gnss.names import CONSTELLATION_LETTERS


def parse_shared_clocks(text: str) -> tuple[str, ...]:
    """Groups of constellation letters, from "GJS" or "GJ,EC". "none" gives each its own clock."""
    if text.strip().lower() == "none":
        return ()
    return checked_groups(re.split(r"\s*,\s*", text.strip().upper()))


def checked_groups(shared: Sequence[str]) -> tuple[str, ...]:
    """The groups, if each has two letters or more and no letter stands twice."""
    letters = "".join(shared)
    if (
        any(len(group) < 2 for group in shared)
        or not set(letters) <= set(CONSTELLATION_LETTERS)
        or len(set(letters)) < len(letters)
    ):
        raise InputError(
            'write the letters of the constellations that share a clock together, as in "GJS" or '
            f'"GJ,EC", or write "none". '
            f"Each of {', '.join(CONSTELLATION_LETTERS)} may stand once."
        )
    return tuple(shared)


def clock_letter(satellite: str, shared: Sequence[str]) -> str:
    """A letter that is the same for all satellites on this satellite's clock."""
    constellation = satellite[0]
    return next((group[0] for group in shared if constellation in group), constellation)


def groups_in_use(satellites: Iterable[str], shared: Sequence[str]) -> tuple[str, ...]:
    """The groups as far as they join constellations of these satellites, in one spelling."""
    present = {name[0] for name in satellites}
    groups = (
        "".join(c for c in CONSTELLATION_LETTERS if c in group and c in present) for group in shared
    )
    return tuple(sorted(group for group in groups if len(group) > 1))
