"""Galileo's almanac as the European GNSS Service Centre publishes it.

Its values are those of the navigation message: angles are in semicircles, and the size and the
inclination of the orbit are differences from the nominal ones.
"""

import math
import re
from datetime import datetime
from xml.etree import ElementTree

from sigraim.errors import InputError
from sigraim.gnss.orbits import Orbit
from sigraim.gnss.time import WEEK_S, gps_seconds

_NOMINAL_SQRT_AXIS = math.sqrt(29_600_000)
_NOMINAL_INCLINATION_RAD = math.radians(56)
# The almanac has two bits of its week. Galileo's weeks are GPS's less 1024, so those are the same.
_WEEK_CYCLE = 4
_STATUSES = ("statusE1B", "statusE5a", "statusE5b")


def is_galileo_xml(text: str) -> bool:
    return text.lstrip().startswith("<") and "svAlmanac" in text


def galileo_orbits(text: str) -> list[Orbit]:
    """A satellite is healthy only if all three of its signals are."""
    if "<!DOCTYPE" in text:
        raise InputError("an almanac in XML has no DOCTYPE.")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"not valid XML: {error}.") from None
    issued = re.match(r"\s*(\d{4}-\d\d-\d\d)", root.findtext(".//{*}issueDate") or "")
    try:
        issued_s = gps_seconds(datetime.fromisoformat(issued[1] if issued else ""))
    except ValueError:
        raise InputError("the almanac has no valid issueDate, which tells its week.") from None
    records = enumerate(root.iterfind(".//{*}svAlmanac"), start=1)
    return [_orbit(record, number, issued_s) for number, record in records]


def _orbit(record: ElementTree.Element, number: int, issued_s: float) -> Orbit:
    def value(tag: str) -> float:
        try:
            parsed = float(record.findtext(f".//{{*}}{tag}") or "")
        except ValueError:
            parsed = math.nan
        if not math.isfinite(parsed):
            raise InputError(f"svAlmanac number {number} has no number in <{tag}>.")
        return parsed

    week_bits, toa_s = round(value("wna")), value("t0a")
    cycles = round(((issued_s - toa_s) / WEEK_S - week_bits) / _WEEK_CYCLE)
    return Orbit(
        id=f"E{value('SVID'):g}",
        sqrt_semi_major_axis=_NOMINAL_SQRT_AXIS + value("aSqRoot"),
        inclination_rad=_NOMINAL_INCLINATION_RAD + value("deltai") * math.pi,
        node_rad=value("omega0") * math.pi,
        mean_anomaly_rad=value("m0") * math.pi,
        eccentricity=value("ecc"),
        perigee_rad=value("w") * math.pi,
        node_rate_rad_s=value("omegaDot") * math.pi,
        week=week_bits + cycles * _WEEK_CYCLE,
        toa_s=toa_s,
        healthy=not any(value(status) for status in _STATUSES),
        clock_s=value("af0") if record.findtext(".//{*}af0") else 0.0,
    )
