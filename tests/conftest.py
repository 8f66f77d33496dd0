import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _standard_terminal(monkeypatch):
    """Tables and wrapped text must not depend on the terminal that runs the tests."""
    monkeypatch.setenv("COLUMNS", "80")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real receiver files, which are not part of the project."""
    folder = os.environ.get("SIGRAIM_TEST_DATA")
    if not folder:
        pytest.skip("SIGRAIM_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture
def sigraim(capsys):
    """Runs a command line in this process; the result has code, out, err and json()."""
    from sigraim.cli.app import run

    def invoke(*arguments):
        code = run([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert "internal error" not in err + out, err + out
        return SimpleNamespace(code=code, out=out, err=err, json=lambda: json.loads(out))

    return invoke
