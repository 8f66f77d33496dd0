"""The figures of `check`, against counts of what the monitor does on simulated logs."""

import numpy as np
import pytest
from scipy import stats

import sigraim as api
from sigraim.monitoring.records import State
from sigraim.signal.calibrated.bands import band_results
from tests.monitoring.skies import (
    HAND_WRITTEN,
    VERSION_2,
    assessed,
    bands,
    noise,
    watch,
    write_log,
)

# Faults last for the time to alert, and start so far apart that no baseline holds one.
TTA, EVERY = 6, 200


def within(count, trials, probability):
    """Whether so many events do not refute the probability, at 99.9%."""
    return stats.binom.sf(count - 1, trials, probability) > 1e-3


def misses(columns, text, faulty):
    """The faults that began while their series was available, and how many were missed."""
    starts = np.arange(EVERY, len(next(iter(columns.values()))) - EVERY, EVERY)
    rows = starts[:, None] + np.arange(TTA)
    for values in columns.values():
        values[rows] = faulty(values[rows])
    report, trials, missed = watch(columns, text), 0, 0
    for series in report.series:
        begins, _, states = np.array(series.timeline).T
        ready = states[np.searchsorted(begins, starts - 1, side="right") - 1] == State.AVAILABLE
        alarms = [alarm.start_s for alarm in report.alarms if alarm.satellite == series.satellite]
        trials += ready.sum()
        missed += (ready & ~np.isin(rows, alarms).any(axis=1)).sum()
    return trials, missed


def thermal(drop_db):
    """A drop from 32 dB-Hz, which raises the noise as the signal weakens."""
    return lambda values: 32 - drop_db + (values - 32) * 10 ** (drop_db / 20)


@pytest.mark.parametrize(
    ("metric", "change", "mean", "std", "faulty"),
    [
        ("cn0", "7dB", 32, 1.0, thermal(7)),
        ("cn0", "+4dB", 32, 1.0, lambda values: values + 4),
        ("sam", "0.04", 0, 0.01, lambda values: values + 0.04),
        ("sam", "0.04", 0, 0.01, lambda values: values - 0.04),
        ("sam", "-0.04", 0, 0.01, lambda values: values - 0.04),
        ("dll", "26dB", 0, 0.01, lambda values: values * 10 ** (26 / 20)),
        ("dll", "-34dB", 0, 0.01, lambda values: values / 10 ** (34 / 20)),
    ],
)
def test_misses_and_false_alarms_fit_the_budgets(tmp_path, metric, change, mean, std, faulty):
    rng = np.random.default_rng(0)

    def series(count, length):
        return {f"ch{n}": mean + std * noise(rng, length, 0.2) for n in range(count)}

    log = write_log(tmp_path / "log.csv", series(1, 20_000))
    text = api.calibrate(log, change=change, options=api.LogOptions(metric=metric)).text
    (result,) = assessed(text).metrics
    assert result.available
    assert result.figures.pmd > 1e-4, "the case must be near its budget to test it"
    trials, missed = misses(series(3, 80_000), text, faulty)
    assert trials > 500
    assert within(missed, trials, result.figures.pmd)
    quiet = watch(series(3, 40_000), text)
    assert quiet.promised_alarm_count == pytest.approx(20, rel=0.01)
    assert quiet.p_value > 0.01


@pytest.mark.parametrize("sign", [-1, 1])
def test_a_band_catches_its_smallest_change(sign):
    (l1, *_) = band_results(assessed(VERSION_2).metrics[0].design)
    columns, starts = bands(2, 15_000), np.arange(100, 14_900, 100)
    rows = starts[:, None] + np.arange(TTA)
    for name, values in columns.items():
        if name.endswith("1C"):
            values[rows] += sign * l1.smallest_change_db
    caught = np.isin(rows, [event.start_s for event in watch(columns).events]).any(axis=1)
    assert within((~caught).sum(), len(starts), 0.01)


def test_a_noisy_band_keeps_its_share_of_alpha(tmp_path):
    def noisy(seed, length):
        common = noise(np.random.default_rng(seed), length)
        return {name: values + common for name, values in list(bands(seed, length).items())[:6]}

    text = api.calibrate(write_log(tmp_path / "log.csv", noisy(1, 3000)), alpha=0.2).text
    report = watch(noisy(2, 60_000), text)
    assert report.bands[0].threshold_db > 2, "the threshold must come from alpha, not the floor"
    assert within(len(report.events), 1000, 0.2 / 4)


@pytest.mark.parametrize("kept", [1, 0.8])
def test_a_hand_written_model_keeps_its_promise_also_on_shortened_windows(kept):
    rng = np.random.default_rng(0)
    values = np.where(rng.random(600_005) < kept, 44 + rng.standard_normal(600_005), np.nan)
    report = watch({"G05": values}, "fma")
    threshold = assessed("fma").metrics[0].figures.threshold
    true_pfa = api.true_errors(api.loads(HAND_WRITTEN), "fma", threshold).pfa
    assert report.promised_alarm_count == pytest.approx(100, rel=0.03)
    assert report.alarm_count == pytest.approx(10_000 * true_pfa * kept, rel=0.35)


@pytest.mark.parametrize("whiten", ["false", "true"])
def test_a_correlated_model_keeps_its_promise_and_catches_a_gradual_fault(whiten):
    text = f'{HAND_WRITTEN}correlation_time = "4.4814 s"\nwhiten = {whiten}\n'  # rho is 0.8.
    values = 44 + noise(np.random.default_rng(0), 300_000)
    quiet = watch({"G05": values}, text)
    assert not quiet.warnings
    assert 0.2 * quiet.promised_alarm_count < quiet.alarm_count
    assert quiet.p_value > 0.01
    assert watch({"G05": values}, "fma").alarm_count > 10 * quiet.promised_alarm_count
    values[200:400] -= 10 * (1 - 0.8 ** np.arange(1, 201))
    (alarm,) = watch({"G05": values[100:400]}, text).alarms
    assert 100 <= alarm.start_s <= 105
