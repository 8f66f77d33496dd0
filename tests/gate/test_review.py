"""`check --against`."""

import os
import shutil

import pytest

from sigraim.config.document import parse_document
from sigraim.gate.inputs import changed_inputs
from tests.gate.repository import BASE, CHILD, RISK, commit, git
from tests.helpers import CASE1, CONFIGS, FAILING, write

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
STRICT_BASE = BASE.replace("beta = 1e-2", "beta = 1e-3")


@pytest.fixture
def review(sigraim, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *more: sigraim("check", *more, "--against", "HEAD", "--format", "json")


def codes(result):
    return [notice["code"] for notice in result.json()["notices"]]


def test_changed_added_and_removed_files(review, tmp_path):
    write(tmp_path, BASE, "r/base.toml")
    for name, text in (("heir", CHILD), ("same", CASE1), ("gone", CASE1), ("off", FAILING)):
        write(tmp_path, text, f"r/{name}.toml")
    commit()
    assert review("r").json()["changes"] == []
    write(tmp_path, BASE.replace("alpha = 1e-2", "alpha = 0.1"), "r/base.toml")
    write(tmp_path, "# Only a comment.\n" + CASE1, "r/same.toml")
    write(tmp_path, 'kind = "base"\n' + FAILING, "r/off.toml")
    (tmp_path / "r/gone.toml").rename(tmp_path / "r/new.toml")
    status = git("status", "--porcelain")
    result = review("r")
    heir, new, gone, off = result.json()["changes"]
    assert [(each["path"], each["status"]) for each in (heir, new, gone, off)] == [
        ("r/heir.toml", "changed"),
        ("r/new.toml", "added"),
        ("r/gone.toml", "removed"),
        ("r/off.toml", "removed"),
    ]
    # The paper's Case 1 at both alphas.
    margins = heir["margin_before"], heir["margin_after"]
    assert margins == pytest.approx((1e-2 / RISK, 1e-2 / 9.733e-5), rel=1e-3)
    (threshold,) = heir["thresholds"]
    assert (threshold["before"], threshold["after"]) == pytest.approx((3.732, -0.212), abs=1e-3)
    edit = {"key": "requirements.alpha", "before": 0.01, "after": 0.1, "file": "r/base.toml"}
    assert heir["inputs"] == [{**edit, "looser": True}]
    assert new["margin_before"] is gone["margin_after"] is None
    assert (result.code, codes(result)) == (0, ["requirement-loosened", "requirement-removed"])
    assert git("status", "--porcelain") == status


@pytest.mark.parametrize("name", ["table", "json", "csv", "markdown", "junit", "github"])
def test_a_pass_won_by_loosening_is_called_out(sigraim, review, tmp_path, name):
    write(tmp_path, STRICT_BASE, "base.toml")
    write(tmp_path, CHILD, "a.toml")
    commit()
    write(tmp_path, BASE, "base.toml")
    result = sigraim("check", ".", "--against", "HEAD", "--format", name, "--strict")
    assert result.code == 1
    assert "A pass was won by loosening requirements.beta: a.toml." in result.out


def test_a_pass_won_by_a_better_monitor_is_not(review, tmp_path):
    write(tmp_path, FAILING)
    commit()
    write(tmp_path, FAILING.replace('"1 Hz"', '"2 Hz"'))
    result = review("case.toml", "--strict")
    (change,) = result.json()["changes"]
    assert (change["verdict_before"], change["verdict_after"]) == ("unavailable", "available")
    assert (result.code, codes(result)) == (0, [])


def test_a_pass_won_by_claiming_less_noise_is_called_out(review, tmp_path):
    write(tmp_path, FAILING)
    commit()
    write(tmp_path, FAILING.replace('"3 dB"', '"2 dB"'))
    result = review("case.toml", "--strict")
    assert (result.code, codes(result)) == (1, ["pass-won-by-loosening"])


def test_a_file_that_could_not_be_read_is_not_taken_as_unchanged(review, tmp_path):
    write(tmp_path, "tta =")
    commit()
    write(tmp_path, CASE1)
    assert codes(review(".")) == ["not-compared"]


def test_it_works_from_any_folder_and_through_links(review, tmp_path, monkeypatch):
    write(tmp_path, STRICT_BASE, "repo/shared/budgets.toml")
    write(tmp_path, CHILD, "repo/r/a.toml")
    (tmp_path / "repo/r/base.toml").symlink_to("../shared/budgets.toml")
    monkeypatch.chdir(tmp_path / "repo")
    commit()
    write(tmp_path, BASE, "repo/shared/budgets.toml")
    monkeypatch.setenv("GIT_DIR", str(tmp_path / "repo/.git"))  # As in a hook of a linked tree.
    for folder, path in (
        (".", "repo/r/"),
        ("repo/r", "a.toml"),
        ("repo/shared", tmp_path / "repo"),
    ):
        monkeypatch.chdir(tmp_path / folder)
        result = review(path)
        (change,) = result.json()["changes"]
        assert os.path.samefile(change["path"], tmp_path / "repo/r/a.toml")
        assert codes(result) == ["pass-won-by-loosening"]


def test_a_position_file_has_the_margin_of_its_tightest_limit(review, tmp_path):
    text = (CONFIGS / "position/eight-satellites.toml").read_text()
    write(tmp_path, text)
    commit()
    write(tmp_path, text.replace("beta = 1e-3", "beta = 1e-9"))
    data = review(".").json()
    (file,), (change,) = data["files"], data["changes"]
    margin = min(file["hal"] / file["hpl_bound"], file["val"] / file["vpl_bound"])
    assert change["margin_before"] > change["margin_after"] == pytest.approx(margin)


def test_a_changed_almanac_is_a_changed_input(review, tmp_path):
    write(tmp_path, 'kind = "position"\n[scenario]\nalmanac = "orbits/now"')
    write(tmp_path, "one", "orbits/now")
    commit()
    assert review(".").json()["changes"] == []
    write(tmp_path, "two", "orbits/now")
    (change,) = review(".").json()["changes"]
    assert [each["key"] for each in change["inputs"]] == ["scenario.almanac (contents)"]


def test_it_says_what_to_do_without_the_commit(sigraim, review, tmp_path, monkeypatch):
    def error(revision, path="."):
        result = sigraim("check", path, f"--against={revision}")
        assert (result.code, result.out) == (2, "")
        return result.err

    write(tmp_path, CASE1, "full/a.toml")
    monkeypatch.chdir("full")
    assert "Run it in a clone" in error("HEAD")
    commit()
    write(tmp_path, FAILING, "full/a.toml")
    commit()
    for revision in ("nowhere", "--all", "", "HEAD~1..HEAD"):
        assert "there is no commit" in error(revision)
    git("clone", "--depth", "1", (tmp_path / "full").as_uri(), "../shallow")
    assert "git fetch --unshallow" in error("HEAD~1", "../shallow")


def test_markdown_is_a_line_for_each_file_and_fits(sigraim, review, tmp_path, monkeypatch):
    def markdown(*options):
        return sigraim("check", ".", "--format", "markdown", *options).out

    write(tmp_path, BASE, "base.toml")
    for number in range(30):
        write(tmp_path, CHILD, f"{number}.toml")
    commit()
    assert len(markdown().splitlines()) == 35
    write(tmp_path, STRICT_BASE, "base.toml")
    assert markdown("--against", "HEAD").count("requirements.beta") == 1
    monkeypatch.setattr("sigraim.gate.show.markdown.MAX_COMMENT_BYTES", 4000)
    cut = markdown("--against", "HEAD")
    assert len(cut.encode()) <= 4000
    for part in ("30 unavailable", "requirements.beta", "more rows", "The rest is left out"):
        assert part in cut


def budget(line):
    return f"[requirements]\n{line}"


def fault(actual, nominal="mean = 44", kind="cn0"):
    return f'[metric]\ntype = "{kind}"\nnominal = {{{nominal}}}\nactual = {{{actual}}}'


def tables(array, *names):
    return "".join(f'[[{array}]]\nname = "{name}"\n' for name in names)


def is_looser(before, after):
    changes = changed_inputs(parse_document(before), parse_document(after))
    assert changes
    return any(each.looser for each in changes)


@pytest.mark.parametrize(
    ("strict", "loose"),
    [
        *(
            (budget(f"{key} = 1e-3"), budget(f'{key} = "1%"'))
            for key in ("alpha", "beta", "tolerable_error", "hal", "val", "max_emt")
        ),
        *(
            (budget(f"{key} = 0.9"), budget(f"{key} = 0.5"))
            for key in ("fault_probability", "margin", "channels", "availability", "coverage")
        ),
        (budget('tta = "900 ms"'), budget("tta = 1")),
        (budget('t_alpha = "1 h"'), budget('t_alpha = "59 min"')),
        (budget('hazard_rate = "1e-9 /h"'), budget('hazard_rate = "1e-8 /h"')),
        (budget('fault_rate = "10 /h"'), budget('fault_rate = "1 /h"')),
        (budget("margin = 10"), budget("")),
        (budget(""), budget("fault_probability = 0.1")),
        (budget("val = 35"), budget("")),
        (budget('combine = "each"'), budget('combine = "any"')),
        (budget('fault_scope = "channel"'), budget("")),
        ("[araim.G]\nsigma_ura = 2", "[araim.G]\nsigma_ura = 1"),
        ('[metric]\ncorrelation_time = "1 s"', "[metric]"),
        (fault("mean = 37"), fault("mean = 34")),
        (fault("mean = 47"), fault("mean = 50")),
        (fault("mean = [30, 37]"), fault("mean = [34, 37]")),
        (fault("mean = [30, 37]"), fault("mean = 37")),
        (fault("mean = 37"), fault("mean = 37", nominal="mean = 45")),
        (fault('change = "-3 dB"'), fault('change = "-6 dB"')),
        (fault("std = 2", "std = 1", "dll"), fault("std = 3", "std = 1", "dll")),
        (
            fault("mean = 37").replace("actual", "tuned"),
            fault("mean = 34") + "\ntuned = {mean = 37}",
        ),
        ('[[threat]]\ndelay = ["0 m", "450 m"]', '[[threat]]\ndelay = ["0 m", "300 m"]'),
        ("[[threat]]", "[[threat]]\nphase = [0, 80]"),
        ("[[threat]]\ndirect = [0, 1]", "[[threat]]"),
        ("[receiver]\ncn0 = 40", "[receiver]\ncn0 = 45"),
        (fault("mean = 37", "mean = 44, std = 2"), fault("mean = 37", "mean = 44, std = 1")),
        (fault("std = 3", "std = 2", "dll"), fault("std = 3", "std = 1", "dll")),
        ('[metric]\ntype = "sam"\nnominal = {std = 1}', '[metric]\ntype = "sam"'),
        *((tables(each, "a", "b"), tables(each, "b")) for each in ("threat", "metric", "site")),
    ],
)
def test_one_way_loosens_and_the_other_does_not(strict, loose):
    assert is_looser(strict, loose)
    assert not is_looser(loose, strict)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (budget("a_new_key = 1"), budget("a_new_key = 2")),
        (budget("beta = 1e-3"), budget('hazard_rate = "1e-9 /h"')),
        (budget('operation = "npa"'), budget('operation = "npa"\nhal = 999')),
        (fault('mean = "37 dB-Hz"'), fault("mean = 5000")),
        (fault("mean = 40"), fault("mean = 48")),
        (fault("mean = 4", "std = 2"), fault("mean = 4", "variation = 3")),
        (fault("std = 1", "std = 2", "sam"), fault("std = 1", "std = 3", "sam")),
        ("[receiver]\nspacing = 0.5", "[receiver]\nspacing = 0.1"),
        ("[receiver]\nloop_bandwidth = 2", "[receiver]\nloop_bandwidth = 1"),
        (fault("std = 2", "std = 1", "sam"), fault("std = 3", "std = 1", "sam")),
    ],
)
def test_what_cannot_be_ordered_is_called_out_both_ways(one, other):
    assert is_looser(one, other)
    assert is_looser(other, one)
