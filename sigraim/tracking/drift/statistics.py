"""ELL, OL and tracking error, their sums over a window, and the modified CUSUM.

Equation numbers are those of Vaswani, "The modified CUSUM algorithm for slow and drastic change
detection in general HMMs with unknown change parameters".
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sigraim.detection.sliding import window_sums
from sigraim.errors import InputError
from sigraim.tracking.particle_filter import Indices
from sigraim.types import Floats

# Vaswani's Delta: particle estimates of a longer joint posterior mean little.
DEFAULT_WINDOW = 5
MAX_CUSUM_WINDOW = 50

NAMES = ("ell", "ol", "te", "cusum-aell", "cusum-jell", "cusum-aol", "cusum-te")
# The detector that alarms when either of its two parts does.
COMBINED = "ell-or-ol"
PARTS = ("cusum-aell", "cusum-aol")
DETECTORS = (*NAMES, COMBINED)

# The field of `Statistics` that a detector judges one sample at a time, or sums over the window.
_SINGLE_FIELD = {"ell": "ell", "ol": "ol", "te": "tracking_error"}
_SUMMED_FIELD = {"cusum-aell": "ell", "cusum-aol": "ol", "cusum-te": "tracking_error"}


@dataclass(frozen=True)
class Statistics:
    """The statistics of many runs, as arrays of shape (runs, steps).

    Attributes:
        ell: Expected log-likelihood (1), E[-log p(X(t)) | Y(1..t)] for the nominal prior p; nats.
        ol: Observation likelihood, -log p(Y(t) | Y(1..t-1)); nats. It is infinite where no
            particle explains Y(t), and NaN where Y(t) is missing.
        tracking_error: The squared distance of Y(t) from its prediction; NaN where it is missing.
        joint: Of shape (window, runs, steps). Entry p - 1 is E[-log p(X(t-p+1..t)) | Y(1..t)] in
            nats, and NaN while t < p.
    """

    ell: Floats
    ol: Floats
    tracking_error: Floats
    joint: Floats

    def aell(self, length: int) -> Floats:
        """The average ELL of the last `length` samples."""
        return _average(self.ell, length)

    def aol(self, length: int) -> Floats:
        """The average OL of the last `length` samples; NaN if one is missing."""
        return _average(self.ol, length)

    def jell(self, length: int) -> Floats:
        """The joint ELL of the last `length` states, per sample."""
        if not 1 <= length <= len(self.joint):
            raise InputError(f"must be from 1 to the window, {len(self.joint)}.", key="length")
        per_sample: Floats = self.joint[length - 1] / length
        return per_sample


def modified_cusum(excess: ArrayLike, window: int = DEFAULT_WINDOW) -> tuple[Floats, Indices]:
    """Vaswani's (4): the largest sum of the last 1 to `window` samples.

    Args:
        excess: A statistic less its nominal expectation, with time along the last axis. A NaN is
            a missing sample, and adds nothing.
        window: The most samples in a sum.

    Returns:
        The score at each time, and the index at which its sum starts: the estimated change time.
    """
    sums = sums_by_length(_missing_as_zero(np.asarray(excess, dtype=np.float64)), window)
    return highest(sums), change_index(sums)


def watched_by(detector: str) -> tuple[str, ...]:
    """The statistics among which a detector shares its budget."""
    return PARTS if detector == COMBINED else (detector,)


def excess_sums(name: str, observed: Statistics, expected: Statistics) -> Floats:
    """The sums among which the named statistic takes the largest, (lengths, runs, steps)."""
    if name == "cusum-jell":
        return observed.joint - expected.joint
    if name in _SUMMED_FIELD:
        field, window = _SUMMED_FIELD[name], len(observed.joint)
    else:
        field, window = _SINGLE_FIELD[name], 1
    excess = getattr(observed, field) - getattr(expected, field)
    return sums_by_length(_missing_as_zero(excess), window)


def sums_by_length(values: Floats, window: int) -> Floats:
    """Entry p - 1 sums the last p values along the last axis, and is NaN before there are p.

    Each length is the one before plus a value, which is cheaper than `window_sums` for each.
    """
    require_window(window)
    sums = np.empty((window, *values.shape))
    sums[0] = values
    for lag in range(1, window):
        sums[lag, ..., :lag] = np.nan
        shorter, older = sums[lag - 1, ..., lag:], values[..., :-lag]
        np.add(shorter, older, out=sums[lag, ..., lag:])
    return sums


def highest(sums: Floats) -> Floats:
    """The score: the largest sum at each time."""
    score: Floats = np.fmax.reduce(sums, axis=0)
    return score


def change_index(sums: Floats) -> Indices:
    """Where the largest sum at each time starts."""
    start: Indices = np.arange(sums.shape[-1]) - np.nanargmax(sums, axis=0)
    return start


def require_window(window: int) -> None:
    """Refuse a window that holds no sample."""
    if window < 1:
        raise InputError("must be at least 1.", key="window")


def fields_of(statistics: Statistics) -> tuple[Floats, Floats, Floats, Floats]:
    """The arrays in the order of the constructor. In each, runs are the last axis but one."""
    return statistics.ell, statistics.ol, statistics.tracking_error, statistics.joint


def stack_runs(parts: Sequence[Statistics]) -> Statistics:
    """The runs of all parts, in order."""
    by_field = zip(*map(fields_of, parts), strict=True)
    return Statistics(*(np.concatenate(arrays, axis=-2) for arrays in by_field))


def _missing_as_zero(excess: Floats) -> Floats:
    return np.where(np.isnan(excess), 0.0, excess)


def _average(values: Floats, length: int) -> Floats:
    require_window(length)
    average = np.full(values.shape, np.nan)
    if length <= values.shape[-1]:
        average[..., length - 1 :] = window_sums(values.T, length).T / length
    return average
