"""RINEX 2, 3 and 4 navigation files: the orbits of GPS, GLONASS, Galileo, BeiDou and QZSS."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from statistics import median_high

import numpy as np

from sigraim.errors import InputError
from sigraim.gnss.broadcast import orbit_from_elements, orbit_from_state
from sigraim.gnss.orbits import EARTH_RATE_RAD_S, Almanac, Orbit
from sigraim.gnss.time import DAY_S, GPS_AHEAD_OF_BEIDOU_S, WEEK_S, gps_at_midnight
from sigraim.readers.files.rinex_header import VERSION_LABEL
from sigraim.readers.source import Source, decode

MAX_LINES = 2_000_000  # A day of all constellations has about 150,000.

_LABEL_BYTES = 1000
_FIELD_WIDTH = 19
_RECENT_S = 2 * DAY_S
# How many lines of a record hold what is read. Other systems are passed over.
_LINES = {"G": 7, "E": 7, "C": 7, "J": 7, "R": 4}
# RINEX 2 names the system by the type of the file.
_SYSTEM_OF_TYPE = {"N": "G", "G": "R", "L": "E", "E": "E", "J": "J", "C": "C", "H": "S"}
# In RINEX 4, the messages that are laid out as in RINEX 3. Every satellite sends one of them.
_CLASSIC_MESSAGE = re.compile(r"> EPH \S.. (LNAV|INAV|FNAV|D1|D2|FDMA)")
_FIRST_LINE = re.compile(r"([A-Z]?)([ \d]\d)" + r" +(\d{1,4})" * 5 + r" +(\d\d?(?:\.\d)?)")
_QZSS_L1CB_BIT = 1  # It is set whenever L1 C/A is sent in place of L1C/B.


@dataclass(frozen=True)
class Navigation:
    """Orbits, of which a satellite may have many, and GLONASS's frequency channels by satellite."""

    orbits: list[Orbit]
    channels: dict[str, int] = field(default_factory=dict)

    def almanac(self) -> Almanac:
        """Each satellite's latest orbit, which is healthy only if all its recent ones are."""
        dated = sorted(self.orbits, key=lambda orbit: orbit.applicable_s)
        end_s = median_high({orbit.id: orbit.applicable_s for orbit in dated}.values())
        # Receivers keep the ephemeris of a satellite that fell silent months ago.
        recent = [orbit for orbit in dated if abs(orbit.applicable_s - end_s) <= _RECENT_S]
        latest = Almanac(tuple({orbit.id: orbit for orbit in recent}.values()))
        return latest.without(orbit.id for orbit in recent if not orbit.healthy)


@dataclass
class _Record:
    first_line: int
    satellite: str
    start: re.Match[str]
    lines: list[str]

    def number(self, line: int, place: int) -> float:
        """A line has four places. On the first line, the time takes the first."""
        column = (4 if self.start[1] else 3) + _FIELD_WIDTH * place
        word = self.lines[line][column : column + _FIELD_WIDTH]
        try:
            value = float(word.lower().replace("d", "e"))
        except ValueError:
            value = math.nan
        # Numbers are right-aligned, so a line that ends inside one has lost digits.
        if len(word) < _FIELD_WIDTH or not abs(value) < 1e12:
            raise InputError(
                f'field {place + 1} of this line of {self.satellite} is "{word.strip()}", which '
                "is no whole field with a number.",
                line=self.first_line + line,
            )
        return value

    def time_s(self) -> float:
        """The time of the clock's terms: in GPS time for GLONASS, and else in the system's own."""
        year, month, day, hour, minute = map(int, self.start.group(3, 4, 5, 6, 7))
        if year < 100:
            year += 1900 if year >= 80 else 2000
        try:
            midnight_s = gps_at_midnight(date(year, month, day), utc=self.satellite[0] == "R")
        except ValueError:
            raise InputError(f"the record of {self.satellite} has no valid date.") from None
        return midnight_s + 3600 * hour + 60 * minute + float(self.start[8])


def is_rinex(source: Source) -> bool:
    return VERSION_LABEL in source.peek(_LABEL_BYTES)[:_LABEL_BYTES]


