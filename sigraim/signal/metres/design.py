"""The metrics' states, from a receiver, its budgets and a ray."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sigraim.detection.change import MAX_SHIFT, MAX_STD_RATIO, Change, Gaussian
from sigraim.errors import InputError
from sigraim.signal.metrics import METRIC_TYPES, MetricType
from sigraim.signal.multipath.limits import best_tuned
from sigraim.signal.multipath.model import Peaks
from sigraim.signal.multipath.receiver import Receiver
from sigraim.signal.multipath.threat import Multipath, Ray
from sigraim.signal.requirement import Metric, Requirement
from sigraim.types import Floats

_PRINTED_SHARE = 0.999  # A thermal std that was copied with four digits is not under it.


class Sensor(NamedTuple):
    """A metric as the model needs it. `other_std` is the noise that is not thermal."""

    type: MetricType
    integrations: int
    nominal: Gaussian
    other_std: float


class Sensors(NamedTuple):
    """A receiver's metrics, apart from their budgets."""

    receiver: Receiver
    each: tuple[Sensor, ...]

    def observe(self, rays: Floats) -> Floats:
        """For rays in rows, these rows: the error in metres, each metric's shift, and each std."""
        peaks = Peaks(self.receiver, rays)
        responses = [
            METRIC_TYPES[each.type].response(peaks, each.integrations) for each in self.each
        ]
        stds = [
            np.hypot(r.std, each.other_std) for r, each in zip(responses, self.each, strict=True)
        ]
        return np.array([peaks.error_m, *(response.shift for response in responses), *stds])


@lru_cache(maxsize=1024)
def sensor(receiver: Receiver, type: MetricType, rate_hz: float, std: float | None) -> Sensor:
    """`std` is the stated one, if any. An error's key is that of the metric's table."""
    kind = METRIC_TYPES[type]
    integrations = math.floor(1 / (rate_hz * receiver.integration_s) + 1e-9)
    if not integrations:
        raise InputError(
            f"is over one sample for each integration, which is {1 / receiver.integration_s:g} Hz.",
            key="rate",
        )
    if std is None and kind.is_strength:
        raise InputError(
            'is missing. Give the spread of your estimator of C/N0, as in { std = "0.4 dB" }.',
            key="nominal",
        )
    thermal = float(kind.response(Peaks.clean(receiver), integrations).std[0])
    if std is not None and std < _PRINTED_SHARE * thermal:
        raise InputError(
            f"its std of {std:.4g} is under this receiver's thermal noise of {thermal:.4g} at "
            f"{receiver.cn0_dbhz:g} dB-Hz, which is the least that {kind.label} can have.",
            key="nominal",
        )
    std = max(thermal, std or 0)
    nominal = Gaussian(receiver.cn0_dbhz if kind.is_strength else 0.0, std)
    return Sensor(type, integrations, nominal, math.sqrt(std**2 - thermal**2))


def multipath_of(requirement: Requirement) -> Multipath:
    assert requirement.multipath
    return requirement.multipath


def sensors_of(requirement: Requirement) -> Sensors:
    multipath = multipath_of(requirement)
    pairs = zip(requirement.metrics, multipath.stated_stds, strict=True)
    each = (sensor(multipath.receiver, m.type, float(m.rate_hz), std) for m, std in pairs)
    return Sensors(multipath.receiver, tuple(each))


def designed(requirement: Requirement) -> Requirement:
    """With the nominal states of its receiver, and the tuned ones that suit its budgets."""

    def tuned(metric: Metric, nominal: Gaussian) -> Metric:
        state = best_tuned(nominal, requirement.task(metric), metric.rho, metric.kind.changes_mean)
        return replace(metric, change=Change(nominal, state, state))

    nominals = (each.nominal for each in sensors_of(requirement).each)
    return replace(
        requirement, metrics=tuple(map(tuned, requirement.metrics, nominals, strict=True))
    )


def under_ray(requirement: Requirement, ray: Ray) -> Requirement:
    """A designed requirement as one without threats, whose actual states are this ray's."""
    _, *seen = sensors_of(requirement).observe(np.array([ray]))[:, 0].tolist()
    return with_states(requirement, seen)


def with_states(requirement: Requirement, seen: Sequence[float]) -> Requirement:
    """The same, from each metric's shift and then each one's std."""

    def faulty(metric: Metric, shift: float, std: float) -> Metric:
        # Where a ray cancels the signal, the model's ratios grow without limit.
        nominal = metric.change.nominal
        shift = math.copysign(min(abs(shift), nominal.std * MAX_SHIFT / 2), shift)
        std = min(max(std, 2 * nominal.std / MAX_STD_RATIO), nominal.std * MAX_STD_RATIO / 2)
        if not metric.kind.changes_spread:
            std = nominal.std
        return replace(metric, change=metric.change.with_fault(Gaussian(nominal.mean + shift, std)))

    count = len(requirement.metrics)
    metrics = map(faulty, requirement.metrics, seen[:count], seen[count:], strict=True)
    return replace(requirement, metrics=tuple(metrics), multipath=None)
