"""The gate on a file in metres."""

import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

from sigraim import check
from tests.gate.repository import commit
from tests.helpers import CONFIGS, write

EXAMPLE = (CONFIGS / "multipath.toml").read_text()
HEIR = 'extends = "base.toml"\nid = "RAIL-7"\n'


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(Path(), HEIR)


@pytest.fixture(scope="module")
def error_m():
    return check(CONFIGS / "multipath.toml").largest_undetected_error_m


def write_base(text=EXAMPLE):
    write(Path(), f'kind = "base"\n{text}', "base.toml")


def test_an_heir_has_its_id_and_a_margin_in_metres(sigraim, error_m):
    write_base()
    write(Path(), f'{HEIR}[requirements]\ntolerable_error = "30 m"')
    _, entry = sigraim("check", ".", "--format", "json").json()["files"]
    assert (entry["id"], entry["decided_by"]["unit"]) == ("RAIL-7", "m")
    assert entry["margin"] == pytest.approx(30 / error_m)
    for name, most_lines in (("table", 6), ("markdown", 8), ("csv", 6)):
        printed = sigraim("check", ".", "--format", name).out
        assert "RAIL-7" in printed
        assert len(printed.splitlines()) <= most_lines
    assert "::" not in sigraim("check", ".", "--format", "github").out


def test_a_failing_threat_is_named_in_ci(sigraim):
    write_base(EXAMPLE.replace('"15 m"', '"1 m"'))
    github = sigraim("check", ".", "--format", "github")
    assert (github.code, github.out.count("::error")) == (1, 1)
    assert "RAIL-7" in github.out
    junit = ElementTree.fromstring(sigraim("check", ".", "--format", "junit").out)
    assert [case.get("name") for case in junit.iterfind(".//testcase[failure]")] == ["RAIL-7: wall"]


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ("[0, 0.7]", "[0, 0.02]", "threat[wall].amplitude"),
        ('"42 dB-Hz"', '"52 dB-Hz"', "receiver.cn0"),
        ("spacing = 0.2", "spacing = 0.05", "receiver.spacing"),
        ('tolerable_error = "', 'tolerable_error = "1', "requirements.tolerable_error"),
    ],
)
def test_a_pass_won_by_an_easier_claim_is_called_out(sigraim, error_m, old, new, key):
    failing = EXAMPLE.replace('"15 m"', f'"{0.98 * error_m} m"')
    write_base(failing)
    commit()
    write_base(failing.replace(old, new))
    result = sigraim("check", ".", "--against", "HEAD", "--strict", "--format", "json")
    (change,) = result.json()["changes"]
    assert change["margin_before"] == pytest.approx(0.98)
    assert change["margin_after"] > 1
    assert result.code == 1
    assert f"A pass was won by loosening {key}: " in result.err


def test_the_report_is_in_metres(sigraim):
    write_base()
    assert sigraim("check", ".", "--report", "case.html").code == 0
    page = Path("case.html").read_text()
    for part in ("RAIL-7", "15 m", "largest undetected error", "<aside>", "<img", "base.toml"):
        assert part in page


@pytest.mark.parametrize("detector", ["fma", "cusum", "shewhart"])
def test_the_export_searches_the_threats_again(sigraim, detector):
    slow = EXAMPLE.replace('"0.4 dB" }', '"0.4 dB" }\ncorrelation_time = "0.5 s"')
    write_base(slow.replace('"15 m"', '"99 m"'))
    checked = check("case.toml", detector=detector).largest_undetected_error_m
    assert sigraim("check", "case.toml", "--detector", detector, "--export", "out").code == 0
    exported = json.loads(Path("out/detectors.json").read_text())
    assert exported["largest_undetected_error_m"] == pytest.approx(checked, rel=0.02)
    assert [each["tests"] for each in exported["metrics"]] == [2, 1, 2]
    assert exported["precision"] == "float"
