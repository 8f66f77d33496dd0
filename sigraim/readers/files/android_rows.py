"""The cells of an Android log's rows, and the satellite and signal that they name."""

from decimal import Decimal
from typing import NamedTuple

from sigraim.gnss.numbering import (
    ANDROID_SYSTEMS,
    CARRIERS_MHZ,
    PRIMARY_SIGNAL,
    qzss_extra_signal,
    satellite_name,
)

ABSENT = -1  # Each row gets a blank last cell.
# Code lock, bit sync, a decoded time of week, Galileo's two code locks and secondary code lock.
IN_LOCK = 1 | 2 | 8 | 1024 | 2048 | 65536

_GLONASS_SLOTS = 32
# For a GLONASS satellite in an unknown slot, Svid is its frequency channel plus 100.
_GLONASS_CHANNELS = {100 + channel: f"R{channel:+d}" for channel in range(-7, 7)}
_MAX_OFF_CENTRE_MHZ = 8  # GLONASS spreads its channels over that much, and B1I is 14 from B1C.
# The signal that phones usually track in each band.
_USUAL_SIGNALS = {
    "G": ("1C", "2L", "5Q"),
    "R": ("1C", "2C", "3Q"),
    "E": ("1C", "6C", "7Q", "8Q", "5Q"),
    "C": ("1P", "2I", "6I", "7I", "8P", "5P"),
    "J": ("1C", "6S", "2L", "5Q"),
    "I": ("1C", "5A", "9A"),
    "S": ("1C", "5I"),
}


class Places(NamedTuple):
    """Where a kind of row has each column, named as in its header."""

    svid: int
    cn0dbhz: int
    constellationtype: int
    carrierfrequencyhz: int
    timenanos: int = ABSENT
    fullbiasnanos: int = ABSENT
    state: int = ABSENT
    utctimemillis: int = ABSENT
    unixtimemillis: int = ABSENT
    # A row may end before any of the rest, as those of old versions do.
    codetype: int = ABSENT
    leapsecond: int = ABSENT
    biasnanos: int = ABSENT
    hardwareclockdiscontinuitycount: int = ABSENT
    timeoffsetnanos: int = ABSENT
    receivedsvtimenanos: int = ABSENT
    receivedsvtimeuncertaintynanos: int = ABSENT
    pseudorangeratemeterspersecond: int = ABSENT
    accumulateddeltarangestate: int = ABSENT
    accumulateddeltarangemeters: int = ABSENT
    agcdb: int = ABSENT
    elevationdegrees: int = ABSENT
    azimuthdegrees: int = ABSENT


class RowFormat:
    """How to cut one kind of row."""

    def __init__(self, places: Places, delimiter: bytes = b","):
        self.places = places
        self._delimiter = delimiter
        self._last_needed = max(places[: Places._fields.index("codetype")])
        self._width = max(places) + 2

    def split(self, line: bytes) -> list[bytes]:
        if self._delimiter != b",":
            line = line.replace(b",", b".")
        return line.replace(b'"', b"").split(self._delimiter)

    def cells(self, line: bytes) -> list[bytes]:
        """A cell for each of the places. Raises ValueError for a short row."""
        cells = self.split(line)
        if len(cells) <= self._last_needed:
            raise ValueError
        return cells + [b""] * max(1, self._width - len(cells))


def integer(text: bytes) -> int:
    """Raises ValueError or ArithmeticError for anything but a number that fits 64 bits."""
    # Decimeter files write some in exponent form, and a double would round them.
    number: int | Decimal = int(text) if text.isdigit() else Decimal(text.decode())
    if not -(2**63) < number < 2**63:
        raise ValueError
    return int(number)


def series_name(
    constellation: int, svid: int, carrier_hz: float, code: str
) -> tuple[str, str] | None:
    """None for an unknown satellite. A carrier that the system lacks is named as in "1561MHz".

    `carrier_hz` is 0 where the log has none, and `code` is CodeType, a letter where it is known.
    """
    system = ANDROID_SYSTEMS.get(constellation, "")
    extra = qzss_extra_signal(svid) if system == "J" else None
    satellite = extra[0] if extra else satellite_name(system, svid)
    if system == "R" and svid > _GLONASS_SLOTS:
        satellite = _GLONASS_CHANNELS.get(svid)
    if satellite is None:
        return None
    signal = PRIMARY_SIGNAL[system]
    if carrier_hz > 0:
        carrier_mhz, centres_mhz = carrier_hz / 1e6, CARRIERS_MHZ[system]
        signal = min(_USUAL_SIGNALS[system], key=lambda s: abs(centres_mhz[s[0]] - carrier_mhz))
        if abs(centres_mhz[signal[0]] - carrier_mhz) > _MAX_OFF_CENTRE_MHZ:
            return satellite, f"{carrier_mhz:.0f}MHz"
    if extra:  # The PRN tells the signal. L5S shares the PRNs of L1S.
        return satellite, extra[1] if signal[0] == "1" else signal[0] + "P"
    if len(code) == 1 and code.isascii() and code.isalpha():
        return satellite, signal[0] + code.upper()
    return satellite, signal
