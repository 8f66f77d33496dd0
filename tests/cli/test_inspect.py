import csv
import gzip
import io
import json
import subprocess
import sys

import pytest

from tests.readers.writers import make_sky, nmea, rinex3

SKY = [{("G01", "1C"): value, ("E21", "5Q"): 30} for value in (40, 42, 44, 46)]


@pytest.fixture
def log(tmp_path):
    (tmp_path / "log").write_bytes(rinex3(SKY, [0, 1, 2, 9]) + b"noise\n")
    return tmp_path / "log"


def test_json(sigraim, log):
    result = sigraim("inspect", log, "--format", "json")
    found = result.json()
    assert (result.code, found["schema"], found["format"], found["epochs"]) == (0, 1, "rinex", 4)
    assert found["series"][1] == {
        "satellite": "G01",
        "signal": "1C",
        "count": 4,
        "start_s": 0,
        "end_s": 9,
        "rate_hz": 1,
        "gaps": 1,
        "lock_losses": 0,
        "mean": 43,
        "std": pytest.approx((20 / 3) ** 0.5),
        "min": 40,
        "max": 46,
        "correlation": None,
        "correlation_time_s": None,
    }
    assert found["skipped"] == {"damaged line": 1}
    assert "skipped: damaged line (1)." in result.err


def test_table_and_csv(sigraim, log):
    lines = sigraim("inspect", log).out.splitlines()
    assert "RINEX, 4 epochs over 9 s, 2 series of C/N0 in dB-Hz" in lines
    assert ["G01", "1C", "4", "1", "1", "0", "43.00", "2.58", "-", "-"] in map(str.split, lines)
    rows = list(csv.DictReader(io.StringIO(sigraim("inspect", log, "--format", "csv").out)))
    assert [(row["satellite"], row["mean"]) for row in rows] == [("E21", "30.0"), ("G01", "43.0")]


def test_options_for_a_table_of_correlators(sigraim, log):
    log.write_text("0 5 8 3\n1 4 8 4\n")
    columns = ("--early", 2, "--prompt", 3, "--late", 4, "--spacing", "1 chip")
    found = sigraim(
        "inspect", log, *columns, "--rate", "1kHz", "--metric", "DLLout", "--format", "json"
    ).json()
    (series,) = found["series"]
    assert (found["metric"], series["rate_hz"], series["max"]) == ("dll", 1000, 0.125)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("--rate", "0"),
        ("--rate", "1 m"),
        ("--rate", "1e9"),
        ("--metric", "snr"),
        ("--spacing", "2"),
    ],
)
def test_bad_options_are_named(sigraim, log, option, value):
    result = sigraim("inspect", log, option, value)
    assert (result.code, result.out) == (2, "")
    assert result.err.startswith(option)


def test_missing_file_and_folder(sigraim, tmp_path):
    for path, cause in ((tmp_path / "absent", "cannot read it"), (tmp_path, "holds no file")):
        result = sigraim("inspect", path)
        assert result.code == 2
        assert f"{path}: {cause}" in result.err


def test_names_from_a_table_stay_text(sigraim, log):
    log.write_text("time,sat,cn0\n0,=1+1\x1b[2J,40\n")
    assert "\x1b" not in sigraim("inspect", log).out
    assert sigraim("inspect", log, "--format", "csv").out.splitlines()[1].startswith("'=1+1")


def test_standard_input():
    command = [sys.executable, "-m", "sigraim", "inspect", "-", "--format", "json"]
    content = gzip.compress(nmea(make_sky(7)))
    found = json.loads(
        subprocess.run(command, input=content, capture_output=True, check=True).stdout
    )
    assert (found["format"], found["epochs"], len(found["series"])) == ("nmea", 7, 21)


def test_signals_start_time_and_steps(sigraim, log):
    log.write_bytes(rinex3(SKY * 3, [0, 1, 2, 3, 4, 5, -94, -93, -92, -91, -90, -89]))
    found = sigraim("inspect", log, "--signals", "G*,J*", "--format", "json").json()
    assert [series["satellite"] for series in found["series"]] == ["G01"]
    assert found["start_time"] == "2021-03-20T23:59:40Z"
    assert found["clock_steps"] == [{"time_s": 6, "step_s": -100, "is_gap": False}]
    assert len(found["warnings"]) == len(found["notes"]) == 2
    assert sigraim("inspect", log, "--signals", "J*").code == 2


def test_the_widest_figures_fit_80_columns(sigraim, log):
    values = (f"{i * 30},{-1e-5 * (3 + i // 40 % 2 + i % 3 / 9)}\n" for i in range(1200))
    log.write_text("time,dll\n" + "".join(values))
    lines = sigraim("inspect", log).out.splitlines()
    (header,) = (line for line in lines if line.startswith("satellite"))
    assert header.endswith("corr s")
    assert len(header) <= 80
