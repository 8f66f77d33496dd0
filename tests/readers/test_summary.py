from unittest import mock

import numpy as np
import pytest

from sigraim.readers import inspect_log


def test_figures_match_numpy_across_chunks_gaps_and_a_large_mean(tmp_path):
    rng = np.random.default_rng(1)
    value = 1e6 + np.convolve(rng.normal(size=503), np.ones(4), "valid")
    steps = np.full(500, 0.2) + rng.uniform(-0.01, 0.01, 500)
    steps[[100, 300]] = 0.4, 60
    time_s = np.cumsum(steps)
    np.savetxt(tmp_path / "t", np.c_[time_s, value], header="time sam")
    with mock.patch("sigraim.readers.tables.order._CHUNK_SAMPLES", 33):
        (series,) = inspect_log(tmp_path / "t").series
    close = np.diff(time_s) < 0.3
    assert (series.count, series.gaps) == (500, 2)
    assert (series.min, series.max) == (value.min(), value.max())
    assert series.mean - 1e6 == pytest.approx(value.mean() - 1e6)
    assert series.std == pytest.approx(value.std(ddof=1))
    assert series.rate_hz == pytest.approx(1 / np.diff(time_s)[close].mean())
    assert series.correlation == pytest.approx(
        np.corrcoef(value[:-1][close], value[1:][close])[0, 1]
    )


def test_undefined_figures_are_none(tmp_path):
    (tmp_path / "t").write_text("time,G01,G02\n0,40.1,30\n1,40.1,\n2,40.1,\n3,40.1,\n4,40.1,\n")
    constant, single = inspect_log(tmp_path / "t").series
    assert (constant.std, constant.correlation, constant.rate_hz) == (0, None, 1)
    assert (single.std, single.correlation, single.rate_hz) == (None, None, None)
