"""A threshold in the metric's own terms, for the detectors that have such a form."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

from sigraim.detection.detectors import DETECTORS
from sigraim.detection.task import Task

# Further out, in nominal standard deviations, the rule would need too many digits to be of use.
_MAX_CENTRE_STDS = 1e3


class AlarmRule(NamedTuple):
    """Alarm when the `statistic` of the last `samples` samples is `direction` the `level`.

    "rms" is the root mean square distance from `centre`. Values are on the metric's scale.
    """

    statistic: Literal["mean", "rms"]
    samples: int
    direction: Literal["above", "below"]
    level: float
    centre: float | None = None

    def can_alarm(self, samples_are_positive: bool) -> bool:
        """False for a rule such as a C/N0 below 0 Hz, which no sample can meet."""
        never_negative = self.statistic == "rms" or samples_are_positive
        return not (never_negative and self.direction == "below" and self.level <= 0)


def alarm_rule(task: Task, detector: str, threshold: float) -> AlarmRule | None:
    """The rule that is the same test as the detector at this threshold, if there is one."""
    summed_samples = DETECTORS[detector].summed_samples
    if summed_samples is None:
        return None
    samples = summed_samples(task.m)
    llr, nominal = task.change.under_nominal, task.change.nominal
    per_sample = threshold / samples
    if not llr.curvature:
        level = nominal.mean + nominal.std * (per_sample - llr.offset) / llr.slope
        return AlarmRule("mean", samples, "above" if llr.slope > 0 else "below", level)
    centre = llr.vertex
    if abs(centre) > _MAX_CENTRE_STDS:
        return None
    radius = nominal.std * math.sqrt(max(0, (per_sample - llr.edge) / llr.curvature))
    direction: Literal["above", "below"] = "above" if llr.curvature > 0 else "below"
    return AlarmRule("rms", samples, direction, radius, nominal.mean + nominal.std * centre)
