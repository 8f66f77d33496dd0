import jsonschema
import numpy as np
import pytest
import tomli
from scipy import stats

import sigraim as api
from scripts.real_logs import split_half
from tests.helpers import ROOT, write
from tests.monitoring.skies import noise, sky, write_log


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    return api.calibrate(write_log(tmp_path_factory.mktemp("log") / "sky.csv", sky(0, 6000)))


def test_the_fit_recovers_a_known_noise(fitted):
    calibration = fitted.requirement.metrics[0].calibration
    signal = calibration.noise_of("G")
    # The variance of a linear filter of AR(1) noise, from its covariance matrix.
    weights, lags = np.r_[np.full(18, -1 / 18), np.full(6, 1 / 6)], np.arange(24)
    std_at_40 = 0.5 * np.sqrt(weights @ 0.8 ** np.abs(lags - lags[:, None]) @ weights)
    assert calibration.slope == pytest.approx(0.3, abs=0.03)
    assert signal.std_at(np.array([40.0]), calibration.slope) == pytest.approx(std_at_40, rel=0.04)
    assert max(*signal.alarm_tail, *signal.miss_tail) < 1.25
    assert fitted.departures.correlation == pytest.approx(0.8, abs=0.02)
    assert fitted.departures.paper_alarm_windows > 20 * 0.01 * fitted.departures.paper_windows


def test_heavy_tails_are_covered_on_both_sides(tmp_path):
    values = 40 + 0.3 * np.random.default_rng(1).standard_t(3, 30_000)
    fitted = api.calibrate(write_log(tmp_path / "t.csv", {"G01": values}))
    signal = fitted.requirement.metrics[0].calibration.noise_of("G")
    statistic = np.convolve(values, np.r_[np.full(6, 1 / 6), np.full(18, -1 / 18)], "valid")
    for sign, tail in ((-1, signal.alarm_tail), (1, signal.miss_tail)):
        assert tail[-1] > 1.5
        for decade, factor in enumerate(tail[:3], start=2):
            limit = stats.norm.isf(10.0**-decade) * factor * signal.std
            assert np.mean(sign * statistic > limit) <= 1.2 * 10.0**-decade


def test_both_budgets_hold_on_another_day_just_above_the_stated_level(fitted, tmp_path):
    text = fitted.text.replace('tuned = { mean = "33', 'tuned = { mean = "37')
    (result,) = api.check(requirement := api.loads(text)).metrics
    level, step = result.signals[0].available_above_dbhz + 0.3, result.design.step
    rng = np.random.default_rng(2)
    values = level + 0.5 * 10 ** (0.03 * (40 - level)) * noise(rng, 120_000)
    quiet = api.monitor(requirement, write_log(tmp_path / "a.csv", {"G20": values}))
    assert 30 < level < 50
    assert quiet.availability > 0.5
    assert quiet.p_value > 0.01
    faults = np.arange(100, 120_000, 100)
    for start in faults:
        values[start : start + 6] = (
            level + step + (values[start : start + 6] - level) * 10 ** (-0.03 * step)
        )
    starts = [
        a.start_s
        for a in api.monitor(requirement, write_log(tmp_path / "b.csv", {"G20": values})).alarms
    ]
    assert np.isin(faults[:, None] + np.arange(6), starts).any(axis=1).mean() > 0.985


def test_check_and_sweep_label_the_figures_and_give_the_level(sigraim, fitted, tmp_path):
    path = write(tmp_path, fitted.text)
    result = sigraim("check", path, "--report", tmp_path / "r.html")
    assert result.code == 0
    assert all(words in result.out for words in ("(calibrated)", "available above", "not proven"))
    assert "are not proven" in (tmp_path / "r.html").read_text()
    options = ("--alpha", "1e-9,1e-2", "--plot", tmp_path / "p.png")
    swept = sigraim("sweep", path, *options, "--format", "json")
    strict, loose = (point["metrics"][0] for point in swept.json()["points"])
    assert strict["available_above_dbhz"] > loose["available_above_dbhz"]
    assert loose["detectors"]["fma"]["pmd_kind"] == "calibrated"
    assert "beyond what" in strict["calibration"]["warnings"][0]
    assert loose["calibration"]["warnings"] == []
    assert "available_above_dbhz" in sigraim("sweep", path, "--format", "csv").out
    jsonschema.validate(tomli.loads(fitted.text), sigraim("schema").json())


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('tta = "6 s"', 'tta = "3 s"', "fitted for 6"),
        ('rate = "1 Hz"', 'rate = "1.1 Hz"', "not the rate that was calibrated"),
        ('tuned = { mean = "33', 'tuned = { mean = "53', "direction"),
        ("tuned =", "actual = { mean = 20 }\ntuned =", "tuned change only"),
        ("[metric]", "[detector]\ntype = 'cusum'\n[metric]", "FMA alone"),
        ("version = 1", "version = 2", "later sigraim"),
        ("alarm_tail = [", "alarm_tail = [0.5, ", "start at 1"),
    ],
)
def test_an_edit_that_voids_the_calibration_is_refused(fitted, old, new, cause):
    with pytest.raises(api.InputError, match=cause):
        api.loads(fitted.text.replace(old, new))


