"""Expected positions are from Orekit 13.1: its own parsers, then propagateInEcef."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sigraim.errors import InputError
from sigraim.readers.almanac import read_almanac
from tests.position.helpers import sem_text, yuma_text

# G01, G17 and G30, at 0, 30000 and 200000 s from the time of applicability.
OREKIT_M = [
    [
        [-16639083.116, 17939234.946, 10265910.309],
        [1455666.81, -15966330.761, -21195955.801],
        [-4741865.377, -15369860.325, -21163275.326],
    ],
    [
        [4912609.706, -15513970.22, -21326544.97],
        [18166527.11, 18603612.955, 2548272.162],
        [17736179.895, 16558296.044, 9641662.54],
    ],
    [
        [18339516.948, 18782584.635, -6235850.209],
        [-17053611.548, 8333092.671, -19330127.751],
        [-18624310.364, 12772690.02, -14553173.589],
    ],
]
START = datetime(2020, 1, 5, 6, tzinfo=UTC)
G01_AT_START_M = [14604134.539, -19964612.759, -9654474.89]


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("almanac") / "a.alm"

    def read(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return read_almanac(path)

    return read


@pytest.mark.parametrize("write", [yuma_text, sem_text])
@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (str, "utf-8"),
        (lambda text: text.replace("\n", " \r\n"), "utf-16"),
        (lambda text: text.lower().replace(".", ","), "utf-8-sig"),
        (lambda text: text.replace("E-", "D-").replace("\n\n", "\n"), "utf-8"),
    ],
)
def test_positions_agree_with_orekit(load, write, change, encoding):
    almanac = load(change(write()), encoding)
    positions_m = almanac.positions_m([0, 30_000, 200_000])[[0, 16, 29]]
    assert positions_m == pytest.approx(np.array(OREKIT_M), rel=0, abs=2e-3)
    assert [orbit.id for orbit in almanac.orbits if not orbit.healthy] == ["G04"]


@pytest.mark.parametrize(
    ("name", "unhealthy", "expected_m"),
    [
        ("gps_2020.yuma", ["G04"], [14749233.226, -1534833.39, 21845325.644]),
        ("gps_week862.sem", ["G13", "G32"], [13801705.981, -22545729.135, -495849.656]),
    ],
)
def test_real_almanacs(real_data, name, unhealthy, expected_m):
    almanac = read_almanac(real_data / "almanac" / name)
    assert len(almanac.orbits) == 31
    assert [orbit.id for orbit in almanac.orbits if not orbit.healthy] == unhealthy
    assert almanac.positions_m(30_000)[0, 0] == pytest.approx(expected_m, rel=0, abs=2e-3)


@pytest.mark.parametrize(
    ("week", "start"),
    [
        (38, START),
        (2086, START),
        (38, START.astimezone(timezone(timedelta(hours=9)))),
        (38, START.replace(tzinfo=None)),
        # GPS time was 13 s ahead of UTC in 2000, and 18 s in 2020.
        (38, START - timedelta(weeks=1024, seconds=-5)),
    ],
)
def test_the_start_settles_the_rollover(load, week, start):
    position_m = load(yuma_text(week)).positions_m(0, start)[0, 0]
    assert position_m == pytest.approx(G01_AT_START_M, rel=0, abs=2e-3)


def test_records_on_both_sides_of_a_rollover(load):
    older, newer = yuma_text(1023, 589_824).split("\n\n"), yuma_text(0, 61_440).split("\n\n")
    almanac = load(f"{older[0]}\n{newer[1]}")
    assert almanac.ages_s().tolist() == [604_800 - 589_824 + 61_440, 0]
    assert almanac.ages_s(datetime(2019, 4, 7)).tolist() == [14_976 + 18, -61_440 + 18]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("time,cn0\n1,44\n", "not a YUMA or SEM"),
        (yuma_text().replace("Health:                     063\n", ""), ':47: .*no "Health"'),
        (yuma_text().replace("063", "bad"), ':48: "bad" is not a number'),
        (yuma_text().replace("063", "nan"), ":48: "),
        (yuma_text().replace("063", "0.4"), "whole number"),
        (yuma_text().replace("   02\n", "   01\n"), ":17: satellite G01 is listed twice"),
        (yuma_text().replace("   02\n", "   75\n"), "PRN 75"),
        (yuma_text().replace("ID:                         02\n", ""), ':17: "Health" needs'),
        (yuma_text().replace("1.00000000000000E-03", "1.5"), ":2: the eccentricity of G01"),
        (yuma_text().replace("9.41000000000000E-01", "55"), "inclination"),
        (yuma_text().replace("5.15351", "5.44060"), "one constellation"),
        (yuma_text(862).rstrip()[:-1], "of week 86,"),
        (sem_text().replace("30  MADE", "31  MADE"), ":1: .*31 records, but 30"),
        (sem_text().replace("\n41\n0\n", "\n41\n"), r":6: .*1 number\(s\) here, not 3"),
        (sem_text()[:-6], "ends within a record"),
        ("0 NONE\n38 503808\n", "no satellite"),
    ],
    ids=lambda value: value[:20] if len(value) < 60 else "",
)
def test_malformed(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@given(
    st.sampled_from([yuma_text, sem_text]),
    st.integers(0, 40),
    st.text("0123456789.-E :x", max_size=8),
)
def test_a_damaged_line_gives_an_error_or_finite_orbits(load, write, number, junk):
    lines = write(count=5).split("\n")
    lines[number] = lines[number][:-4] + junk
    try:
        almanac = load("\n".join(lines))
    except InputError as error:
        assert error.problems[0].path  # noqa: PT017
    else:
        assert np.isfinite(almanac.positions_m(1000)).all()


def almanac_of(tmp_path, *groups):
    """Each group is some numbers, with their SQRT(A) and eccentricity."""
    template = yuma_text(count=1, unhealthy=())
    records = [
        template.replace(f"{'ID:':28}01", f"ID: {prn}")
        .replace("5.15351000000000E+03", str(size))
        .replace("1.00000000000000E-03", str(eccentricity))
        for prns, size, eccentricity in groups
        for prn in prns
    ]
    (tmp_path / "a.alm").write_text("\n".join(records))
    return read_almanac(tmp_path / "a.alm")


@pytest.mark.parametrize(
    ("groups", "names"),
    [
        ([([1, 40], 5153.6, 0), ([193, 199], 6493.4, 0.07)], "G01 G40 J01 J07"),
        ([([1], 5153.6, 0), ([38, 70], 5050.7, 0), ([75, 98], 5440.6, 0)], "E01 E24 G01 R01 R33"),
        ([([174, 195], 5282.6, 0), ([180, 199], 6493.4, 0)], "C01 C07 C22 C26"),
        ([([1, 36], 5440.6, 0), ([14], 5289.4, 0.16)], "E01 E14 E36"),
        ([([1, 24], 5050.7, 0)], "R01 R24"),
        ([([1, 2, 59], 6493.4, 0), ([19, 46], 5282.6, 0)], "C01 C02 C19 C46 C59"),
    ],
)
def test_number_and_orbit_tell_the_constellation(tmp_path, groups, names):
    assert " ".join(almanac_of(tmp_path, *groups).ids) == names


@pytest.mark.parametrize(
    "groups",
    [[([75], 5153.6, 0)], [([1, 2], 5440.6, 0), ([3], 5153.6, 0)], [([131], 6493.4, 0)]],
)
def test_a_number_that_does_not_fit_its_orbit_is_refused(tmp_path, groups):
    with pytest.raises(InputError, match=r"a.alm:\d+: PRN \d+ with this orbit fits no"):
        almanac_of(tmp_path, *groups)


def test_the_galileo_almanac_of_maast(real_data):
    almanac = read_almanac(real_data / "almanac" / "galileo_24.yuma")
    assert almanac.ids == tuple(f"E{number:02d}" for number in range(1, 25))


GALILEO_XML = """<?xml version="1.0" encoding="UTF-8"?>
<signalData><header><GAL-header><issueDate>2020-01-06T09:59:59.0Z</issueDate></GAL-header></header>
<body><Almanacs><svAlmanac><SVID>07</SVID><almanac>
<aSqRoot>0.5</aSqRoot><ecc>0</ecc><deltai>-0.05</deltai><omega0>0.5</omega0><omegaDot>0</omegaDot>
<w>0.125</w><m0>0.375</m0><af0>0</af0><af1>0</af1><iod>1</iod><t0a>0</t0a><wna>3</wna></almanac>
<svFNavSignalStatus><statusE5a>0</statusE5a></svFNavSignalStatus>
<svINavSignalStatus><statusE5b>0</statusE5b><statusE1B>0</statusE1B></svINavSignalStatus>
</svAlmanac></Almanacs></body></signalData>"""


def test_galileo_xml(tmp_path):
    (tmp_path / "a.xml").write_text(GALILEO_XML)
    almanac = read_almanac(tmp_path / "a.xml")
    (orbit,) = almanac.orbits
    assert (orbit.id, orbit.week, orbit.healthy) == ("E07", 2087, True)
    # A quarter turn past a node at 90 degrees east, on an orbit inclined by 56 - 9 degrees.
    radius_m, tilt = (29.6e6**0.5 + 0.5) ** 2, np.radians(47)
    expected_m = [-radius_m * np.cos(tilt), 0, radius_m * np.sin(tilt)]
    assert almanac.positions_m(0)[0, 0] == pytest.approx(expected_m, abs=1)
    (tmp_path / "a.xml").write_text(GALILEO_XML.replace("<statusE5a>0", "<statusE5a>3"))
    assert not read_almanac(tmp_path / "a.xml").orbits[0].healthy


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<statusE1B>0</statusE1B>", "", "no number in <statusE1B>"),
        ("<m0>0.375", "<m0>nan", "no number in <m0>"),
        ("2020-01-06", "2020-13-06", "issueDate"),
        ("</signalData>", "", "not valid XML"),
        ("<signalData>", "<!DOCTYPE a><signalData>", "DOCTYPE"),
    ],
)
def test_malformed_galileo_xml(tmp_path, old, new, message):
    (tmp_path / "a.xml").write_text(GALILEO_XML.replace(old, new))
    with pytest.raises(InputError, match=f"a.xml: .*{message}"):
        read_almanac(tmp_path / "a.xml")
