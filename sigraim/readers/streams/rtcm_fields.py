"""The bit fields of RTCM 3 observation messages, and the names of their signals (RTCM 10403.3)."""

from typing import NamedTuple

from sigraim.gnss.numbering import satellite_name

# An MSM's number is its system's, plus its kind from 1 to 7.
MSM_SYSTEMS = {1070: "G", 1080: "R", 1090: "E", 1100: "S", 1110: "J", 1120: "C", 1130: "I"}


class MsmLayout(NamedTuple):
    """Widths in bits. A field is given for every satellite or cell before the next field."""

    satellite: int
    ranges: int  # The fine pseudorange and the fine phase range.
    lock: int
    cn0: int
    rate: int
    cn0_step_db: float


MSM_LAYOUTS = {
    4: MsmLayout(satellite=18, ranges=37, lock=4, cn0=6, rate=0, cn0_step_db=1),
    5: MsmLayout(satellite=36, ranges=37, lock=4, cn0=6, rate=15, cn0_step_db=1),
    6: MsmLayout(satellite=18, ranges=44, lock=10, cn0=10, rate=0, cn0_step_db=1 / 16),
    7: MsmLayout(satellite=36, ranges=44, lock=10, cn0=10, rate=15, cn0_step_db=1 / 16),
}


class LegacyLayout(NamedTuple):
    """Widths in bits, of the messages that came before MSM."""

    system: str
    time: int
    l1_ranges: int  # For GLONASS, with the frequency channel.
    ambiguity: int
    has_l2: bool


LEGACY_LAYOUTS = {
    1002: LegacyLayout("G", time=30, l1_ranges=44, ambiguity=8, has_l2=False),
    1004: LegacyLayout("G", time=30, l1_ranges=44, ambiguity=8, has_l2=True),
    1010: LegacyLayout("R", time=27, l1_ranges=50, ambiguity=7, has_l2=False),
    1012: LegacyLayout("R", time=27, l1_ranges=50, ambiguity=7, has_l2=True),
}
LEGACY_WITHOUT_CN0 = (1001, 1003, 1009, 1011)

# The legacy code indicators, as MSM signal ids. GLONASS reserves two. SBAS is numbered from 40.
LEGACY_L1_IDS = (2, 3)
LEGACY_L2_IDS = {"G": (17, 9, 10, 10), "R": (8, 9, 0, 0)}
LEGACY_FIRST_SBAS = 40

_L5 = {22: "5I", 23: "5Q", 24: "5X"}
_L2C_AND_L1C = {15: "2S", 16: "2L", 17: "2X", 30: "1S", 31: "1L", 32: "1X"}
_B2_OR_E5B = {14: "7I", 15: "7Q", 16: "7X"}
_SIGNALS = {
    "G": {2: "1C", 3: "1P", 4: "1W", 8: "2C", 9: "2P", 10: "2W"} | _L5 | _L2C_AND_L1C,
    "R": {2: "1C", 3: "1P", 8: "2C", 9: "2P"},
    "E": {2: "1C", 3: "1A", 4: "1B", 5: "1X", 6: "1Z"}
    | {8: "6C", 9: "6A", 10: "6B", 11: "6X", 12: "6Z", 18: "8I", 19: "8Q", 20: "8X"}
    | _B2_OR_E5B
    | _L5,
    "S": {2: "1C"} | _L5,
    "J": {2: "1C", 9: "6S", 10: "6L", 11: "6X"} | _L5 | _L2C_AND_L1C,
    "C": {2: "2I", 3: "2Q", 4: "2X", 8: "6I", 9: "6Q", 10: "6X", 25: "7D"}
    | {22: "5D", 23: "5P", 24: "5X", 30: "1D", 31: "1P", 32: "1X"}
    | _B2_OR_E5B,
    "I": {22: "5A"},
}
_SBAS_PRN_OFFSET = 119

# The system, and the satellite and signal ids of MSM, both from 1.
Key = tuple[str, int, int]


def name(key: Key) -> tuple[str, str] | None:
    """The satellite and signal, or None for a satellite that the system does not have."""
    system, number, signal_id = key
    satellite = satellite_name(system, number + _SBAS_PRN_OFFSET if system == "S" else number)
    if satellite is None:
        return None
    return satellite, _SIGNALS[system].get(signal_id, f"id{signal_id}")


class Bits:
    """Reads unsigned fields in order. Reading past the end raises ValueError."""

    def __init__(self, data: bytes):
        self._number = int.from_bytes(data, "big")
        self._left = 8 * len(data)

    def skip(self, width: int) -> None:
        self._left -= width
        if self._left < 0:
            raise ValueError("the message ends too early")

    def take(self, width: int) -> int:
        self._left -= width  # Past the end it is negative, and the shift raises ValueError.
        return self._number >> self._left & ((1 << width) - 1)

    def take_many(self, count: int, width: int) -> list[int]:
        fields, mask = self.take(count * width), (1 << width) - 1
        return [fields >> shift & mask for shift in range((count - 1) * width, -1, -width)]


def set_bits(mask: int, width: int) -> list[int]:
    """The places of a mask's ones, counted from 1 at its first bit."""
    places = []
    while mask:
        length = mask.bit_length()
        places.append(width - length + 1)
        mask ^= 1 << (length - 1)
    return places
