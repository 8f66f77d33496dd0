"""What each signal's own recent samples show: its level, and whether it is new or steady."""

from typing import NamedTuple

import numpy as np

from sigraim.gnss import observables as obs
from sigraim.gnss.geodesy import LIGHT_M_PER_S
from sigraim.screening import policy
from sigraim.screening.epochs import Epochs, Indices
from sigraim.types import Flags, Floats

# Whole thousandths add up exactly, so that no mean depends on where a block began.
_STEPS_PER_DB = 1000
# Some receivers step their clock by a millisecond in the code, and not in the carrier.
_MILLISECOND_M = LIGHT_M_PER_S / 1000


class Evidence(NamedTuple):
    """For each sample: the mean C/N0 of its window, and two facts about its signal."""

    level_dbhz: Floats
    settled: Flags
    steady: Flags


class _Samples(NamedTuple):
    """`tracked_s` and `steady_s` are the times since which the signal has been so."""

    series: Indices
    time_s: Floats
    cn0_dbhz: Floats
    code_less_carrier_m: Floats
    tracked_s: Floats
    steady_s: Floats

    def at(self, rows: Indices | Flags) -> _Samples:
        return _Samples(self.series[rows], *(column[rows] for column in self[1:]))


class History:
    """Remembers the last window of every signal."""

    def __init__(self) -> None:
        self._recent = _Samples(np.empty(0, np.intp), *np.empty((5, 0)))
        self._last_epochs_s = np.full(2, np.nan)

    def evidence(self, block: Epochs) -> Evidence:
        old, columns, time_s = len(self._recent.series), block.columns, block.times_s[block.epoch]
        carrier_m = columns[obs.CARRIER.name] * LIGHT_M_PER_S / columns[obs.FREQUENCY.name]
        code_less_carrier_m = columns[obs.PSEUDORANGE.name] - carrier_m
        new = _Samples(block.series, time_s, block.cn0_dbhz, code_less_carrier_m, time_s, time_s)
        joined = _Samples._make(map(np.concatenate, zip(self._recent, new, strict=True)))
        # Remembered samples go on from nothing, so they keep the times that they have.
        reach_s = np.append(np.zeros(old), self._reach_s(block.times_s)[block.epoch])
        locked = np.append(np.zeros(old, bool), columns[obs.CARRIER_LOCK.name] == 1)

        # From here on, each signal's samples stand together, in time order.
        order = np.argsort(joined.series.astype(np.uint16), kind="stable")
        samples, row = joined.at(order), np.arange(len(order))
        is_first = np.diff(samples.series, prepend=-1) != 0
        goes_on = ~is_first & (np.diff(samples.time_s, prepend=0) <= reach_s[order])
        start = _window_starts(samples)
        sums = np.append(0, np.cumsum(np.rint(samples.cn0_dbhz * _STEPS_PER_DB)))
        level_dbhz = (sums[1:] - sums[start]) / (row + 1 - start) / _STEPS_PER_DB

        # In a slow log the window holds one sample, and the one before it must serve.
        earlier_m = samples.code_less_carrier_m[np.minimum(start, row - 1)]
        change_m = samples.code_less_carrier_m - earlier_m
        change_m -= np.rint(change_m / _MILLISECOND_M) * _MILLISECOND_M
        holds = goes_on & locked[order] & (np.abs(change_m) < policy.MAX_DIVERGENCE_M)
        samples = samples._replace(
            tracked_s=samples.tracked_s[np.maximum.accumulate(row * ~goes_on)],
            steady_s=samples.steady_s[np.maximum.accumulate(row * ~holds)],
        )
        is_last = np.roll(is_first, -1)
        self._recent = samples.at(is_last | (samples.time_s > block.times_s[-1] - policy.WINDOW_S))

        place = np.empty_like(order)
        place[order] = row
        rows = place[old:]
        return Evidence(
            level_dbhz[rows],
            settled=time_s - samples.tracked_s[rows] >= policy.SETTLE_S - policy.JITTER_S,
            steady=time_s - samples.steady_s[rows] >= policy.STEADY_S - policy.JITTER_S,
        )

    def _reach_s(self, epochs_s: Floats) -> Floats:
        """For each epoch, the longest absence after which a signal still goes on."""
        known_s = np.append(self._last_epochs_s, epochs_s)
        self._last_epochs_s = known_s[-2:]
        intervals_s = np.diff(known_s)
        usual_s = np.minimum(intervals_s[:-1], intervals_s[1:])
        return np.fmax(policy.SETTLE_S + policy.JITTER_S, policy.GAP_RATIO * usual_s)


def _window_starts(samples: _Samples) -> Indices:
    """For each sample, the row of its signal's first sample within the window."""
    # One rising key for all signals: the series in the high bits, and milliseconds in the low.
    key = (samples.series.astype(np.int64) << 48) + np.rint(samples.time_s * 1000).astype(np.int64)
    starts: Indices = key.searchsorted(key - round(1000 * (policy.WINDOW_S - policy.JITTER_S)))
    return starts
