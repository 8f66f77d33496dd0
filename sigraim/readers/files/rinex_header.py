"""The header of a RINEX observation file: which fields of a record hold what."""

import re
from contextlib import suppress
from typing import NamedTuple

from sigraim.errors import InputError
from sigraim.gnss import observables as obs
from sigraim.gnss.time import GPS_AHEAD_OF_BEIDOU_S
from sigraim.readers import warnings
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


class Field(NamedTuple):
    """A number's place in a record, counted from 0, and the header's scale factor for it."""

    place: int
    divisor: float


class SignalFields(NamedTuple):
    """The fields of one signal. Of several for an observable, the first that is filled counts."""

    signal: str
    strength: Field
    code: list[Field]
    phase: list[Field]
    doppler: list[Field]
    flagged: list[Field]  # The first one's flag tells of a loss of lock.


class Header:
    """The state of the header, which event records may change in the middle of a file.

    Attributes:
        types: For each system, the names of its observables, such as S1C.
        time_system: GLO or BDT, or else GPS for all that keep GPS time.
        channels: The frequency channel of each GLONASS satellite, by its number.
    """

    def __init__(self, source: Source, collector: Collector):
        self.version = 0.0
        self.complete = False
        self.types: dict[str, list[str]] = {}
        self.time_system = "GPS"
        self.channels: dict[int, int] = {}
        self._position_m: list[float] = []
        self._leap_s: int | None = None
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
            else:
                with suppress(ValueError):  # C/N0 can be read without these lines.
                    self._take_optional(text[:60], label)
            if any(len(names) > _MAX_TYPES for names in self.types.values()):
                raise ValueError
        except InputError:
            raise
        except ValueError, KeyError:
            raise self._source.error("this header line is damaged.", number) from None

    def signals(self, system: str) -> list[SignalFields]:
        """The signals that have a C/N0 in a record of this system."""
        types = self.types.get(system, [])
        usual = self._divisors.get((system, ""), 1.0)

        def fields(kinds: str, signal: str) -> list[Field]:
            names = (kind + signal for kind in kinds if kind + signal in types)
            return [Field(types.index(n), self._divisors.get((system, n), usual)) for n in names]

        found: dict[str, SignalFields] = {}
        for signal in (name[1:] for name in types if name[0] == "S"):
            # RINEX 2 has one phase and strength for two codes. They are usually C1's and P2's.
            codes = "PC" if signal == "2" else "CP"
            (strength,), *others = (fields(kinds, signal) for kinds in ("S", codes, "L", "D", "LC"))
            # RINEX 3.02 alone put BeiDou B1I in band 1, which has meant B1C since 3.04.
            is_b1i = signal in ("1I", "1Q") or (signal == "1X" and self.version < 3.04)
            if system == "C" and is_b1i:
                signal = "2" + signal[1]
            found.setdefault(signal, SignalFields(signal, strength, *others))
        return list(found.values())

    def report(self) -> None:
        """Give the current epoch what header lines have said of the receiver since the last."""
        if self._position_m:
            self._collector.report_ecef(*self._position_m)
        if self._leap_s is not None:
            self._collector.report(obs.LEAP_SECONDS, self._leap_s)
        self._position_m, self._leap_s = [], None

    def _take_optional(self, text: str, label: str) -> None:
        if "GLONASS SLOT / FRQ" in label:
            self.channels |= {int(n): int(k) for n, k in re.findall(r"R([ \d]\d) +(-?\d+)", text)}
        elif "APPROX POSITION XYZ" in label:
            x_m, y_m, z_m = map(float, re.findall(r"-?\d*\.\d+", text))
            self._position_m = [x_m, y_m, z_m]
        elif "LEAP SECONDS" in label:
            self._leap_s = int(text[:6]) + (GPS_AHEAD_OF_BEIDOU_S if "BDS" in text else 0)

    def _start(self, text: str, number: int) -> None:
        self.version = float(text[:20].split()[0] if text[:20].strip() else "")
        self.complete = False
        self.types, self._divisors, self.channels = {}, {}, {}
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
            self._collector.note(warnings.strength_unit(unit))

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
