"""The header of a RINEX observation file: which fields of a record hold C/N0."""

from typing import NamedTuple

from sigraim.errors import InputError
from sigraim.readers.source import Source, decode

VERSION_LABEL = b"RINEX VERSION / TYPE"

_ALL_SYSTEMS = "GRECJIS"
_MAX_TYPES = 200


class Strength(NamedTuple):
    """Where one signal's C/N0 is, and the phase or code whose flag tells of its loss of lock."""

    signal: str
    field: int
    flag_field: int | None
    divisor: float


class Header:
    """The state of the header, which event records may change in the middle of a file."""

    def __init__(self, source: Source):
        self.version = 0.0
        self.complete = False
        self.types: dict[str, list[str]] = {}
        self._source = source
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
                unit = text[:20].strip()
                if unit and "DB" not in unit.upper():
                    raise self._source.error(f"signal strength is in {unit!r}, not dB-Hz.", number)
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
            if system == "C" and signal in ("1I", "1Q", "1X" if self.version < 3.04 else ""):
                signal = "2" + signal[1]
            found.setdefault(signal, Strength(signal, field, next(flagged, None), divisor))
        return list(found.values())

    def _start(self, text: str, number: int) -> None:
        self.version = float(text[:20].split()[0] if text[:20].strip() else "")
        self.complete = False
        self.types, self._divisors = {}, {}
        if not text[20:40].strip().upper().startswith("O"):
            kind = text[20:40].strip()
            raise self._source.error(
                f"is a RINEX file of type {kind!r}, which holds no C/N0. Give the observation file."
            )
        if not 2 <= self.version < 5:
            raise self._source.error(f"RINEX {self.version:g} is not read; 2, 3 and 4 are.", number)

    def _scale(self, text: str) -> None:
        if text[0] != " ":
            self._system, self._divisor = text[0], float(int(text[1:6]))
            if self._divisor <= 0:
                raise ValueError
        for name in text[10:59].split() or [""]:
            self._divisors[self._system, name] = self._divisor