def read_navigation(source: Source) -> Navigation:
    """Every ephemeris of a file. A damaged one is an error, since it may be the one to warn."""
    found = Navigation([])
    for record in _records(source):
        system = record.satellite[0]
        try:
            if len(record.lines) < _LINES[system]:
                raise InputError(f"the record of {record.satellite} is cut short.")
            orbit = _glonass_orbit(record) if system == "R" else _kepler_orbit(record)
            found.orbits.append(replace(orbit, clock_s=record.number(0, 1)))
            if system == "R":
                found.channels[record.satellite] = round(record.number(2, 3))
        except InputError as error:
            problem = error.problems[0]
            raise source.error(problem.message, problem.line or record.first_line) from None
    if not found.orbits:
        raise source.error("holds no ephemeris of GPS, GLONASS, Galileo, BeiDou or QZSS.")
    return found


def _records(source: Source) -> Iterator[_Record]:
    record: _Record | None = None
    in_header, is_classic, usual_system = True, True, "G"
    lines = (decode(line) for batch in source.line_batches() for line in batch)
    for number, line in enumerate(lines, start=1):
        if number > MAX_LINES:
            raise source.error(f"has more than the limit of {MAX_LINES:,} lines.")
        if VERSION_LABEL.decode() in line:  # Files may have been joined.
            in_header, is_classic, usual_system = True, True, _usual_system(source, line, number)
        elif in_header:
            in_header = "END OF HEADER" not in line
        elif not line[:3].strip(" \0\x1a"):
            if record:
                record.lines.append(line)
        else:
            if record:
                yield record
            record = None
            if line.startswith(">"):
                is_classic = bool(_CLASSIC_MESSAGE.match(line))
            elif is_classic and "COMMENT" not in line:
                if not (start := _FIRST_LINE.match(line)):
                    raise source.error("this line begins no navigation record.", number)
                if (system := start[1] or usual_system) in _LINES:
                    record = _Record(number, f"{system}{int(start[2]):02d}", start, [line])
    if in_header:
        raise source.error("the RINEX header has no END OF HEADER line.")
    if record:
        yield record


def _usual_system(source: Source, line: str, number: int) -> str:
    """The system of records that name none, from the first line of a header."""
    version, kind = line[:20].strip(), line[20:40].strip()
    if kind[:1] not in _SYSTEM_OF_TYPE or "CLOCK" in kind or kind == "C":
        raise source.error(f"is a RINEX file of type {kind!r}. Give a navigation file.", number)
    if not re.fullmatch(r"[234](\.\d*)?", version):
        raise source.error(f"RINEX {version} is not read; 2, 3 and 4 are.", number)
    return line[40] if line[41] == ":" else _SYSTEM_OF_TYPE[kind[0]]


def _kepler_orbit(record: _Record) -> Orbit:
    system, number = record.satellite[0], record.number
    # Writers count weeks in several ways, so the week is taken from the clock's date.
    of_week_s, clock_s = number(3, 0), record.time_s()
    own_s = clock_s + math.remainder(of_week_s - clock_s, WEEK_S)
    orbit = orbit_from_elements(
        record.satellite,
        own_s + (GPS_AHEAD_OF_BEIDOU_S if system == "C" else 0),
        motion_change_rad_s=number(1, 2),
        mean_anomaly_rad=number(1, 3),
        eccentricity=number(2, 1),
        sqrt_axis=number(2, 3),
        node_longitude_rad=number(3, 2) - EARTH_RATE_RAD_S * of_week_s,
        inclination_rad=number(4, 0),
        perigee_rad=number(4, 2),
        node_rate_rad_s=number(4, 3),
    )
    health = round(number(6, 1)) & ~(_QZSS_L1CB_BIT if system == "J" else 0)
    return replace(orbit, healthy=health == 0)


def _glonass_orbit(record: _Record) -> Orbit:
    state_km = np.array([[record.number(line, place) for line in (1, 2, 3)] for place in (0, 1)])
    position_m, velocity_m_s = 1000 * state_km
    orbit = orbit_from_state(record.satellite, record.time_s(), position_m, velocity_m_s)
    return replace(orbit, healthy=record.number(1, 3) == 0)
