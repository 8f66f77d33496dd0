import csv
import io
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import tomli

from sigraim.tracking.fusion.api import load_locate
from sigraim.tracking.fusion.file.keys import LocateFile

CONFIGS = Path(__file__).parents[2] / "configs" / "locate"
RECORDED = CONFIGS / "recorded.toml"
SMALL = """kind = "locate"
[sensor]
noise = "1 deg"
cutoff = "1 km"
[filter]
particles = 300
[network]
links = "ring"
[simulation]
duration = "6 s"
rate = "1 Hz"
[sources]
positions = [[200, 300, 0]]
[[vehicle]]
waypoints = [[0, 0], [100, 0]]
speed = "36 km/h"
[[vehicle]]
name = "=mast"
waypoints = [[600, 100]]
"""


@pytest.fixture
def file(tmp_path):
    def write(old="", new=""):
        assert old in SMALL
        (tmp_path / "hunt.toml").write_text(SMALL.replace(old, new))
        return tmp_path / "hunt.toml"

    return write


def test_json_has_one_entry_per_node_and_mode_and_repeats(sigraim, file):
    run = sigraim("locate", file(), "--format", "json")
    assert (run.code, run.err, run.json()["schema"]) == (0, "", 1)
    solutions = run.json()["solutions"]
    assert [(s["mode"], s["node"], s["sources"], s["bytes_sent"] > 0) for s in solutions] == [
        ("centralised", "all", 1, True),
        ("decentralised", "1", 1, True),
        ("decentralised", "=mast", 1, True),
        ("standalone", "1", 1, False),
        ("standalone", "=mast", 1, False),
    ]
    linked, alone = solutions[2], solutions[4]
    error_m = np.linalg.norm(np.subtract(linked["tracks"][0]["position_m"], [200, 300, 0]))
    assert linked["rmse_m"] == pytest.approx(error_m)
    assert error_m < 20
    assert linked["kl"] < alone["kl"]
    assert linked["entropy"] < alone["entropy"]
    assert sigraim("locate", file(), "--format", "json").out == run.out
    other = sigraim("locate", file(), "--format", "json", "--seed", "1")
    assert other.json()["solutions"] != solutions


def test_recorded_bearings_find_the_jammer(sigraim):
    result = sigraim("locate", RECORDED, "--format", "json").json()
    assert (result["simulated"], result["observations"]) == (False, 24)
    for solution in result["solutions"][:4]:
        (track,) = solution["tracks"]
        error_m = np.linalg.norm(np.subtract(track["position_m"], [420, 610, 5]))
        assert error_m < track["radius_95_m"] < 60
        assert solution["rmse_m"] is None


@pytest.mark.parametrize("dropped", [["elevation"], ["up", "pitch", "roll", "elevation"]])
def test_bearings_without_elevations_give_a_fix_on_the_ground(sigraim, tmp_path, dropped):
    rows = list(csv.reader(io.StringIO((CONFIGS / "recorded.csv").read_text())))
    kept = [place for place, name in enumerate(rows[0]) if name not in dropped]
    log = tmp_path / "bearings.csv"
    log.write_text("".join(",".join(row[place] for place in kept) + "\n" for row in rows))
    run = sigraim("locate", RECORDED, "--observations", log, "--format", "json")
    assert (run.code, run.json()["on_ground"], run.json()["located"]) == (0, True, 1)
    assert "24 of the observations have no elevation" in run.err
    for solution in run.json()["solutions"][:4]:
        (track,) = solution["tracks"]
        assert np.hypot(*np.subtract(track["position_m"][:2], [420, 610])) < track["radius_95_m"]
        assert track["radius_95_m"] < 60
    table = sigraim("locate", RECORDED, "--observations", log).out
    assert table.startswith("LOCATED: 1 source on the ground")
    assert "Std up" not in table


@pytest.mark.parametrize(
    ("third_place", "is_doubtful"),
    [(None, True), ((1, 1), True), ((900, 900), True), ((450, 1000), False)],
    ids=["two stations", "a third beside the first", "a third opposite it", "a third elsewhere"],
)
def test_a_fix_from_two_lines_of_bearing_is_doubtful(sigraim, tmp_path, third_place, is_doubtful):
    places = {"a": (0, 0), "b": (1000, 0), "c": third_place}
    rows = [
        f"{time},{name},{place[0]},{place[1]},{np.degrees(np.arctan2(*(500 - np.array(place))))}"
        for time in range(6)
        for name, place in places.items()
        if place
    ]
    (tmp_path / "b.csv").write_text("\n".join(["time,vehicle,east,north,bearing", *rows]))
    text = 'kind = "locate"\nobservations = "b.csv"\n[sensor]\nnoise = 1\ncutoff = 2000\n'
    (tmp_path / "b.toml").write_text(text)
    fields = sigraim("locate", tmp_path / "b.toml", "--format", "json").json()
    assert fields["located"] == 1
    assert any("two lines of bearing" in each for each in fields["warnings"]) == is_doubtful


