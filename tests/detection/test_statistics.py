import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sigraim.detection.change import Change, Gaussian
from sigraim.detection.detectors import DETECTORS
from sigraim.detection.task import Task
from sigraim.signal.results import alarm_rule


def by_definition(name, llr, m, n):
    starts = {
        "fma": [n - m + 1],
        "cusum": range(n + 1),
        "wlc": range(n - m + 1, n + 1),
        "shewhart": [n],
    }[name]
    return -np.inf if min(starts) < 0 else max(llr[k : n + 1].sum() for k in starts)


@pytest.mark.parametrize("name", DETECTORS)
@given(st.integers(1, 13), st.lists(st.integers(0, 30), max_size=4), st.integers(0, 99))
def test_a_statistic_run_in_pieces_follows_its_definition(name, m, cuts, seed):
    llr = np.random.default_rng(seed).normal(size=(30, 3))
    state, pieces = None, []
    for piece in np.split(llr, sorted(cuts)):
        statistic, state = DETECTORS[name].run(piece, m, state)
        pieces.append(statistic)
    expected = [[by_definition(name, series, m, n) for series in llr.T] for n in range(30)]
    np.testing.assert_allclose(np.concatenate(pieces), expected, atol=1e-12)


@pytest.mark.parametrize("name", ["fma", "shewhart"])
@pytest.mark.parametrize("tuned", [(3, 2), (7, 2), (5, 3), (5, 1), (6, 3), (2, 1.5)])
def test_the_alarm_rule_is_the_same_test_as_the_detector(name, tuned):
    change = Change(Gaussian(5, 2), Gaussian(*tuned), Gaussian(*tuned))
    x = np.random.default_rng(0).normal(5, 2, 500)
    statistic, _ = DETECTORS[name].run(change.llr(x), 4, None)
    rule = alarm_rule(Task(change, 4, 60, 0.01), name, 0.2)
    windows = np.lib.stride_tricks.sliding_window_view(x, rule.samples)
    if rule.statistic == "mean":
        value = windows.mean(axis=1)
    else:
        value = np.sqrt(((windows - rule.centre) ** 2).mean(axis=1))
    alarms = value > rule.level if rule.direction == "above" else value < rule.level
    assert 0 < alarms.sum() < alarms.size
    np.testing.assert_array_equal(alarms, statistic[rule.samples - 1 :] >= 0.2)
