import numpy as np
import pytest
from scipy.signal import lfilter

from sigraim.readers.correlation import Neighbours


def gauss_markov(rng, count, rho):
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=count + 1000))[1000:]


def correlation_time_s(value, rate_hz, pieces=1):
    neighbours = Neighbours()
    for rows in np.array_split(np.arange(len(value)), pieces):
        neighbours.add(rows / rate_hz, value[rows])
    return neighbours.figures().correlation_time_s


@pytest.mark.parametrize(("rate_hz", "true_s"), [(50, 0.25), (1, 2), (1000, 0.005)])
def test_a_long_series_gives_its_correlation_time(rate_hz, true_s):
    value = 44 + gauss_markov(np.random.default_rng(0), 100_000, np.exp(-1 / (rate_hz * true_s)))
    assert correlation_time_s(value, rate_hz) == pytest.approx(true_s, rel=0.06)


def test_a_short_series_errs_long_four_times_in_five():
    rng = np.random.default_rng(1)
    found_s = np.array(
        [correlation_time_s(gauss_markov(rng, 300, np.exp(-1 / 5)), 1) for _ in range(200)]
    )
    assert np.mean(found_s >= 5) > 0.8
    assert np.median(found_s) < 7


def test_slow_wander_under_white_noise_is_not_understated():
    rng = np.random.default_rng(2)
    value = rng.normal(size=60_000) + 0.7 * gauss_markov(rng, 60_000, 0.98)
    model = gauss_markov(rng, 60_000, np.exp(-1 / correlation_time_s(value, 1))) * value.std()
    for window in (2, 6, 16):
        real_sums, model_sums = (x.reshape(-1, window).sum(axis=1) for x in (value, model))
        assert model_sums.std() > 0.97 * real_sums.std()


def test_the_pieces_do_not_matter():
    value = gauss_markov(np.random.default_rng(3), 9001, 0.5) + np.sin(np.arange(9001) / 50)
    assert correlation_time_s(value, 5, 37) == pytest.approx(correlation_time_s(value, 5))


@pytest.mark.parametrize(
    ("value", "expected"), [([1, -1] * 50, 0), ([3] * 50, None), ([1, 2, 4], None), (range(51), 50)]
)
def test_edges(value, expected):
    assert correlation_time_s(np.array(value, float), 1) == expected
