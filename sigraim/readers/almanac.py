"""GPS almanacs in the YUMA and SEM text formats, told apart by their content."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sigraim.errors import InputError
from sigraim.files import read_text
from sigraim.gnss.orbits import Almanac, Orbit
from sigraim.gnss.time import ROLLOVER_WEEKS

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
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eEdD][+-]?[0-9]{1,3})?")


@dataclass(frozen=True)
class _Line:
    path: str
    number: int
    text: str

    def error(self, message: str) -> InputError:
        return InputError(message, path=self.path, line=self.number)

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


def read_almanac(path: str | os.PathLike[str]) -> Almanac:
    """The orbits of a YUMA or SEM file. A satellite is healthy only if its health is 0."""
    numbered = enumerate(read_text(path, MAX_BYTES).split("\n"), start=1)
    lines = [_Line(os.fspath(path), number, text.strip()) for number, text in numbered]
    lines = [line for line in lines if line.text and not line.text.startswith("#")]
    if any(_yuma_label(line) in ("ID", "Eccentricity") for line in lines):
        records = _yuma_records(lines)
    elif len(lines) > 1 and re.match(r"\d+\b", lines[0].text) and len(lines[1].text.split()) == 2:
        records = _sem_records(lines)
    else:
        raise InputError("this is not a YUMA or SEM almanac.", path=path)
    orbits: dict[str, Orbit] = {}
    for line, orbit in records:
        if orbit.id in orbits:
            raise line.error(f"satellite {orbit.id} is listed twice.")
        orbits[orbit.id] = orbit
    if not orbits:
        raise InputError("the almanac holds no satellite.", path=path)
    _require_one_constellation(list(orbits.values()), path)
    return Almanac(tuple(orbits.values()))


def _require_one_constellation(orbits: list[Orbit], path: str | os.PathLike[str]) -> None:
    # Other systems under GPS numbers would share its clock, and overstate the redundancy.
    healthy = [orbit for orbit in orbits if orbit.healthy and orbit.id.startswith("G")]
    by_size = sorted(healthy, key=lambda orbit: orbit.sqrt_semi_major_axis)
    if by_size and by_size[-1].sqrt_semi_major_axis > 1.015 * by_size[0].sqrt_semi_major_axis:
        raise InputError(
            f"the orbits of {by_size[0].id} and {by_size[-1].id} differ too much in SQRT(A) to be "
            "of one constellation, and PRNs 1 to 63 share one receiver clock.",
            path=path,
        )


def _orbit(line: _Line, prn: float, health: float, week: float, **elements: Any) -> Orbit:
    number = line.whole("PRN", prn)
    if not (1 <= number <= 63 or 193 <= number <= 202):
        raise line.error(f"PRN {number} is neither GPS (1 to 63) nor QZSS (193 to 202).")
    try:
        return Orbit(
            id=f"G{number}" if number <= 63 else f"J{number - 192}",
            healthy=line.whole("health", health) == 0,
            week=line.whole("week", week),
            **elements,
        )
    except InputError as error:
        raise line.error(error.problems[0].message) from None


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


def _yuma_records(lines: list[_Line]) -> Iterator[tuple[_Line, Orbit]]:
    records = _yuma_fields(lines)
    for line, fields in records:
        for label in _YUMA_LABELS.values():
            if label not in fields and not label.startswith("Af"):
                raise line.error(f'the record that starts here has no "{label}" line.')
        week, first_week = fields["week"], records[0][1]["week"]
        apart = (week - first_week) % ROLLOVER_WEEKS
        if min(apart, ROLLOVER_WEEKS - apart) > _MAX_WEEKS_APART:
            raise line.error(f"this record is of week {week:g}, and the first of {first_week:g}.")
        orbit = _orbit(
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
        )
        yield line, orbit


def _sem_records(lines: list[_Line]) -> Iterator[tuple[_Line, Orbit]]:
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
        (prn,), _, _, (eccentricity, tilt, rate), (root, node, perigee), (mean, _, _) = rows[:6]
        orbit = _orbit(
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
        )
        yield record[0], orbit
    if len(body) != stated * size:
        raise title.error(f"this line announces {stated} records, but {len(body) // size} follow.")
