"""The change that a calibration is to catch, from the way that a user writes it."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from sigraim.detection.change import Change, Gaussian
from sigraim.errors import InputError, at_key
from sigraim.signal.metrics import MetricKind
from sigraim.types import Floats


class Step(NamedTuple):
    """The change to catch. A `sign` of 0 is the metric's usual direction."""

    size: float
    unit: Literal["dB", "chips"]
    sign: int = 0


def typical_change(series: Sequence[Floats], kind: MetricKind, step: Step) -> Change:
    """The Gaussian model of a typical series, which also carries the step to catch."""
    spreads = [float(values.std()) for values in series if np.ptp(values)]
    if not spreads:
        raise InputError("the values never change, so there is no noise to fit.")
    std, median = _rounded(float(np.median(spreads)), 3), float(np.median(np.concatenate(series)))
    mean = _rounded(median, 3) if kind.changes_mean else 0.0
    if kind.is_strength:
        if step.unit != "dB":
            raise InputError('a change in C/N0 is in dB, such as "7dB".', key="--change")
        mean = round(median, 1)
        tuned = Gaussian(round(mean + (step.sign or -1) * step.size, 9), std)
    elif step.unit == "dB":
        tuned = Gaussian(mean, _rounded(std * 10 ** ((step.sign or 1) * step.size / 20), 6))
    elif kind.changes_mean:
        tuned = Gaussian(_rounded(mean + (step.sign or 1) * step.size, 12), std)
    elif step.size > max(spreads):
        # The detector sees a ratio, so it is taken from the noisiest series.
        tuned = Gaussian(mean, _rounded(std * step.size / max(spreads), 6))
    else:
        raise InputError(
            f"the faulty std must be over the log's own, {max(spreads):.3g} chips.", key="--change"
        )
    with at_key("--change"):
        return Change(Gaussian(mean, std), tuned, tuned)


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
