import csv
import gzip
import re
from pathlib import Path

import numpy as np
import pytest

from tests.readers.files.rtklib_lines import clk_line

CONFIGS = Path(__file__).parents[2] / "configs" / "drift"
CLOCK = CONFIGS / "clock.toml"


def copy(tmp_path, name, *edits):
    text = (CONFIGS / f"{name}.toml").read_text()
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    path = tmp_path / f"{name}.toml"
    path.write_text(text)
    return path


@pytest.fixture
def scenario(tmp_path):
    edits = ("= 2000", "= 100"), ("= 1000", "= 30"), ("= 500", "= 20")
    return copy(tmp_path, "bearings", *edits)


@pytest.fixture
def quick_clock(tmp_path):
    return copy(tmp_path, "clock", ("1e-2", "0.1"), ('"10 min"', '"4 min"'))


def clock_csv(tmp_path, pull=0.0, epochs=500):
    rng, time_s = np.random.default_rng(0), np.arange(epochs)
    bias = np.cumsum(88 + 0.3 * rng.standard_normal(epochs)) + rng.standard_normal(epochs)
    bias += pull * np.maximum(time_s - 350, 0) ** 2 / 2
    path = tmp_path / "clock.csv"
    np.savetxt(path, np.c_[time_s + 9000, bias], delimiter=",", header="time,bias_ns", comments="")
    return path


def test_a_scenario_repeats_and_agrees_across_formats(sigraim, scenario):
    first = sigraim("drift", scenario, "--format", "json")
    assert first.code == 0
    assert first.out != sigraim("drift", scenario, "--format", "json", "--seed", 1).out
    row = next(csv.DictReader(sigraim("drift", scenario, "--format", "csv").out.splitlines()))
    ell = first.json()["statistics"][0]
    assert (row["statistic"], float(row["delay_s"])) == ("ell", ell["changes"][0]["delay_s"])


def test_a_scenario_prints_warns_of_lost_tracks_and_plots(sigraim, scenario, tmp_path):
    pytest.importorskip("matplotlib")
    plot = tmp_path / "roc.svg"
    result = sigraim("drift", scenario, "--plot", plot)
    assert "r = 20" in result.out
    assert "never alarms" in result.out
    assert "time between false alarms" in plot.read_text()
    assert sigraim("drift", scenario, "--plot", plot).code == 2


def test_the_chebyshev_rule_is_shown_to_break_the_budget(sigraim, tmp_path):
    edits = (
        ("calibration_runs = 4000", 'calibration_runs = 100\nrule = "chebyshev"'),
        ("2000", "50"),
    )
    result = sigraim("drift", copy(tmp_path, "linear", *edits), "--strict", "--format", "json")
    assert result.code == 1
    assert "Over the false-alarm budget" in result.json()["warnings"][0]


def test_a_log_alarms_only_when_pulled(sigraim, quick_clock, tmp_path):
    quiet = sigraim("drift", quick_clock, clock_csv(tmp_path))
    assert (quiet.code, quiet.out.splitlines()[0]) == (0, "NO ALARM: 200 s monitored.")
    pulled = sigraim("drift", quick_clock, clock_csv(tmp_path, 0.1), "--format", "json")
    (alarm,) = pulled.json()["alarms"]
    assert (pulled.code, pulled.json()["epochs"], alarm["end_s"]) == (1, 500, 499)
    assert 350 < alarm["start_s"] < 420


def test_a_log_is_plotted_and_its_alarms_listed(sigraim, quick_clock, tmp_path):
    pytest.importorskip("matplotlib")
    plot = tmp_path / "clock.svg"
    result = sigraim("drift", quick_clock, clock_csv(tmp_path, 1), "--format=csv", "--plot", plot)
    assert [row["end_s"] for row in csv.DictReader(result.out.splitlines())] == ["499.0"]
    assert "CUSUM of ELL" in plot.read_text()


def test_wrong_pairings_and_short_logs_exit_2(sigraim, scenario, tmp_path):
    log = clock_csv(tmp_path, epochs=200)
    for arguments, words in (
        ([CLOCK], "FILE LOG"),
        ([scenario, log], "takes no log"),
        ([CLOCK, log], "clock.csv: the log is too short"),
    ):
        result = sigraim("drift", *arguments)
        assert (result.code, result.out) == (2, "")
        assert words in result.err


