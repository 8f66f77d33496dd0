"""Thresholds from nominal runs, set so that the budget holds with a stated confidence."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from sigraim.errors import InputError
from sigraim.types import Floats

CONFIDENCE = 0.95


def fewest_runs(risk: float) -> int:
    """The fewest runs whose largest value is passed with at most `risk`, at the confidence."""
    return math.ceil(math.log1p(-CONFIDENCE) / math.log1p(-risk))


def require_runs(runs: int, alpha: float, share: float) -> None:
    """Refuse runs that are too few for one threshold's `share` of the budget `alpha`."""
    if runs < fewest_runs(share):
        raise InputError(
            f"{runs:,} runs cannot support alpha = {alpha:g}. "
            f"Use at least {fewest_runs(share):,}, or a larger alpha.",
            key="calibration_runs",
        )


def allowed_crossings(runs: int, risk: float) -> int:
    """How many runs may lie above a level that must be passed with at most `risk`.

    If the true chance were `risk`, so few crossings would have a chance of 1 - CONFIDENCE or
    less. This holds for any law of the values (Wilks's tolerance limit).
    """
    require_runs(runs, risk, risk)
    chances = special.bdtr(np.arange(math.ceil(runs * risk) + 1), runs, risk)
    return max(0, int(np.count_nonzero(chances <= 1 - CONFIDENCE)) - 1)


def window_peaks[Value: (np.float64, np.bool_)](
    scores: NDArray[Value], length: int
) -> NDArray[Value]:
    """The largest score in every stretch of `length` samples, (runs, stretches)."""
    if length >= scores.shape[1]:
        whole: NDArray[Value] = scores.max(axis=1, keepdims=True)
        return whole
    # Doubling the stretch takes log2(length) passes.
    peaks, covered = scores, 1
    while covered < length:
        shift = min(covered, length - covered)
        earlier, later = peaks[:, :-shift], peaks[:, shift:]
        peaks = np.maximum(earlier, later)
        covered += shift
    return peaks


def largest(values: Floats, count: int) -> Floats:
    """The `count` largest values of each column, in no order."""
    if len(values) <= count:
        return values
    return np.partition(values, -count, axis=0)[-count:]


def level_above(peaks: Floats, crossings: int) -> float:
    """The lowest level that at most `crossings` rows pass, in whichever column is worst."""
    return float(largest(peaks, crossings + 1).min(axis=0).max())
