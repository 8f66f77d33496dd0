"""Allocations, combined metrics, a test each way, relative changes, a fault's own correlation."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sigraim import InputError, check, loads, simulate, solve, sweep
from sigraim.detection.change import AddedSpread
from sigraim.detection.detectors import DETECTORS
from sigraim.detection.task import Batch
from sigraim.signal.show.data import receiver_fields
from sigraim.signal.solve.nearest import nearest
from tests.helpers import write

CN0 = 'type = "cn0"\nrate = 1\nscale = "db"\nnominal = { mean = 44, std = 1 }\n'
DROP = CN0 + "tuned = { mean = 41 }\n"
DLL = 'type = "dll"\nrate = 10\nnominal = { std = 0.01 }\ntuned = { std = 0.02 }\n'
SAM = 'type = "sam"\nrate = 5\nnominal = { mean = 0.1, std = 0.03 }\n'
SHIFT = SAM + "tuned = { mean = 0.15, std = 0.04 }\n"
BOTH = 'direction = "both"\n'
RATES = 'hazard_rate = "1e-9 /h"\nfault_rate = "10 /h"\nchannels = 12\nfault_scope = "channel"'


def text(*metrics, budgets="beta = 1e-3", alpha=1e-2, tta=6):
    head = f"[requirements]\ntta = {tta}\nt_alpha = 20\nalpha = {alpha}\n{budgets}\n"
    return head + "".join(f"[[metric]]\n{each}" for each in metrics)


def checked(*metrics, **budgets):
    return check(loads(text(*metrics, **budgets)))


def pmd(assessment):
    return assessment.limiting().figures.pmd


def test_the_allocation_leads_from_the_hazard_rate_to_the_miss_probability(sigraim, tmp_path):
    source = text(DROP, budgets=RATES + "\nmargin = 10")
    result = check(loads(source))
    fields = receiver_fields(result)["allocation"]
    assert fields["max_pmd"] == result.metrics[0].max_pmd == pytest.approx(1e-10 / 120, abs=0)
    assert fields["receiver_risk"] == pytest.approx(120 * pmd(result))
    assert fields["receiver_pfa"] == pytest.approx(1e-2)
    assert result.margin == pytest.approx(1e-9 / (120 * pmd(result)))
    out = sigraim("check", write(tmp_path, source)).out
    assert all(part in out for part in ("1e-9 /h", "margin of 10", "1.2e2 /h", "8.33333e-13"))


@pytest.mark.parametrize("target", ["tta", "beta"])
@pytest.mark.parametrize("combine", ["each", "any"])
def test_answers_meet_the_whole_allocation_and_no_more(target, combine):
    source = text(DROP + BOTH, DLL, budgets=f'{RATES}\nmargin = 10\ncombine = "{combine}"', tta=9)
    answer = solve(loads(source), target)[0]
    old = "tta = 9" if target == "tta" else 'hazard_rate = "1e-9 /h"'
    result = check(loads(source.replace(old, answer.text)))
    assert result.available
    assert result.margin >= 10
    tighter = {"beta": answer.value * 0.99} if target == "beta" else {"tta_s": answer.value - 0.1}
    assert not check(replace(result.requirement, **tighter)).available


@pytest.mark.parametrize(
    ("key", "values", "budgets", "metrics"),
    [
        ("margin", "1,1e6", "beta = 1e-3", [DROP]),
        ("hazard_rate", "1e-1/h,1e-9/h", RATES, [DROP]),
        ("fault_rate", "1e-9/h,1/s", RATES, [DROP]),
        ("fault_scope", "receiver,channel", "beta = 5e-3\nchannels = 50", [DROP]),
        ("combine", "any,each", "beta = 1e-3", [DROP, CN0 + "tuned = { mean = 43 }\n"]),
        ("direction", "both,tuned", "beta = 1e-3", [DROP + "actual = { mean = 48 }\n"]),
        ("tuned.change", "-6dB,-1dB", "beta = 1e-3", [DROP]),
        ("fault_correlation_time", "0,2s", "beta = 1e-3", [DLL]),
    ],
)
def test_each_key_is_swept_and_turns_the_verdict(tmp_path, key, values, budgets, metrics):
    path = write(tmp_path, text(*metrics, budgets=budgets))
    assert sweep(path, {key: values}).available == [True, False]


def test_rates_and_probabilities_do_not_mix_in_a_sweep(tmp_path):
    for budgets, key in ((RATES, "beta"), ("beta = 1e-3", "fault_rate")):
        with pytest.raises(InputError, match="does not go with rates"):
            sweep(write(tmp_path, text(DROP, budgets=budgets)), {key: "1e-3"})


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (text(DROP, budgets="hazard_rate = 1e-9"), "go together"),
        (text(DROP, budgets=""), "beta: is missing"),
        (text(DROP, budgets='beta = "1e-9 /h"'), "use hazard_rate"),
        (text(DROP, budgets='hazard_rate = "1e-9 h"\nfault_rate = 1'), "Use /h"),
        (text(DROP, budgets="beta = 0.1\nmargin = 0.5"), "must be from 1"),
        (text(DLL + BOTH), "tuned has none"),
        (text(DROP + "fault_correlation_time = 2"), "adds spread"),
        (text(SHIFT + "fault_correlation_time = 2\nactual = { std = [0.04, 0.1] }"), "a range"),
        (text(DLL + "fault_correlation_time = 2", tta=101), "limit of 1,000"),
        (text(DLL + 'fault_correlation_time = 2\n[detector]\nmethod = "exact"'), '"bound"'),
        (text(CN0 + "tuned = { mean = 40, change = -4 }"), "Keep one"),
        (text(CN0 + 'tuned = { mean = "-6 dB" }'), 'change = "-6 dB"'),
        (text(*[DROP] * 1001), "1,001 metrics, over the limit of 1,000"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_cannot_hold_is_refused(source, message):
    with pytest.raises(InputError, match=message) as error:
        loads(source)
    assert "bare number" not in str(error.value)


def test_any_takes_the_best_metric_over_its_own_range_and_no_product():
    ranged = SHIFT + "actual = { mean = [0.11, 0.3], std = [0.03, 0.09] }\n"
    each = checked(DROP, ranged)
    one = checked(DROP, ranged, budgets='beta = 1e-3\ncombine = "any"')
    assert (each.available, one.available) == (False, True)
    assert pmd(one) == min(result.figures.pmd for result in each.metrics)


@pytest.mark.parametrize(
    ("relative", "absolute"),
    [
        (CN0 + 'tuned = { change = "-3 dB" }', DROP),
        (DROP + "actual = { change = [-9, -2] }", DROP + "actual = { mean = [35, 42] }"),
        (SAM + "tuned = { change = 0.05, std = 0.04 }", SHIFT),
        (DLL.replace("std = 0.02", 'change = "6.0205999133 dB"'), DLL),
        (
            'type = "cn0"\nrate = 1\nnominal = {mean=2e4, std=5e3}\ntuned = {change = "-10 dB"}',
            'type = "cn0"\nrate = 1\nnominal = {mean=2e4, std=5e3}\ntuned = {mean = 2e3}',
        ),
    ],
)
def test_a_change_is_from_nominal(relative, absolute):
    assert pmd(checked(relative)) == pytest.approx(pmd(checked(absolute)), rel=1e-6, abs=0)


@given(st.floats(36, 52), st.floats(36, 52), st.floats(0, 1))
def test_a_range_on_both_sides_covers_each_of_its_faults(one, other, place):
    whole = checked(DROP + BOTH + f"actual = {{ mean = [{one}, {other}] }}").metrics[0]
    part = checked(DROP + BOTH + f"actual = {{ mean = {one + place * (other - one)} }}").metrics[0]
    for name, figures in whole.detectors.items():
        assert part.detectors[name].log_pmd <= figures.log_pmd + 1e-9
        assert min(one, other) <= whole.judge(figures).fault.mean <= max(one, other)


def test_both_ways_halves_alpha_but_not_for_the_floor():
    both = checked(DROP + BOTH + "actual = { mean = 47 }").metrics[0]
    half = checked(DROP, alpha=5e-3).metrics[0]
    for name, figures in both.detectors.items():
        assert figures.pmd == pytest.approx(half.detectors[name].pmd)
        assert (figures.pfa, figures.pfa_kind, figures.pmd_kind) == (1e-2, "bound", "bound")
    assert both.log_pmd_floor == pytest.approx(checked(DROP).metrics[0].log_pmd_floor)
    assert both.rule("fma").level + both.mirrored_rule("fma").level == pytest.approx(88)
    with pytest.raises(InputError, match="a test each way"):
        both.task.change.llr(np.zeros(1))


@pytest.mark.parametrize(
    "metric",
    [
        DROP + BOTH + "actual = { mean = [45.5, 50] }",
        DROP + BOTH + "correlation_time = 1\nactual = { mean = 47 }",
        SHIFT + BOTH + "correlation_time = 0.2\nactual = { mean = 0.04 }",
        DLL + "fault_correlation_time = 2\nactual = { std = [0.02, 0.05] }",
        DLL + "loop_bandwidth = 1\nfault_correlation_time = 2",
        DLL + "loop_bandwidth = 1\nfault_correlation_time = 0",
        DLL + "loop_bandwidth = 1\nfault_correlation_time = 2\nwhiten = true",
        SHIFT + BOTH + "loop_bandwidth = 1\nfault_correlation_time = 1\nwhiten = true",
        SAM + "tuned = { mean = 0.13 }\nactual = { std = 0.05 }\nfault_correlation_time = 1",
    ],
    ids=range(9),
)
def test_simulation_confirms_the_bounds(metric):
    (simulation,) = simulate(loads(text(metric, tta=2, alpha=0.05)), runs=10_000)
    for methods in simulation.detectors.values():
        for figures, seen in methods.values():
            assert seen.pfa.interval(0.9999)[0] <= figures.pfa
            assert max(seen.pmd.interval(0.9999)[0], seen.pmd_running.interval(0.9999)[0]) <= (
                figures.pmd
            )
    figures, seen = simulation.detectors["fma"]["bound"]
    assert figures.pmd < 1.3 * seen.pmd.value + 0.1  # It is of use, too.


@pytest.mark.parametrize("metric", [DLL, SHIFT, SAM + "tuned = { mean = 0.2 }\n"])
@pytest.mark.parametrize("whiten", [False, True])
def test_a_spread_correlated_as_the_noise_gives_the_chain_s_figures(metric, whiten):
    task = checked(metric + "loop_bandwidth = 1", alpha=1e-6).metrics[0].task
    changes = task.change, replace(task.change, added=AddedSpread(task.change.rho))
    batch = Batch([task._replace(change=c.whitened() if whiten else c) for c in changes])
    chain, written_out = (each.log_pmd for each in DETECTORS["fma"].bound(batch))
    assert written_out == pytest.approx(chain, rel=1e-4)


def test_a_settled_slow_fault_is_covered():
    """Whitening removes most of it. This draws the samples without any of sigraim's code."""
    result = checked(DLL + "loop_bandwidth = 1\nwhiten = true\nfault_correlation_time = 2")
    rng, rho, slow = np.random.default_rng(1), math.exp(-0.4), math.exp(-0.05)
    noise, added = rng.standard_normal((2, 61, 20_000))
    for k in range(1, 61):
        noise[k] = rho * noise[k - 1] + math.sqrt(1 - rho**2) * noise[k]
        added[k] = slow * added[k - 1] + math.sqrt(1 - slow**2) * added[k]
    x = 0.01 * (noise + math.sqrt(3) * added)
    rms = np.sqrt(np.mean((x[1:] - rho * x[:-1]) ** 2, axis=0))
    missed = np.mean(rms < result.metrics[0].rule("fma").level)
    assert missed - 0.01 < pmd(result) < 1.2 * missed


