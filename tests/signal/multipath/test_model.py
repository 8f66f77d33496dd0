import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from sigraim.signal.multipath import model
from sigraim.signal.multipath.model import Peaks
from sigraim.signal.multipath.receiver import MODULATIONS, Receiver
from tests.helpers import reference

WIDE = Receiver("bpsk1", 4e6, 0.5, 0.02, 2, 45)


@pytest.mark.parametrize("row", reference("rays.csv"))
def test_rays_match_the_reference(row):
    receiver = Receiver(
        *(row[key] for key in ("signal", "bandwidth_hz", "spacing_chips", "integration_s")),
        loop_bandwidth_hz=2,
        cn0_dbhz=row["cn0_dbhz"],
        flank_chips=(row["flank_near"], row["flank_far"]),
    )
    peaks = Peaks(receiver, [row[key] for key in ("amplitude", "delay_m", "phase_deg", "direct")])
    assert peaks.error_m[0] == pytest.approx(row["error_m"], abs=0.002)
    assert model.cn0_response(peaks).shift[0] == pytest.approx(row["cn0_change_db"], abs=0.001)
    assert model.open_loop_dll_std(peaks)[0] == pytest.approx(row["dll_std"], rel=0.005)
    plain = model.asymmetry(receiver, peaks.flank_and_prompt.size)[0]
    assert plain == pytest.approx(row["sam_mean"], abs=2e-4)
    assert model.sam_variances(peaks)[0][0] ** 0.5 == pytest.approx(row["sam_std"], rel=0.005)
    assert 0 <= abs(plain) - abs(model.sam_response(peaks).shift[0]) <= 0.02


@given(st.sampled_from(list(MODULATIONS)), st.floats(2, 18), st.floats(-8, 8))
def test_the_correlation_is_the_cosine_transform_of_the_spectrum(signal, width, offset):
    def spectrum(f):
        return (np.sinc(f / 2) * np.sin(np.pi * f / 2) if signal == "boc11" else np.sinc(f)) ** 2

    receiver = Receiver(signal, width * MODULATIONS[signal].chip_rate_hz, 0.2, 0.02, 1, 45)
    expected = 2 * quad(spectrum, 0, width / 2, weight="cos", wvar=2 * np.pi * offset, limit=200)[0]
    assert receiver.correlation(offset) == pytest.approx(expected, abs=2e-6)


def test_the_lock_is_where_a_loop_that_starts_at_zero_ends():
    receiver = Receiver("boc11", 8e6, 0.4, 0.02, 2, 45)
    rays = np.random.default_rng(0).uniform([0, 0, 0, 0.5], [1.2, 400, 180, 1], (300, 4))
    peaks, offset = Peaks(receiver, rays), np.zeros(300)
    for _ in range(4000):
        offset += 0.03 * (abs(peaks.at(offset + 0.2)) - abs(peaks.at(offset - 0.2)))
    assert peaks.error_m == pytest.approx(offset * receiver.chip_m, abs=0.02)


@pytest.mark.parametrize("signal", MODULATIONS)
def test_a_blocked_path_errs_by_the_whole_delay(signal):
    receiver = Receiver(signal, 24e6, 0.2, 0.02, 2, 45)
    delays = np.array([0.2, 1.1, 3, 9]) * receiver.chip_m
    peaks = Peaks(receiver, [(0.5, delay, 40, 0) for delay in delays])
    assert peaks.error_m == pytest.approx(delays)
    assert peaks.lost.tolist() == [False, True, True, True]


def noisy_sizes(peaks, offsets, rng, count):
    """Magnitudes of correlators at these offsets from the lock point, a row for each draw."""
    receiver, offsets = peaks.receiver, np.array(offsets)
    covariance = receiver.correlation(offsets[:, None] - offsets) * receiver.noise_scale**2
    real, imaginary = rng.multivariate_normal(0 * offsets, covariance, (2, count))
    return abs(peaks.correlators(offsets).T + real + 1j * imaginary)


def test_the_rician_bias_counts_where_it_hides_a_ray():
    receiver = Receiver("boc11", 8e6, 0.2, 0.02, 2, 40, (0.05, 0.25))
    peaks = Peaks(receiver, (0.5, 150, 0, 1))
    sizes = noisy_sizes(peaks, receiver.flank_and_prompt(), np.random.default_rng(0), 400_000)
    simulated = model.asymmetry(receiver, sizes.mean(axis=0))
    assert model.asymmetry(receiver, peaks.flank_and_prompt.size)[0] - simulated > 0.02
    assert model.sam_response(peaks).shift[0] == pytest.approx(simulated, abs=0.003)


def test_a_closed_loop_has_the_spreads_of_the_model():
    receiver = Receiver("bpsk1", 4e6, 0.5, 0.02, 5, 50)
    clean, rng = Peaks.clean(receiver), np.random.default_rng(0)
    offsets = np.array([*receiver.early_and_late(), *receiver.flank_and_prompt()])
    root = np.linalg.cholesky(receiver.correlation(offsets[:, None] - offsets))
    early, late = abs(clean.correlators([-0.249, 0.251]))[:, 0]
    slope = (early - late) / (early + late) / 0.001
    lock, dll, sam = np.zeros(2000), [], []
    for _ in range(120):
        real, imaginary = receiver.noise_scale * root @ rng.normal(size=(2, 7, 2000))
        sizes = abs(receiver.correlation(offsets[:, None] + lock) + real + 1j * imaginary)
        ratio = (sizes[0] - sizes[1]) / (sizes[0] + sizes[1])
        lock -= receiver.loop_gain * ratio / slope
        dll.append(0.75 * ratio)
        sam.append(model.asymmetry(receiver, sizes[2:]))
    assert np.std(dll[20:]) == pytest.approx(model.dll_response(clean).std[0], rel=0.01)
    assert np.std(dll[20:]) > 1.1 * model.open_loop_dll_std(clean)[0]
    for count in (1, 5):
        means = np.reshape(sam[20:], (-1, count, 2000)).mean(axis=1)
        assert means.std() == pytest.approx(model.sam_response(clean, count).std[0], rel=0.015)


def test_a_ray_that_cancels_the_signal_gives_finite_states():
    peaks = Peaks(WIDE, [(1, 0, 180, 1), (0, 0, 0, 0)])
    for respond in (model.cn0_response, model.dll_response, model.sam_response):
        assert np.isfinite(respond(peaks)).all()
