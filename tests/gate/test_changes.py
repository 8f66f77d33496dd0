"""The pre-commit hook, given the files that pre-commit would pass it."""

import re
import shlex
import shutil

import pytest
import yaml

from tests.gate.repository import BASE, CHILD, commit, git
from tests.helpers import CASE1, FAILING, ROOT, write

(HOOK,) = yaml.safe_load((ROOT / ".pre-commit-hooks.yaml").read_text())
NAMES_AN_ALMANAC = """kind = "position"
[requirements]
alpha = 1e-5
beta = 1e-3
hal = "556 m"
[ranging]
sigma = "4 m"
[scenario]
site = [48, 4]
almanac = "../orbits/current"
"""


@pytest.fixture
def hook(sigraim, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*changed):
        pattern = HOOK.get("files", "")
        passed = [n for n in changed if re.search(pattern, n) and not re.search(HOOK["exclude"], n)]
        assert passed or HOOK["always_run"]
        return sigraim(*shlex.split(HOOK["entry"])[1:], *passed)

    return run


def test_only_changed_requirement_files_are_judged(hook, tmp_path):
    write(tmp_path, CASE1, "a.toml")
    write(tmp_path, FAILING, "x/B.TOML")
    for other in ("pyproject.toml", ".cargo/c.toml", "unchanged.toml", "a.py"):
        write(tmp_path, "not = [toml", other)
    assert hook("a.toml", "a.py", "pyproject.toml", ".cargo/c.toml").code == 0
    assert hook("a.toml", "x/B.TOML").code == 1
    nothing = hook("a.py")
    assert (nothing.code, nothing.out) == (0, "")
    assert "Nothing to check" in nothing.err


def test_a_changed_almanac_of_any_name_is_read_again(hook, tmp_path):
    write(tmp_path, NAMES_AN_ALMANAC, "sites/a.toml")
    write(tmp_path, "damaged", "orbits/current")
    write(tmp_path, "damaged", "orbits/unused")
    assert hook("orbits/unused").code == 0
    result = hook("orbits/current")
    assert result.code == 2
    assert "current" in result.err


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_a_deleted_almanac_is_noticed_though_it_is_not_passed_on(hook, tmp_path):
    write(tmp_path, NAMES_AN_ALMANAC, "sites/a.toml")
    write(tmp_path, "damaged", "orbits/current")
    git("init")
    git("add", ".")
    git("commit", "--no-gpg-sign", "--no-verify", "-m", "start")
    assert hook().code == 0
    git("rm", "orbits/current")
    result = hook()
    assert result.code == 2
    assert "cannot read it" in result.err


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_an_almanac_is_noticed_in_the_commits_of_a_push(hook, tmp_path, monkeypatch):
    write(tmp_path, NAMES_AN_ALMANAC, "sites/a.toml")
    git("init")
    for text in ("damaged", "damaged again"):
        write(tmp_path, text, "orbits/current")
        git("add", ".")
        git("commit", "--no-gpg-sign", "--no-verify", "-m", text)
    monkeypatch.setenv("PRE_COMMIT_TO_REF", "HEAD")
    for start, said in (("HEAD", "Nothing to check"), ("HEAD~1", "current"), ("gone", "Fetch")):
        monkeypatch.setenv("PRE_COMMIT_FROM_REF", start)
        result = hook()
        assert result.code == (0 if start == "HEAD" else 2)
        assert said in result.err


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
@pytest.mark.parametrize(
    ("edit", "code", "said"),
    [
        (BASE.replace("beta = 1e-2", "beta = 1e-3"), 1, "2 files: 2 unavailable"),
        ("beta =", 2, "top.toml:1: not valid TOML"),
        (None, 2, "there is no file"),
    ],
)
def test_a_base_brings_every_file_that_extends_it(hook, tmp_path, edit, code, said):
    top = write(tmp_path, BASE, ".shared/top.toml")
    write(tmp_path, 'kind = "base"\nextends = ".shared/top.toml"', "base.toml")
    for name in ("a", "b"):
        write(tmp_path, CHILD, f"{name}.toml")
    write(tmp_path, FAILING, "unrelated.toml")
    commit()
    top.write_text(edit) if edit else top.unlink()
    git("add", "-A")
    result = hook()
    assert result.code == code
    assert said in result.out + result.err
    assert "unrelated" not in result.out


def test_a_copy_that_keeps_its_id_is_stopped(hook, tmp_path):
    for name in ("old", "copy"):
        write(tmp_path, 'id = "SYS-1"\n' + CASE1, f"{name}.toml")
    assert hook("copy.toml").code == 2


def test_a_base_that_nothing_extends_yet_passes_strict(hook, tmp_path):
    write(tmp_path, BASE, "base.toml")
    assert hook("--strict", "base.toml").code == 0