@pytest.mark.parametrize(
    ("old", "new", "headline"),
    [
        ("", "", "LOCATED: 1 source, to within"),
        ('"1 km"', '"10 m"', "NOT LOCATED: no track"),
        ('"36 km/h"', '"36 km/h"\nfails_at = 0', "NOT LOCATED: 1 source with a direction"),
    ],
)
def test_the_headline_says_whether_there_is_a_fix(sigraim, file, old, new, headline):
    assert sigraim("locate", file(old, new)).out.startswith(headline)


def test_a_network_in_two_parts_is_named(sigraim, file):
    path = file('"ring"', '[["1", "=mast"], ["3", "4"]]')
    path.write_text(path.read_text() + 2 * "[[vehicle]]\nwaypoints = [[0, 600]]\n")
    assert "no path from 1 to: 3, 4" in sigraim("locate", path).err


def test_tables_stay_whole_in_80_columns(sigraim, file, monkeypatch):
    path = file('"=mast"', '"harbour office mast"')
    text = path.read_text().replace("[200, 300,", "[500200, 6000300,")
    text = text.replace("[[0, 0], [100, 0]]", "[[500000, 6000000], [500100, 6000000]]")
    path.write_text(text.replace("[600, 100]", "[500600, 6000100]"))
    monkeypatch.chdir(path.parent)  # A long path is never split.
    lines = sigraim("locate", path.name).out.splitlines()
    assert max(map(len, lines)) <= 80
    assert len([line for line in lines if line.startswith("--")]) == 2


def test_table_csv_and_plot(sigraim, file, tmp_path):
    pytest.importorskip("matplotlib")
    plot = tmp_path / "map.svg"
    run = sigraim("locate", file(), "--plot", plot)
    assert "(simulated)" in run.out
    assert "1 source at decentralised node 1" in run.out
    assert all(label in plot.read_text() for label in ("north (m)", "KL divergence", "entropy"))
    assert "--force" in sigraim("locate", file(), "--plot", plot).err
    rows = list(csv.DictReader(io.StringIO(sigraim("locate", file(), "--format", "csv").out)))
    assert [row["node"] for row in rows[:3]] == ["all", "1", "'=mast"]


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ('"1 km"', '"10 m"', "No source came into view"),
        ('"ring"', "[]", "no link for: 1, =mast"),
        ('"ring"', '"ring"\nloss = 1', "a direction but no usable range"),
        ("particles = 300", "confirm = 50", "lower filter.confirm"),
        ("particles = 300", 'weights = "Paper"', "count common information twice"),
    ],
)
def test_doubtful_results_come_with_a_warning(sigraim, file, old, new, warning):
    run = sigraim("locate", file(old, new), "--format", "json")
    assert run.code == 0
    assert warning in run.err
    assert any(warning in sentence for sentence in run.json()["warnings"])


def test_sources_that_line_up_come_with_a_warning(sigraim, file):
    path = file("[[200, 300, 0]]", "[[200, 300, 0], [0, 402, 0]]")
    run = sigraim("locate", path, "--format", "json")
    assert run.json()["crowded"]
    assert "Sources line up" in run.err


def test_a_failed_vehicle_is_marked_and_not_shown(sigraim, file):
    out = sigraim("locate", file('"36 km/h"', '"36 km/h"\nfails_at = "2 s"')).out
    assert "1 (failed)" in out
    assert "at decentralised node =mast" in out


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"locate"', '"drift"', "sigraim drift"),
        ('"1 deg"', "0", ":3: sensor.noise: must be from 0.001 to 30 deg"),
        ("particles", "particels", 'Did you mean "particles"'),
        ("particles = 300", "particles = 1e9", ":6: filter.particles"),
        ('"ring"', '[["1", "mast"]]', 'no vehicle is "mast"'),
        ('"ring"', "[[1, 1]]", "linked to itself"),
        ('"ring"', '"ring"\nloss = 30', "network.loss: must be from 0 to 1"),
        ('"=mast"', "1", "two vehicles are named"),
        ("[[200, 300, 0]]", "[[200, 300]]", "[east, north, up]"),
        ('speed = "36 km/h"', "", "A route needs a speed"),
        ('"6 s"', '"100 d"', "simulation.duration: gives 17,280,000 frames"),
        ('[simulation]\nduration = "6 s"\nrate = "1 Hz"', "", "simulation: is missing"),
        ("[sensor]", 'observations = "x.csv"\n[sensor]', "not both"),
    ],
)
def test_bad_files_are_explained(sigraim, file, old, new, message):
    run = sigraim("locate", file(old, new))
    assert (run.code, run.out) == (2, "")
    assert message in run.err


def test_the_option_replaces_the_files_observations(sigraim, tmp_path):
    log = tmp_path / "other.csv"
    log.write_text((CONFIGS / "recorded.csv").read_text().replace("3,tower,1100", "3,tower,11OO"))
    run = sigraim("locate", RECORDED, "--observations", log)
    assert run.code == 2
    assert "other.csv:12: east" in run.err


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.toml")), ids=lambda path: path.name)
def test_shipped_files_load_and_fit_the_schema(path):
    jsonschema.validate(tomli.loads(path.read_text()), LocateFile.model_json_schema())
    assert len(load_locate(path).vehicles) >= 2
