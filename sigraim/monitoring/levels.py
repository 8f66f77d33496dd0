"""The level of each window and of the baseline before it, as fitting and monitoring both use."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sigraim.detection.sliding import window_sums
from sigraim.sampling import GAP_IN_PERIODS
from sigraim.signal.calibrated.noise import Statistic
from sigraim.types import Flags, Floats

# Short gaps may stretch the time from the baseline's start to now by this much.
_STRETCH = 1.25


class Levels(NamedTuple):
    """For each sample that has a full window and baseline behind it.

    `ran`: the window has no gap or loss of lock. `fresh`: and the baseline is recent, too.
    """

    window: Floats
    baseline: Floats
    ran: Flags
    fresh: Flags


def _level(values: Floats, length: int, statistic: Statistic) -> Floats:
    origin = values[-1]  # Keeps a large mean from swamping the variance.
    mean = window_sums(values - origin, length) / length
    if statistic == "mean":
        level: Floats = mean + origin
        return level
    variance = (window_sums((values - origin) ** 2, length) - length * mean**2) / (length - 1)
    return 10 * np.log10(np.maximum(variance, 1e-18))


def unbroken(time_s: Floats, lock_lost: Flags, period_s: float, length: int) -> Flags:
    """For each full window: no gap lies within it or just before it, and lock was held."""
    breaks = lock_lost | (np.diff(time_s, prepend=time_s[0]) > GAP_IN_PERIODS * period_s)
    clean: Flags = window_sums(breaks.astype(float), length) == 0
    return clean


def levels(
    time_s: Floats,
    values: Floats,
    lock_lost: Flags,
    period_s: float,
    lengths: tuple[int, int],
    statistic: Statistic,
) -> Levels:
    """`lengths` are those of the window and of the baseline, in samples."""
    m, baseline = lengths
    if len(values) < m + baseline:
        return Levels(np.empty(0), np.empty(0), np.empty(0, bool), np.empty(0, bool))
    ran = unbroken(time_s, lock_lost, period_s, m)[baseline:]
    span_s = time_s[m + baseline - 1 :] - time_s[: len(ran)]
    return Levels(
        _level(values[baseline:], m, statistic),
        _level(values[:-m], baseline, statistic),
        ran,
        ran & (span_s < _STRETCH * (m + baseline) * period_s),
    )