@pytest.mark.parametrize(
    ("metric", "code"),
    [
        (CN0 + "tuned = { mean = -6 }", "level-not-tracked"),
        (CN0 + "tuned = { mean = 10 }", "level-not-tracked"),
        (DROP + "actual = { mean = [-20, -6] }", "level-not-tracked"),
        (DROP.replace("44", "94"), "level-not-tracked"),
        (DROP.replace("std = 1", "std = 0.001"), "implausible-state"),
        (DLL.replace("0.01", "1").replace("0.02", "3"), "implausible-state"),
        (DLL.replace("std = 0.02", "variation = 0.015"), "falling-noise"),
        (SAM + 'tuned = { mean = "30 m" }', "sam-in-metres"),
        (SHIFT + 'actual = { change = ["30 m", "60 m"] }', "sam-in-metres"),
        (DROP + "actual = { mean = [0, 41] }", None),
        (DLL.replace("0.02", '"6 m"'), None),
    ],
)
def test_states_that_no_receiver_has_are_warned_of(metric, code):
    assert [each.code for each in checked(metric).warnings] == ([code] if code else [])


def test_a_sweep_names_the_points_where_a_drop_became_a_rise(sigraim, tmp_path):
    def told(metric):
        result = sigraim("sweep", write(tmp_path, text(metric)), "--vary", "nominal.mean=30,35,48")
        return " ".join((result.out + result.err).split())

    assert "At nominal.mean = 30; nominal.mean = 35, the fault" in told(DROP)
    assert "other way" not in told(CN0 + "tuned = { change = -3 }")


