"""The header of a RINEX observation file: which fields of a record hold C/N0."""

from typing import NamedTuple

from sigraim.errors import InputError
from sigraim.readers.collector import Collector
from sigraim.readers.source import Source, decode

VERSION_LABEL = b"RINEX VERSION / TYPE"

_ALL_SYSTEMS = "GRECJIS"
_MAX_TYPES = 200
# A file of one system is in that system's time, unless it says otherwise. GLO stands for UTC.
_OWN_TIME_SYSTEMS = {"R": "GLO", "C": "BDT"}
_TIME_SYSTEMS = {"GLO": "GLO", "UTC": "GLO", "BDT": "BDT", "BDS": "BDT"}
# RINEX 2 leaves the unit to the maker, and Trimble's amplitude units stay below this.
_MIN_HIGHEST_RINEX_2_DBHZ = 30.0


class Strength(NamedTuple):
    """Where one signal's C/N0 is, and the phase or code whose flag tells of its loss of lock."""

    signal: str
    field: int
    flag_field: int | None
    divisor: float


class Header:
    """The state of the header, which event records may change in the middle of a file.

    Attributes:
        types: For each system, the names of its observables, such as S1C.
        time_system: GLO or BDT, or else GPS for all that keep GPS time.
    """

    def __init__(self, source: Source, collector: Collector):
        self.version = 0.0
        self.complete = False
        self.types: dict[str, list[str]] = {}
        self.time_system = "GPS"
        self._source = source
        self._collector = collector
        self._divisors: dict[tuple[str, str], float] = {}
        self._system = ""
        self._divisor = 1.0

    def take(self, line: bytes, number: int) -> None:
        """Take one header line."""
        text = decode(line)
        # Some writers are a column or two off, so the label is looked for rather than cut out.
        label = text[55:].upper()
        if "COMMENT" in label:
            return
        try:
            if VERSION_LABEL.decode() in label:
                self._start(text, number)
            elif "SYS / # / OBS TYPES" in label:
                if text[0] != " ":
                    self._system = text[0]
                    self.types[self._system] = []
                self.types[self._system] += text[6:59].split()
            elif "# / TYPES OF OBSERV" in label:
                if text[:6].strip():
                    self.types = {"G": []}
                names = self.types["G"] + text[6:60].replace("#", " ").split()
                self.types = dict.fromkeys(_ALL_SYSTEMS, names)
            elif "SYS / SCALE FACTOR" in label:
                self._scale(text)
            elif "SIGNAL STRENGTH UNIT" in label:
                self._check_unit(text[:20].strip(), number)
            elif "TIME OF FIRST OBS" in label and (system := text[43:58].strip()):
                self.time_system = _TIME_SYSTEMS.get(system.upper(), "GPS")
            elif "END OF HEADER" in text:
                self.complete = True
            if any(len(names) > _MAX_TYPES for names in self.types.values()):
                raise ValueError
        except InputError:
            raise
        except (ValueError, KeyError):
            raise self._source.error("this header line is damaged.", number) from None

    def strengths(self, system: str) -> list[Strength]:
        """The C/N0 fields in a record of this system."""
        types = self.types.get(system, [])
        found: dict[str, Strength] = {}
        for field, name in enumerate(types):
            if name[0] != "S":
                continue
            signal = name[1:]
            flagged = (types.index(kind + signal) for kind in "LC" if kind + signal in types)
            divisor = self._divisors.get((system, name), self._divisors.get((system, ""), 1.0))
            # RINEX 3.02 alone put BeiDou B1I in band 1, which has meant B1C since 3.04.
            is_b1i = signal in ("1I", "1Q") or (signal == "1X" and self.version < 3.04)
            if system == "C" and is_b1i:
                signal = "2" + signal[1]
            found.setdefault(signal, Strength(signal, field, next(flagged, None), divisor))
        return list(found.values())

    def _start(self, text: str, number: int) -> None:
        self.version = float(text[:20].split()[0] if text[:20].strip() else "")
        self.complete = False
        self.types, self._divisors = {}, {}
        self.time_system = _OWN_TIME_SYSTEMS.get(text[40:41], "GPS")
        if self.version < 3:
            self._collector.min_highest_dbhz = _MIN_HIGHEST_RINEX_2_DBHZ
        if not text[20:40].strip().upper().startswith("O"):
            kind = text[20:40].strip()
            raise self._source.error(
                f"is a RINEX file of type {kind!r}, which holds no C/N0. Give the observation file."
            )
        if not 2 <= self.version < 5:
            raise self._source.error(f"RINEX {self.version:g} is not read; 2, 3 and 4 are.", number)

    def _check_unit(self, unit: str, number: int) -> None:
        if unit and "DB" not in unit.upper():
            raise self._source.error(f"signal strength is in {unit!r}, not dB-Hz.", number)
        if unit and "HZ" not in unit.upper():
            self._collector.note(
                f"The header gives signal strength in {unit!r}, not dB-Hz. Changes in dB hold, "
                "but the levels may not be C/N0."
            )

    def _scale(self, text: str) -> None:
        if text[0] != " ":
            self._system, self._divisor = text[0], float(int(text[1:6]))
            if self._divisor <= 0:
                raise ValueError
        names = text[10:59].split()
        if not names:  # The factor is for all observables, whatever they had before.
            self._divisors = {key: d for key, d in self._divisors.items() if key[0] != self._system}
        for name in names or [""]:
            self._divisors[self._system, name] = self._divisor
