import csv
import io
import os
import re
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt

from tests.helpers import CASE1, CONFIGS, FAILING, ROOT, reference, toml_of, write

HOSTILE = "=1+1,<b>x</b> | [a](b) *c* \x1b[31m\n::error::y \u4e2d"


@pytest.mark.parametrize("row", reference("bounds.csv"), ids=lambda row: row["name"])
def test_reference_bounds(sigraim, tmp_path, row):
    result = sigraim("check", write(tmp_path, toml_of(row)), "--format", "json").json()
    (metric,) = result["files"][0]["metrics"]
    assert metric["pmd_floor"] == pytest.approx(row["pmd_floor"], rel=1e-6, abs=0)
    for name, figures in metric["detectors"].items():
        column = name.replace("wlc", "cusum")
        assert figures["threshold"] == pytest.approx(row[f"{column}_threshold"], rel=1e-6)
        assert figures["pmd"] == pytest.approx(row[f"{column}_pmd"], rel=1e-6, abs=0)
        assert figures["pfa"] <= row["alpha"]


@pytest.mark.parametrize(
    ("case", "passing"),
    [
        ("case1-alpha-0.1", {"fma", "cusum", "wlc"}),
        ("case1", {"fma"}),
        ("case2", {"fma", "cusum", "wlc"}),
        ("case2-actual-is-tuned", set()),
        ("case3", {"fma"}),
    ],
)
@pytest.mark.parametrize("detector", ["fma", "cusum", "wlc"])
def test_the_papers_verdicts(sigraim, case, passing, detector):
    result = sigraim("check", CONFIGS / "paper" / f"{case}.toml", "--detector", detector.upper())
    assert result.code == (0 if detector in passing else 1)
    assert result.out.startswith("AVAILABLE" if detector in passing else "UNAVAILABLE")


def test_the_examples_are_available(sigraim):
    paths = [CONFIGS / f"{name}.toml" for name in ("cn0", "dll", "sam", "receiver")]
    result = sigraim("check", *paths, "--verbose")
    assert result.code == 0
    assert "alarm when the 6 s mean falls below 41.11 dB-Hz" in result.out
    assert max(map(len, result.out.replace(str(CONFIGS), "").splitlines())) <= 80


@pytest.mark.parametrize(
    ("beta", "options", "advice"),
    [
        ("1e-2", ["--detector", "cusum"], "It passes with FMA"),
        ("1e-3", [], "None of the 4 detectors passes"),
        ("1e-4", [], "No detector can pass"),
    ],
)
def test_a_failure_says_what_else_could_pass(sigraim, tmp_path, beta, options, advice):
    path = write(tmp_path, CASE1.replace("beta = 1e-2", f"beta = {beta}"))
    assert advice in " ".join(sigraim("check", path, *options).out.split())


def test_a_tiny_risk_is_shown_from_its_logarithm(sigraim, tmp_path):
    row = next(row for row in reference("bounds.csv") if row["name"] == "cn0-50hz-one-hour")
    path = write(tmp_path, toml_of(row))
    fma = sigraim("check", path, "--format", "json").json()["files"][0]["metrics"][0]["detectors"][
        "fma"
    ]
    assert (fma["pmd"], fma["log10_pmd"]) == (0, pytest.approx(-336.7291792, abs=1e-5))  # mpmath
    assert "1.866e-337" in sigraim("check", path).out


def falling(mean, std, alpha):
    states = {"nominal_mean": 0, "nominal_std": 1, "m": 1, "m_alpha": 60, "alpha": alpha}
    fault = {
        f"{s}_{key}": v for s in ("tuned", "actual") for key, v in (("mean", mean), ("std", std))
    }
    return toml_of({"type": "sam", **states, **fault})


def test_a_printed_rule_has_the_digits_that_its_narrow_band_needs(sigraim, tmp_path):
    out = " ".join(sigraim("check", write(tmp_path, falling(1, 0.2, 0.001))).out.split())
    centre, radius = map(float, re.search(r"from (\S+) chips falls below (\S+)", out).groups())
    assert centre == pytest.approx(1 / (1 - 0.2**2), abs=radius / 50)


@pytest.mark.parametrize("method", ["bound", "exact"])
def test_an_alpha_that_cannot_be_spent_is_not_called_exact(sigraim, tmp_path, method):
    path = write(tmp_path, falling(0, 0.01, 1e-15))
    result = sigraim("check", path, "--method", method, "--format", "json").json()
    detectors = result["files"][0]["metrics"][0]["detectors"]
    assert detectors["fma"]["pfa_kind"] == detectors["shewhart"]["pfa_kind"] == "bound"
    assert "hardly ever alarm" in detectors["shewhart"]["note"]


@pytest.fixture
def folder(tmp_path):
    write(tmp_path, CASE1, "a.toml")
    write(tmp_path, "[requirments]", "b.toml")
    write(tmp_path, FAILING, "deep/.C.TOML")
    for ignored in ("pyproject.toml", ".git/x.toml", "notes.txt", "d.toml.txt"):
        write(tmp_path, "nonsense", ignored)
    return tmp_path


def test_the_gate_reports_every_file(sigraim, folder):
    result = sigraim("check", folder, folder / "a.toml", "--format", "json")
    files = result.json()["files"]
    assert (result.code, result.json()["available"]) == (2, False)
    assert [file.get("available") for file in files] == [True, None, False]
    assert 'Did you mean "requirements"' in files[1]["error"]
    assert "d.toml.txt: not checked" in result.err
    (folder / "b.toml").unlink()
    assert sigraim("check", folder).code == 1