def test_a_fault_that_goes_the_other_way_is_named_and_kept(sigraim, tmp_path):
    rise = DROP + "actual = { mean = 49 }\n"
    out = " ".join(sigraim("check", write(tmp_path, text(rise))).out.split())
    assert "goes the other way" in out
    assert "exact." not in out
    (answer,) = nearest(checked(rise))
    assert checked(rise + answer.text).available
    assert nearest(checked(DROP + "actual = { mean = 44.5 }")) == []


def test_a_huge_margin_gets_no_number_and_a_spread_s_correlation_is_stated(sigraim, tmp_path):
    source = text(DLL.replace("0.02", "0.2"))
    out = " ".join(sigraim("check", write(tmp_path, source)).out.split())
    assert "is far under the budget" in out
    assert "set fault_correlation_time" in out
    assert checked(CN0 + "tuned = { mean = 16 }").margin == math.inf


@pytest.mark.parametrize("existing", [False, True])
def test_an_example_is_written_whole_or_not_at_all(sigraim, tmp_path, monkeypatch, existing):
    calls = []

    def full_at_the_second_file(descriptor):
        calls.append(descriptor)
        if len(calls) == 2:
            raise OSError(28, "No space left on device")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("os.fsync", full_at_the_second_file)
    if existing:
        write(tmp_path, "mine", "jamming.toml")
    result = sigraim("init", "--example", "logs/jamming", "--force")
    assert result.code == 2
    assert "jamming.nmea.gz" in result.err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"] * existing


