import csv
import hashlib
import itertools
import json
import os
import shutil
import subprocess
from pathlib import Path

import mpmath
import numpy as np
import pytest
from scipy import stats

from sigraim import check
from tests.gate.repository import BASE, CHILD
from tests.helpers import CASE1, CONFIGS, FAILING, ROOT, write

DETECTORS = ("fma", "cusum", "wlc", "shewhart")
NAMES = ["detectors.h", "detectors.json", "vectors.csv"]
BUDGETS = '[requirements]\ntta = "6 s"\nt_alpha = "1 h"\nalpha = 1e-4\nbeta = 0.05\n'
CN0 = 'type = "cn0"\nrate = 2\n'
IN_DB = f'{CN0}scale = "db"\nnominal = {{ mean = 44.1, std = 0.3 }}\ntuned = {{ mean = 41.3 }}\n'
DLL = 'type = "dll"\nrate = 10\nnominal = { std = 0.003 }\ntuned = { std = 0.02 }\n'
SAM = 'type = "sam"\nrate = 5\nnominal = { mean = 0.1, std = 0.01 }\n'
METRICS = {
    "linear": f'{CN0}nominal = {{ mean = "44 dB-Hz", std = 2000 }}\ntuned = {{ mean = 1e4 }}',
    "db": IN_DB,
    "both": f'{IN_DB}direction = "both"',
    "whitened": f'{IN_DB}correlation_time = 0.5\nwhiten = true\ndirection = "both"',
    "correlated": f"{IN_DB}correlation_time = 0.5",
    "range": f"{IN_DB}actual = {{ mean = [42, 30] }}",
    "dll": DLL,
    "slow": f"{DLL}fault_correlation_time = 0.2",
    "loop": f"{DLL}loop_bandwidth = 2\nwhiten = true",
    "sam": f'{SAM}tuned = {{ mean = 0.16, std = 0.02 }}\ndirection = "both"',
    "falling": f"{SAM}tuned = {{ mean = 0.16, std = 0.007 }}",
    "narrow": 'type = "sam"\nrate = 5\nnominal = { mean = 0.7, std = 1e-4 }\n'
    "tuned = { mean = 0.7006, std = 2e-4 }",
}
EVERY_METRIC = BUDGETS + "".join(f'[[metric]]\nname = "{k}"\n{v}\n' for k, v in METRICS.items())


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def export(sigraim):
    def run(text, *options):
        done = sigraim("check", write(Path(), text), "--export", "out", *options)
        assert done.code == 0, done.out + done.err
        return json.loads(Path("out/detectors.json").read_text())

    return run


def read_vectors(folder="out"):
    """For each metric in turn, its vectors as samples and alarms."""
    with open(f"{folder}/vectors.csv", encoding="utf-8", newline="") as stream:
        rows = list(csv.DictReader(stream))
    return [
        [
            tuple(zip(*((float(row["value"]), int(row["alarm"])) for row in vector), strict=True))
            for _, vector in itertools.groupby(of_metric, lambda row: row["vector"])
        ]
        for _, of_metric in itertools.groupby(rows, lambda row: row["metric"])
    ]


def assert_c_reproduces(exported, real):
    """Gives the names that the program printed."""
    compiler = shutil.which("cc")
    if not compiler:
        pytest.skip("there is no C compiler")
    strict = ["-std=c89", "-pedantic", "-Wall", "-Wextra", "-Werror", "-Wdouble-promotion"]
    source = ROOT / "tests/gate/detector.c"
    subprocess.run([compiler, *strict, f"-DSIGRAIM_REAL={real}", "-Iout", source], check=True)
    vectors = read_vectors()
    fed = "".join(
        f"{metric} {int(place == 0)} {value!r}\n"
        for metric, each in enumerate(vectors)
        for samples, _ in each
        for place, value in enumerate(samples)
    )
    printed = subprocess.run(["./a.out"], input=fed.encode(), capture_output=True, check=True)
    lines = iter(printed.stdout.decode().split("\n"))
    names = list(itertools.islice(lines, len(vectors) + 2))
    for metric, each in zip(exported["metrics"], vectors, strict=True):
        for about, (samples, alarms) in zip(metric["vectors"], each, strict=True):
            found = np.array([next(lines).split() for _ in samples], dtype=float)
            assert tuple(found[:, 0]) == alarms, (metric["name"], about)
            if "just" in about["purpose"]:
                assert abs(found[:, 1].max() - about["peak"]) < metric["tolerance"]
    return names


