import csv
import io
import re
import sys

import pytest

import sigraim as api
from sigraim.signal.show.sweep_plot import sweep_figure
from tests.helpers import CASE1, CONFIGS, FAILING, ROOT, write

CN0 = CONFIGS / "cn0.toml"
REAL = """[requirements]
tta = 20
t_alpha = "1 h"
alpha = 1e-3
beta = 1e-2
[metric]
type = "sam"
rate = 1
correlation_time = "2 s"
nominal = { mean = 0.1, std = 0.034 }
tuned = { mean = 0.2 }
actual = { mean = [0.2, 0.4] }
"""


def rows(sigraim, *arguments):
    result = sigraim("sweep", *arguments, "--format", "csv")
    assert result.code == 0, result.err
    return list(csv.DictReader(io.StringIO(result.out)))


def test_a_list_gives_the_reference_figures_and_marks_the_flip(sigraim):
    table = rows(sigraim, CN0, "--alpha", "0.1,0.01")
    risks = [float(row["pmd"]) for row in table if row["detector"] == "fma"]
    assert risks == pytest.approx([9.732079319e-05, 0.001112322574])
    flips = [(row["alpha"], row["detector"]) for row in table if row["flip"] == "true"]
    assert flips == [("0.01", "cusum"), ("0.01", "wlc")]
    assert (
        "turns unavailable between alpha = 1e-1 and 1e-2"
        in sigraim("sweep", CN0, "--alpha", "0.1,0.01").out
    )


@pytest.mark.parametrize(
    ("option", "column", "values"),
    [
        ("alpha=1e-9:1e-1:3", "alpha", ["1e-09", "1e-05", "0.1"]),
        ("TTA=1s:100s:3", "m", ["1", "10", "100"]),
        ("t_alpha=30s:2min:3", "m_alpha", ["30", "60", "120"]),
        ("requirements.tta=2:6:3:lin", "m", ["2", "4", "6"]),
        ("metric.rate=1Hz,5Hz", "m", ["6", "30"]),
        ("channels=1:4:9", "channels", ["1", "2", "3", "4"]),
        ("tuned.mean=30:40dB-Hz:3", "tuned.mean", ["30 dB-Hz", "35 dB-Hz", "40 dB-Hz"]),
    ],
)
def test_ranges(sigraim, option, column, values):
    assert [row[column] for row in rows(sigraim, CN0, "--vary", option)[::4]] == values


def test_each_point_of_a_grid_is_the_check_of_the_edited_file():
    grid = api.sweep(CN0, {"nominal.std": ["1 dB", 5000], "tta": [4, "8 s"]})
    assert len(grid.points) == 4
    for (std, tta), assessment in zip(grid.points, grid.assessments, strict=True):
        text = CASE1.replace('variation = "3 dB"', f'std = "{std}"').replace('"6 s"', f'"{tta}"')
        assert assessment == api.check(api.loads(text))


def test_one_metric_can_be_varied_by_name(sigraim):
    table = rows(sigraim, CONFIGS / "receiver.toml", "--vary", "code tracking.rate=1,2")
    assert [row["m"] for row in table[::4]] == ["6", "6", "30", "6", "12", "30"]


@pytest.fixture
def two_metrics(tmp_path):
    """At 6 s only the first metric passes. The second is the same at a lower rate."""
    head, metric = CASE1.partition("[detector]")[0].split("\n[metric]\n")
    first = f'\n[[metric]]\nname = "easy"\n{metric}'
    second = first.replace("easy", "hard").replace('"1 Hz"', '"0.625 Hz"')
    return write(tmp_path, head + first + second)


