import itertools
import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import sigraim as api
from sigraim.detection.detectors import DETECTORS
from sigraim.detection.exact.figures import exact_figures
from sigraim.signal.solve.answers import Questions
from sigraim.signal.solve.search import first_by_probes
from tests.helpers import CASE1, CONFIGS, FAILING, ROOT, write

FILES = {name: (CONFIGS / f"{name}.toml").read_text() for name in ("cn0", "dll", "sam")}
FILES["falling"] = FILES["dll"].replace('variation = "14.65 m"', "variance = 1e-6")
FILES["db"] = CASE1 + 'scale = "db"\n'
FILES["rising"] = CASE1.replace('"37 dB', '"47 dB').replace('"34 dB', '"47 dB')


def edited(text, line):
    key = line.split()[0]
    text = re.sub(r"(?m)^actual .*", "", text) if key == "tuned" else text
    return api.loads(re.sub(rf"(?m)^{key} = .*", line, text))


def tighter(text, answer):
    """The answer's line, a little tighter."""
    if answer.target == "tta":
        return f"tta = {answer.value - 1}"
    if answer.target != "change":
        return f"{answer.target} = {answer.value * 0.985}"
    change = edited(text, answer.text).metrics[0].change
    start, end = change.nominal, change.tuned
    mean, std = (b + (a - b) / 100 for a, b in ((start.mean, end.mean), (start.std, end.std)))
    return f"tuned = {{ mean = {mean}, std = {std} }}"


@pytest.mark.parametrize("target", ["tta", "alpha", "beta", "change"])
@pytest.mark.parametrize("name", FILES)
def test_an_answer_put_in_the_file_passes_and_a_tighter_one_does_not(name, target):
    text = FILES[name]
    answers = [a for a in api.solve(api.loads(text), target) if a.text and not a.note]
    assert "fma" in [answer.detector for answer in answers] or (name, target) == ("db", "alpha")
    for answer in answers:
        assert api.check(edited(text, answer.text), detector=answer.detector).available
        if answer.value > 1 or target != "tta":
            assert not api.check(
                edited(text, tighter(text, answer)), detector=answer.detector
            ).available


@pytest.mark.parametrize("target", ["tta", "alpha"])
def test_exact_answers_pass_and_are_tighter_than_the_bounds(target):
    text = FILES["sam"].replace("1 min", "10 s")
    exact, bound = (
        api.solve(api.loads(text), target, method=method) for method in ("exact", "bound")
    )
    assert all(a.value <= b.value for a, b in zip(exact, bound, strict=True))
    assert exact[1].value < bound[1].value
    cusum = {"detector": "cusum", "method": "exact"}
    assert api.check(edited(text, exact[1].text), **cusum).available
    assert not api.check(edited(text, tighter(text, exact[1])), **cusum).available


@pytest.mark.parametrize("beta", [1e-2, 1e-4])
def test_the_exact_search_finds_the_window_that_a_scan_finds(beta):
    text = FILES["sam"].split("nominal =")[0].replace("beta = 1e-2", f"beta = {beta}")
    text += "nominal = { mean = 0, std = 1 }\ntuned = { mean = 0.8 }"
    requirement = api.loads(text).using("cusum", "exact")
    answer, _ = Questions(requirement).tta(3600, 10_000)
    cusum, metric = DETECTORS["cusum"], requirement.metrics[0]
    tasks = (replace(requirement, tta_s=m).task(metric) for m in itertools.count(30))
    first = next(task for task in tasks if exact_figures(cusum, task, 0, False).meets(beta))
    assert answer.value == first.m > 30
    assert "Not every window was tried" in answer.note


def test_the_lowest_beta_is_the_integrity_risk():
    rare = CASE1.replace("beta = 1e-2", "beta = 1e-2\nfault_probability = 1e-4")
    assert api.solve(api.loads(CASE1), "beta")[0].text == "beta = 1.113e-3"
    assert api.solve(api.loads(rare), "beta")[0].text == "beta = 1.113e-7"