def alarms_by_json(metric, samples):
    """In the plain form a x^2 + b x + c, by the definitions of the detectors."""
    x, m = np.array(samples), metric["m"]
    y = x[1:] - metric["whitening"]["rho"] * x[:-1] if metric["whitening"] else x
    alarms = np.zeros(len(x), dtype=int)
    for llr in filter(None, (metric["llr"], metric["mirrored_llr"])):
        values = np.polyval([llr[key] for key in "abc"], y)
        for n in range(len(y)):
            sums = np.cumsum(values[n::-1])
            counted = {"fma": sums[m - 1 : m], "wlc": sums[: m if n >= m - 1 else 0]}
            counted |= {"cusum": sums, "shewhart": sums[:1]}
            alarms[n - len(y)] |= (counted[metric["detector"]] >= metric["threshold"]).any()
    return tuple(alarms)


@pytest.mark.parametrize("detector", DETECTORS)
def test_c_reproduces_every_vector_in_both_precisions(export, detector):
    exported = export(EVERY_METRIC, "--detector", detector)
    assert exported["precision"] == "float"
    for real in ("float", "double"):
        assert_c_reproduces(exported, real)


@pytest.mark.parametrize("detector", DETECTORS)
def test_the_json_reproduces_vectors_on_both_sides_of_the_threshold(export, detector):
    exported = export(EVERY_METRIC, "--detector", detector)
    checked = check("case.toml", detector=detector).metrics
    for metric, vectors, result in zip(exported["metrics"], read_vectors(), checked, strict=True):
        for samples, alarms in vectors:
            assert alarms_by_json(metric, samples) == alarms
            assert not any(alarms[:-1])
        std = result.task.change.under_nominal.std * metric["m"] ** 0.5
        gaps = np.array([each["peak"] - metric["threshold"] for each in metric["vectors"]]) / std
        for side in (-1, 1):
            assert ((side * gaps > 0) & (side * gaps < 0.1)).sum() >= metric["tests"]
        # Rounding costs a little, and gains nothing.
        assert metric["threshold"] == pytest.approx(result.figures.threshold, abs=0.05 * std)
        assert (
            result.figures.log10_pmd - 1e-3 < metric["log10_pmd"] < 0.97 * result.figures.log10_pmd
        )
        for constant in (metric["threshold"], *(metric["centred_llr"][key] for key in "abc")):
            assert float(np.float32(constant)) == constant
    assert sum(each["pfa"] for each in exported["metrics"]) == pytest.approx(1e-4)


def chance_of_sum_under(metric, mean, std, count, level):
    """From the JSON's plain coefficients, by scipy's laws."""
    a, b, c = (metric["llr"][key] for key in "abc")
    if not a:
        return stats.norm(count * (b * mean + c), abs(b) * std * count**0.5).cdf(level)
    law = stats.ncx2(count, count * ((mean + b / (2 * a)) / std) ** 2)
    squares = (level - count * (c - b * b / (4 * a))) / (a * std**2)
    return law.cdf(squares) if a > 0 else law.sf(squares)


