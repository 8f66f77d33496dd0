"""A made-up street, seen by GPS and Galileo L1: its RINEX log, and the navigation file."""

import math
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from sigraim.gnss.orbits import Almanac, local_frames
from sigraim.position import nominal_almanac
from tests.readers.writers import header_line

START = datetime(2025, 3, 5, 12)  # GPS time.
WEEK, START_OF_WEEK_S = 2356, 302_400
SITE = (48.0, 4.0)
LIGHT = 299_792_458
WAVELENGTH = LIGHT / 1575.42e6
# The street runs north, and its walls are this many times as high as they are far.
WALLS = 0.55
DETOUR_M, LOSS_DB = 45, 11
ORBITS = [
    replace(orbit, week=WEEK, toa_s=START_OF_WEEK_S, clock_s=9e-4 * math.sin(number))
    for number, orbit in enumerate(nominal_almanac("gps", "galileo").orbits)
]


def navigation_header(version, kind="N: GNSS NAV DATA    M"):
    first = header_line(f"{version:9.2f}{'':11}{kind}", "RINEX VERSION / TYPE")
    return first + header_line("", "END OF HEADER")


def record(satellite, numbers, version=3.04, at=START):
    """`numbers` start with the clock's three."""
    fields = [f"{number:19.12E}" for number in numbers]
    if version < 3:
        lead = f"{int(satellite[1:]):2} {at:%y}{at.month:3}{at.day:3}{at.hour:3}{at.minute:3}  0.0"
        fields = [field.replace("E", "D") for field in fields]
    else:
        lead = f"{satellite} {at:%Y %m %d %H %M %S}"
    indent = " " * (3 if version < 3 else 4)
    rest = [indent + "".join(fields[first : first + 4]) for first in range(3, len(fields), 4)]
    text = "\n".join([lead + "".join(fields[:3]), *rest]) + "\n"
    message = {"E": "INAV", "R": "FDMA", "C": "D1"}.get(satellite[0], "LNAV")
    return f"> EPH {satellite} {message}\n{text}" if version >= 4 else text


def kepler_record(orbit, version=3.04, health=0, at=START):
    toe_s = (START_OF_WEEK_S + (at - START).total_seconds()) % 604_800
    numbers = [
        *(orbit.clock_s, 0, 0),
        *(1, 0, 0, orbit.mean_anomaly_rad),
        *(0, orbit.eccentricity, 0, orbit.sqrt_semi_major_axis),
        *(toe_s, 0, orbit.node_rad, 0),
        *(orbit.inclination_rad, 0, orbit.perigee_rad, orbit.node_rate_rad_s),
        *(0, 517 if orbit.id[0] == "E" else 1, WEEK, 0),
        *(2, health, 0, 0 if orbit.id[0] == "E" else 1),
        *(toe_s - 600, 4),
    ]
    return record(orbit.id, numbers, version, at)


def navigation(version=3.04, orbits=ORBITS):
    return navigation_header(version) + "".join(kepler_record(o, version) for o in orbits)


def geometry(times_s):
    """Ranges, elevations and azimuths, by satellite and time."""
    frame = local_frames(np.array(SITE[:1]), np.array(SITE[1:]), 0.0)[:, :, 0]
    local = Almanac(tuple(ORBITS)).positions_m(times_s) @ frame[:, :3].T + frame[:, 3]
    ranges = np.linalg.norm(local, axis=-1)
    return ranges, np.arcsin(local[..., 2] / ranges), np.arctan2(local[..., 0], local[..., 1])


def observations(epochs=180, rate_hz=1, walls=WALLS):
    """The log, whose header has no position, and the reflected (epoch, satellite) pairs."""
    random, times_s = np.random.default_rng(0), np.arange(epochs) / rate_hz
    ranges, elevation, azimuth = geometry(times_s)
    # A crossing opens the sky for 20 s of each minute.
    hidden = (np.tan(elevation) < walls * np.abs(np.sin(azimuth))) & (times_s % 60 < 40)
    cn0 = 44 + 4 * np.sin(elevation) - LOSS_DB * hidden + random.normal(0, 0.5, ranges.shape)
    ranges += DETOUR_M * hidden - LIGHT * np.array([[orbit.clock_s] for orbit in ORBITS]) + 5e4
    code = ranges + random.normal(0, 0.3, ranges.shape)
    lines = [
        header_line(f"{3.04:9.2f}{'':11}{'OBSERVATION DATA':20}M", "RINEX VERSION / TYPE"),
        header_line("Made up: no receiver measured this.", "COMMENT"),
        *(header_line(f"{system}    3 C1C L1C S1C", "SYS / # / OBS TYPES") for system in "GE"),
        header_line("", "END OF HEADER"),
    ]
    reflected = set()
    for epoch, time_s in enumerate(times_s):
        at = START + timedelta(seconds=time_s)
        seen = np.flatnonzero(elevation[:, epoch] > math.radians(7))
        second = at.second + at.microsecond / 1e6
        lines.append(f"> {at:%Y %m %d %H %M}{second:11.7f}  0{len(seen):3}\n")
        for n in seen:
            phase = "" if hidden[n, epoch] else f"{ranges[n, epoch] / WAVELENGTH:14.3f}"
            level = round(cn0[n, epoch])
            lines.append(f"{ORBITS[n].id}{code[n, epoch]:14.3f}  {phase:16}{level:14.3f}\n")
        reflected |= {(epoch, ORBITS[n].id) for n in seen if hidden[n, epoch]}
    return "".join(lines), reflected
