"""Figures measured on simulated runs, each with its confidence interval."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from sigraim.sampling import clopper_pearson
from sigraim.tracking.drift.monitor import first_true
from sigraim.tracking.drift.thresholds import CONFIDENCE
from sigraim.types import Flags, Floats

# What an interval leaves out on each side.
_TAIL = (1 - CONFIDENCE) / 2


class Estimate(NamedTuple):
    """A measured value with its 95% confidence interval."""

    value: float
    low: float
    high: float


def proportion(events: int, trials: int) -> Estimate:
    """Clopper and Pearson's interval. With no trials nothing is known, and the worst is given."""
    share = events / trials if trials else 1.0
    return Estimate(share, *clopper_pearson(events, trials, _TAIL))


def mean_delay(delays_s: Floats) -> Estimate | None:
    """Student's interval, or None for fewer than two runs."""
    runs = len(delays_s)
    if runs < 2:
        return None
    mean_s = float(delays_s.mean())
    margin_s = float(special.stdtrit(runs - 1, 1 - _TAIL) * delays_s.std(ddof=1)) / math.sqrt(runs)
    return Estimate(mean_s, max(0.0, mean_s - margin_s), mean_s + margin_s)


def time_between(false_alarms: Flags, rate_hz: float) -> Estimate:
    """Seconds watched per first false alarm of a run, with the interval of a Poisson count."""
    first = first_true(false_alarms)
    events = int(np.count_nonzero(first >= 0))
    watched_s = float(np.where(first < 0, false_alarms.shape[1], first + 1).sum()) / rate_hz
    low_s = watched_s / float(special.gammaincinv(events + 1, 1 - _TAIL))
    if not events:
        return Estimate(math.inf, low_s, math.inf)
    high_s = watched_s / float(special.gammaincinv(events, _TAIL))
    return Estimate(watched_s / events, low_s, high_s)
