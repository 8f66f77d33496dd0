"""Miss probabilities of a fault whose added spread has a correlation of its own.

The samples are the nominal noise, plus the shift, plus an independent Gauss-Markov process. That
is no Markov chain, so the window's covariance is written out. As in `misses`, each figure is the
worse of a gradual onset and a settled one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import erf, log_ndtr

from sigraim.detection.change import fresh_std
from sigraim.detection.chi_square import log_complement
from sigraim.detection.correlated.chain import Complexes
from sigraim.detection.correlated.inversion import outer_tail
from sigraim.detection.task import Batch, Task
from sigraim.detection.window_sum import ROUNDING, rounded
from sigraim.types import Counts, Floats

MAX_WINDOW = 1000  # The work grows with the cube of m.


def of_window(batch: Batch, thresholds: Floats) -> Floats:
    """ln P(S < h), for the sum S of the fault's first m LLRs."""
    return _worse_onset(_log_sum_under, batch, thresholds)


def of_samples(batch: Batch, thresholds: Floats) -> Floats:
    """ln of a bound on the chance that none of the fault's first m LLRs reaches h."""
    return _worse_onset(_log_all_under, batch, thresholds)


def _worse_onset(
    log_miss: Callable[[Task, float, Floats, Floats], float], batch: Batch, thresholds: Floats
) -> Floats:
    onsets = [
        [log_miss(task, threshold, *_window_law(task, settled)) for settled in (False, True)]
        for task, threshold in zip(batch.tasks, thresholds.tolist(), strict=True)
    ]
    return rounded(np.max(onsets, axis=1))


def _window_law(task: Task, settled: bool) -> tuple[Floats, Floats]:
    """The mean and covariance of the detector's m inputs, in nominal standard units."""
    change, nominal = task.change, task.change.nominal
    assert change.added
    rho, whitening = change.added
    steps = np.arange(task.m + 1)  # Step 0 is the sample before the window.
    lags = np.abs(steps[:, None] - steps)
    added = (rho**steps)[lags]
    mean = np.full(task.m, (change.actual.mean - nominal.mean) / nominal.std)
    if not settled:
        added -= np.outer(rho**steps, rho**steps)  # It is zero at step 0.
        mean *= 1 - change.rho ** steps[1:]
    added = added[1:] - whitening * added[:-1]
    added = added[:, 1:] - whitening * added[:, :-1]
    variance = ((change.actual.std / nominal.std) ** 2 - 1) / fresh_std(whitening) ** 2
    return mean, (change.rho**steps)[lags[1:, 1:]] + variance * added


@dataclass(frozen=True)
class _Squares:
    """The sum of squares[j] z[j]^2 + lines[j] z[j], for independent standard normal z."""

    squares: Floats
    lines: Floats

    @property
    def m(self) -> Counts:
        return np.array([len(self.squares)])

    @property
    def rough_std(self) -> Floats:
        return np.array([math.hypot(*self.squares, *self.lines)])

    def pick(self, rows: Counts) -> _Squares:
        return self  # It has a single row.

    def cumulant(self, theta: Complexes) -> Complexes:
        theta = theta[..., None]
        pivot = 1 - 2 * theta * self.squares
        total: Complexes = ((theta * self.lines) ** 2 / pivot - np.log(pivot)).sum(axis=-1) / 2
        return total


@np.errstate(all="ignore")
def _log_sum_under(task: Task, threshold: float, mean: Floats, covariance: Floats) -> float:
    llr = task.change.under_nominal
    base = float(llr.of(mean).sum())
    level = threshold - base + ROUNDING * (abs(threshold) + abs(base))
    if not llr.curvature:
        return float(log_ndtr(level / (abs(llr.slope) * math.sqrt(covariance.sum()))))
    if threshold < task.m * llr.edge:
        return -math.inf
    variances, axes = np.linalg.eigh(covariance)
    variances = np.maximum(variances, 0)
    lines = np.sqrt(variances) * ((2 * llr.curvature * mean + llr.slope) @ axes)
    tail = outer_tail(_Squares(llr.curvature * variances, lines), np.array([level]))
    return float(np.where(tail.upper, log_complement(tail.log_low), tail.log_high)[0])


@np.errstate(divide="ignore")
def _log_all_under(task: Task, threshold: float, mean: Floats, covariance: Floats) -> float:
    """The lower of two bounds: the best single sample, and a product over all of them."""
    llr, std = task.change.under_nominal, np.sqrt(np.diag(covariance))
    if not llr.curvature:
        return float(log_ndtr((threshold - llr.of(mean)) / (abs(llr.slope) * std)).min())
    low, high = sorted(map(float, llr.roots(np.array(threshold))))
    single = log_ndtr(np.minimum(high - mean, mean - low) / std).min()
    # Given those before it, a sample keeps this std. At worst it is centred on the quiet interval.
    fresh = np.diag(np.linalg.cholesky(covariance))
    return float(min(single, np.log(erf((high - low) / (math.sqrt(8) * fresh))).sum()))
