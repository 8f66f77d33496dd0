"""A forecast says which almanac and which days it is for."""

import math
from pathlib import Path

import pytest

CONFIGS = Path(__file__).parents[2] / "configs/position"
AIRPORT = CONFIGS / "airport.toml"


def yuma(tmp_path, week, turns=0):
    path = tmp_path / f"{turns}.alm"
    path.write_text(
        "".join(
            f"ID: {n + 1}\nHealth: 0\nEccentricity: 0.001\nTime of Applicability(s): 86418\n"
            f"Orbital Inclination(rad): 0.96\nRate of Right Ascen(r/s): -8e-9\nSQRT(A): 5153.6\n"
            f"Right Ascen at Week(rad): {n % 6 + 2 * math.pi * turns}\nArgument of Perigee: 0\n"
            f"Mean Anom(rad): {n / 4}\nweek: {week}\n"
            for n in range(24)
        )
    )
    return path


@pytest.mark.parametrize(
    ("week", "options", "start", "end"),
    [
        (2087, [], "2020-01-06T00:00:00Z", "2020-01-06T02:00:00Z"),
        (39, ["--start=2020-01-08T12:00+01:00"], "2020-01-08T11:00:00Z", "2020-01-08T13:00:00Z"),
    ],
)
def test_the_week_and_the_dates_are_given(sigraim, tmp_path, week, options, start, end):
    # GPS week 2087 began on Sunday 5 January 2020, when GPS time was 18 s ahead of UTC.
    command = ("raim", AIRPORT, "--almanac", yuma(tmp_path, week), "--duration=2h", *options)
    found = sigraim(*command, "--format=json").json()
    assert (found["almanac_week"], found["almanac_time"]) == (2087, "2020-01-06T00:00:00Z")
    assert (found["period_start"], found["period_end"]) == (start, end)
    text = " ".join(sigraim(*command).out.split())
    assert f"week 2087 (2020-01-06). The period is from {start[:10]}" in text


def test_a_ten_bit_week_is_not_dated_in_1980(sigraim, tmp_path):
    command = ("raim", AIRPORT, "--almanac", yuma(tmp_path, 39), "--duration=2h", "--format=json")
    assert sigraim(*command).json()["almanac_week"] in (2087, 2087 + 1024)


def test_an_angle_may_pass_a_whole_turn_but_not_be_in_degrees(sigraim, tmp_path):
    def run(turns):
        return sigraim("raim", AIRPORT, "--almanac", yuma(tmp_path, 39, turns), "--duration=2h")

    assert run(1).out == run(0).out != ""
    assert run(10).code == 2


def test_an_approach_has_25_tests(sigraim):
    found = sigraim("raim", CONFIGS / "lpv-200.toml", "--site=48,4", "--duration=1h")
    assert "25 tests in 150 s" in " ".join(found.out.split())
