import hashlib
import re
import sys

import sigraim as api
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
