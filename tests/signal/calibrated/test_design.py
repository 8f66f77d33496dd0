import mpmath
import pytest
from scipy import stats

import sigraim as api
from tests.helpers import ROOT

STORED = (ROOT / "tests/stored/calibrated-v1.toml").read_text()
NOISY_SIGNAL = """
[[metric.calibration.signal]]
name = "R 1C"
typical = "40 dB-Hz"
lowest = "35 dB-Hz"
highest = "45 dB-Hz"
std = "3 dB"
alarm_tail = [1.0]
miss_tail = [1.0]
"""


@pytest.mark.parametrize("noisy_comes_first", [False, True])
def test_one_noisy_signal_makes_the_file_unavailable(noisy_comes_first):
    head, marker, signals = STORED.partition("[[metric.calibration.signal]]")
    text = head + NOISY_SIGNAL + marker + signals if noisy_comes_first else STORED + NOISY_SIGNAL
    (result,) = api.check(api.loads(text)).metrics
    verdicts = {signal.name: signal.figures.meets(result.beta) for signal in result.signals}
    assert verdicts == {"G": True, "other": True, "R 1C": False}
    assert not result.available


def fitted_by_hand(metric, signal, beta=0.01, statistic="mean", direction="down", budgets=""):
    """The result of a file of version 1, with one model."""
    text = f"""
        [requirements]
        tta = 6
        t_alpha = 60
        alpha = 0.01
        beta = {beta}
        {budgets}
        [metric]
        rate = 1
        {metric}
        [metric.calibration]
        version = 1
        window = 6
        baseline = 18
        period = 1
        hold = 600
        slope = 0.0
        samples = 21577
        statistic = "{statistic}"
        direction = "{direction}"
        [[metric.calibration.signal]]
        name = "other"
        alarm_tail = [1.0]
        miss_tail = [1.0]
        {signal}
    """
    return api.check(api.loads(text)).metrics[0]


STEADY = (
    'type = "cn0"\nscale = "db"\nnominal = { mean = 32, std = 1.49 }\ntuned = { mean = 25 }',
    "typical = 32\nlowest = 30.8\nhighest = 33.5\nstd = 0.71",
)


def test_a_signal_that_drops_below_the_levels_seen_has_thermal_noise():
    result = fitted_by_hand(*STEADY)
    # Its power is 5.8 dB under the lowest seen, so its variance is that much higher.
    dropped = stats.norm(-7, 0.71 * 10 ** (5.8 / 20))
    assert result.figures.pmd == pytest.approx(dropped.sf(-result.signals[0].threshold))
    assert result.available


def test_a_fault_probability_loosens_the_budget_for_a_miss():
    assert not fitted_by_hand(*STEADY, beta=1e-6).available
    rare = fitted_by_hand(*STEADY, beta=1e-6, budgets="fault_probability = 1e-4")
    assert rare.available
    assert rare.signals[0].threshold == pytest.approx(fitted_by_hand(*STEADY).signals[0].threshold)
    assert fitted_by_hand(*STEADY, beta=1e-6, budgets="fault_probability = 1e-7").available


def f_cdf(x, a, b):
    return float(mpmath.betainc(a / 2, b / 2, 0, a * x / (a * x + b), regularized=True))


@pytest.mark.parametrize("beta", [1e-2, 1e-4, 1e-7])
@pytest.mark.parametrize("std_db", [2, 3.52])
@pytest.mark.parametrize(("tuned_std", "direction"), [(100, "up"), (0.01, "down")])
def test_a_variance_has_at_least_the_tails_of_the_f_law(beta, std_db, tuned_std, direction):
    metric = f'type = "dll"\nnominal = {{ mean = 0, std = 1 }}\ntuned = {{ std = {tuned_std} }}'
    result = fitted_by_hand(metric, f"std = {std_db}", beta, "spread", direction)
    ratio = 10 ** (result.signals[0].threshold / 10)
    alarm, miss = ((17, 5), (5, 17)) if direction == "up" else ((5, 17), (17, 5))
    assert result.figures.pmd >= f_cdf(ratio / 1e4, *miss) * (1 - 1e-9)
    assert 1 - (1 - f_cdf(1 / ratio, *alarm)) ** 60 <= 0.01 * (1 + 1e-9)


def test_the_stored_files_open_whole(sigraim):
    folder = ROOT / "tests/stored"
    old = sigraim("check", folder / "calibrated-v1.toml")
    assert old.code == 0
    assert "no band test, since the calibration is of version 1" in old.out
    new = sigraim("check", folder / "calibrated-v2.toml", "--format", "json").json()
    calibration = new["files"][0]["metrics"][0]["calibration"]
    assert [signal["name"] for signal in calibration["signals"]] == [
        *("E 1C", "G 1C", "G 2L", "R 1C", "other")
    ]
    assert [(band["band"], band["available"]) for band in calibration["bands"]] == [
        ("L1", True),
        ("L2", True),
    ]
    assert [each["system"] for each in calibration["constellations"]] == ["E", "G", "R"]
