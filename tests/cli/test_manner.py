"""What all commands have in common."""

import re
import shlex

import pytest

import sigraim as api
from sigraim.cli.app import COMMANDS
from tests.helpers import CONFIGS
from tests.released.interface import write_inputs

NAMES = [name for names in COMMANDS.values() for name in names]
# A command line, and whether chance plays a part in it.
RUNS = {
    "check cn0.toml": False,
    "check cn0.toml --method exact": True,
    "check receiver.toml": False,
    "sweep receiver.toml --alpha 1e-6,1e-3": False,
    "solve receiver.toml --for beta": False,
    "simulate cn0.toml --runs 200": True,
    "inspect drop.csv": False,
    "monitor cn0.toml drop.csv": False,
    "raim eight-satellites.toml": False,
    "raim eight-satellites.toml --site 48,4 --duration 1h": False,
    "raim eight-satellites.toml --grid 60 --duration 1h": False,
    "raim eight-satellites.toml --residuals residuals.csv": False,
    "raim lpv-200.toml --site 48,4 --duration 1h": False,
    "drift clock.toml clock.csv": True,
    "locate recorded.toml": True,
}


@pytest.fixture
def _with_inputs(tmp_path, monkeypatch):
    write_inputs(tmp_path)
    for path in CONFIGS.rglob("*.*"):
        (tmp_path / path.name).write_bytes(path.read_bytes())
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("_with_inputs")
@pytest.mark.parametrize(("line", "is_random"), RUNS.items())
def test_the_envelope_the_warnings_and_the_width(sigraim, line, is_random):
    words = line.split()
    result = sigraim(*words, "--format", "json")
    envelope = result.json()
    assert (envelope["schema"], envelope["version"]) == (1, api.__version__)
    assert envelope["path"] == words[1]
    assert "seed" in envelope or not is_random
    assert len(result.err.splitlines()) == len(envelope["warnings"])

    table = sigraim(*words)
    lines = table.out.splitlines()
    assert table.code == result.code
    assert max(map(len, lines)) <= 80
    assert lines[0] in lines[-24:], "the verdict has left the screen"
    for warning in envelope["warnings"]:
        assert warning.removeprefix(f"{words[1]}: ") in " ".join(table.out.split())


@pytest.mark.parametrize("name", NAMES)
def test_help_is_clean_and_its_example_uses_real_flags(sigraim, name):
    text = sigraim(name, "--help").out
    assert not re.search(r"<\w+.*>|\{\w+|\bNone\b", text.partition("\nExample:")[0])
    assert max(map(len, text.splitlines())) <= 80
    options, _, examples = text.partition("\nExample:\n")
    assert f"sigraim {name}" in examples
    flags = {word for word in shlex.split(examples) if word.startswith("--")}
    assert flags <= set(re.findall(r"--[\w-]+", options))