def test_a_rare_fault_gives_no_beta_to_a_detector_without_a_bound():
    text = FILES["sam"].replace("alpha = 1e-2", "alpha = 0.9\nfault_probability = 1e-4")
    text = text.replace('t_alpha = "5 min"', "t_alpha = 2")
    requirement = api.loads(re.sub(r"(?m)^rate.*", "rate = 1\ncorrelation_time = 5", text))
    assert api.check(requirement).metrics[0].figures.pmd == 1
    assert api.solve(requirement, "beta")[0].value is None


@given(st.integers(0, 44_999), st.integers(1, 3000))
def test_probes_find_the_first_pass_of_a_valley_however_narrow(start, width):
    def excess(indices):
        return [max(start - index, index - start - width + 1) for index in indices]

    assert first_by_probes(range(45_000), excess) == start


def test_progress_moves_within_each_detector():
    seen = []
    api.solve(api.loads(CASE1), "alpha", progress=lambda done, total: seen.append(done / total))
    assert len(seen) > 12
    assert all(0 <= a < b < 1 for a, b in itertools.pairwise(seen))


def test_a_calibration_is_not_solved_for_its_time_to_alert(sigraim):
    result = sigraim("solve", ROOT / "tests/stored/calibrated-v1.toml", "--for", "tta")
    assert result.code == 2
    assert "calibrate with another --tta" in result.err


def test_an_answer_beyond_the_calibrations_data_comes_with_a_warning(sigraim):
    path = ROOT / "tests/stored/calibrated-v1.toml"
    result = sigraim("solve", path, "--for", "beta", "--format", "json").json()
    assert f"beta = {result['answers'][0]['value']:.3g} is beyond" in " ".join(result["warnings"])
    assert "extrapolated" in sigraim("solve", path, "--for", "beta").out.splitlines()[0]


def test_a_risk_that_falls_and_then_rises_with_the_window(tmp_path):
    # The actual change is under half the tuned one, so long windows drift away from an alarm.
    text = FILES["sam"].split("nominal =")[0].replace("beta = 1e-2", "beta = 0.8") + (
        "nominal = { mean = 0, std = 1 }\ntuned = { mean = 2 }\nactual = { mean = 0.9, std = 3 }"
    )
    scan = api.sweep(write(tmp_path, text), {"tta": list(range(1, 2000))}, detector="cusum")
    passing = [m for m, each in enumerate(scan.assessments, start=1) if each.available]
    assert passing[0] > 1
    assert passing[-1] < 1999
    assert api.solve(api.loads(text), "tta")[1].value == passing[0]


def test_the_shortest_time_may_be_a_step_of_the_slower_metric():
    metric = CASE1[CASE1.index("[metric]") :].replace("[metric]", "[[metric]]")
    text = (
        CASE1[: CASE1.index("[metric]")]
        + metric.replace("1 Hz", "2 Hz")
        + metric.replace("1 Hz", "3 Hz")
    )
    answer = api.solve(api.loads(text), "tta")[0]
    assert api.check(edited(text, answer.text)).available
    assert not api.check(edited(text, f"tta = {answer.value - 0.01}")).available


def test_answers_keep_the_users_units(sigraim):
    result = sigraim("solve", CONFIGS / "dll.toml", "--for", "change", "--format", "json")
    assert result.code == 0
    assert re.fullmatch(
        r'tuned = \{ variation = "[\d.]+ m" \}', result.json()["answers"][0]["text"]
    )


def test_no_answer_is_said_and_exits_1(sigraim):
    result = sigraim("solve", CONFIGS / "cn0.toml", "--for", "change", "--detector", "shewhart")
    assert result.code == 1
    assert "none in range" in result.out


def test_check_offers_the_nearest_requirements_that_pass(sigraim, tmp_path):
    path = write(tmp_path, FAILING)
    nearest = sigraim("check", path, "--format", "json").json()["files"][0]["nearest"]
    assert [answer["for"] for answer in nearest] == ["tta", "alpha", "beta"]  # Its actual stays.
    assert all(api.check(edited(FAILING, answer["text"])).available for answer in nearest)
    assert 'tta = "7 s"' in sigraim("check", path).out
