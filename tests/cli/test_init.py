import pytest

from tests.helpers import CONFIGS

NAMES = [path.relative_to(CONFIGS).with_suffix("").as_posix() for path in CONFIGS.rglob("*.toml")]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_list_names_every_example(sigraim):
    listed = sigraim("init", "--list", "--format", "json").json()["examples"]
    assert sorted(example["name"] for example in listed) == sorted(NAMES)
    assert len({name.rpartition("/")[2] for name in NAMES}) == len(NAMES)
    assert max(map(len, sigraim("init", "--list").out.splitlines())) <= 80


@pytest.mark.parametrize("name", sorted(NAMES))
def test_an_example_is_written_as_it_is(sigraim, tmp_path, name):
    assert sigraim("init", "--example", name).code == 0
    source = CONFIGS / f"{name}.toml"
    assert (tmp_path / source.name).read_text() == source.read_text()
    assert "configs/" not in source.read_text(), "an installed copy has no such folder"


def test_an_example_brings_the_files_that_it_refers_to(sigraim, tmp_path):
    (tmp_path / "deep").mkdir()
    assert sigraim("init", "--example", "locate/recorded", "deep/mine.toml").code == 0
    assert sigraim("locate", "deep/mine.toml").code == 0


def test_nothing_is_written_if_one_file_is_in_the_way(sigraim, tmp_path):
    (tmp_path / "recorded.csv").write_text("mine")
    result = sigraim("init", "--example", "recorded")
    assert result.code == 2
    assert "recorded.csv: already exists" in result.err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        ("recorded.csv", "mine")
    ]


@pytest.mark.parametrize("kind", ["signal", "position", "drift", "locate"])
def test_each_kind_has_a_starting_file(sigraim, kind):
    assert sigraim("init", "--kind", kind).code == 0
    result = sigraim("check", "sigraim.toml", "--format", "json")
    assert (result.code, result.json()["files"][0]["kind"]) == (0, kind)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--example", "position/wrld"], 'Did you mean "position/world"'),
        (["--example", "../pyproject"], "there is no example"),
        (["--example", "cn0", "--kind", "drift"], "neither"),
        (["--kind", "drift", "--metric", "sam"], "signal file only"),
        (["--example", "recorded", "recorded.csv"], "refers to"),
    ],
)
def test_bad_choices(sigraim, tmp_path, arguments, message):
    result = sigraim("init", *arguments)
    assert (result.code, list(tmp_path.iterdir())) == (2, [])
    assert message in result.err