def test_several_metrics_give_the_whole_receivers_verdict(sigraim, two_metrics):
    options = (two_metrics, "--vary", "tta=4,6,8,10")
    expected = [
        api.check(api.loads(two_metrics.read_text().replace('"6 s"', str(tta)))).available
        for tta in (4, 6, 8, 10)
    ]
    assert expected == [False, False, True, True]
    result = sigraim("sweep", *options, "--format", "json").json()
    assert [point["available"] for point in result["points"]] == expected
    assert [point["metrics"][0]["available"] for point in result["points"]][1]
    assert {point["limiting_metric"] for point in result["points"]} == {"hard"}
    assert result["receiver_flips"] == [
        {"key": "tta", "before": {"tta": 6}, "after": {"tta": 8}, "available": True}
    ]
    assert [row["receiver_available"] == "true" for row in rows(sigraim, *options)[::8]] == expected
    lines = sigraim("sweep", *options).out.splitlines()
    assert lines[0].startswith("PARTLY AVAILABLE, at 2 of 4 points")
    assert lines[1] == "It turns available between tta = 6 and 8."
    assert re.fullmatch(r"\s*6  unavailable +\S+  hard", lines[7])


def test_tables_stay_whole_in_80_columns(sigraim):
    options = ("--vary", "tta=6s,10min,1d", "--vary", "nominal.variation=1dB:3dB:4")
    lines = sigraim("sweep", CN0, *options).out.splitlines()
    assert max(map(len, lines)) <= 80
    assert [len(line.split()) for line in lines if line.startswith("--")] == [6, 6, 6]


def test_no_panel_cuts_off_the_deciding_curve(two_metrics):
    pytest.importorskip("matplotlib")
    figure = sweep_figure(api.sweep(two_metrics, {"tta": "2:200:5"}))
    assert [axes.get_title() for axes in figure.axes] == ["Whole receiver", "easy", "hard"]
    for axes in figure.axes:
        (curve,) = (line for line in axes.lines if "decides" in line.get_label())
        low, high = axes.get_ylim()
        assert low < min(curve.get_ydata()) < -100
        assert max(curve.get_ydata()) < high


def test_batches_change_no_figure_and_progress_moves():
    seen = []
    values = {"tta": [4, 6], "alpha": "1e-9:1e-1:2600"}
    grid = api.sweep(CN0, values, progress=lambda done, total: seen.append(done / total))
    assert len(set(seen)) > 3
    assert seen == sorted(seen)
    for point in (0, 2499, 2500, 5199):
        assert grid.assessments[point] == api.check(grid.assessments[point].requirement)


@pytest.mark.parametrize(
    ("option", "old", "new"),
    [
        ("loop_bandwidth=0.5Hz", 'correlation_time = "2 s"', "loop_bandwidth = 0.5"),
        ("correlation_time=0", '"2 s"', "0"),
        ("whiten=TRUE", "rate = 1", "rate = 1\nwhiten = true"),
        ("fault_probability=1e-3", "beta = 1e-2", "beta = 1e-2\nfault_probability = 1e-3"),
        ("actual.mean=0.3", "[0.2, 0.4]", "0.3"),
    ],
)
def test_keys_of_real_metrics_are_swept_as_the_file_would_set_them(
    sigraim, tmp_path, option, old, new
):
    point = sigraim("sweep", write(tmp_path, REAL), "--vary", option, "--format", "json").json()
    expected = api.check(api.loads(REAL.replace(old, new))).metrics[0]
    assert expected.figures != api.check(api.loads(REAL)).metrics[0].figures or "fault" in option
    fma = point["points"][0]["metrics"][0]["detectors"]["fma"]
    assert (fma["integrity_risk"], fma["available"]) == (
        expected.integrity_risk,
        expected.available,
    )


def test_a_fault_probability_moves_the_budget_in_every_format(sigraim, tmp_path):
    options = (write(tmp_path, FAILING), "--vary", "fault_probability=1,0.5")
    fma = [row for row in rows(sigraim, *options) if row["detector"] == "fma"]
    assert [(row["available"], row["flip"]) for row in fma] == [("false",) * 2, ("true",) * 2]
    assert float(fma[1]["integrity_risk"]) == pytest.approx(0.001112322574 / 2)
    assert "against beta / fault_probability" in sigraim("sweep", *options).out
    pytest.importorskip("matplotlib")
    (axes,) = sweep_figure(api.sweep(options[0], {"fault_probability": [0.1, 1]})).axes
    (budget,) = (line for line in axes.lines if "Budget" in line.get_label())
    assert list(budget.get_ydata()) == pytest.approx([-2, -3])


