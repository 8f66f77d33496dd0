"""Miss probabilities on correlated samples, before the conditioning on no earlier alarm.

Each is the worse of two onsets: a fault that shows gradually, from a nominal sample before it, and
a signal that has settled in its faulty state before the first sample.
"""

import numpy as np
from scipy.special import log_ndtr

from sigraim.detection.change import fresh_std
from sigraim.detection.chi_square import log_complement
from sigraim.detection.correlated.window_sum import CorrelatedSum
from sigraim.detection.task import Batch, Task
from sigraim.detection.window_sum import rounded
from sigraim.types import Flags, Floats

_BLOCKS = 32  # The samples of a fault are bounded in this many blocks, whatever m is.
_MIN_GAP = 1e-6  # Two logarithms closer than this are moved apart, since their difference is noise.


def _onsets(batch: Batch) -> tuple[Floats, Floats]:
    """The mean and variance of the fault's first sample, in the fault's own standard units.

    Each has a row for the gradual onset and a row for the settled one.
    """
    means, variances = np.zeros((2, len(batch.tasks))), np.ones((2, len(batch.tasks)))
    for row, task in enumerate(batch.tasks):
        nominal, actual, rho = task.change.nominal, task.change.actual, task.change.rho
        means[0, row] = rho * (nominal.mean - actual.mean) / actual.std
        variances[0, row] = (rho * nominal.std / actual.std) ** 2 + fresh_std(rho) ** 2
    return means, variances


def of_window(batch: Batch, thresholds: Floats) -> Floats:
    """ln P(S < h), for the sum S of the fault's first m LLRs."""
    means, variances = _onsets(batch)
    llrs, m, rho = np.tile(batch.fault_llr, (2, 1)), np.tile(batch.m, 2), np.tile(batch.rho, 2)
    law = CorrelatedSum(llrs, m, rho, means.ravel(), variances.ravel())
    worse: Floats = law.logcdf(np.tile(thresholds, 2)).reshape(2, -1).max(axis=0)
    return worse


def of_samples(batch: Batch, thresholds: Floats) -> Floats:
    """ln of a bound on the chance that none of the fault's first m LLRs reaches h.

    That chance is at most the one of any single sample, and at most the product over all samples
    to the power (1 - c) / (1 + c), where c is the highest correlation of two neighbours.
    """
    first_mean, first_variance = _onsets(batch)
    rho = batch.rho
    # The samples from each bound up to the next form a block. The last sample is one by itself.
    bounds = np.vstack([np.floor(np.linspace(0, batch.m - 1, _BLOCKS)), batch.m])
    counts = np.diff(bounds, axis=0)[:, None]
    firsts, lasts = bounds[:-1], bounds[1:] - 1
    lasts = np.maximum(lasts, firsts)
    ends = np.stack([firsts, lasts])
    # The axes are: the block's two ends, the block, the onset, the task.
    remembered = rho ** ends[:, :, None]
    means = first_mean * remembered
    stds = np.sqrt(first_variance * remembered**2 + (1 - remembered) * (1 + remembered))
    low, high = np.array(list(map(_limits, batch.tasks, thresholds, strict=True))).T
    log_quiet = rounded(_log_quiet(low, high, batch.fault_llr[:, 0] < 0, means, stds))
    kept = rho**2 * np.maximum(first_variance, 1)
    correlation = np.sqrt(kept / (kept + (1 - rho) * (1 + rho)))
    product = (counts * log_quiet).sum(axis=0) * (1 - correlation) / (1 + correlation)
    worse: Floats = np.minimum(product, log_quiet.min(axis=0)).max(axis=0)
    return worse


def _limits(task: Task, threshold: float) -> tuple[float, float]:
    """The interval of standard faulty samples that are quiet; for a falling variance, alarm."""
    llr = task.change.under_fault
    if llr.curvature:
        low, high = sorted(map(float, llr.roots(np.array(threshold))))
        return low, high
    crossing = (threshold - llr.offset) / llr.slope
    return (-np.inf, crossing) if llr.slope > 0 else (crossing, np.inf)


def _log_quiet(low: Floats, high: Floats, outside: Flags, means: Floats, stds: Floats) -> Floats:
    """At most the chance of a quiet sample, for any mean and std between those of the two ends.

    Each limit of the interval is taken at its most lenient over the four corners.
    """
    lows, highs = ((limit - means[:, None]) / stds for limit in (low, high))
    corners = (0, 1)
    log_outside = np.logaddexp(log_ndtr(lows.max(axis=corners)), log_ndtr(-highs.min(axis=corners)))
    start, end = lows.min(axis=corners), highs.max(axis=corners)
    # An interval above zero is mirrored, so that the difference is one of two small numbers.
    log_far, log_near = log_ndtr(np.minimum(start, -end)), log_ndtr(np.minimum(end, -start))
    log_inside = log_near + log_complement(np.minimum(log_far - log_near, -_MIN_GAP))
    log_quiet: Floats = np.minimum(np.where(outside, log_outside, log_inside), 0)
    return log_quiet
