import math

import numpy as np
import pytest

from sigraim.errors import InputError
from sigraim.tracking.fusion.file.bearings import read_bearings

HEADER = "time,vehicle,east,north,up,heading,pitch,roll,bearing,elevation\n"
ROWS = "11.5,b,1,2,3,4,5,6,7.5,8\n10,a,1,2,3,90,0,0,10,-5\n10,a,1,2,3,90,0,0,350,-6\n"
EXPECTED = [
    (0, "a", (1, 2, 3, 90, 0, 0), [[10, -5], [350, -6]]),
    (1.5, "b", (1, 2, 3, 4, 5, 6), [[7.5, 8]]),
]


@pytest.fixture
def read(tmp_path):
    def run(text, encoding="utf-8", vehicles=()):
        (tmp_path / "log.csv").write_bytes(text.encode(encoding))
        return read_bearings(tmp_path / "log.csv", vehicles)

    return run


def plain(frames):
    return [(f.time_s, f.vehicle, f.pose.numbers, f.angles_deg.tolist()) for f in frames]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (HEADER + ROWS, "utf-8"),
        (HEADER + ROWS.replace("a,1,2,3,90,0,0,350", "A,1,2,3,90,0,0,350"), "utf-8"),
        ("Flight 3\n\n" + HEADER.upper() + ROWS, "utf-8-sig"),
        ((HEADER + ROWS).replace(",", ";").replace(".", ",").replace("\n", "\r\n"), "utf-16"),
        (HEADER + ROWS.replace("11.5,", "12:00:11.5,").replace("10,a", "12:00:10,a"), "utf-8"),
        ("t,node,x,y,z,yaw,pitch,roll,azimuth,elevation\n" + ROWS, "utf-8"),
    ],
)
def test_rows_become_frames_however_saved(read, text, encoding):
    frames, notes = read(text, encoding)
    assert (plain(frames), notes) == (EXPECTED, [])


def test_units_are_converted_and_missing_turns_are_reported(read):
    header = "Time (ms),vehicle,East (km),north,up,Bearing (rad),elevation [deg]\n"
    frames, notes = read(header + f"0,a,1.5,0,0,{math.pi},2\n500,a,1.5,0,0,1,2\n")
    assert (frames[1].time_s, frames[1].pose.east_m) == (0.5, 1500)
    assert frames[0].angles_deg == pytest.approx(np.array([[180, 2]]))
    assert "no column for heading, pitch, roll" in notes[0]


def test_repeated_rows_count_once(read):
    frames, notes = read(HEADER + ROWS + ROWS)
    assert plain(frames) == EXPECTED
    assert "left out 3" in notes[0]


def test_a_blank_elevation_is_not_measured_but_a_cut_row_is_refused(read):
    frames, _ = read(HEADER + ROWS + 2 * "12,a,1,2,3,0,0,0,15,\n")
    assert [frame.without_elevation for frame in frames] == [0, 0, 1]
    with pytest.raises(InputError, match=":5: elevation: a number is missing"):
        read(HEADER + ROWS + "12,a,1,2,3,0,0,0,1")
    with pytest.raises(InputError, match=":5: the sensor is 80 deg from level"):
        read(HEADER + ROWS + "12,a,1,2,3,0,-80,0,15,\n")


@pytest.mark.parametrize(
    ("text", "vehicles", "note"),
    [
        (HEADER.replace("elevation", "el") + ROWS, (), "columns that are not used: el"),
        (HEADER + ROWS, ("a", "b", "c"), "no observation by c"),
        (HEADER + "0,a,1,2,3,0,0,0,15,0\n", (), "every elevation is 0"),
    ],
)
def test_what_is_passed_over_is_said(read, text, vehicles, note):
    (only_note,) = read(text, vehicles=vehicles)[1]
    assert note in only_note


def test_every_bad_row_is_named(read):
    bad = "1,a,x,2,3,4,5,6,7,8\n1,,1,2,3,4,5,6,7,8\n1,a,1,2,3,4,5,6,7,91\n1,a,1,2,3,4,5,6,,8\n"
    with pytest.raises(InputError) as caught:
        read(HEADER + ROWS + bad + "1,c,1,2,3,4,5,6,7,8\n", vehicles=["a", "b"])
    places = [(problem.line, problem.key) for problem in caught.value.problems]
    assert places == [(5, "east"), (6, "vehicle"), (7, "elevation"), (8, "bearing"), (9, "vehicle")]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("bearing", "angle", "no column 'bearing'"),
        ("heading", "headng", "one named 'headng'"),
        ("pitch", "pitch_rad", "one named 'pitch_rad'"),
        ("elevation", "elev", "one named 'elev'"),
        ("up", "level", "no column 'up'"),
        ("up", "up (ft)", "unit of 'up \\(ft\\)'"),
        ("east,north", "lon,lat", "Project latitude"),
    ],
)
def test_a_doubtful_header_is_refused(read, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(HEADER.replace(old, new) + ROWS)
