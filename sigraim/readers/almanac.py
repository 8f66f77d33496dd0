"""Almanacs in YUMA, SEM and Galileo's XML, or from navigation files, told apart by their content.

YUMA and SEM were made for GPS. Files of other systems either number from 1 again, or continue as
Stanford's MAAST does. Those ranges overlap with GPS's and QZSS's, so the orbit settles which
satellite a number stands for.
"""

import math
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sigraim.errors import InputError, in_file
from sigraim.files import decode_text
from sigraim.gnss.orbits import Almanac, Orbit
from sigraim.gnss.time import ROLLOVER_WEEKS
from sigraim.readers.almanac_xml import galileo_orbits, is_galileo_xml
from sigraim.readers.navigation import Navigation, is_rinex, read_navigation
from sigraim.readers.source import Source, open_source

MAX_BYTES = 1_000_000

# The start of each label, in lower case and without spaces or punctuation.
_YUMA_LABELS = {
    "id": "ID",
    "health": "Health",
    "eccentricity": "Eccentricity",
    "timeofapp": "Time of Applicability",
    "orbitalinc": "Orbital Inclination",
    "rateofright": "Rate of Right Ascen",
    "sqrta": "SQRT(A)",
    "rightasc": "Right Ascen at Week",
    "argumentof": "Argument of Perigee",
    "meananom": "Mean Anom",
    "af0": "Af0",
    "af1": "Af1",
    "week": "week",
}
# How many numbers each line of a SEM record holds.
_SEM_WIDTHS = (1, 1, 1, 3, 3, 3, 1, 1)
_SEM_INCLINATION_SEMICIRCLES = 0.30
_MAX_WEEKS_APART = 26
# Of SQRT(A) within a constellation. The nearest two constellations differ by 2 %.
_MAX_SIZE_RATIO = 1.015
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eEdD][+-]?[0-9]{1,3})?")
# The square root of the semi-major axis, in m^1/2, of each system's medium orbits.
_MEDIUM_ORBITS = {"R": 5050.7, "G": 5153.6, "C": 5282.6, "E": 5440.6}
_GEOSYNCHRONOUS = 6493.4
# Under half of the smallest difference between two systems, as a share.
_SIZE_TOLERANCE = 0.009
# Galileo's E14 and E18 went into orbits of BeiDou's size, but far from circular.
_MIN_STRAY_ECCENTRICITY = 0.1

_FROM_ONE = range(1, 64)
_QZSS = range(193, 203)
_MAAST = {"R": range(38, 75), "E": range(75, 112), "C": range(174, 237)}


@dataclass(frozen=True)
class _Line:
    number: int
    text: str

    def error(self, message: str) -> InputError:
        return InputError(message, line=self.number)

    def value(self, word: str) -> float:
        word = word.strip().replace("\u2212", "-")
        if len(word) > 40 or not _NUMBER.fullmatch(word):
            raise self.error(f'"{word[:40]}" is not a number.')
        return float(word.lower().replace("d", "e").replace(",", "."))

    def values(self, count: int) -> list[float]:
        words = self.text.split()
        if len(words) != count:
            raise self.error(f"a SEM almanac has {count} number(s) here, not {len(words)}.")
        return [self.value(word) for word in words]

    def whole(self, name: str, value: float) -> int:
        if not (0 <= value < 10_000 and value.is_integer()):
            raise self.error(f"the {name} must be a whole number from 0 to 9999, not {value:g}.")
        return int(value)


@dataclass(frozen=True)
class _Record:
    """One satellite as the file has it. `elements` are the arguments of `Orbit` but its name."""

    line: _Line
    prn: int
    elements: dict[str, Any]


def read_almanac(path: str | os.PathLike[str]) -> Almanac:
    """The orbits of a YUMA or SEM file, an XML file of the European GNSS Service Centre, or a
    RINEX navigation file.

    A satellite is healthy only if its health is 0. In YUMA and SEM, its number and the size of
    its orbit tell its constellation. A navigation file gives each satellite's latest orbit, which
    is healthy only if all of the satellite's records of the last two days are.
    """
    with open_source(path) as source:
        if is_rinex(source):
            return read_navigation(source).almanac()
        return _almanac(source)


def read_orbits(path: str | os.PathLike[str]) -> Navigation:
    """All that an almanac or a navigation file holds, packed or not."""
    with open_source(path) as source:
        if is_rinex(source):
            return read_navigation(source)
        return Navigation(list(_almanac(source).orbits))


