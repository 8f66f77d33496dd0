"""Sliding windows along the first axis, built by doubling.

A difference of running totals would be quicker for long windows, but one wild sample would
cost every later window its precision.
"""

from collections.abc import Callable

import numpy as np

from sigraim.types import Floats

Parts = tuple[Floats, ...]


def _fold_windows(samples: Parts, m: int, join: Callable[[Parts, Parts], Parts]) -> Parts:
    """Fold every m consecutive samples with `join(earlier, later)`, which must be associative."""

    def joined(earlier: Parts, length: int, later: Parts) -> Parts:
        count = len(later[0]) - length
        return join(tuple(p[:count] for p in earlier), tuple(p[length:] for p in later))

    windows, length = samples, 1
    for bit in bin(m)[3:]:
        windows, length = joined(windows, length, windows), 2 * length
        if bit == "1":
            windows, length = joined(windows, length, samples), length + 1
    return windows


def window_sums(values: Floats, m: int) -> Floats:
    """The sum of each full window."""
    return _fold_windows((values,), m, lambda earlier, later: (earlier[0] + later[0],))[0]


def window_best_suffixes(
    values: Floats, m: int, best: np.ufunc = np.maximum, add: np.ufunc = np.add
) -> Floats:
    """For each full window, `best` over the sums, by `add`, that run up to its last sample."""

    def join(earlier: Parts, later: Parts) -> Parts:
        return add(earlier[0], later[0]), best(later[1], add(earlier[1], later[0]))

    return _fold_windows((values, values), m, join)[1]


def run_windowed(
    over_windows: Callable[[Floats, int], Floats], llr: Floats, m: int, state: Floats | None
) -> tuple[Floats, Floats]:
    """Run a statistic of the last m samples; the state is the m - 1 samples before `llr`."""
    values = llr if state is None else np.concatenate([state, llr])
    statistic = np.empty_like(llr)
    waiting = len(llr) - max(0, len(values) - m + 1)
    statistic[:waiting] = -np.inf
    if waiting < len(llr):
        statistic[waiting:] = over_windows(values, m)
    return statistic, values[max(0, len(values) - m + 1) :].copy()
