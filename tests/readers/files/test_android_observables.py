from collections import defaultdict

import numpy as np
import pytest

from tests.readers.observing import observe
from tests.readers.writers import ANDROID_COLUMNS, START_OF_WEEK_S, android_epoch

G01 = ("G01", "1C")
HEADER = f"# Raw,{ANDROID_COLUMNS},AgcDb\n".encode()
FULL_BIAS_NS = -1300319937000000000  # With it the log starts 2 s before the end of a GPS week.
LIGHT_M_PER_NS = 0.299792458


@pytest.fixture
def raw(tmp_path):
    """Reads one Raw row a second, each with its own changes."""

    def read(*changes, series=G01, more=b""):
        usual = {"FullBiasNanos": FULL_BIAS_NS, "State": 16431 | 128, "AgcDb": ""}
        rows = (android_epoch(i, {series: 40}, **usual | each) for i, each in enumerate(changes))
        log = observe(tmp_path / "log", HEADER + b"".join(rows) + more)
        return log.signals[series], log.receiver

    return read


def sent(time_s, ahead_s=0, period_s=604_800):
    """The satellite's time for a signal that has travelled 70 ms."""
    sent_ns = (START_OF_WEEK_S + time_s + ahead_s) * 10**9 - 70_000_000
    return {"ReceivedSvTimeNanos": sent_ns % (period_s * 10**9)}


@pytest.mark.parametrize(
    ("series", "scale"),
    [(G01, ()), (("E21", "5Q"), ()), (("C36", "2I"), (-14,)), (("R10", "1C"), (10_782, 86_400))],
)
def test_the_pseudorange_in_each_time_scale_across_the_end_of_a_week(raw, series, scale):
    columns, _ = raw(*(sent(i, *scale) for i in range(20)), series=series)
    assert columns["pseudorange_m"] == pytest.approx([20_985_472.06] * 20, abs=0.001)


@pytest.mark.parametrize(
    "change",
    [
        {"State": 1},
        {"State": 16384},
        {"State": 16431 | 16},
        {"ReceivedSvTimeUncertaintyNanos": 10**6},
        {"FullBiasNanos": ""},
    ],
)
def test_no_pseudorange_without_the_whole_time(raw, change):
    assert raw(sent(0) | change)[0]["pseudorange_m"] == [None]


def test_the_pseudorange_keeps_to_the_hardware_clock_until_that_restarts(raw):
    phase = {"AccumulatedDeltaRangeState": 1, "AccumulatedDeltaRangeMeters": 5}
    columns, receiver = raw(
        *(
            sent(i)
            | phase
            | {"FullBiasNanos": FULL_BIAS_NS + 100 * i, "HardwareClockDiscontinuityCount": i // 2}
            for i in range(4)
        )
    )
    travel_ns = np.array(columns["pseudorange_m"]) / LIGHT_M_PER_NS - 70e6
    assert travel_ns == pytest.approx([0, 0, -200, -200], abs=0.01)
    assert [bias_s for _, bias_s in receiver["clock_bias_s", ""]] == [0, 1e-7, 0, 1e-7]
    assert columns["carrier_lock"] == [1, 1, 0, 1]


def test_phase_lock_and_doppler(raw):
    cells = {
        "AccumulatedDeltaRangeMeters": 190.293673,
        "PseudorangeRateMetersPerSecond": 19.0293673,
    }
    columns, _ = raw(
        *(cells | {"AccumulatedDeltaRangeState": state} for state in (25, 16, 3, 5, 4))
    )
    cycles = pytest.approx(1000)
    assert columns["carrier_cycles"] == [cycles, None, cycles, cycles, None]
    assert columns["carrier_lock"] == [1, None, 0, 0, 0]
    assert columns["doppler_hz"] == pytest.approx([-100] * 5)


def test_the_nominal_frequency_of_a_glonass_channel(raw):
    columns, _ = raw(
        {"CarrierFrequencyHz": 1.60368755e9}, {"CarrierFrequencyHz": ""}, series=("R10", "1C")
    )
    assert columns["frequency_hz"] == [1603.6875e6, None]


def test_gain_in_both_forms_leap_seconds_and_gnss_fixes(raw):
    more = (
        b"Agc,,62000000000,,,,,,,,,-52,1575420000,1\nAgc,,62000000000,,,,,,,,,-60,1602000000,3\n"
        b"Agc,,62000000000,,,,,,,,,-48,1176450000,6\nFix,FLP,10,20,30,0,3,1\n"
        b"Fix,GPS,10,20,30,0,3,,1,,,,,1\n"
    )
    _, receiver = raw({"AgcDb": -51, "LeapSecond": 18}, {}, more=more)
    assert receiver["agc_db", "L1"] == [(0, -51), (1, -52)]
    assert receiver["agc_db", "L5"] == [(1, -48)]
    assert receiver["leap_seconds", ""] == [(0, 18)]
    assert {value for _, value in receiver["latitude_deg", ""]} == {48.1}


@pytest.mark.parametrize(
    "name",
    [
        "android/gnsslogger_2016_06.txt",
        "android/gnsslogger_pixel6.txt",
        "events/phone_beirut_spoofed.txt.gz",
    ],
)
def test_real_pseudoranges_are_of_orbits_and_change_as_the_doppler_says(real_data, name):
    by_epoch = defaultdict(list)
    for columns in observe(real_data / name).signals.values():
        keys = ("time", "pseudorange_m", "doppler_hz", "frequency_hz")
        time_s, range_m, doppler_hz, carrier_hz = (np.array(columns[key], float) for key in keys)
        assert not ((range_m < 18e6) | (range_m > 43e6)).any()
        rate_mps = -doppler_hz * 1e9 * LIGHT_M_PER_NS / carrier_hz
        misfit_mps = np.diff(range_m) / np.diff(time_s) - (rate_mps[1:] + rate_mps[:-1]) / 2
        for at_s, each in zip(time_s[1:], misfit_mps, strict=True):
            by_epoch[at_s] += [each] if np.isfinite(each) else []
    # Between satellites, since a phone that saves power restarts its clock at every epoch.
    between_mps = np.concatenate([np.diff(each) for each in by_epoch.values()])
    assert len(between_mps) > 300
    assert np.median(np.abs(between_mps)) < 10