def _almanac(source: Source) -> Almanac:
    raw = source.peek(MAX_BYTES + 1)
    with in_file(source.name):
        if len(raw) > MAX_BYTES:
            raise InputError(f"larger than the limit of {MAX_BYTES:,} bytes.")
        text = decode_text(raw, source.name)
        orbits = galileo_orbits(text) if is_galileo_xml(text) else _text_orbits(text)
        if not orbits:
            raise InputError("the almanac holds no satellite.")
        _require_one_gps(orbits)
        return Almanac(tuple(orbits))


def _text_orbits(text: str) -> list[Orbit]:
    numbered = enumerate(text.split("\n"), start=1)
    lines = [_Line(number, content.strip()) for number, content in numbered]
    lines = [line for line in lines if line.text and not line.text.startswith("#")]
    if any(_yuma_label(line) in ("ID", "Eccentricity") for line in lines):
        records = list(_yuma_records(lines))
    elif len(lines) > 1 and re.match(r"\d+\b", lines[0].text) and len(lines[1].text.split()) == 2:
        records = list(_sem_records(lines))
    else:
        raise InputError(
            "this is not a YUMA or SEM almanac, nor one of Galileo in XML, nor a RINEX navigation "
            "file."
        )
    names = _satellite_names(records)
    orbits: dict[str, Orbit] = {}
    for record, name in zip(records, names, strict=True):
        if name is None:
            raise record.line.error(
                f"PRN {record.prn} with this orbit fits no constellation. Number one constellation "
                "from 1, or GLONASS from 38, Galileo from 75, BeiDou from 174 and QZSS from 193."
            )
        if name in orbits:
            raise record.line.error(f"satellite {name} is listed twice.")
        try:
            orbits[name] = Orbit(id=name, **record.elements)
        except InputError as error:
            raise record.line.error(error.problems[0].message) from None
    return list(orbits.values())


def _require_one_gps(orbits: list[Orbit]) -> None:
    # An unknown system under GPS numbers would share its clock, and overstate the redundancy.
    healthy = [orbit for orbit in orbits if orbit.healthy and orbit.id.startswith("G")]
    by_size = sorted(healthy, key=lambda orbit: orbit.sqrt_semi_major_axis)
    sizes = [orbit.sqrt_semi_major_axis for orbit in by_size]
    if sizes and sizes[-1] > _MAX_SIZE_RATIO * sizes[0]:
        raise InputError(
            f"the orbits of {by_size[0].id} and {by_size[-1].id} differ too much in SQRT(A) to be "
            "of one constellation, and would share one receiver clock."
        )


def _record(line: _Line, prn: float, health: float, week: float, **elements: Any) -> _Record:
    number = line.whole("PRN", prn)
    status = {"healthy": line.whole("health", health) == 0, "week": line.whole("week", week)}
    return _Record(line, number, elements | status)


def _yuma_label(line: _Line) -> str | None:
    label, colon, _ = line.text.partition(":")
    if not colon or label.startswith("*"):
        return None
    key = re.sub(r"[^a-z0-9]", "", label[:100].lower())
    for start, name in _YUMA_LABELS.items():
        if key == start or (start not in ("id", "week") and key.startswith(start)):
            return name
    return None


def _yuma_fields(lines: list[_Line]) -> list[tuple[_Line, dict[str, float]]]:
    records: list[tuple[_Line, dict[str, float]]] = []
    for line in lines:
        label = _yuma_label(line)
        if label is None:
            if records and not line.text.startswith("*"):
                raise line.error(f'"{line.text[:40]}" is not a line of a YUMA almanac.')
            continue
        if label == "ID":
            records.append((line, {}))
        if not records or label in records[-1][1]:
            raise line.error(f'"{label}" needs an "ID" line of its own above it.')
        records[-1][1][label] = line.value(line.text.partition(":")[2])
    return records


