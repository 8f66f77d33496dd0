"""The monitor's times are seconds at any rate, and its figures follow from its counts."""

import numpy as np
import pytest
from scipy import stats

from tests.monitoring.skies import HAND_WRITTEN, VERSION_2, bands, shift, watch


def calibrated_for(period_s):
    """The stored calibration, with as many samples in each of its times."""
    text = VERSION_2.read_text().replace('"1 Hz"', f'"{1 / period_s} Hz"')
    for seconds in (600, 60, 6, 1):
        text = text.replace(f'"{seconds} s"', f'"{seconds * period_s:.3f} s"')
    return text


def times_s(report):
    (event,) = report.events
    of_series = [(*each.seconds, each.judged_s) for each in report.series]
    of_bands = [(each.monitored_s, each.blind_s) for each in report.bands]
    whole = [event.start_s, event.end_s, report.blind_s, report.after_warm_up_s]
    return np.concatenate([whole, *of_series, *of_bands])


@pytest.mark.parametrize("period_s", [0.25, 2])
def test_the_same_samples_at_another_rate_give_the_same_report_in_scaled_time(period_s):
    columns = shift(bands(length=600), 300, 360, np.nan)
    expected = watch(columns)
    report = watch(columns, calibrated_for(period_s), time_s=period_s * np.arange(600))
    assert times_s(report) == pytest.approx(period_s * times_s(expected))
    assert report.availability == pytest.approx(expected.availability)


@pytest.mark.parametrize("rate_hz", [0.5, 4])
def test_signals_are_lost_after_six_seconds_under_a_longer_time_to_alert(rate_hz):
    text = HAND_WRITTEN.replace('"1 Hz"', f'"{rate_hz} Hz"').replace('"6 s"', '"30 s"')
    columns = shift(bands(length=600), 400, None, np.nan)
    (event,) = watch(columns, text, time_s=np.arange(600) / rate_hz).events
    assert event.start_s == pytest.approx(399 / rate_hz + 6)


def test_the_p_value_counts_the_alarms_that_were_seen():
    report = watch(shift(bands(length=600), 300, 400, -15, "G03"))
    fewer = stats.poisson.pmf([0, 1], report.promised_alarm_count).sum()
    assert (report.alarm_count, report.p_value) == (2, pytest.approx(1 - fewer))
