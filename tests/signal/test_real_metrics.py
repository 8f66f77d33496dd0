"""Correlation, whitening, ranges of faults and the fault probability, from a file to a verdict."""

import json
import math
import re
from dataclasses import replace

import jsonschema
import numpy as np
import pytest
import tomli
from scipy import stats

import sigraim as api
from sigraim.signal.file.template import starter_file
from tests.helpers import CASE1, CONFIGS, FAILING, reference, write

SAM = (CONFIGS / "sam.toml").read_text().partition("[detector]")[0]
FALLING = SAM.replace("std = 0.045 }", "std = 0.02 }")
WHITENED = "correlation_time = 2\nwhiten = true\n"
RANGE = "actual = { mean = [0.2, 0.4], std = [0.045, 0.1] }\n"


def result_of(text, **options):
    return api.check(api.loads(text), **options).metrics[0]


def with_fault_probability(text, value):
    return text.replace("[metric]\n", f"fault_probability = {value}\n[metric]\n")


@pytest.mark.parametrize("row", reference("correlated.csv"), ids=lambda row: row["type"])
def test_the_fma_on_correlated_samples_meets_the_reference(row):
    scale = 'scale = "db"' if row["type"] == "cn0" else ""
    figures = result_of(
        "[requirements]\ntta = {tta_s}\nt_alpha = {t_alpha_s}\nalpha = {alpha}\nbeta = 0.01\n"
        '[metric]\ntype = "{type}"\nrate = {rate_hz}\ncorrelation_time = {correlation_time_s}\n'
        "nominal = {{ mean = {nominal_mean}, std = {nominal_std} }}\n"
        "tuned = {{ mean = {tuned_mean}, std = {tuned_std} }}\n".format(**row)
        + scale
    ).figures
    assert (figures.threshold, figures.pmd) == pytest.approx((row["threshold"], row["pmd"]), 2e-3)
    assert figures.log_pmd_unconditional < figures.log_pmd


@pytest.mark.parametrize(
    "keys", ["correlation_time = 0", 'correlation_time = "1 ms"\nwhiten = true']
)
def test_a_vanishing_correlation_time_gives_the_independent_figures(keys):
    assert result_of(SAM + keys).detectors == result_of(SAM).detectors


def test_a_loop_bandwidth_is_a_correlation_time():
    assert api.loads(SAM + 'loop_bandwidth = "0.5 Hz"') == api.loads(SAM + "correlation_time = 0.5")


@pytest.mark.parametrize("method", ["bound", "exact", "edgeworth"])
def test_whitening_is_the_independent_problem_with_a_smaller_shift(method):
    smaller = SAM.replace("mean = 0.2,", f"mean = {0.1 + 0.1 * math.sqrt(math.tanh(1 / 4))!r},")
    whitened, expected = (result_of(text, method=method) for text in (SAM + WHITENED, smaller))
    for name, figures in whitened.detectors.items():
        assert figures[:3] == pytest.approx(expected.detectors[name][:3], rel=1e-4)
    plain = result_of(SAM + "correlation_time = 2")
    assert plain.pmd_floor == whitened.pmd_floor == pytest.approx(expected.pmd_floor)
    assert plain.correlation_cost.whitened.pmd == pytest.approx(
        result_of(SAM + WHITENED).figures.pmd
    )
    assert plain.correlation_cost.independent.pmd == pytest.approx(result_of(SAM).figures.pmd)


def test_the_printed_filter_and_rule_spend_alpha(sigraim, tmp_path):
    out = " ".join(sigraim("check", write(tmp_path, CASE1 + WHITENED)).out.split())
    rho = float(re.search(r"y\(k\) = x\(k\) - ([\d.]+) x\(k-1\), with x in Hz", out)[1])
    level = float(re.search(r"the 6 s mean of y falls below (\d+) Hz", out)[1])
    nominal = api.loads(CASE1).metrics[0].change.nominal
    spread = nominal.std * math.sqrt((1 - math.exp(-1)) / 6)
    per_window = stats.norm.cdf(level, (1 - rho) * nominal.mean, spread)
    assert 1 - (1 - per_window) ** 60 == pytest.approx(0.01, rel=0.01)
    assert "needs the correlation time to be right" in out