def _yuma_records(lines: list[_Line]) -> Iterator[_Record]:
    records = _yuma_fields(lines)
    for line, fields in records:
        for label in _YUMA_LABELS.values():
            if label not in fields and not label.startswith("Af"):
                raise line.error(f'the record that starts here has no "{label}" line.')
        week, first_week = fields["week"], records[0][1]["week"]
        apart = (week - first_week) % ROLLOVER_WEEKS
        if min(apart, ROLLOVER_WEEKS - apart) > _MAX_WEEKS_APART:
            raise line.error(f"this record is of week {week:g}, and the first of {first_week:g}.")
        yield _record(
            line,
            fields["ID"],
            fields["Health"],
            week,
            toa_s=fields["Time of Applicability"],
            eccentricity=fields["Eccentricity"],
            inclination_rad=fields["Orbital Inclination"],
            node_rate_rad_s=fields["Rate of Right Ascen"],
            sqrt_semi_major_axis=fields["SQRT(A)"],
            node_rad=fields["Right Ascen at Week"],
            perigee_rad=fields["Argument of Perigee"],
            mean_anomaly_rad=fields["Mean Anom"],
            clock_s=fields.get("Af0", 0.0),
        )


def _sem_records(lines: list[_Line]) -> Iterator[_Record]:
    title, date, *body = lines
    stated = title.whole("number of records", title.value(title.text.split()[0]))
    week, toa_s = date.values(2)
    date.whole("week", week)
    size = len(_SEM_WIDTHS)
    for first in range(0, len(body), size):
        record = body[first : first + size]
        rows = [line.values(width) for line, width in zip(record, _SEM_WIDTHS, strict=False)]
        if len(rows) < size:
            raise record[-1].error("the file ends within a record.")
        (prn,), _, _, (eccentricity, tilt, rate), (root, node, perigee), (mean, af0, _) = rows[:6]
        yield _record(
            record[0],
            prn,
            rows[6][0],
            week,
            toa_s=toa_s,
            eccentricity=eccentricity,
            inclination_rad=(_SEM_INCLINATION_SEMICIRCLES + tilt) * math.pi,
            node_rate_rad_s=rate * math.pi,
            sqrt_semi_major_axis=root,
            node_rad=node * math.pi,
            perigee_rad=perigee * math.pi,
            mean_anomaly_rad=mean * math.pi,
            clock_s=af0,
        )
    if len(body) != stated * size:
        raise title.error(f"this line announces {stated} records, but {len(body) // size} follow.")


def _satellite_names(satellites: Sequence[_Record]) -> list[str | None]:
    """A name such as E05 for each satellite of one file, or None where nothing fits."""
    # Numbers from 1 would clash between constellations, so in one file they are all of one.
    systems = (_system_by_orbit(each) for each in satellites if _counts_from_one(each))
    votes = Counter(system for system in systems if system)
    from_one = votes.most_common(1)[0][0] if votes else "G"
    has_beidou = any(s.prn in _MAAST["C"] and _system_by_orbit(s) == "C" for s in satellites)
    return [
        _name_from_one(each, from_one) if _counts_from_one(each) else _continued(each, has_beidou)
        for each in satellites
    ]


def _has_size(satellite: _Record, size: float) -> bool:
    own_size: float = satellite.elements["sqrt_semi_major_axis"]
    return abs(own_size / size - 1) < _SIZE_TOLERANCE


def _system_by_orbit(satellite: _Record) -> str | None:
    system = next((s for s, size in _MEDIUM_ORBITS.items() if _has_size(satellite, size)), None)
    if system == "C" and satellite.elements["eccentricity"] > _MIN_STRAY_ECCENTRICITY:
        return "E"
    return system


def _counts_from_one(satellite: _Record) -> bool:
    is_glonass = satellite.prn in _MAAST["R"] and _system_by_orbit(satellite) == "R"
    return satellite.prn in _FROM_ONE and not is_glonass


def _name_from_one(satellite: _Record, letter: str) -> str | None:
    fits = _system_by_orbit(satellite) == letter
    if letter == "C":
        fits = fits or _has_size(satellite, _GEOSYNCHRONOUS)
    # A satellite out of service may have left its orbit. Any uniform design passes for GPS.
    if fits or not satellite.elements["healthy"] or letter == "G":
        return f"{letter}{satellite.prn:02d}"
    return None


def _continued(satellite: _Record, file_has_beidou: bool) -> str | None:
    # BeiDou and QZSS both have geosynchronous satellites. BeiDou's come with its medium ones.
    if satellite.prn in _QZSS and not file_has_beidou:
        return f"J{satellite.prn - _QZSS.start + 1:02d}"
    for letter, numbers in _MAAST.items():
        if satellite.prn in numbers and _system_by_orbit(satellite) in (letter, None):
            return f"{letter}{satellite.prn - numbers.start + 1:02d}"
    return None
