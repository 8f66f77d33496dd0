"""What the test of single series is given besides the view, and what it gives back."""

from __future__ import annotations

from typing import NamedTuple

from sigraim.monitoring.records import Ending
from sigraim.types import Flags


class Held(NamedTuple):
    """Rows by groups or series: whether an event stands there, and whether outside a lull."""

    in_event: Flags
    disturbed: Flags


class Excursion(NamedTuple):
    """What some rows add to the time that a series has been beyond its threshold, since `start_s`.

    The other fields are as in an `Alarm`, but of these rows alone.
    """

    column: int
    start_s: float
    end_s: float
    change_db: float | None = None
    in_event: bool = False
    held: bool = False
    ended: Ending = "open"


class SeriesEvidence(NamedTuple):
    """Rows by series: the test ran; it met both budgets; an excursion stood."""

    ran: Flags
    sensitive: Flags
    alarm: Flags
    excursions: list[Excursion]
