"""The satellite and signal of a GSV entry. Where makers' numbers overlap, the log decides."""

import re
from collections import defaultdict
from typing import NamedTuple

from sigraim.gnss.numbering import (
    PRIMARY_SIGNAL,
    SHARED_NMEA_NUMBERS,
    SYSTEM_NAMES,
    qzss_extra_signal,
    satellite_in_ranges,
    satellite_name,
)
from sigraim.notices import Notice
from sigraim.readers.streams import warnings

_GSV = re.compile(rb"\$([A-Z]{2})GSV,([^*$\r\n]*)")
_TALKERS = {b"GL": "R", b"GA": "E", b"GB": "C", b"BD": "C", b"GQ": "J", b"QZ": "J", b"GI": "I"}
_QUALCOMM = b"PQ"  # Its talker for BeiDou and QZSS, with a system id after the signal id.
_SYSTEM_IDS = {b"2": "R", b"3": "E", b"4": "C", b"5": "J", b"6": "I"}
_SHARED = ""  # In place of a system, for talkers such as GP and GN that carry several.

_QZSS_OR_BEIDOU = (201, 202)
_ONLY_BEIDOU = range(203, 264)
_FIRST_QZSS_PRN = 193
_FIRST_BEIDOU_3 = 19


class _Schemes(NamedTuple):
    """Numbers under a system's own talker, to which makers add different offsets."""

    numbers: range
    offsets: tuple[int, ...]  # The first that fits every number seen is taken.
    satellites: int


_SCHEMES = {
    "C": _Schemes(range(101, 201), (160, 140, 100), 63),
    "E": _Schemes(range(201, 247), (210, 200), 36),
}
# The signal ids of NMEA 4.11, from 1 on. Where one covers data and pilot, the pilot is named.
_SIGNALS = {
    "G": ("1C", "1W", "1M", "2W", "2S", "2L", "5I", "5Q"),
    "S": ("1C", "", "", "", "", "", "5I", "5Q"),
    "R": ("1C", "1P", "2C", "2P"),
    "E": ("5Q", "7Q", "8Q", "6A", "6C", "1A", "1C"),
    "C": ("2I", "2Q", "1P", "1L", "5P", "7D", "8P", "6I", "6Q", "6P", "7I", "7Q"),
    "J": ("1C", "1S", "1L", "1Z", "2S", "2L", "5I", "5Q", "6S", "6E"),
    "I": ("5A", "9A", "5B", "9B", "1P"),
}
# BeiDou-2 satellites send none of B1C, B2a and B2b. Before 4.11, u-blox gave id 3 to B2I.
_BEIDOU_2_SIGNALS = {3: "7I", 4: "", 5: "", 6: "", 7: ""}


class Name(NamedTuple):
    """`doubt` is a sentence for the user, where the log has not settled the satellite."""

    satellite: str
    signal: str
    doubt: Notice | None = None


class Names:
    """Remembers which numbers each talker has used."""

    def __init__(self) -> None:
        self._numbers: defaultdict[str, set[int]] = defaultdict(set)

    def see(self, talker: bytes, number: int) -> bool:
        """Returns whether this is news, which may change a name that was in doubt."""
        numbers = self._numbers[_TALKERS.get(talker, _SHARED)]
        is_new = number not in numbers
        numbers.add(number)
        return is_new

    def survey(self, text: bytes) -> None:
        """See every number in this text, ahead of reading it."""
        for talker, body in set(_GSV.findall(text)):
            fields = body.split(b",")
            for number in fields[3 : len(fields) - 3 : 4]:
                if number.isdigit() and len(number) <= 3:
                    self.see(talker, int(number))

    def name(self, talker: bytes, number: int, ids: list[bytes]) -> Name | None:
        """`ids` holds the signal id, and for some makers a system id."""
        system = _TALKERS.get(talker)
        if talker == _QUALCOMM:
            system = _SYSTEM_IDS.get(ids[-1]) if len(ids) == 2 else None
            if system is None and number < _FIRST_QZSS_PRN:
                return None
        if (system == "J" or (system is None and number < _FIRST_QZSS_PRN)) and (
            extra := qzss_extra_signal(number)
        ):
            return Name(*extra)
        if system is None:
            satellite, doubt = self._shared_satellite(talker, number)
        else:
            satellite, doubt = self._own_satellite(system, number)
        if satellite is None:
            return None
        return Name(satellite, _signal(satellite, ids), doubt)

    def _shared_satellite(self, talker: bytes, number: int) -> tuple[str | None, Notice | None]:
        as_listed = satellite_in_ranges(number, SHARED_NMEA_NUMBERS)
        if number not in _QZSS_OR_BEIDOU or talker == _QUALCOMM:
            return as_listed, None
        as_qzss = satellite_name("J", number)
        if self._numbers["C"]:  # BeiDou has a talker of its own.
            return as_qzss, None
        if self._numbers["J"] or not self._numbers[_SHARED].isdisjoint(_ONLY_BEIDOU):
            return as_listed, None
        return as_qzss, warnings.qzss_or_beidou(number, talker.decode(), as_qzss, as_listed)

    def _own_satellite(self, system: str, number: int) -> tuple[str | None, Notice | None]:
        schemes = _SCHEMES.get(system)
        if schemes is None or number not in schemes.numbers:
            return satellite_name(system, number), None
        seen = {number, *(each for each in self._numbers[system] if each in schemes.numbers)}
        fitting = [
            offset
            for offset in schemes.offsets
            if min(seen) > offset and max(seen) <= offset + schemes.satellites
        ]
        offset = fitting[0] if fitting else schemes.offsets[-1]
        doubt = warnings.numbering_in_doubt(SYSTEM_NAMES[system], offset + 1, f"{system}01")
        return satellite_name(system, number - offset), None if len(fitting) == 1 else doubt


def _signal(satellite: str, ids: list[bytes]) -> str:
    system = satellite[0]
    signal_id = int(ids[0], 16) if ids and ids[0].strip() else 0
    if signal_id <= 0:
        return PRIMARY_SIGNAL[system]
    code = _SIGNALS[system][signal_id - 1] if signal_id <= len(_SIGNALS[system]) else ""
    if system == "C" and int(satellite[1:]) < _FIRST_BEIDOU_3:
        code = _BEIDOU_2_SIGNALS.get(signal_id, code)
    return code or f"id{signal_id}"
