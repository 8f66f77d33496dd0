import gzip
import math
import re
import shutil
import subprocess
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from sigraim.errors import InputError
from sigraim.gnss.broadcast import orbit_from_state
from sigraim.gnss.orbits import Almanac, orbit_positions_m
from sigraim.readers.almanac import read_almanac, read_orbits
from tests.helpers import write
from tests.screening import city

GPS = [orbit for orbit in city.ORBITS if orbit.id[0] == "G"]
GLONASS = [1e-4, 0, 0, 8498.6, -1.179, 0, 0, 19647.5, -1.494, 0, -4, -13877.5, -2.834, 0, 0]


@pytest.mark.parametrize("version", [2.11, 3.04, 4.01])
@pytest.mark.parametrize("saved", [bytes, gzip.compress, lambda b: b.replace(b"\n", b"\r\n")])
def test_every_version_gives_the_orbits_that_were_written(tmp_path, version, saved):
    almanac = read_almanac(write(tmp_path, saved(city.navigation(version, GPS).encode())))
    assert almanac.ids == Almanac(tuple(GPS)).ids
    expected_m = Almanac(tuple(GPS)).positions_m([0, 9000])
    assert almanac.positions_m([0, 9000]) == pytest.approx(expected_m, abs=0.1)


@pytest.mark.parametrize(
    ("version", "kind", "more"),
    [(2.11, "G: GLONASS NAV DATA", []), (3.05, "N", [0] * 4), (4.0, "N", [0] * 4)],
)
def test_glonass_is_in_utc_and_names_its_channel(tmp_path, version, kind, more):
    text = city.navigation_header(version, kind) + city.record("R07", GLONASS + more, version)
    path = write(tmp_path, text)
    assert read_orbits(path).channels == {"R07": -4}
    position_m = read_almanac(path).positions_m([0], start=city.START)[0, 0]
    assert position_m == pytest.approx([8498.6e3, 19647.5e3, -13877.5e3], abs=3e3)


def test_other_records_are_passed_over(tmp_path):
    others = (
        "> STO G01 LNAV\n    2025 03 05 12 00 00 GPUT\n     1.0 2.0\n"
        + "> EPH G30 CNAV\nG30 2025 03 05 12 00 00 of another layout\n     1.0\n"
        + city.record("S23", GLONASS, 4.0)
    )
    text = city.navigation_header(4.0) + others + city.kepler_record(GPS[0], 4.0) + others
    assert read_almanac(write(tmp_path, text + city.navigation(3.04, GPS[1:2]))).ids == (
        "G01",
        "G02",
    )


def test_the_latest_orbit_counts_and_any_bad_health_and_no_stale_satellite(tmp_path):
    later, stale = city.START + timedelta(hours=2), city.START - timedelta(days=200)
    text = city.navigation(orbits=GPS[:3]) + "".join(
        [
            city.kepler_record(replace(GPS[0], eccentricity=0.01), at=later),
            city.kepler_record(GPS[1], health=63, at=city.START - timedelta(hours=2)),
            city.kepler_record(GPS[3], at=stale),
        ]
    )
    orbits = read_almanac(write(tmp_path, text)).orbits
    found = [(orbit.id, orbit.healthy, orbit.eccentricity) for orbit in orbits]
    assert found == [("G01", True, 0.01), ("G02", False, 0), ("G03", True, 0)]