def test_the_real_clock_alarms_only_when_pulled(sigraim, real_data, tmp_path):
    log = real_data / "rtklib" / "sept_static.pos.stat.gz"
    clean = sigraim("drift", CLOCK, log, "--format", "json")
    assert (clean.code, clean.json()["epochs"], clean.json()["alarms"]) == (0, 660, [])
    lines = gzip.decompress(log.read_bytes()).decode().splitlines()
    records = [line.split(",") for line in lines if line.startswith("$CLK")]
    for second, record in enumerate(records):
        record[5] = f"{float(record[5]) + 0.05 * max(second - 420, 0) ** 2:.3f}"
    pulled = tmp_path / "pulled.stat"
    pulled.write_text("".join(",".join(record) + "\n" for record in records))
    result = sigraim("drift", CLOCK, pulled, "--format", "json")
    assert result.code == 1
    assert 420 < result.json()["alarms"][0]["start_s"] <= 570


def edited_clock(tmp_path, rows, change):
    path = clock_csv(tmp_path)
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    table[rows, 1] += change
    np.savetxt(path, table, delimiter=",", header="time,bias_ns", comments="")
    return path


@pytest.mark.parametrize("rows", [100, slice(100, None)])
def test_a_wild_value_or_a_step_in_the_fit_is_refused(sigraim, quick_clock, tmp_path, rows):
    result = sigraim("drift", quick_clock, edited_clock(tmp_path, rows, 200))
    assert result.code == 2
    assert re.search("near (99|100) s, within the fit", result.err)


@pytest.mark.parametrize(
    ("rows", "headline", "words"),
    [
        (
            slice(310, None),
            "10 s monitored, which is less than tta; blind for 190 s",
            "No clock from 309 s to the end",
        ),
        (
            slice(350, 360),
            "190 s monitored; blind for 10 s of 200 s",
            "blind for 10 s, first at 350 s",
        ),
    ],
)
def test_blind_time_is_an_outage(sigraim, quick_clock, tmp_path, rows, headline, words):
    log = edited_clock(tmp_path, rows, np.nan)
    table = sigraim("drift", quick_clock, log)
    assert table.code == 1
    assert table.out.startswith(f"UNAVAILABLE: {headline}")
    assert words in table.err
    fields = sigraim("drift", quick_clock, log, "--format", "json").json()
    assert (fields["passed"], fields["outages"][0]["start_s"]) == (False, rows.start)


def test_a_share_of_blind_time_can_be_allowed_but_still_warns(sigraim, quick_clock, tmp_path):
    log = edited_clock(tmp_path, slice(350, 360), np.nan)
    options = (
        ["--max-blind=4%"],
        ["--max-blind=5%"],
        ["--max-blind=5%", "--strict"],
        ["--max-blind=5"],
    )
    assert [sigraim("drift", quick_clock, log, *each).code for each in options] == [1, 0, 1, 2]


def test_a_log_that_ends_before_a_pull_could_show_does_not_pass(sigraim, quick_clock, tmp_path):
    result = sigraim("drift", quick_clock, clock_csv(tmp_path, epochs=320), "--max-blind=100%")
    assert result.code == 1
    assert "Only 20 s were monitored" in result.err


def test_an_hourly_budget_gets_a_bound(sigraim, tmp_path):
    hourly = copy(
        tmp_path, "clock", ('t_alpha = "10 min"', 't_alpha = "1 h"'), ("a = 1e-2\n", "a = 1e-5\n")
    )
    quiet = sigraim("drift", hourly, clock_csv(tmp_path))
    assert quiet.code == 0
    assert "a bound for beta = 1e-2 and alpha = 1e-5 per 1 h" in " ".join(quiet.out.split())
    pulled = sigraim("drift", hourly, clock_csv(tmp_path, 0.5), "--format", "json")
    assert (pulled.code, pulled.json()["rule"]) == (1, "bound")


@pytest.mark.parametrize("gps_until_s", [0, 340])
@pytest.mark.parametrize("pull", [0, 0.3])
def test_the_clock_is_watched_without_gps(sigraim, quick_clock, tmp_path, gps_until_s, pull):
    bias_ns = 2e5 + np.loadtxt(clock_csv(tmp_path, pull), delimiter=",", skiprows=1)[:, 1]
    lines = (
        clk_line(t, bias, 0, 45, 0) if t < gps_until_s else clk_line(t, 0, 0, bias + 45, 0)
        for t, bias in enumerate(bias_ns)
    )
    (tmp_path / "a.stat").write_text("".join(lines))
    result = sigraim("drift", quick_clock, tmp_path / "a.stat", "--format", "json")
    assert result.code == bool(pull)
    assert [350 < a["start_s"] < 400 for a in result.json()["alarms"]] == [True] * bool(pull)
    assert "Galileo" in result.json()["notes"][0]