def test_an_actual_fault_that_stays_behind_is_said(sigraim):
    assert "sets in actual stays" in sigraim("sweep", CN0, "--vary", "tuned.mean=36dB-Hz").err
    assert sigraim("sweep", CN0, "--vary", "actual.mean=36dB-Hz").err == ""


def test_a_calibrated_sweep_reports_progress_and_warns_of_extrapolation(sigraim):
    path, seen = ROOT / "tests/stored/calibrated-v1.toml", []
    api.sweep(path, {"beta": "1e-9:1e-1:4"}, progress=lambda done, total: seen.append(done / total))
    assert seen == pytest.approx([0.4, 0.6, 0.8, 1])
    (warning,) = sigraim("sweep", path, "--format", "json").json()["warnings"]
    assert "beyond what the calibration can support" in warning
    assert "(extrapolated)" in sigraim("sweep", path).out.splitlines()[0]


def test_a_calibrated_metric_beside_a_modelled_one_is_drawn(sigraim, tmp_path):
    pytest.importorskip("matplotlib")
    text = (ROOT / "tests/stored/calibrated-v1.toml").read_text().replace("[metric]", "[[metric]]")
    text += '[[metric]]\ntype = "dll"\nrate = 1\nnominal.std = 1\ntuned.std = 3\n'
    figure = sweep_figure(api.sweep(write(tmp_path, text)))
    assert [len(axes.lines) for axes in figure.axes] == [2, 2, 6]


def test_json_lists_flips_along_both_axes(sigraim):
    result = sigraim("sweep", CN0, "--vary", "tta=4,6", "--alpha", "0.01,0.1", "--format", "json")
    flips = [(f["key"], f["after"]) for f in result.json()["flips"] if f["detector"] == "fma"]
    assert flips == [("tta", {"tta": 6, "alpha": 0.01}), ("alpha", {"tta": 4, "alpha": 0.1})]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--alpha", "0:1:5"], "cannot reach zero"),
        (["--alpha", "0.1,2"], "below 1"),
        (["--alpha", "0,01"], "decimal comma"),
        (["--alpha", "1e-9:1e-1"], "FIRST:LAST:COUNT"),
        (["--alpha", "1e-9:1e-1:1e9"], "limit"),
        (["--vary", "tt=1,2"], 'Did you mean "tta"'),
        (["--vary", "tta"], "KEY=VALUES"),
        (["--vary", "tta=6,0.1"], "shorter than one sample"),
        (["--vary", "tuned.mean=40dB-Hz,44dB-Hz"], "equals the nominal"),
        (["--vary", "nominal.std=1dB", "--vary", "nominal.variation=1dB"], "twice"),
        (["--vary", "alpha=0.1", "--alpha", "0.2"], "two options"),
        (["--vary", "detector=fma,wlc", "--detector", "wlc"], "two options"),
        (["--plot", "x.doc"], ".png"),
    ],
)
def test_bad_options(sigraim, options, cause):
    result = sigraim("sweep", CN0, *options)
    assert (result.code, result.out) == (2, "")
    assert cause in result.err


def test_plot_shows_budget_and_floor_and_overwrites_only_by_force(sigraim, tmp_path):
    plot = tmp_path / "risk.svg"
    plot.write_text("mine")
    assert sigraim("sweep", CN0, "--plot", plot).code == 2
    assert plot.read_text() == "mine"
    assert sigraim("sweep", CN0, "--plot", plot, "--force").code == 0
    assert all(label in plot.read_text() for label in ("Budget", "Floor", "Shewhart"))
    assert list(tmp_path.iterdir()) == [plot]


def test_a_missing_extra_is_named(sigraim, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    result = sigraim("sweep", CN0, "--plot", tmp_path / "risk.png")
    assert result.code == 2
    assert 'extra "plot"' in result.err
