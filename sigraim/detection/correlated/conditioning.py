"""What "given no earlier alarm" in definition (7) adds to a miss probability.

Correlated samples remember the time before the fault. That no alarm came then makes it a little
more likely that the fault starts from a state far from the threshold. docs/correlation.md proves

    P(miss | no earlier alarm) <= exp(memory * rate) * P(miss)^(1 - 1/q),

for any q > 1, where exp(-rate) is at most the chance that one more sample brings no alarm.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sigraim.types import Floats

# Every q and every rate that meets the condition gives a bound, so the best of a few is taken.
_Q = 2.0 ** np.array([1, 2, 3, 4, 6, 8, 11, 14, 18, 24, 32, 40])[:, None]
_RATE_FACTORS = (2.7, 2.0, 1.5, 1.2, 1.05)  # Times the chance of an alarm at any one sample.
_REMEMBERED = 0.1  # The most that q rho^(2 steps) may be.


class Alarms(NamedTuple):
    """Thresholds, and what is known of the segments of samples whose sums can reach them.

    Without a fault, the last `length` + j samples reach the threshold with a chance of at most
    exp(log_chance) * decay^j, for j = 0, 1, 2... A decay of zero is a window of fixed length.
    """

    threshold: Floats
    log_chance: Floats
    length: Floats
    decay: Floats


def given_no_alarm(log_miss: Floats, alarms: Alarms, rho: Floats) -> tuple[Floats, Floats]:
    """The bound on ln P(miss | no earlier alarm), and the least that it adds to `log_miss`.

    The second is infinite where alarms come so often that nothing is proven.
    """
    power = 1 - 1 / _Q
    memory = np.ceil(np.log(_REMEMBERED / _Q) / (2 * np.log(rho))) / (1 - _REMEMBERED)
    chance, decay = np.exp(power * alarms.log_chance), alarms.decay**power
    added = np.full_like(memory, np.inf)
    for factor in _RATE_FACTORS:
        rate = factor * chance / (1 - decay)
        with np.errstate(over="ignore", invalid="ignore"):
            hazard = chance * np.exp((memory + alarms.length - 1) * rate)
            holds = hazard <= -np.expm1(-rate) * (1 - decay * np.exp(rate))
        added[holds] = (memory * rate)[holds]
    return np.minimum((added + power * log_miss).min(axis=0), 0), added.min(axis=0)
