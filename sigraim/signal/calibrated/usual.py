"""What a calibration has seen of a receiver besides the noise of its signals."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Range(NamedTuple):
    """The median of a statistic, and the furthest that it was from that."""

    typical: float
    deviation: float


class Site(NamedTuple):
    """Where a static receiver stands, and how far from there its fix may be."""

    latitude_deg: float
    longitude_deg: float
    height_m: float | None
    tolerance_m: float


@dataclass(frozen=True)
class Usual:
    """Each is missing where the logs did not show it, and in files before version 3.

    Attributes:
        code_carrier: The rate at which code leaves carrier, in m/s.
        front_end: Power or AGC, by the observable's name and its band.
        flat_sky_dbhz: The C/N0 up to which GPS satellites that are all alike are normal.
    """

    code_carrier: Range | None = None
    front_end: dict[tuple[str, str], Range] = field(default_factory=dict, hash=False)
    flat_sky_dbhz: float | None = None
    site: Site | None = None
