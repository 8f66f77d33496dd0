import ast
import re

import jsonschema
import pytest
import tomli

import sigraim as api
from tests.helpers import CASE1, CONFIGS, ROOT, write


@pytest.mark.parametrize("metric", ["cn0", "dll", "SAM"])
def test_init_writes_a_file_that_passes_also_with_its_options_on(
    sigraim, tmp_path, monkeypatch, metric
):
    monkeypatch.chdir(tmp_path)
    assert sigraim("init", "--metric", metric).code == 0
    assert sigraim("check", "sigraim.toml").code == 0
    text = re.sub(r"(?m)^# (\w+ = )", r"\1", (tmp_path / "sigraim.toml").read_text())
    assert sigraim("check", write(tmp_path, text)).code == 0
    assert sigraim("init").code == 2
    assert sigraim("init", "--force").code == 0


def test_the_schema_accepts_the_examples_and_refuses_a_slip(sigraim):
    schema = sigraim("schema").json()
    for path in [*CONFIGS.glob("*.toml"), *CONFIGS.glob("paper/*.toml")]:
        jsonschema.validate(tomli.loads(path.read_text()), schema)
    for old, new in (("beta =", "bta ="), ('"cn0"', '"cno"')):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(tomli.loads(CASE1.replace(old, new)), schema)


@pytest.mark.parametrize("kind", ["position", "drift", "locate"])
def test_the_schema_of_each_other_kind_accepts_its_examples_only(sigraim, kind):
    validator = jsonschema.Draft202012Validator(sigraim("schema", "--kind", kind).json())
    examples = [tomli.loads(path.read_text()) for path in (CONFIGS / kind).glob("*.toml")]
    assert examples
    for example in examples:
        validator.validate(example)
    assert not validator.is_valid(tomli.loads(CASE1))


def test_version_help_and_usage_errors(sigraim):
    assert sigraim("--version").out == f"sigraim {api.__version__}\n"
    assert "--show-completion" in re.sub(r"\x1b\[[\d;]*m", "", sigraim("--help").out)
    assert sigraim("chek").code == sigraim("check").code == 2


def test_shell_completion(sigraim, monkeypatch):
    monkeypatch.setenv("_SIGRAIM_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", "sigraim sw")
    monkeypatch.setenv("COMP_CWORD", "1")
    assert sigraim().out.split() == ["sweep"]


def test_every_public_name_loads_and_is_known_to_type_checkers():
    source = (ROOT / "sigraim" / "__init__.py").read_text()
    imports = [node for node in ast.parse(source).body if isinstance(node, ast.ImportFrom)]
    known = {each.asname or each.name for node in imports for each in node.names}
    assert known == set(api.__all__)
    assert all(callable(getattr(api, name)) for name in known - {"__version__"})


def test_each_kind_has_a_loader_named_after_it():
    assert api.load_signal(CONFIGS / "cn0.toml") == api.load(CONFIGS / "cn0.toml")
    assert api.load_position(CONFIGS / "position" / "eight-satellites.toml").run().available
    assert api.load_drift(CONFIGS / "drift" / "clock.toml").name == "Receiver clock"