@pytest.mark.parametrize(
    "command", ["solve --for tta", "simulate", "check --method exact", "sweep --vary tta=6,7"]
)
def test_what_needs_the_papers_model_is_refused(sigraim, fitted, tmp_path, command):
    result = sigraim(*command.split(), write(tmp_path, fitted.text))
    assert result.code == 2
    assert "calibrat" in result.err
    assert "case.toml" in result.err


def test_a_stored_file_of_version_1_keeps_its_figures():
    (result,) = api.check(ROOT / "tests/stored/calibrated-v1.toml").metrics
    assert [(s.name, s.available_above_dbhz) for s in result.signals] == [
        ("G", 29.3),
        ("other", 29.3),
    ]


@pytest.mark.parametrize(
    ("metric", "change", "fault"),
    [
        ("dll", "10dB", lambda x: 10**0.5 * x),
        ("dll", "-10dB", lambda x: x / 10**0.5),
        ("dll", "0.035chips", lambda x: 3.5 * x),
        ("sam", "0.03", lambda x: x + 0.03),
        ("sam", "0.03", lambda x: x - 0.03),
    ],
)
def test_the_other_metrics(sigraim, tmp_path, metric, change, fault):
    values = 0.01 * noise(np.random.default_rng(3), 30_000, 0.3)
    values[25_000:] = fault(values[25_000:])
    log, file = write_log(tmp_path / "log.csv", {metric: values}, 0.01), tmp_path / "c.toml"
    options = ("--tta", "1s", "--t-alpha", "10s", "--to", "150s", f"--change={change}")
    assert sigraim("calibrate", log, "-o", file, *options).code == 0
    assert sigraim("check", file).code == 0
    (alarm,) = sigraim("monitor", file, log, "--from", "150s", "--format", "json").json()["alarms"]
    assert 250 <= alarm["start_s"] < 251
    assert alarm["ended"] == "open"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--to", "20s"], "too little data"),
        (["--from", "1h"], "is at 599 s"),
        (["--from", "9s", "--to", "3s"], "--to: must come after"),
        (["--tta", "0.5s"], "shorter than one sample"),
        (["--alpha", "2"], "--alpha"),
        (["--change", "7"], "in dB"),
        (["--change", "0dB"], "above zero"),
    ],
)
def test_bad_options_write_nothing(sigraim, tmp_path, options, cause):
    log = write_log(tmp_path / "sky.csv", sky(0))
    result = sigraim("calibrate", log, "-o", tmp_path / "c.toml", *options)
    assert result.code == 2
    assert cause in result.err
    assert list(tmp_path.iterdir()) == [log]


def test_several_logs_are_pooled_and_no_log_is_overwritten(sigraim, tmp_path):
    logs = write_log(tmp_path / "a.csv", sky(0)), write_log(tmp_path / "b.csv", sky(1, 3000), 0.2)
    result = sigraim(
        "calibrate", *logs, "-o", tmp_path / "c.toml", "--alpha", "1e-7", "--format", "json"
    )
    assert result.json()["series"] == 16
    assert all(words in result.err for words in ("decimated", "alpha = 1e-07 is beyond"))
    assert "one of the logs" in sigraim("calibrate", *logs, "-o", logs[0], "--force").err


@pytest.mark.parametrize("name", ["sept_static_1hz.21o.gz", "gras_static_1hz.crx.gz"])
def test_real_static_logs_keep_the_promises(real_data, name):
    outcome = split_half(real_data / "rinex" / name, fit_first=True)
    assert outcome.report.windows > 400
    assert outcome.report.p_value > 0.05
    assert outcome.report.availability > 0.8
    assert outcome.caught > 0.99 * outcome.drops


@pytest.mark.parametrize("metric", [("dll", "10dB", 0.85), ("sam", "1", 0.99)])
def test_the_real_correlator_file(sigraim, real_data, tmp_path, metric):
    log = real_data / "correlator/gps_l1_epl_1khz.txt.gz"
    table = ["--rate", "1kHz", "--early", "7", "--prompt", "8", "--late", "9", "--spacing", "0.1"]
    options = ("--metric", metric[0], "--change", metric[1], "--tta", "100ms", "--t-alpha", "1s")
    assert (
        sigraim("calibrate", log, *table, *options, "--to", "7.5s", "-o", tmp_path / "c.toml").code
        == 0
    )
    result = sigraim(
        "monitor", tmp_path / "c.toml", log, *table, "--from", "7.5s", "--format", "json"
    )
    assert (result.code, result.json()["windows"]) == (0, 7)
    assert result.json()["availability"] > metric[2]
