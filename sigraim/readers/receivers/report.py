"""What one NMEA sentence or UBX message says about C/N0."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from sigraim.readers.collector import Sample


class Message(IntEnum):
    """The messages that hold C/N0, from the least to the most detailed."""

    GSV = 0
    NAV_SVINFO = 1
    NAV_SAT = 2
    NAV_SIG = 3
    RXM_RAWX = 4

    @property
    def label(self) -> str:
        return self.name.replace("_", "-")


class Report(NamedTuple):
    """Samples at a time on the message's own unwrapped clock."""

    message: Message
    clock_s: float
    samples: Sequence[Sample]