@pytest.mark.parametrize("method", ["exact", "edgeworth"])
def test_other_methods_give_the_bound_for_plain_samples_and_warn(method):
    text = SAM + "correlation_time = 2"
    result = result_of(text, method=method)
    assert result.figures[:5] == result_of(text).figures[:5]
    assert "These are the bounds" in result.warnings[0]
    with pytest.raises(api.InputError, match="whitened"):
        api.true_errors(api.loads(text), "fma", 3.0)


@pytest.mark.parametrize("keys", ["", WHITENED, "correlation_time = 0.5\n"])
def test_the_named_worst_fault_gives_the_reported_figure(sigraim, tmp_path, keys):
    output = sigraim("check", write(tmp_path, SAM + keys + RANGE), "--format", "json").json()
    for name, fields in output["files"][0]["metrics"][0]["detectors"].items():
        worst = fields["worst_actual"]
        assert 0.2 <= worst["mean"] <= 0.4
        assert 0.045 <= worst["std"] <= 0.1
        named = result_of(SAM + keys + "actual = {{ mean = {mean}, std = {std} }}".format(**worst))
        assert named.detectors[name].pmd == pytest.approx(fields["pmd"], rel=1e-3)


def test_a_range_may_have_units_and_run_either_way():
    ranged = result_of(CASE1.replace('"34 dB-Hz"', '["34 dB-Hz", "1 kHz"]'))
    assert ranged.figures.pmd == result_of(CASE1).figures.pmd
    assert not result_of(CASE1.replace('"34 dB-Hz"', '["30 dB-Hz", "50 dB-Hz"]')).available


def test_the_verdict_is_on_the_fault_probability_times_the_miss(sigraim, tmp_path):
    pmd = result_of(FAILING).figures.pmd
    assert not result_of(with_fault_probability(FAILING, 1e-3 / pmd * 1.001)).available
    path = write(tmp_path, with_fault_probability(FAILING, 1e-3 / pmd * 0.999))
    result = sigraim("check", path, "--format", "json", "--strict")
    fields = result.json()["files"][0]["metrics"][0]["detectors"]["fma"]
    assert (result.code, fields["available"], fields["pmd"]) == (0, True, pmd)
    assert fields["integrity_risk"] == pytest.approx(0.999e-3)
    strict = CASE1.replace("beta = 1e-2", "beta = 1e-6")
    assert result_of(strict).impossible
    assert not result_of(with_fault_probability(strict, 1e-3)).impossible


def test_a_fault_probability_within_beta_passes_with_a_warning():
    assessment = api.check(api.loads(with_fault_probability(FAILING, 1e-3)))
    assert assessment.available
    assert "even if every fault is missed" in assessment.warnings[0]


def test_an_edgeworth_threshold_that_is_not_confirmed_never_passes():
    requirement = api.loads(with_fault_probability(CASE1, 1e-9))
    result = api.check(replace(requirement, alpha=0.6), method="edgeworth").metrics[0]
    assert "cannot confirm alpha" in result.figures.note
    assert not result.available


@pytest.mark.parametrize(
    "keys", ["", "correlation_time = 0.4\n", "correlation_time = 0.4\nwhiten = true\n"]
)
@pytest.mark.parametrize(("text", "key", "known"), [(SAM, "std", 0.06), (FALLING, "mean", 0.4)])
def test_the_larger_faults_that_are_named_are_missed(text, key, known, keys):
    def passes(value):
        return result_of(f"{text}{keys}actual = {{ {key} = {value} }}").available

    result = result_of(text + keys)
    (faults,) = result.larger_faults
    assert result.available
    assert faults.key == key
    assert faults.first < known < (faults.last or math.inf)
    assert not any(map(passes, (faults.first, faults.worst, faults.last or 10)))
    assert passes(faults.first * 0.95)
    assert f"{key} from about {faults.first:.4g}" in result.warnings[-1]


def test_larger_faults_fail_a_strict_gate_until_a_range_rules_them_out(sigraim, tmp_path):
    path = write(tmp_path, FALLING)
    assert sigraim("check", path).code == 0
    result = sigraim("check", path, "--strict", "--format", "json")
    assert result.code == 1
    assert "larger faults" in result.json()["warnings"][0]
    path = write(tmp_path, FALLING + "actual = { mean = [0.2, 0.3] }")
    assert sigraim("check", path, "--strict").code == 0


