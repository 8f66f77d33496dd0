"""The std and the tails of a statistic, from its fault-free values."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy.special import ndtri

from sigraim.monitoring import policy
from sigraim.monitoring.levels import Lengths
from sigraim.signal.calibrated.noise import FIRST_DECADE, Scatter, Tail
from sigraim.types import Floats

_DIGITS = 3


def fitted_std(values: Floats, span: int, min_std: float) -> float:
    """Their RMS, raised by one standard error. Each `span` of them holds two independent ones."""
    independent = 2 * len(values) / span
    std = math.sqrt(float(np.mean(values**2))) * (1 + 1 / math.sqrt(2 * independent))
    return _round_up(max(std, min_std))


def fitted_tail(scores: Floats) -> Tail:
    """By decade, the least factor at which a Gaussian's upper tail lies over the observed one."""
    count = len(scores)
    top = np.sort(scores)[::-1][: max(1, int(policy.TAIL_SHARE * count))]
    # The i-th largest of n values stands for a probability of i / (n + 1).
    gaussian = -ndtri(np.minimum(np.arange(1, len(top) + 1) / (count + 1), policy.TAIL_SHARE))
    ratios = top / gaussian
    factors = []
    for decade in range(FIRST_DECADE, max(FIRST_DECADE, math.ceil(math.log10(count))) + 1):
        deepest = min(max(count // 10**decade, 1), len(top)) - 1
        factors.append(_round_up(max(1.0, float(ratios[deepest:].max()))))
    return tuple(factors)


def larger_tail(one: Tail, other: Tail) -> Tail:
    length = max(len(one), len(other))
    padded = [(*tail, *tail[-1:] * (length - len(tail))) for tail in (one, other)]
    return tuple(map(max, *padded, strict=True))


def fitted_scatter(values: Floats, std: float, signs: Sequence[float]) -> Scatter:
    """With one tail that covers each of these directions."""
    return Scatter(std, reduce(larger_tail, (fitted_tail(sign * values / std) for sign in signs)))


def fade_scatter(
    values: Floats, series: int, lengths: Lengths, signs: Sequence[float], min_std: float
) -> Scatter:
    """Of the fade statistic of so many series.

    In a short log the old baseline is never as old as it will be. The values are then raised as
    those of a random walk would grow, by the root of the lag.
    """
    rows = np.arange(math.ceil(len(values) / series))
    mean_lag = float(np.minimum(rows, lengths.fade_lag).mean())
    values = values * math.sqrt(lengths.memory / (lengths.span + mean_lag))
    return fitted_scatter(values, fitted_std(values, lengths.memory, min_std), signs)


def _round_up(value: float) -> float:
    """To so many significant digits as the file will hold."""
    decimals = _DIGITS - 1 - math.floor(math.log10(value))
    return float(f"{math.ceil(value * 10**decimals - 1e-9)}e{-decimals}")
