"""A shift of the mean, where each figure is a tail of the normal law."""

import math

import pytest
from scipy import stats

from sigraim.detection.change import Change, Gaussian
from sigraim.detection.detectors import DETECTORS
from sigraim.detection.exact.figures import figures_at
from sigraim.detection.floor import log_floor
from sigraim.detection.task import Batch, Task
from tests.helpers import STANDARD

# The LLR is normal with a std of 4, and a mean of -8 without the fault and 8 with it.
SHIFT = Change(STANDARD, Gaussian(4, 1), Gaussian(4, 1))


@pytest.mark.parametrize(("name", "threshold"), [("shewhart", 3), ("shewhart", -1), ("cusum", -1)])
def test_a_given_threshold_on_single_samples(name, threshold):
    """At a threshold under zero, the CUSUM alarms before it has anything to carry over."""
    figures = figures_at(DETECTORS[name], Task(SHIFT, 3, 10, 0.01), threshold, 0)
    assert figures.pfa == pytest.approx(stats.binom.sf(0, 10, stats.norm.sf(threshold, -8, 4)))
    assert figures.pmd == pytest.approx(stats.norm.cdf(threshold, 8, 4) ** 3, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("m_alpha", "alpha", "level"),
    [(4, 0.6, 0.6), (7, 0.01, 0.01), (8, 0.19, 0.1), (3, 0.01, 0.02), (1, 0.2, 0.8)],
)
def test_the_floor_is_the_miss_of_the_best_test_on_one_window(m_alpha, alpha, level):
    """`level` is the most false alarms that alpha allows in a window of four samples."""
    (floor,) = log_floor(Batch([Task(SHIFT, 4, m_alpha, alpha)]))
    expected = stats.norm.logcdf(stats.norm.isf(level) - 4 * math.sqrt(4))
    assert expected - 1e-4 < floor <= expected