@pytest.mark.parametrize("detector", ["fma", "shewhart"])
@pytest.mark.parametrize("name", ["cn0", "dll", "sam"])
def test_the_risks_are_those_of_the_rounded_constants(export, name, detector):
    text = (CONFIGS / f"{name}.toml").read_text().replace("beta = ", "beta = 0.9 # ")
    (metric,) = export(text, "--detector", detector)["metrics"]
    change = check("case.toml").requirement.metrics[0].change
    count = metric["m"] if detector == "fma" else 1

    def risks(level):
        nominal, fault = (
            chance_of_sum_under(metric, state.mean, state.std, count, level)
            for state in (change.nominal, change.actual)
        )
        return 1 - nominal ** metric["m_alpha"], fault ** (metric["m"] // count)

    pfa, _ = risks(metric["threshold"] - metric["tolerance"])
    _, pmd = risks(metric["threshold"] + metric["tolerance"])
    assert 0.9999 * metric["pfa"] < pfa <= metric["pfa"]
    assert 0.9999 * metric["pmd"] < pmd <= metric["pmd"]


@pytest.mark.parametrize("name", ["linear", "db", "dll", "falling", "narrow"])
def test_the_rounded_cusum_still_has_lais_bound(export, name):
    """It needs E exp(LLR) <= 1 without a fault, which a c that is rounded up would break."""
    (metric,) = export(f"{BUDGETS}[metric]\n{METRICS[name]}", "--detector", "cusum")["metrics"]
    std = check("case.toml").requirement.metrics[0].change.nominal.std
    with mpmath.workdps(20):
        a, b, c = (mpmath.mpf(metric["centred_llr"][key]) for key in "abc")
        mean = mpmath.quad(
            lambda u: mpmath.exp((a * u * std + b) * u * std + c) * mpmath.npdf(u),
            mpmath.linspace(-80, 80, 21),
        )
        assert 1 - 1e-5 < mean <= 1
        assert metric["m_alpha"] * mpmath.exp(-metric["threshold"]) <= 1e-4


@pytest.mark.parametrize("detector", ["fma", "cusum"])
@pytest.mark.parametrize("method", ["exact", "edgeworth"])
def test_the_method_sets_the_threshold(export, detector, method):
    text = (CONFIGS / "sam.toml").read_text().replace("beta = ", "beta = 0.2 # ")
    (metric,) = export(text, "--detector", detector, "--method", method)["metrics"]
    figures = check("case.toml", detector=detector, method=method).metrics[0].figures
    assert metric["threshold"] == pytest.approx(figures.threshold, abs=0.01)
    proven = figures.log_pmd if method == "exact" else figures.log_pmd_proven
    assert metric["pmd"] == pytest.approx(np.exp(proven), rel=0.01)


def test_what_a_float_cannot_hold_is_exported_for_double(sigraim):
    narrow = "nominal = { mean = 0.7, std = 1e-9 }\ntuned = { mean = 0.700000005 }"
    path = write(Path(), f'{BUDGETS}[metric]\ntype = "sam"\nrate = 1\n{narrow}')
    done = sigraim("check", path, "--export", "out", "--format", "json")
    assert "exported-in-double" in [each["code"] for each in done.json()["notices"]]
    assert "#define SIGRAIM_REAL double" in Path("out/detectors.h").read_text()
    assert_c_reproduces(json.loads(Path("out/detectors.json").read_text()), "double")


@pytest.mark.parametrize(("mean", "rate"), [(0.006, 10), (0.023, 120)])
def test_a_falling_spread_both_ways_has_vectors_on_both_sides(export, mean, rate):
    states = f"nominal = {{ mean = 0, std = 0.01 }}\ntuned = {{ mean = {mean}, std = 0.0027 }}"
    text = f'{BUDGETS}[metric]\ntype = "sam"\nrate = {rate}\ndirection = "both"\n{states}'
    exported = export(text, "--detector", "wlc")
    (metric,) = exported["metrics"]
    gaps = {
        round((v["peak"] - metric["threshold"]) / metric["tolerance"]) for v in metric["vectors"]
    }
    assert {-2, 2} <= gaps
    assert_c_reproduces(exported, exported["precision"])


def test_a_budget_with_no_room_for_rounding_is_not_claimed(sigraim, export):
    pmd = check(write(Path(), CASE1)).metrics[0].figures.pmd
    assert export(CASE1.replace("beta = 1e-2", f"beta = {pmd * 1.000001}"))["precision"] == "double"
    path = write(Path(), CASE1.replace("beta = 1e-2", f"beta = {pmd * (1 + 4e-15)!r}"))
    assert sigraim("check", path).code == 0
    done = sigraim("check", path, "--export", "lost")
    assert (done.code, os.path.exists("lost")) == (1, False)
    assert "miss a budget" in done.err


def test_under_any_a_weak_metric_is_exported_with_its_own_risk(export):
    weak = IN_DB.replace("41.3", "44")
    text = f'{BUDGETS}combine = "any"\n[[metric]]\n{weak}[[metric]]\n{DLL}'
    exported = export(text)
    first, second = (each["pmd"] for each in exported["metrics"])
    assert first > 0.9 > 0.05 > second == exported["allocation"]["pmd"]


def test_names_stay_text(export):
    names = ["a*/ #error", "a*/_#error", 'say "??/', "=1+1", "ends in \\", "é1 /* $x", "A B", "a-b"]
    tables = "".join(f"[[metric]]\nname = '{name}'\n{IN_DB}" for name in names)
    exported = export(f'id = "*/ ??)"\nname = "one\\\\\\n#error two"\n{BUDGETS}{tables}')
    printed = Path("out/vectors.csv").read_text()
    assert "\n'=1+1," in printed
    assert "\n=" not in printed
    assert Path("out/detectors.h").read_text().isascii()
    assert exported["name"] == "one\\\n#error two"
    exported = export(f'id = "*/ ??)"\nname = "\\\\"\n{BUDGETS}{tables}', "--force")
    assert assert_c_reproduces(exported, "float") == [*names, "*/ ??)", "\\"]


def test_the_input_and_its_bases_are_hashed(export):
    write(Path(), BASE, "base.toml")
    hashes = [hashlib.sha256(text.encode()).hexdigest() for text in (CHILD, BASE)]
    assert [tuple(each.values()) for each in export(CHILD)["inputs"]] == [
        ("case.toml", hashes[0]),
        ("base.toml", hashes[1]),
    ]
    assert all(each in Path("out/detectors.h").read_text() for each in hashes)


def test_nothing_is_overwritten_without_force(sigraim, export):
    write(Path("out"), "mine", "vectors.csv")
    done = sigraim("check", CONFIGS / "cn0.toml", "--export", "out")
    assert (done.code, os.listdir("out")) == (2, ["vectors.csv"])
    assert "--force" in done.err
    export(CASE1, "--force")
    first = {name: Path("out", name).read_bytes() for name in sorted(os.listdir("out"))}
    export(CASE1, "--force")
    assert first == {name: Path("out", name).read_bytes() for name in NAMES}
    assert "name a folder" in sigraim("check", "case.toml", "--export", "case.toml/x").err


def test_a_full_disk_leaves_nothing(sigraim, monkeypatch):
    calls = itertools.count(1)

    def fsync(_):
        if next(calls) == 3:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    done = sigraim("check", CONFIGS / "cn0.toml", "--export", "new/out")
    assert (done.code, os.listdir()) == (2, [])
    assert "vectors.csv: cannot write it: No space" in done.err


@pytest.mark.parametrize(
    ("text", "options", "code", "words"),
    [
        (FAILING, [], 1, "Nothing was exported"),
        (f"{BUDGETS}[metric]\n{METRICS['loop']}", ["--strict"], 1, "Nothing was exported"),
        ("tta = ", [], 2, "case.toml:1"),
        (CASE1, [CONFIGS / "dll.toml"], 2, "takes one signal file"),
        (CONFIGS / "position/eight-satellites.toml", [], 2, "position file has no constants"),
        (ROOT / "tests/stored/calibrated-v2.toml", [], 2, "calibrated metric has no constants"),
        (f"{BUDGETS}[metric]\n{DLL.replace('10', '1e5')}", [], 2, "limit of 100,000"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_what_cannot_be_exported_says_why(sigraim, text, options, code, words):
    path = text if isinstance(text, Path) else write(Path(), text)
    done = sigraim("check", path, *options, "--export", "out")
    assert (done.code, os.path.exists("out")) == (code, False)
    assert words in done.err


def test_every_field_of_the_stored_format_keeps_its_meaning(export):
    stored = json.loads((ROOT / "tests/stored/detectors-v1.json").read_text())
    now = export(f'id = "SYS-1"\n{BUDGETS}[metric]\n{METRICS["whitened"]}\n')

    def assert_kept(old, new):
        if isinstance(old, dict):
            for key in old.keys() - {"version", "vectors"}:
                assert_kept(old[key], new[key])
        elif isinstance(old, list):
            for pair in zip(old, new, strict=True):
                assert_kept(*pair)
        else:
            assert new == (pytest.approx(old, rel=1e-3) if isinstance(old, float) else old)

    assert stored["format_version"] == 1
    assert_kept(stored, now)
