"""The time that the receiver reports steps back, or by whole days."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sigraim.gnss.observables import CLOCK_STEP
from sigraim.monitoring import policy
from sigraim.monitoring.checks.evidence import Sign, View
from sigraim.monitoring.history import Since


@dataclass
class TimeStepCheck:
    """The sign stands until the step is undone, or for the hold time.

    Nothing in a log says which of its two times is true, so it cannot stand for ever.
    """

    needs = (CLOCK_STEP,)
    offset_s: float = 0.0
    since_step: Since = field(default_factory=Since)

    def examine(self, view: View) -> Iterator[Sign]:
        block, timing = view.block, view.setup.timing
        steps_s = np.nan_to_num(block.receiver.get((CLOCK_STEP.name, ""), view.unknown))
        is_step = np.abs(steps_s) >= policy.MIN_TIME_STEP_S
        offset_s = self.offset_s + np.cumsum(steps_s * is_step)
        self.offset_s = float(offset_s[-1])
        age_s = self.since_step.of(is_step[:, None], block.number[:, None])[:, 0] * timing.period_s
        stands = (np.abs(offset_s) >= policy.MIN_TIME_STEP_S) & (age_s <= timing.hold_s)
        yield Sign(
            "time-step", "time", view.on_bands((is_step | stands).astype(float)), of_spoofing=True
        )


CHECK = TimeStepCheck
