import hashlib
import re
import shutil
import sys

import pytest

import sigraim as api
from tests.gate.repository import BASE, CHILD, commit
from tests.helpers import CASE1, CONFIGS, write


def test_the_exact_method_recovers_availability(sigraim, tmp_path):
    options = ("--method", "exact", "--format", "json")
    result = sigraim("check", CONFIGS / "paper/case1.toml", "--detector", "cusum", *options)
    fma = result.json()["files"][0]["metrics"][0]["detectors"]["fma"]
    assert result.code == 0
    assert fma["pfa"] + 3.09 * fma["pfa_stderr"] <= 0.01
    assert fma["pmd_running"] < fma["pmd"]
    as_tuned = write(tmp_path, CASE1.replace("actual", "#"))
    assert (sigraim("check", as_tuned).code, sigraim("check", as_tuned, *options).code) == (1, 0)
    swept = sigraim("sweep", as_tuned, "--alpha", "0.01", "--method", "exact", "--format", "csv")
    assert "pfa_stderr" in swept.out
    assert f",fma,{fma['threshold']}," in swept.out


def test_the_report_is_self_contained_and_repeats(sigraim, tmp_path):
    path = write(tmp_path, CASE1.replace("Urban", "<script>").encode("utf-16"))
    broken, report = write(tmp_path, "x = 1", "b.toml"), tmp_path / "r.html"
    assert sigraim("check", path, broken, "--report", report).code == 2
    page = report.read_text()
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    for part in (
        digest,
        api.__version__,
        "Assumptions",
        "1.113e-3",
        "&lt;script&gt;",
        "unknown key",
    ):
        assert part in page
    assert "<script" not in page
    assert re.findall(r'(?:src|href)="(\w+)', page) == ["data"]
    assert "already exists" in sigraim("check", path, "--report", report).err
    sigraim("check", path, broken, "--report", report, "--force")
    assert report.read_text() == page


def test_a_report_never_replaces_a_requirement_file(sigraim, tmp_path):
    path = write(tmp_path, CASE1)
    assert sigraim("check", path, "--report", path, "--force").code == 2
    assert path.read_text() == CASE1


def test_without_matplotlib_the_report_says_why_it_has_no_plot(sigraim, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    result = sigraim("check", CONFIGS / "cn0.toml", "--report", tmp_path / "r.html")
    assert result.code == 0
    assert "matplotlib" in result.err
    assert "matplotlib" in (tmp_path / "r.html").read_text()


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_the_report_traces_each_figure(sigraim, tmp_path, monkeypatch):
    def report():
        assert sigraim("check", "a.toml", "--report", "r.html", "--force").code == 0
        return (tmp_path / "r.html").read_text()

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sigraim.gate.show.report_plots.MAX_PANELS", 0)
    files = write(tmp_path, BASE, "base.toml"), write(tmp_path, 'id = "SYS-1"\n' + CHILD, "a.toml")
    head = commit()
    page = report()
    opening, _, detail = page.partition("<section>")
    for part in ("SYS-1", ">1e-2<", "1.113e-3", "8.99", f"Commit {head} holds every input"):
        assert part in opening
    for part in ("Theorem 1", *(hashlib.sha256(file.read_bytes()).hexdigest() for file in files)):
        assert part in detail
    assert "unavailable" in page
    assert "unavailable" not in re.sub("<aside>.*?</aside>", "", page)
    write(tmp_path, BASE + "# Edited.", "base.toml")
    assert "not committed in it: base.toml." in report()


def test_the_files_with_the_least_margin_get_the_plots(sigraim, tmp_path, monkeypatch):
    monkeypatch.setattr("sigraim.gate.show.report_plots.MAX_PANELS", 1)
    write(tmp_path, CASE1, "a.toml")
    write(tmp_path, CASE1.replace("beta = 1e-2", "beta = 2e-3"), "b.toml")
    sigraim("check", tmp_path, "--report", tmp_path / "r.html")
    _, *sections = (tmp_path / "r.html").read_text().split("<section>")
    assert ["<img" in section for section in sections] == [False, True]


def test_check_plots_one_file(sigraim, tmp_path):
    plot = tmp_path / "p.png"
    several = sigraim("check", CONFIGS / "cn0.toml", CONFIGS / "dll.toml", "--plot", plot)
    assert (several.code, plot.exists()) == (2, False)
    assert sigraim("check", CONFIGS / "cn0.toml", "--plot", plot).code == 0
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert "already exists" in sigraim("check", CONFIGS / "cn0.toml", "--plot", plot).err
