"""A copy of the CUSUM takes one new file and one line, and then works wherever the CUSUM does."""

import json
import shutil
import subprocess
import sys

import pytest

from tests.helpers import ROOT

FILE = ROOT / "configs" / "cn0.toml"
COMMANDS = {
    "check": ("table", "json", "csv", "markdown", "junit", "github"),
    "check --method exact --report NAME.html --force": ("json",),
    "sweep --alpha 1e-4,0.1": ("table", "json", "csv"),
    "sweep --alpha 1e-4,0.1 --plot NAME-sweep.svg": ("json",),
    "solve --for beta": ("table", "json", "csv"),
    "solve --for tta": ("json",),
    "simulate --runs 300": ("table", "json", "csv"),
    "simulate --runs 300 --plot NAME-roc.svg": ("json",),
}
# One process runs them all, since starting it is most of the time.
RUN_ALL = """
import contextlib, io, json, sys
from sigraim.cli.app import run

results = []
for arguments in json.load(sys.stdin):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        results.append((run(arguments), out.getvalue()))
print(json.dumps(results))
"""


def run_with_copy(folder, commands):
    """The exit code and the output of each command, in a sigraim that has the detector "twin"."""
    detection = shutil.copytree(ROOT / "sigraim", folder / "sigraim") / "detection"
    source = (detection / "cusum.py").read_text()
    renamed = source.replace('"cusum"', '"twin"').replace('"CUSUM"', '"TWIN"')
    (detection / "twin.py").write_text(renamed)
    register = detection / "detectors.py"
    register.write_text(register.read_text().replace('"shewhart")', '"shewhart", "twin")'))
    done = subprocess.run(
        [sys.executable, "-c", RUN_ALL],
        input=json.dumps(commands),
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("twin")
    cases = [(command, form) for command, forms in COMMANDS.items() for form in forms]
    commands = [
        [*command.replace("NAME", "twin").split(), str(FILE), "--detector=twin", "--format", form]
        for command, form in cases
    ]
    return folder, dict(zip(cases, run_with_copy(folder, commands), strict=True))


def test_every_command_and_format_shows_it(outputs):
    folder, results = outputs
    for case, (code, out) in results.items():
        assert code in (0, 1), case
        assert "twin" in out.lower(), case
    for name in ("twin.html", "twin-sweep.svg", "twin-roc.svg"):
        assert "TWIN" in (folder / name).read_text(), name


def of_detector(value, name):
    """Every part of a JSON result that is this detector's, without its name."""
    if isinstance(value, list):
        return [part for item in value for part in of_detector(item, name)]
    if not isinstance(value, dict):
        return []
    if "detectors" in value:
        return [value["detectors"][name]]
    if "for" in value and "answers" not in value:
        return [{**value, "detector": None}] if value["detector"] == name else []
    return of_detector(list(value.values()), name)


@pytest.mark.parametrize("command", [each for each in COMMANDS if "--plot" not in each])
def test_its_figures_and_exit_codes_are_the_cusums(outputs, sigraim, command):
    code, out = outputs[1][command, "json"]
    arguments = command.partition(" --report")[0].split()
    original = sigraim(*arguments, FILE, "--detector=cusum", "--format=json")
    assert code == original.code
    assert of_detector(json.loads(out), "twin") == of_detector(original.json(), "cusum") != []
