"""A band is available only while it would catch the change."""

import re

import numpy as np

import sigraim as api
from tests.monitoring.skies import VERSION_2, bands, noise, shift, watch, write_log


def tuned_to(drop_db):
    text = VERSION_2.read_text()
    nominal_dbhz = api.loads(text).metrics[0].change.nominal.mean
    return re.sub(r"tuned = .*", f'tuned = {{ mean = "{nominal_dbhz - drop_db} dB-Hz" }}', text)


def test_a_change_that_noise_could_hide_under_the_threshold_does_not_pass():
    quiet, text = bands(length=400), tuned_to(1.8)
    report = watch(quiet, text)
    assert report.bands[0].threshold_db < 1.8
    assert (report.bands[0].availability, report.passed()) == (0, False)
    assert watch(quiet, tuned_to(3)).bands[0].availability == 1

    def is_caught(seed):
        return watch(shift(bands(seed, 106), 100, None, -1.8, " 1C"), text).events != []

    assert sum(map(is_caught, range(20))) < 19  # So beta, 1%, is indeed not met.


def test_a_band_with_fewer_signals_than_calibrated_raises_no_false_events(tmp_path):
    def noisy(seed, satellites):
        rng = np.random.default_rng(seed)
        return {f"G{n + 1:02} 1C": 44 + 3 * noise(rng, 2000, 0.5) for n in range(satellites)}

    fitted = api.calibrate(write_log(tmp_path / "log.csv", noisy(0, 30)))
    report = watch(noisy(1, 4), fitted.text, all_signals=False)
    assert report.bands[0].monitored_s > 1900
    assert report.events == []


def test_a_band_is_available_again_once_the_event_has_left_its_baseline():
    report = watch(shift(bands(length=600), 400, 440, -8))
    (event,), trace = report.events, report.bands[0].traces[0]
    again_s = trace.time_s[trace.available & (trace.time_s > event.start_s)]
    assert again_s[0] == event.end_s + 6 + 18  # A window and a baseline.
