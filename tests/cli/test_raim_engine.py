"""`raim --residuals` on status files that behave as RTKLIB's do."""

import re

import numpy as np
import pytest

from sigraim.position import Satellite, monitor_residuals
from sigraim.readers.residuals import read_residuals
from tests.position.helpers import EIGHT, SPEC, design_matrix, position_text
from tests.readers.files.rtklib_lines import pos_line, sat_line

QZSS = Satellite("J03", 195.4, 53.8)
SBAS = Satellite("S29", 170.0, 48.0)


def solved(second, sky=EIGHT, faults_m=None, on_gps_clock="", status=5, **layout):
    """One epoch, with what a least-squares engine leaves of noise and faults."""
    errors_m = np.random.default_rng(second).normal(0, 1, len(sky))
    errors_m += [(faults_m or {}).get(each.id, 0) for each in sky]
    as_solved = [
        Satellite("G99", s.azimuth_deg, s.elevation_deg) if s.id[0] in on_gps_clock else s
        for s in sky
    ]
    design = design_matrix(as_solved)
    residuals_m = errors_m - design @ np.linalg.lstsq(design, errors_m, rcond=None)[0]
    lines = (sat_line(second, *each, **layout) for each in zip(sky, residuals_m, strict=True))
    return pos_line(second, status) + "".join(lines)


@pytest.fixture
def raim(sigraim, tmp_path):
    def run(epochs, *options, output="json"):
        (tmp_path / "p.toml").write_text(position_text("hal = 556", satellites=[], sigma=1))
        (tmp_path / "r.stat").write_text("".join(epochs))
        files = (tmp_path / "p.toml", "--residuals", tmp_path / "r.stat")
        return sigraim("raim", *files, "--format", output, *options)

    return run


def warnings(run):
    return " ".join(run.json()["warnings"])


def test_a_sound_file_of_demo5_passes_in_silence(raim):
    run = raim(map(solved, range(10)))
    assert (run.code, run.json()["warnings"], run.json()["availability"]) == (0, [], 1)


def test_every_file_of_2_4_3_says_that_the_engine_hides_faults(raim):
    run = raim(solved(second, demo5=False) for second in range(10))
    assert re.search("hides large faults.*demo5", warnings(run))
    assert "hides large faults" in run.err


def test_a_pause_of_the_engine_is_an_outage(raim):
    epochs = [solved(second) for second in range(20) if not 5 <= second < 10]
    run = raim(epochs)
    assert (run.code, run.json()["available"], run.json()["availability"]) == (1, False, 0.75)
    assert run.json()["outages"] == [
        {"start_s": 5, "end_s": 9, "epochs": 5, "fewest_satellites": 0, "reason": "no data"}
    ]
    assert re.search("UNAVAILABLE.* 5 missing", " ".join(raim(epochs, output="table").out.split()))


def test_an_epoch_without_a_solution_is_an_outage(raim):
    run = raim(solved(second, status=0 if second == 4 else 5) for second in range(10))
    assert (run.code, [outage["start_s"] for outage in run.json()["outages"]]) == (1, [4])
    assert not run.json()["dropouts"]


def test_a_satellite_that_the_engine_takes_out_is_named(raim):
    without = [each for each in EIGHT if each.id != "G07"]
    run = raim(solved(second, without if 3 <= second < 7 else EIGHT) for second in range(10))
    assert run.json()["dropouts"] == [
        {"satellite": "G07", "start_s": 3, "end_s": 6, "elevation_deg": 85.4}
    ]
    assert "high in the sky: G07 at 85 deg, from 3 s to 6 s" in run.err


@pytest.mark.parametrize(
    ("epochs", "words"),
    [
        ([solved(0), solved(1, status=6, valid=1)], "at 1 s is a PPP solution"),
        ([solved(0, status=4)], "double differences"),
        ([solved(0, status=7)], "unknown status"),
        ([sat_line(0, each, 0.1, phase_m=0.002) for each in EIGHT], "carrier-phase solution"),
        ([solved(0), solved(9), solved(2)], "at 2 s is out of time order"),
        ([solved(0), solved(0)], "repeated"),
        ([solved(0)[:-18], solved(1)], "damaged line"),
        ([pos_line(0), pos_line(1)], "rnx2rtkp -y 2"),
    ],
    ids=range(8),
)
def test_what_cannot_be_tested_is_refused(raim, epochs, words):
    run = raim(epochs)
    assert (run.code, run.out) == (2, "")
    assert words in run.err


def test_a_residual_that_is_marked_invalid_is_still_tested(raim):
    epoch = solved(0, EIGHT[1:], valid=1) + sat_line(0, EIGHT[0], 40) + sat_line(0, SBAS, 0)
    run = raim([epoch])
    assert (run.code, run.json()["alarms"][0]["excluded"]) == (1, "G01")
    assert "marked G01 as invalid" in warnings(run)


@pytest.mark.parametrize(("residual_m", "warned"), [(0, False), (30, True)])
def test_residuals_on_other_frequencies_are_not_passed_in_silence(raim, residual_m, warned):
    run = raim([solved(0), sat_line(0, EIGHT[0], residual_m, frequency=2)])
    assert ("Only frequency 1" in warnings(run)) == warned


@pytest.mark.parametrize(
    ("lone", "demo5"), [(QZSS, False), (QZSS, True), (SBAS, False), (SBAS, True)]
)
def test_a_fault_on_the_gps_clock_of_the_engine_alarms(raim, lone, demo5):
    sky = [*EIGHT, Satellite("I02", 250, 20), Satellite("I03", 280, 45), lone]
    run = raim(solved(t, sky, {lone.id: 25}, on_gps_clock="JS", demo5=demo5) for t in range(3))
    assert run.json()["alarms"] == [{"start_s": 0, "end_s": 2, "epochs": 3, "excluded": lone.id}]
    assert (run.json()["shared_clocks"], run.json()["unmonitored"]) == ([f"G{lone.id[0]}"], [])


def test_demo5_gives_qzss_a_clock_of_its_own(raim):
    run = raim(solved(second, [*EIGHT, QZSS], {"J03": 25}) for second in range(3))
    assert (run.code, run.json()["shared_clocks"], run.json()["unmonitored"]) == (0, [], ["J03"])


def test_other_clocks_than_the_engines_can_be_set_but_are_warned_of(tmp_path):
    (tmp_path / "r.stat").write_text(solved(0, [*EIGHT, QZSS], {"J03": 250}, on_gps_clock="J"))
    result = monitor_residuals(SPEC, read_residuals(tmp_path / "r.stat"), shared_clocks=[])
    assert not result.alarms
    assert "The engine's shared clocks are GJ, and the test's are none" in result.warnings[0]


@pytest.mark.parametrize("option", [("--exclude", "G01"), ("--mask", "20")])
def test_leaving_out_what_the_engine_used_is_warned_of(raim, option):
    run = raim([solved(0, faults_m={"G01": 50})], *option)
    assert "The engine used G01 where the test did not" in warnings(run)


def test_a_table_in_radians_is_refused(raim):
    rows = (
        f"0,{s.id},{np.radians(s.azimuth_deg)},{np.radians(s.elevation_deg)},1\n" for s in EIGHT
    )
    assert "look like radians" in raim(["time,sat,az,el,res\n", *rows]).err
