import itertools
import queue
import subprocess
import sys
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sigraim as api
from sigraim.monitoring.pace import select
from sigraim.monitoring.running.monitor import Monitor
from sigraim.monitoring.running.tally import State
from tests.helpers import CASE1, ROOT, write
from tests.monitoring.skies import noise, sky, track, write_log

CALIBRATED = ROOT / "tests/stored/calibrated-v1.toml"
HAND_WRITTEN = CASE1.replace('variation = "3 dB"', 'std = "1 dB"') + 'scale = "db"\n'
DETECTORS = ["fma", "cusum", "wlc", "shewhart"]


def results(detector=None):
    return api.check(api.loads(HAND_WRITTEN) if detector else CALIBRATED, detector=detector).metrics


def watch(series, detector=None, cuts=()):
    monitor = Monitor(results(detector), None, timeline=True)
    edges = [0, *sorted(cuts), len(series.value)]
    for start, stop in itertools.pairwise(edges):
        monitor.feed(select(series, slice(start, stop)))
    return monitor.report()


def clean(length=1200):
    return 44 + 0.3 * noise(np.random.default_rng(0), length)


def endings(report):
    return [alarm.ended for alarm in report.alarms]


@pytest.mark.parametrize("detector", [None, *DETECTORS])
def test_a_fault_is_caught_in_time_and_its_alarm_lasts_as_long_as_it_does(detector):
    values = clean()
    values[400:700] -= 7
    (alarm,) = watch(track(values), detector).alarms
    assert 400 <= alarm.start_s <= 405
    assert 699 <= alarm.end_s <= 706
    assert alarm.ended == "recovered"


def test_a_second_fault_right_after_the_first_is_caught_too():
    values = clean()
    values[400:500] -= 7
    values[508:600] -= 7
    assert [alarm.start_s for alarm in watch(track(values)).alarms] == pytest.approx(
        [403, 511], abs=2
    )


def test_a_lasting_fault_is_never_cleared_in_silence():
    values = clean(1500)
    values[400:] -= 7
    assert endings(watch(track(values[:900]))) == ["open"]
    (alarm,) = watch(track(values)).alarms
    assert (alarm.ended, alarm.held, alarm.end_s - alarm.start_s) == ("relearned", True, 600)
    (alarm,) = watch(track(values), "fma").alarms
    assert (alarm.ended, alarm.held) == ("open", True)


def test_a_fade_too_slow_for_the_baseline_is_caught():
    values = clean() - np.clip((np.arange(1200) - 400) / 15, 0, 10)
    assert 490 < watch(track(values)).alarms[0].start_s < 520


def test_a_fault_that_starts_in_a_gap_is_caught_and_one_that_ends_in_a_gap_says_so():
    values = clean(2000)
    values[420:] -= 7
    values[400:650] = values[700:900] = values[1000:1700] = np.nan
    report = watch(track(values))
    assert [(a.start_s, a.end_s) for a in report.alarms] == [(pytest.approx(653, abs=2), 999)]
    assert endings(report) == ["signal lost"]
    assert any("taken as normal: G05" in note for note in report.notes)


def test_losing_every_signal_counts_against_availability_but_a_setting_satellite_hardly(tmp_path):
    columns = {name: clean(6000) for name in ("G01", "G02")}
    columns["G02"][1000:5000] = np.nan
    setting = api.monitor(CALIBRATED, write_log(tmp_path / "a.csv", columns))
    assert setting.series[1].seconds[State.NOT_MONITORED] == 600 + 2 * 23
    for values in columns.values():
        values[1000:] = np.nan
    jammed = api.monitor(CALIBRATED, write_log(tmp_path / "b.csv", columns))
    assert jammed.availability == pytest.approx(977 / 5977, abs=0.005)
    assert "No signal at all from 999 s to 5999 s" in jammed.notes[0]


def test_a_series_noisier_than_its_calibration_is_unavailable():
    report = watch(track(44 + 6 * (clean() - 44)))
    assert report.availability < 0.25
    assert "Noisier than calibrated" in report.notes[0]


def test_just_after_a_rise_a_drop_would_be_missed_so_the_series_is_unavailable():
    values = clean()
    values[296:] += 3
    (series,) = watch(track(values)).series
    assert [state for start, end, state in series.timeline if start <= 301 < end] == [
        State.UNAVAILABLE
    ]


def test_a_series_far_from_a_hand_written_nominal_state_is_named():
    assert "figures do not hold: G05" in watch(track(clean() + 8), "fma").notes[0]
    assert not watch(track(clean()), "fma").notes


