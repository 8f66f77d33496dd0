"""What "given no earlier alarm" in definition (7) adds to a miss probability.

Correlated samples remember the time before the fault. That no alarm came then makes it a little
more likely that the fault starts from a state far from the threshold. docs/correlation.md proves

    P(miss | no earlier alarm) <= exp(weight * memory * rate) * P(miss)^(1 - 1/q),

for any q > 1, where exp(-rate) is at most the chance that one more sample brings no alarm.

See Egea-Roca et al., Performance Bounds for Finite Moving Average Change Detection Applied to GNSS.
"""

from typing import NamedTuple

import numpy as np

from sigraim.detection.change import Change, fresh_std
from sigraim.detection.task import Batch
from sigraim.types import Floats

# Every q and every rate that meets the condition gives a bound, so the best of a few is taken.
_Q = 2.0 ** np.array([1, 2, 3, 4, 6, 8, 11, 14, 18, 24, 32, 40])[:, None]
_POWER = 1 - 1 / _Q
_RATE_FACTORS = (2.7, 2.0, 1.5, 1.2, 1.05)  # Times the chance of an alarm at any one sample.
_REMEMBERED = 0.1  # The memory is the number of steps L at which q rho^(2 L) falls to this.


class Segments(NamedTuple):
    """What is known of the segments of samples whose sums can reach a threshold.

    Without a fault, the last `length` + j samples reach it with a chance of at most
    exp(log_chance) * decay^j, for j = 0, 1, 2... A decay of zero is a window of fixed length.
    """

    log_chance: Floats
    length: Floats
    decay: Floats


class Alarms(NamedTuple):
    """Thresholds. Without a fault, a decision alarms with a chance of at most exp(log_share)."""

    threshold: Floats
    log_share: Floats
    segments: Segments


def given_no_alarm(log_miss: Floats, alarms: Alarms, batch: Batch) -> Floats:
    """The bound on ln P(miss | no earlier alarm). It is 0 where nothing is proven."""
    # Associated samples are no more likely to alarm for having been quiet.
    # With a test each way, the same follows from the Gaussian correlation inequality.
    associated_rate = -np.log1p(-batch.tests * np.exp(alarms.log_share))
    rate = np.where(batch.is_monotone, associated_rate, rate_by_induction(alarms.segments, batch))
    carried = _Q * np.array([_onset_correlation(task.change) for task in batch.tasks]) ** 2
    weight = carried / (1 + carried * _POWER)
    bounds = weight * _memory(batch.rho) * rate + _POWER * log_miss
    bound: Floats = np.minimum(bounds.min(axis=0), 0)
    return bound


def rate_by_induction(segments: Segments, batch: Batch) -> Floats:
    """The rate, with a row for each q. It is infinite where alarms come too often for a proof."""
    memory = _memory(batch.rho)
    chance, decay = batch.tests * np.exp(_POWER * segments.log_chance), segments.decay**_POWER
    lowest = np.full_like(memory, np.inf)
    for factor in _RATE_FACTORS:
        rate = factor * chance / (1 - decay)
        with np.errstate(over="ignore", invalid="ignore"):
            hazard = chance * np.exp((memory + segments.length - 1) * rate)
            holds = hazard <= -np.expm1(-rate) * (1 - decay * np.exp(rate))
        lowest[holds] = rate[holds]
    return lowest


def _memory(rho: Floats) -> Floats:
    memory: Floats = np.ceil(np.log(_REMEMBERED / _Q) / (2 * np.log(rho))) / (1 - _REMEMBERED)
    return memory


def _onset_correlation(change: Change) -> float:
    """Of the fault's first sample with the one before it, at its highest over the faults."""
    if change.added:
        return change.rho  # Only the nominal noise remembers, and it runs on unchanged.
    kept = change.rho * change.nominal.std
    return float(kept / np.hypot(kept, fresh_std(change.rho) * change.fault_range[0].std))
