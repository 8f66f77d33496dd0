import re

import jsonschema
import numpy as np
import pytest
import tomli
from scipy import stats

import sigraim as api
from sigraim.signal.calibrated.bands import band_results
from tests.helpers import write
from tests.monitoring.archives import dated_lines, save
from tests.monitoring.skies import bands, noise, one_series, shift, sky, write_log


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
        ("version = 3", "version = 4", "later sigraim"),
        ("version = 3", "version = 1", "need version = 2"),
        ("fade_std =", "# fade_std =", "fade_std"),
        ('band]]\nname = "other"', 'band]]\nname = "L9"', "name"),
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


def test_channels_auto_counts_the_series_that_are_up_at_once(sigraim, tmp_path):
    columns = shift(shift(bands(length=600), 300, None, np.nan, "E01"), 0, 320, np.nan, "E02")
    log, file = write_log(tmp_path / "log.csv", columns), tmp_path / "c.toml"
    result = sigraim("calibrate", log, "-o", file, "--channels", "auto")
    assert (result.code, result.out.split()[0]) == (0, "AVAILABLE")
    hopeless = sigraim("calibrate", log, "-o", tmp_path / "small.toml", "--change", "0.5dB")
    assert hopeless.out.startswith("UNAVAILABLE (extrapolated): 0 of 5 signals and 0 of 2 bands")
    assert api.load(file).channels == 23
    assert "at once" not in sigraim("monitor", file, log).err


def band_figures(fitted):
    return {str(b.group): b for b in band_results(api.check(fitted.requirement).metrics[0].design)}


def test_the_fit_recovers_the_noise_of_a_band_and_no_threshold_follows_the_change(tmp_path):
    common = noise(np.random.default_rng(5), 6000)
    log = write_log(tmp_path / "log.csv", shift(bands(length=6000), 0, None, common, " 1C"))
    figures = band_figures(api.calibrate(log))
    assert list(figures) == ["L1", "L1 E", "L1 G", "L1 R", "L2"]
    statistic = np.convolve(common, np.r_[np.full(6, 1 / 6), np.full(18, -1 / 18)], "valid")
    assert figures["L1"].noise.step.std == pytest.approx(statistic.std(), rel=0.06)
    assert (figures["L1"].available, figures["L2"].available) == (False, True)
    larger = band_figures(api.calibrate(log, change="20dB"))
    assert larger["L1"].available
    assert larger["L1"].threshold_db == figures["L1"].threshold_db


def test_dropouts_are_left_out_and_named(tmp_path):
    columns = shift(bands(), 800, 803, np.nan)
    shift(shift(columns, 400, 460, np.nan), 460, 463, -15)  # Tracking loops take time to settle.
    fitted = api.calibrate(write_log(tmp_path / "log.csv", columns))
    (warning,) = fitted.notes
    assert "loses most signals from 405 s to 463 s" in warning
    assert band_figures(fitted)["L1"].smallest_change_db < 2.5
    assert api.check(fitted.requirement).available


def test_a_disturbance_in_the_data_is_named_with_its_times(sigraim, tmp_path):
    log = write_log(tmp_path / "log.csv", shift(bands(), 400, 500, -6, " 1C"))
    result = sigraim("calibrate", log, "-o", tmp_path / "c.toml", "--format", "json")
    (warning,) = result.json()["warnings"]
    assert re.search(r"L1 move .* from 40\d s to 4[12]\d s, from 50\d s to 5[12]\d s", warning)


def test_what_calibrate_accepts_monitor_runs_on_an_uneven_clock(sigraim, tmp_path):
    rng = np.random.default_rng(0)
    columns = {
        "time": np.cumsum(rng.choice([0.2, 0.2, 0.2, 0.1, 0.3, 0.4], 3000)),
        **bands(1, 3000),
    }
    log, file = tmp_path / "log.csv", tmp_path / "c.toml"
    header = ",".join(columns)
    np.savetxt(
        log, np.column_stack(list(columns.values())), "%.3f", ",", header=header, comments=""
    )
    assert sigraim("calibrate", log, "-o", file, "--to", "300s").code == 0
    result = sigraim("monitor", file, log, "--from", "300s", "--format", "json")
    assert result.code == 0
    assert result.json()["bands"][0]["availability"] > 0.99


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


def test_a_folder_of_slow_logs_needs_no_flags(sigraim, tmp_path):
    log = dated_lines(bands(length=600), period_s=30)
    for first in range(0, 600, 120):
        save(tmp_path / "day" / f"{first}.csv", log, first, first + 120)
    result = sigraim("calibrate", tmp_path / "day", "-o", tmp_path / "a.toml")
    assert (result.code, "the time to alert was set to 60 s" in result.err) == (0, True)
    whole = api.calibrate(save(tmp_path / "whole.csv", log))
    assert api.load(tmp_path / "a.toml").metrics == whole.requirement.metrics


def test_a_few_dips_of_one_epoch_do_not_blind_a_band(tmp_path):
    # With one low satellite, so that noise cannot make the sky flat in two epochs.
    columns = shift(bands(length=1500), 0, 1500, -4, "G01")
    for epoch in (300, 700, 1100):
        shift(columns, epoch, epoch + 1, -14, " 1C")
    log = write_log(tmp_path / "log.csv", columns, 30)
    fitted = api.calibrate(log)
    assert "calibration-dips" in [each.code for each in fitted.notes]
    report = api.monitor(fitted.requirement, log)
    assert [event.start_s for event in report.events] == [9000, 21000, 33000]
    assert report.bands[0].availability > 0.95


def test_signals_that_could_not_be_fitted_are_named(tmp_path):
    columns = bands(length=600)
    for name in columns:
        columns[name][(np.arange(600) % 5 > 0) & (name[0] == "E")] = np.nan
    notes = api.calibrate(write_log(tmp_path / "log.csv", columns)).notes
    assert any("fitted: E 1C." in each for each in notes)


def test_a_station_whose_bands_pass_is_not_headed_unavailable(sigraim, tmp_path):
    columns = {**bands(length=600), "C01 2I": 44 + 6 * (one_series(600) - 44) / 0.3}
    result = sigraim("calibrate", write_log(tmp_path / "a.csv", columns), "-o", tmp_path / "a.toml")
    assert result.out.startswith("BANDS AVAILABLE")


def test_a_long_log_is_packed_and_thinned_to_much_the_same_fit(tmp_path, monkeypatch):
    log = write_log(tmp_path / "log.csv", bands(length=2400))
    (whole,) = api.calibrate(log).requirement.metrics
    monkeypatch.setattr("sigraim.monitoring.api.calibrate.MAX_OBSERVED_SAMPLES", 10_001)
    monkeypatch.setattr("sigraim.monitoring.fitting.calibrate.MAX_WINDOWS_KEPT", 15_000)
    (thinned,) = api.calibrate(log).requirement.metrics
    assert thinned.calibration.bands == whole.calibration.bands
    assert thinned.calibration.samples == pytest.approx(whole.calibration.samples, rel=0.01)
    for few, full in zip(thinned.calibration.signals, whole.calibration.signals, strict=True):
        assert few.std == pytest.approx(full.std, rel=0.03)