@pytest.mark.parametrize(("detector", "warm_up", "restart"), [(None, 23, 6), ("fma", 5, 5)])
def test_warm_up_gaps_and_loss_of_lock_are_not_monitored(detector, warm_up, restart):
    values = clean(400)
    values[100:110] = np.nan
    (series,) = watch(track(values, lock_lost=[250]), detector).series
    assert series.seconds[State.NOT_MONITORED] == warm_up + 10 + 2 * restart
    assert sum(series.seconds) == 400
    assert series.availability <= 1 - (10 + 2 * restart) / (400 - warm_up)
    assert series.windows == 1 + 2 + 2


@pytest.mark.parametrize("detector", [None, *DETECTORS])
@given(st.integers(0, 999), st.lists(st.integers(0, 800), max_size=30))
def test_the_result_does_not_depend_on_how_the_log_arrives(detector, seed, cuts):
    rng, values = np.random.default_rng(seed), clean(900)
    for change in (-8, -8, -5, 6, np.nan, np.nan):
        start = rng.integers(50, 900)
        values[start : start + rng.integers(1, rng.choice([10, 250]))] += change
    series = track(values, rng.integers(0, 900, 3))
    assert watch(series, detector, cuts) == watch(series, detector)


def test_a_hand_written_model_keeps_its_promise_on_data_that_follow_it():
    values = 44 + np.random.default_rng(0).standard_normal(600_005)
    report = watch(track(values), "fma")
    expected = api.true_errors(api.loads(HAND_WRITTEN), "fma", results("fma")[0].figures.threshold)
    assert report.windows == 10_000
    assert report.alarm_windows == pytest.approx(10_000 * expected.pfa, rel=0.35)
    assert report.promised_alarm_windows == pytest.approx(100)


def test_a_linear_model_reads_a_log_in_decibels(sigraim, tmp_path):
    values = np.r_[np.full(100, 41.2), np.full(100, 41.0)]  # The threshold is at 41.11.
    log = write_log(tmp_path / "log.csv", {"G01": values})
    result = sigraim("monitor", write(tmp_path, CASE1), log, "--from", "30s", "--format", "json")
    assert result.code == 1
    assert [alarm["start_s"] for alarm in result.json()["alarms"]] == [102]


@pytest.mark.parametrize(
    ("period_s", "code", "words"),
    [
        (0.2, 0, "decimated"),
        (0.996, 0, ""),
        (0.4, 2, "not fit"),
        (1.2, 2, "not fit"),
        (30, 2, "not fit"),
    ],
)
def test_a_log_at_another_rate(sigraim, tmp_path, period_s, code, words):
    log = write_log(tmp_path / "log.csv", sky(4, 1000), period_s)
    result = sigraim("monitor", CALIBRATED, log, "--format", "json")
    assert result.code == code
    assert words in result.err
    assert (
        code
        or result.json()["series"][0]["windows"] == (round(1000 * min(period_s, 1), -1) - 23) // 60
    )


def test_a_log_too_short_to_monitor_is_no_pass(sigraim, tmp_path):
    result = sigraim("monitor", CALIBRATED, write_log(tmp_path / "log.csv", sky(4, 20)))
    assert result.code == 2
    assert "nothing was monitored" in result.err


def test_table_csv_and_plot(sigraim, tmp_path):
    columns = sky(4)
    columns["G06"][300:] -= 7
    log, plot = write_log(tmp_path / "log.csv", columns), tmp_path / "timeline.svg"
    out = sigraim("monitor", CALIBRATED, log, "--plot", plot).out
    assert out.startswith("ALARM: 1 alarm on 1 of 8 series")
    assert "still in alarm" in out
    assert "Not monitored" in plot.read_text()
    assert len(sigraim("monitor", CALIBRATED, log, "--format", "csv").out.splitlines()) == 9


def test_on_a_pipe_an_alarm_prints_before_the_log_ends(tmp_path):
    values = clean(110)
    values[100:] -= 7
    command = [sys.executable, "-m", "sigraim", "monitor", str(CALIBRATED), "-"]
    with subprocess.Popen(
        command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as process:
        process.stdin.write(write_log(tmp_path / "log.csv", {"G05": values}).read_bytes())
        process.stdin.flush()
        lines = queue.Queue()
        threading.Thread(target=lambda: lines.put(process.stdout.readline()), daemon=True).start()
        try:
            first = lines.get(timeout=60)
        finally:
            process.stdin.close()
        assert b"ALARM on G05" in first
        assert process.wait() == 1
