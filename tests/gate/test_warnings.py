"""A warning reaches every format and standard error, and no format loses a failure."""

import csv
import io
import re
from xml.etree import ElementTree

import pytest

from tests.helpers import CASE1, CONFIGS, FAILING, ROOT, write

FORMATS = ("table", "json", "csv", "markdown", "junit", "github")
BEYOND = "beyond what the data can support"


@pytest.fixture
def extrapolated(tmp_path):
    stored = (ROOT / "tests" / "stored" / "calibrated-v1.toml").read_text()
    return write(tmp_path, re.sub(r"(?m)^alpha = .*", "alpha = 1e-5", stored))


@pytest.mark.parametrize("with_another", [False, True])
@pytest.mark.parametrize("name", FORMATS)
def test_a_warning_reaches_the_format_and_fails_strict(sigraim, extrapolated, name, with_another):
    paths = [extrapolated, CONFIGS / "cn0.toml"] if with_another else [extrapolated]
    result = sigraim("check", *paths, "--format", name)
    assert result.code == 0
    assert BEYOND in " ".join(result.out.split())
    assert BEYOND in result.err
    assert sigraim("check", *paths, "--format", name, "--strict").code == 1


def test_strict_shows_as_a_failure_in_the_ci_formats(sigraim, extrapolated):
    def output(name, *options):
        return sigraim("check", extrapolated, "--format", name, *options).out

    assert ElementTree.fromstring(output("junit")).get("failures") == "0"
    assert ElementTree.fromstring(output("junit", "--strict")).get("failures") == "1"
    assert "::error" not in output("github")
    assert "::error" in output("github", "--strict")


def test_strict_passes_a_file_without_warnings(sigraim):
    result = sigraim("check", CONFIGS / "cn0.toml", "--strict", "--format", "json")
    assert (result.code, result.err, result.json()["warnings"]) == (0, "", [])


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("cause", ["not checked", "No file was judged"])
def test_what_was_not_judged_is_a_warning(sigraim, tmp_path, name, cause):
    if cause == "not checked":
        write(tmp_path, CASE1, "a.toml")
        write(tmp_path, FAILING, "b.toml.txt")
    else:
        write(tmp_path, (CONFIGS / "drift" / "clock.toml").read_text())
    result = sigraim("check", tmp_path, "--format", name)
    assert result.code == 0
    assert cause in " ".join(result.out.split())
    assert sigraim("check", tmp_path, "--format", name, "--strict").code == 1


def test_githubs_log_names_every_failure(sigraim, tmp_path):
    failing = {str(write(tmp_path, FAILING, f"{number}.toml")) for number in range(11)}
    failing.add(str(write(tmp_path, "tta =", "broken.toml")))
    lines = sigraim("check", tmp_path, "--format", "github").out.splitlines()
    messages = [line.split("::", 2)[2] for line in lines if line.startswith("::error")]
    assert {message.split(":")[0] for message in messages} == failing


def test_a_folder_has_a_line_for_each_file_and_detail_for_failures(sigraim, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for number in range(5):
        write(tmp_path, CASE1, f"{number}.toml")
    passing = sigraim("check", ".").out.splitlines()
    assert passing[0] == "AVAILABLE: 5 files: 5 available"
    assert [line.split() for line in passing[2:]] == [
        ["available", f"{n}.toml", "margin", "8.99"] for n in range(5)
    ]
    write(tmp_path, FAILING, "2.toml")
    brief, verbose = (sigraim("check", ".", *options).out for options in ([], ["--verbose"]))
    assert (brief.count("Shewhart  "), verbose.count("Shewhart  ")) == (1, 5)
    for lines in (brief.splitlines(), verbose.splitlines()):
        assert lines[0] == lines[-1] == "UNAVAILABLE: 5 files: 4 available, 1 unavailable"


@pytest.mark.parametrize("text", ["::error::x", "  ::error::x", "a ##[error]x", "##vso[task]"])
def test_no_name_becomes_a_command_to_a_ci_service(sigraim, tmp_path, monkeypatch, text):
    monkeypatch.chdir(tmp_path)
    # In a long name, some repeat comes to stand at the start of a wrapped line.
    long_name = " ".join([text] * 12)
    named = CASE1.replace("Urban multipath", long_name) + f'name = "{text}"\n'
    requirement = write(tmp_path, named, f"{text}.toml").name
    broken = write(tmp_path, "tta =", f"{text}-broken.toml").name
    rows = [f"{time},{text},{30 + time % 2}" for time in range(30)]
    log = write(tmp_path, "\n".join(["time,satellite,cn0", *rows]), "log.csv")
    runs = [("check", requirement, broken, "-v", "--format", name) for name in FORMATS[:-1]]
    for name in ("table", "json", "csv"):
        runs += [("inspect", log, "--format", name), ("sweep", requirement, "--format", name)]
        runs += [("monitor", CONFIGS / "cn0.toml", log, "--format", name)]
    for arguments in runs:
        result = sigraim(*arguments)
        assert result.out
        assert not re.search(r"(?m)^\s*::|##(vso)?\[", result.out + "\n" + result.err), arguments


def test_escaping_for_ci_keeps_the_data(sigraim, tmp_path):
    name = "::error::x ###[y]"
    path = write(tmp_path, CASE1 + f'name = "{name}"\n')
    assert (
        sigraim("check", path, "--format", "json").json()["files"][0]["metrics"][0]["name"] == name
    )
    case = ElementTree.fromstring(sigraim("check", path, "--format", "junit").out).find(
        ".//testcase"
    )
    assert case.get("name") == name


def test_the_csv_has_a_files_warnings_in_its_own_rows(sigraim, extrapolated):
    out = sigraim("check", extrapolated, CONFIGS / "cn0.toml", "--format", "csv").out
    warned = {row["path"] for row in csv.DictReader(io.StringIO(out)) if row["warnings"]}
    assert warned == {str(extrapolated)}


def test_toml_1_1_is_read(sigraim, tmp_path):
    text = re.sub(r"tuned = \{ (.*) \}", r"tuned = {\n  \1,\n}", CASE1)
    assert text != CASE1
    assert sigraim("check", write(tmp_path, text)).code == 0


def test_the_headline_says_when_it_is_extrapolated(sigraim, extrapolated):
    for paths in ([extrapolated], [extrapolated, CONFIGS / "cn0.toml"]):
        assert sigraim("check", *paths).out.startswith("AVAILABLE (extrapolated): ")