def test_the_gate_takes_any_one_metric_and_gives_the_allocation(sigraim, tmp_path):
    weak = CN0 + "tuned = { mean = 43 }\n"
    path = write(tmp_path, text(weak, DROP, budgets='beta = 1e-3\ncombine = "any"'))
    result = sigraim("check", path, "--format", "json")
    assert result.code == 0
    assert result.json()["files"][0]["allocation"]["deciding_metric"] == "cn0-2"


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize("step", [-7, 7])
def test_the_monitor_runs_a_test_each_way(sigraim, tmp_path, detector, step):
    levels = np.random.default_rng(0).normal(44, 1, (200, 4))
    levels[100:120, 1] += step
    rows = (f"{t},G0{n + 1},{level:.2f}\n" for (t, n), level in np.ndenumerate(levels))
    log = write(tmp_path, "time,satellite,cn0\n" + "".join(rows), "log.csv")

    def alarms(direction):
        path = write(tmp_path, text(CN0 + "tuned = { mean = 37 }\n" + direction, alpha=1e-4))
        result = sigraim("monitor", path, log, "--detector", detector, "--format", "json")
        return len(result.json()["alarms"])

    assert (alarms(BOTH), alarms("")) == (1, int(step < 0))


def test_the_monitor_refuses_to_lean_on_another_metric(sigraim, tmp_path):
    weak = CN0 + "tuned = { mean = 43 }\n"
    path = write(tmp_path, text(weak, DROP, budgets='beta = 1e-3\ncombine = "any"'))
    log = write(tmp_path, "time,satellite,cn0\n0,G01,44\n1,G01,45\n", "log.csv")
    result = sigraim("monitor", path, log)
    assert result.code == 2
    assert "cn0 cannot meet the budget alone" in result.err