@pytest.mark.parametrize("name", ["cn0", "dll", "sam", "receiver"])
def test_the_starting_files_state_a_correlation_and_pass_strictly(
    sigraim, tmp_path, monkeypatch, name
):
    text = (CONFIGS / "receiver.toml").read_text() if name == "receiver" else starter_file(name)
    assert all(metric.rho > 0.3 for metric in api.loads(text).metrics)
    monkeypatch.chdir(tmp_path)
    result = sigraim("check", write(tmp_path, text).name, "--strict")
    assert result.code == 0
    assert "assumes independent" not in result.out
    assert max(map(len, result.out.splitlines())) <= 80
    uncommented = re.sub(r"(?m)^# (\w+ = )", r"\1", text)
    jsonschema.validate(tomli.loads(uncommented), json.loads(sigraim("schema").out))
    assert api.check(api.loads(uncommented)).available


def test_independence_is_a_remark_and_a_level_below_zero_is_left_out(sigraim, tmp_path):
    result = sigraim(
        "check", write(tmp_path, CASE1.replace("alpha = 1e-2", "alpha = 3e-3")), "--strict"
    )
    assert result.code == 0
    assert "assumes independent samples" in result.out
    assert "Shewhart: alarm" not in result.out


@pytest.mark.parametrize(
    ("keys", "key", "cause"),
    [
        ("whiten = true", "metric.whiten", "needs a correlation_time"),
        ("correlation_time = 1\nwhiten = 2", "metric.whiten", "true or false"),
        ("correlation_time = 1\nloop_bandwidth = 1", "metric.loop_bandwidth", "Keep one"),
        ("correlation_time = -1", "metric.correlation_time", "zero or more"),
        ('correlation_time = "1 Hz"', "metric.correlation_time", "unit"),
        ("correlation_time = 1e7", "metric.correlation_time", "limit"),
        ("loop_bandwidth = 1e-300", "metric.loop_bandwidth", "limit"),
        ("loop_bandwidth = 0", "metric.loop_bandwidth", "above zero"),
        ("actual = { mean = [0.2] }", "metric.actual.mean", "two values"),
        ("actual = { mean = [0.2, [0.3]] }", "metric.actual.mean", "must be a number"),
        ("actual = { std = [0.1, 0] }", "metric.actual.std", "above zero"),
        ("actual = { mean = [0.2, 1e12] }", "metric.actual", "Check the units"),
    ],
)
def test_a_bad_key_is_named(keys, key, cause):
    with pytest.raises(api.InputError) as caught:
        api.loads(SAM + keys)
    (problem,) = caught.value.problems
    assert problem.key == key
    assert cause in problem.message


def test_another_detector_is_offered_only_if_it_passes_every_metric(sigraim, tmp_path):
    fma_only = CASE1[CASE1.index("[metric]") :]
    shewhart_only = '[metric]\ntype = "sam"\nrate = 1\nnominal = { mean = 0, std = 1 }\n'
    shewhart_only += "tuned = { mean = 1 }\nactual = { mean = 0, std = 30 }\n"
    budgets = CASE1[: CASE1.index("[metric]")].replace("beta = 1e-2", "beta = 0.1")
    assert "--detector" in sigraim("check", write(tmp_path, budgets + shewhart_only)).out
    both = (budgets + shewhart_only + fma_only).replace("[metric]", "[[metric]]")
    out = " ".join(sigraim("check", write(tmp_path, both)).out.split())
    assert "but another metric does not" in out


def test_only_plain_correlated_windows_have_the_lower_limit():
    long = SAM.replace('"6 s"', "1000001")
    with pytest.raises(api.InputError, match=r"requirements\.tta.*limit of 1,000,000"):
        api.loads(long + "correlation_time = 2")
    assert np.isfinite(result_of(long + WHITENED).figures.log_pmd)


@pytest.mark.parametrize("value", [0, 1.5, '"1e-4/h"'])
def test_a_bad_fault_probability_is_refused(value):
    with pytest.raises(api.InputError, match=r"requirements\.fault_probability"):
        api.loads(with_fault_probability(SAM, value))