ONE = city.navigation(orbits=GPS[:1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ONE[: ONE.rindex("\n", 0, -200)], ":3: the record of G01 is cut short"),
        (ONE.replace("5.15", "x.15"), ":5: field 4 of this line of G01"),
        (ONE.replace("5.15", "0.15"), ":3: the square root of G01's axis"),
        (ONE.replace("2025 03", "2025 13"), ":3: .*no valid date"),
        (ONE + "rubbish\n", ":11: this line begins no navigation record"),
        (city.navigation_header(3.04), "holds no ephemeris"),
        (city.navigation_header(3.04) + city.record("R01", [0] * 15), "radius of R01"),
        (city.navigation_header(5.0), "RINEX 5.00 is not read"),
        (city.observations(1)[0], "'OBSERVATION DATA'. Give a navigation file"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_a_bad_file_is_named_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=f"case.toml.*{message}"):
        read_almanac(write(tmp_path, text))


@given(st.floats(0, math.tau), st.floats(0, math.tau), st.floats(-8, 8))
def test_a_glonass_orbit_follows_the_equations_of_motion_for_a_day(node, angle, climb_m_s):
    gravity, spin, flattening = 3.986004418e14, 7.292115e-5, 1.5 * 1.08262575e-3 * 6378136.0**2

    def slope(_, state):
        (x, y, z), (vx, vy, _) = state[:3], state[3:]
        radius = math.hypot(x, y, z)
        bulge = flattening / radius**2 * (np.array([1, 1, 3]) - 5 * z**2 / radius**2)
        turning = [spin**2 * x + 2 * spin * vy, spin**2 * y - 2 * spin * vx, 0]
        return [*state[3:], *(turning - gravity / radius**3 * state[:3] * (1 + bulge))]

    first = np.array([math.cos(node), math.sin(node), 0])
    second = np.array([-0.426 * math.sin(node), 0.426 * math.cos(node), math.sqrt(1 - 0.426**2)])
    up = first * math.cos(angle) + second * math.sin(angle)
    ahead = second * math.cos(angle) - first * math.sin(angle)
    position_m = 25.51e6 * up
    velocity_m_s = 3953 * ahead + climb_m_s * up - np.cross([0, 0, spin], position_m)
    times_s = np.array([0, 20_000, 86_400.0])
    state = [*position_m, *velocity_m_s]
    path = solve_ivp(slope, (0, 86_400), state, "DOP853", times_s, rtol=1e-9)
    orbit = orbit_from_state("R01", 1.4e9, position_m, velocity_m_s)
    errors_m = orbit_positions_m([orbit], times_s[None])[0] - path.y[:3].T
    assert np.linalg.norm(errors_m, axis=1).max() < 10e3


def test_raim_takes_a_navigation_file(sigraim, tmp_path):
    sigraim("init", "--example", "logs/city", tmp_path / "city.toml")
    result = sigraim("raim", tmp_path / "city.toml")
    assert result.code == 0
    assert "48 satellites" in result.out


@pytest.mark.skipif(not shutil.which("rnx2rtkp"), reason="RTKLIB is not installed")
@pytest.mark.parametrize(("drive", "systems"), [("tst21_f9p", "CEGR"), ("tst19_m8t", "CG")])
def test_real_orbits_and_clocks_agree_with_rtklib(real_data, tmp_path, drive, systems):
    files = sorted((real_data / "urban" / drive).glob("*.nav.gz"))
    for file in (log := real_data / "urban" / drive / "rover.obs.gz", *files):
        (tmp_path / file.stem).write_bytes(gzip.decompress(file.read_bytes()))
    options = ["-p", "0", "-sys", "G,R,E,C,J", "-x", "4", "-ti", "100", "-o", "fix"]
    command = ["rnx2rtkp", *options, log.stem, *(file.stem for file in files)]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    orbits = [orbit for file in files for orbit in read_orbits(file).orbits]
    # RTKLIB numbers all satellites in one row.
    counts = {"G": 32, "R": 27, "E": 36, "J": 10, "C": 63}
    names = [f"{system}{n + 1:02}" for system, count in counts.items() for n in range(count)]
    line = r"4 (\S+ \S+) sat= *(\d+) rs= *(\S+) +(\S+) +(\S+) dts= *(\S+)"
    errors_m = {}
    for date, number, *figures in re.findall(line, (tmp_path / "fix.trace").read_text()):
        *position_m, clock_ns = map(float, figures)
        if any(position_m):
            at = datetime.strptime(date, "%Y/%m/%d %H:%M:%S.%f")
            gps_s, name = (at - datetime(1980, 1, 6)).total_seconds(), names[int(number) - 1]
            own = [orbit for orbit in orbits if orbit.id == name]
            orbit = min(own, key=lambda orbit: abs(orbit.applicable_s - gps_s))
            ours_m = orbit_positions_m([orbit], np.array([[gps_s - orbit.applicable_s]]))[0, 0]
            errors_m[name] = max(errors_m.get(name, 0), math.dist(ours_m, position_m))
            assert orbit.clock_s == pytest.approx(1e-9 * clock_ns, abs=2e-6)
    assert {name[0] for name in errors_m} == set(systems)
    assert drive == "tst21_f9p" or {"C01", "C02", "C03"} <= errors_m.keys()  # Geostationary.
    print({s: round(max(e for n, e in errors_m.items() if n[0] == s)) for s in systems})
    assert max(errors_m.values()) < 3e3
