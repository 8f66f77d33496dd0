"""`extends`, `kind = "base"` and `id`."""

import json

import jsonschema
import pytest
import tomli

import sigraim as api
from sigraim.config.document import MAX_BASES, read_document
from tests.gate.repository import BASE, CHILD, RISK
from tests.helpers import CASE1, CONFIGS, FAILING, write

FORMATS = ("table", "json", "csv", "markdown", "junit", "github")
POSITION = (CONFIGS / "position/eight-satellites.toml").read_text()


@pytest.fixture(autouse=True)
def _in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, BASE, "base.toml")


def test_every_command_and_python_see_the_merged_file(sigraim, tmp_path):
    child = write(tmp_path, CHILD.replace("base.toml", "..\\\\base.toml"), "road/a.toml")
    whole = write(tmp_path, CASE1.replace('name = "Urban multipath"', ""), "whole.toml")
    assert api.load(child) == api.load(whole) == api.loads(CHILD)
    for command, *options in (["sweep", "--format", "csv"], ["solve", "--for", "tta"]):
        ours, theirs = (sigraim(command, path, *options).out for path in (child, whole))
        assert ours.replace(str(child), "").split() == theirs.replace(str(whole), "").split()
    base, file = sigraim("check", "base.toml", "road", "--format", "json").json()["files"]
    assert (base["skipped"], file["name"]) == (True, None)
    assert file["margin"] == pytest.approx(1e-2 / RISK, rel=1e-4)
    assert "this is a base" in sigraim("sweep", "base.toml").err


def test_tables_merge_and_arrays_replace(tmp_path):
    text = 'id = "B"\nkind = "position"\n[t]\na = 1\nr = [1, 2]\ns = {x = 1}\n[[site]]\nn = 1'
    write(tmp_path, text, "base.toml")
    own = 'extends = "base.toml"\n[T]\nr = [3]\ns = {y = 2}\n[[site]]\nm = 2'
    document = read_document(write(tmp_path, own))
    table = {"a": 1, "r": [3], "s": {"x": 1, "y": 2}}
    assert document.data == {"kind": "position", "t": table, "site": [{"m": 2}]}
    assert document.id is None


@pytest.mark.parametrize(
    ("base", "child", "said"),
    [
        (BASE.replace("1e-2", "2", 1), CHILD, "base.toml:6: requirements.alpha: must be"),
        (BASE + "betta = 1", CHILD, "base.toml:8: requirements.betta: unknown key"),
        (BASE, CHILD + "[requirements]\nalpha = 2", "case.toml:9: requirements.alpha"),
        (BASE + "[metric]\nshare = 7", CHILD, "base.toml:9: metric.share"),
        (
            BASE + "[[metric]]\n[[metric]]\nx = 1",
            'extends = "base.toml"',
            "base.toml:10: metric[2].x",
        ),
        (BASE + "[[metric]]", CHILD, "case.toml:2: metric: is [metric] in one"),
        (BASE + "oops", CHILD, "base.toml:8: not valid TOML"),
        ('extends = "case.toml"\n' + BASE, CHILD, "circle: case.toml -> base.toml -> case.toml"),
        (BASE, CHILD.replace("base", "case"), "case.toml:1: extends: goes in a circle"),
        (BASE, CHILD.replace("base", "gone"), "case.toml:1: extends: there is no file gone.toml"),
        (BASE, CHILD.replace('"base.toml"', '["base.toml"]'), "must name one TOML file"),
        (BASE, CHILD.replace("extends", "extend"), 'Did you mean "extends"'),
        (BASE, CHILD + 'id = "A"', "belongs at the top"),
        (BASE, "id = 7\n" + CHILD, "case.toml:1: id: must be text"),
        ('kind = "drift"', CHILD, "cannot be a base"),
        (
            BASE,
            POSITION.replace("[requirements]", "[requirements]\nmargin = 2"),
            "for signal files",
        ),
    ],
)
def test_an_error_names_the_file_and_line_of_the_key(sigraim, tmp_path, base, child, said):
    write(tmp_path, base, "base.toml")
    result = sigraim("check", write(tmp_path, child).name)
    assert result.code == 2
    assert said in result.err