def test_an_empty_folder_or_a_missing_file_fails_the_gate(sigraim, tmp_path):
    for path in (tmp_path, tmp_path / "missing.toml"):
        result = sigraim("check", CONFIGS / "cn0.toml", path)
        assert result.code == 2
        assert str(path) in result.err


def test_one_gate_judges_position_files_and_skips_drift_and_locate_files(sigraim, tmp_path):
    position = (CONFIGS / "position/eight-satellites.toml").read_text()
    others = (CONFIGS / "drift", CONFIGS / "locate")
    write(tmp_path, CASE1, "a.toml")
    write(tmp_path, position, "b.toml")
    result = sigraim("check", tmp_path, *others, "--format", "json")
    signal, geometry, *skipped = result.json()["files"]
    assert (result.code, signal["available"], geometry["dof"]) == (0, True, 4)
    assert {file["kind"] for file in skipped if file["skipped"]} == {"drift", "locate"}
    assert sigraim("check", *others, "--format", "json").json()["available"] is None
    write(tmp_path, position.replace("beta = 1e-3", "beta = 1e-40"), "b.toml")
    for name in ("table", "csv", "markdown", "junit", "github"):
        assert sigraim("check", tmp_path, *others, "--format", name).code == 1


def test_a_wrong_kind_cannot_switch_a_requirement_off(sigraim, tmp_path):
    assert sigraim("check", write(tmp_path, 'kind = "drift"\n' + FAILING)).code == 2


def test_links_are_followed_once_and_broken_ones_reported(sigraim, tmp_path):
    write(tmp_path, CASE1)
    (tmp_path / "loop").symlink_to(tmp_path)
    (tmp_path / "gone.toml").symlink_to(tmp_path / "nowhere")
    files = sigraim("check", tmp_path, "--format", "json").json()["files"]
    assert ["error" in file for file in files] == [False, True]


def test_junit_counts(sigraim, folder):
    root = ElementTree.fromstring(sigraim("check", folder, "--format", "junit").out)
    assert [root.get(key) for key in ("tests", "failures", "errors")] == ["3", "1", "1"]


def test_github_annotations(sigraim, folder, monkeypatch):
    monkeypatch.chdir(folder)
    lines = sigraim("check", ".", "--format", "github").out.splitlines()
    assert [line for line in lines if "a.toml" in line] == ["available    a.toml  margin 8.99"]
    assert any(line.startswith("::error file=b.toml,line=1,") for line in lines)
    assert lines[-3].startswith("::error file=deep/.C.TOML,")
    assert lines[-2].startswith("::warning title=Warning::d.toml.txt: not checked")


@pytest.fixture
def hostile(tmp_path):
    import json

    name = f"name = {json.dumps(HOSTILE)}\n"
    return write(tmp_path, CASE1.replace('name = "Urban multipath"\n', name) + name)


def test_users_text_stays_text(sigraim, hostile):
    def output(name):
        return sigraim("check", hostile, "--format", name).out

    assert "\x1b" not in output("table")
    assert len(output("github").splitlines()) == 2
    assert "<b>x</b>" in ElementTree.fromstring(output("junit")).find(".//testcase").get("name")
    rows = list(csv.DictReader(io.StringIO(output("csv"))))
    assert [row["metric"][:5] for row in rows] == ["'=1+1"] * 4
    page = MarkdownIt("commonmark").enable("table").render(output("markdown"))
    assert "&lt;b&gt;x&lt;/b&gt; | [a](b) *c*" in page
    assert page.count("<table>") == 1


def program(*arguments, **options):
    command = [sys.executable, "-m", "sigraim", *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, stderr=subprocess.PIPE, check=False, **options)


def test_an_ascii_terminal_works(hostile):
    environment = {**os.environ, "PYTHONIOENCODING": "ascii", "COLUMNS": "40"}
    done = program("check", hostile, env=environment, stdout=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"2.801e-1" in done.stdout


def test_a_closed_pipe_is_no_verdict():
    reader, writer = os.pipe()
    os.close(reader)
    done = program("check", CONFIGS / "cn0.toml", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (2, b"")


def test_a_crash_exits_2_and_spares_the_other_files(monkeypatch, capsys, tmp_path):
    from sigraim.cli.app import run
    from sigraim.signal import assess

    def fragile(batch):
        return 1 / 0 if 7 in batch.m else floor(batch)

    floor = assess.log_floor
    monkeypatch.setattr(assess, "log_floor", fragile)
    write(tmp_path, CASE1, "a.toml")
    crashing = write(tmp_path, CASE1.replace("6 s", "7 s"), "b.toml")
    assert run(["check", str(tmp_path)]) == 2
    assert "1 available, 1 broken" in capsys.readouterr().out
    assert run(["sweep", str(crashing)]) == 2
    assert "Traceback" not in capsys.readouterr().err


def test_check_imports_nothing_heavy():
    code = (
        "import sys; from sigraim.cli.app import run; run(['check', 'configs/cn0.toml']);"
        "print(*sys.modules, file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, check=True)
    loaded = set(done.stderr.decode().split())
    assert "scipy.special" in loaded
    assert not loaded & {"scipy.stats", "scipy.optimize", "matplotlib", "rich.console"}
