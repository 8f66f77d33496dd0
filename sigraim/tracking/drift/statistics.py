"""ELL, OL and tracking error, their sums over a window, and the modified CUSUM."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sigraim.errors import InputError
from sigraim.tracking.particle_filter import Indices
from sigraim.types import Floats

DEFAULT_WINDOW = 5
NAMES = ("ell", "ol", "te", "cusum-aell", "cusum-jell", "cusum-aol", "cusum-te")


@dataclass(frozen=True)
class Statistics:
    """Arrays of shape (runs, steps), in nats except for the tracking error.

    `ell` is E[-log p(X(t)) | Y(1..t)], where p is the nominal prior. `ol` is
    -log p(Y(t) | Y(1..t-1)), and infinite where no particle explains Y(t). `tracking_error` is
    the squared distance of Y(t) from its prediction. Both are NaN where Y(t) is missing.
    `joint[p - 1]` is E[-log p(X(t-p+1..t)) | Y(1..t)], and NaN while t < p.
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
    """Vaswani's (4): the largest sum of the last 1 to `window` samples, and where it starts.

    `excess` is a statistic less its nominal expectation, with time along the last axis. A
    missing sample adds nothing. The start is the estimated change time, as an index.
    """
    sums = _missing_as_zero(np.asarray(excess, dtype=np.float64), window)
    return highest(sums), change_index(sums)


def excess_sums(name: str, observed: Statistics, expected: Statistics) -> Floats:
    """The sums among which a named detector takes the largest, (lengths, runs, steps)."""
    if name == "cusum-jell":
        return observed.joint - expected.joint
    field = {"ell": "ell", "ol": "ol", "te": "tracking_error"}[name.rpartition("-")[2].lstrip("a")]
    window = len(observed.joint) if name.startswith("cusum") else 1
    return _missing_as_zero(getattr(observed, field) - getattr(expected, field), window)


def highest(sums: Floats) -> Floats:
    """The score: the largest sum at each time."""
    score: Floats = np.fmax.reduce(sums, axis=0)
    return score


def change_index(sums: Floats) -> Indices:
    """Where the largest sum at each time starts."""
    start: Indices = np.arange(sums.shape[-1]) - np.nanargmax(sums, axis=0)
    return start


def window_sums(values: Floats, window: int) -> Floats:
    """Entry p - 1 sums the last p values along the last axis, and is NaN before there are p."""
    require_window(window)
    sums = np.empty((window, *values.shape))
    sums[0] = values
    for lag in range(1, window):
        sums[lag, ..., :lag] = np.nan
        np.add(sums[lag - 1, ..., lag:], values[..., :-lag], out=sums[lag, ..., lag:])
    return sums


def require_window(window: int) -> None:
    """Refuse a window that holds no sample."""
    if window < 1:
        raise InputError("must be at least 1.", key="window")


def fields_of(statistics: Statistics) -> tuple[Floats, Floats, Floats, Floats]:
    """The arrays in the order of the constructor. In each, runs are the last axis but one."""
    return statistics.ell, statistics.ol, statistics.tracking_error, statistics.joint


def stack_runs(parts: Sequence[Statistics]) -> Statistics:
    """The runs of all parts, in order."""
    return Statistics(
        *(np.concatenate(f, axis=-2) for f in zip(*map(fields_of, parts), strict=True))
    )


def _missing_as_zero(excess: Floats, window: int) -> Floats:
    return window_sums(np.where(np.isnan(excess), 0.0, excess), window)


def _average(values: Floats, length: int) -> Floats:
    average: Floats = window_sums(values, length)[-1] / length
    return average