def test_an_error_in_a_base_is_told_once_and_annotated_there(sigraim, tmp_path):
    write(tmp_path, BASE.replace("1e-2", "2", 1), "base.toml")
    for name in "abc":
        write(tmp_path, CHILD, f"{name}.toml")
    (error,) = sigraim("check", ".").err.splitlines()
    assert error.endswith("(Read for a.toml and 2 more.)")
    assert (
        sigraim("check", ".", "--format", "github").out.count("::error file=base.toml,line=6") == 1
    )


def test_a_chain_has_a_limit(sigraim, tmp_path):
    for number in range(1, MAX_BASES + 1):
        name = f"{number - 1}.toml" if number > 1 else "base.toml"
        write(tmp_path, f'kind = "base"\nextends = "{name}"', f"{number}.toml")
    for last, code in ((MAX_BASES - 1, 0), (MAX_BASES, 2)):
        result = sigraim("check", write(tmp_path, CHILD.replace("base", str(last))))
        assert result.code == code
    assert f"limit of {MAX_BASES} bases" in result.err


def test_an_almanac_is_found_from_the_file_that_names_it(sigraim, tmp_path):
    base = 'kind = "base"\n[ranging]\nsigma = 4\n[scenario]\nalmanac = "now.alm"'
    write(tmp_path, base, "shared/sky.toml")
    own = "[requirements]\nalpha = 1e-5\nbeta = 1e-3\nhal = 556\n[scenario]\nsite = [48, 4]"
    path = write(tmp_path, f'kind = "position"\nextends = "../shared/sky.toml"\n{own}', "x/a.toml")
    for command in ("check", "raim"):
        assert str(tmp_path / "shared" / "now.alm") in sigraim(command, path).err


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("text", [CASE1, FAILING, POSITION], ids=["passes", "fails", "position"])
def test_the_id_is_in_every_format(sigraim, tmp_path, name, text):
    path = write(tmp_path, 'id = "SYS-123"\n' + text)
    for paths in ([path], [path, CONFIGS / "cn0.toml"]):
        assert "SYS-123" in sigraim("check", *paths, "--format", name).out


def test_two_files_cannot_share_an_id(sigraim, tmp_path):
    write(tmp_path, 'id = "SYS-1"\n' + CHILD, "a.toml")
    (tmp_path / "link.toml").symlink_to("a.toml")
    assert sigraim("check", ".").code == 0
    write(tmp_path, '\nid = "sys-1 "\n' + CHILD, "b.toml")
    result = sigraim("check", ".")
    assert result.code == 2
    assert 'b.toml:2: id: "sys-1" is also the id of a.toml' in result.err


def test_the_schema_lets_only_bases_and_their_heirs_be_incomplete(sigraim):
    schema = jsonschema.Draft202012Validator(json.loads(sigraim("schema").out))
    for text, valid in (
        (BASE, True),
        ('id = "A"\n' + CHILD, True),
        (CHILD + "typo = 1", False),
        (CASE1.replace("tta =", "#"), False),
    ):
        assert schema.is_valid(tomli.loads(text)) == valid


def test_a_required_margin_fails_a_file_and_leaves_its_margin_as_it_is(sigraim, tmp_path):
    write(tmp_path, BASE + "margin = 10", "base.toml")
    write(tmp_path, CHILD)
    result = sigraim("check", ".")
    assert result.code == 1
    assert "unavailable  case.toml  margin 8.99 (10 needed)" in result.out


@pytest.mark.parametrize(("combine", "code"), [("each", 1), ("any", 0)])
def test_the_gate_follows_how_metrics_combine(sigraim, tmp_path, combine, code):
    write(tmp_path, BASE + f'combine = "{combine}"', "base.toml")
    strong = CHILD.replace("[metric]", "[[metric]]")
    weak = strong.partition("\n")[2].replace('"34', '"43')
    path = write(tmp_path, strong + weak)
    result = sigraim("check", path, "--format", "json")
    assert result.code == code
    assert result.json()["files"][0]["margin"] == pytest.approx(api.check(path).margin)
    assert f'failures="{code}"' in sigraim("check", path, "--format", "junit").out
