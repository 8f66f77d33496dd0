"""Fitting the statistic's noise to fault-free series."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from sigraim.signal.calibrated.noise import FIRST_DECADE, OTHER, SignalNoise
from sigraim.types import Floats

# In units of a window with its baseline: the least data for a signal to have its own model.
MIN_SPANS = 4
_FEW_SERIES = 3
_TAIL_FROM = 0.1


class Sample(NamedTuple):
    """One signal's values of the statistic, turned so that faults are positive, by baseline."""

    baseline: Floats
    statistic: Floats
    series: int


def pooled(samples: Sequence[Sample]) -> Sample:
    baselines, statistics, series = zip(*samples, strict=True)
    return Sample(np.concatenate(baselines), np.concatenate(statistics), sum(series))


def fit_slope(samples: Sequence[Sample]) -> float:
    """The likeliest slope, from 0 to 1, with a level of its own for each signal.

    One slope serves all signals, since each covers too little of the sky to show its own.
    """
    slopes = np.linspace(0, 1, 101)
    cost = np.zeros_like(slopes)
    for sample in samples:
        bins, index = np.unique(np.round(sample.baseline * 4), return_inverse=True)
        levels = bins / 4 - float(np.mean(bins[index])) / 4
        power = np.bincount(index, sample.statistic**2) + 1e-12
        cost += len(index) * np.log(10 ** (np.outer(slopes, levels) / 5) @ power)
    return round(float(slopes[np.argmin(cost)]), 2)


def fit_signals(
    samples: Mapping[str, Sample], slope: float | None, span: int, min_std: float, two_sided: bool
) -> tuple[SignalNoise, ...]:
    """A model for each signal with enough data, and `OTHER` for the rest. C/N0 has a `slope`."""
    enough = {
        name: sample
        for name, sample in sorted(samples.items())
        if len(sample.statistic) >= MIN_SPANS * span and name != OTHER
    }
    enough[OTHER] = pooled(list(samples.values()))
    scaled = {name: _scaled(name, each, slope, span, min_std) for name, each in enough.items()}
    named = [scores for name, (_, scores) in scaled.items() if name != OTHER]
    shared = [_tail(sign * np.concatenate(named or [scaled[OTHER][1]])) for sign in (1, -1)]
    signals = []
    for name, (noise, scores) in scaled.items():
        alarm, miss = _tail(scores), _tail(-scores)
        # One or two satellites say little of the others, so the receiver's tails count as well.
        if enough[name].series < _FEW_SERIES:
            alarm, miss = _larger(alarm, shared[0]), _larger(miss, shared[1])
        if two_sided:
            alarm = miss = _larger(alarm, miss)
        signals.append(replace(noise, alarm_tail=alarm, miss_tail=miss))
    return tuple(signals)


def _scaled(
    name: str, sample: Sample, slope: float | None, span: int, min_std: float
) -> tuple[SignalNoise, Floats]:
    """The model without its tails, and the statistic in units of its std."""
    levels: list[float] = []
    if slope is not None:
        levels = np.round(np.percentile(sample.baseline, [50, 0, 100]), 1).tolist()
    shape = SignalNoise(name, 1.0, (), (), *levels).std_at(sample.baseline, slope or 0)
    scores = sample.statistic / shape
    # Raised by one standard error, with about two independent values in each span.
    std = math.sqrt(float(np.mean(scores**2))) * (1 + math.sqrt(span / (4 * len(scores))))
    std = round_up(max(std, min_std), 3)
    return SignalNoise(name, std, (), (), *levels), scores / std


def _tail(scores: Floats) -> tuple[float, ...]:
    """By decade, the least factor at which a Gaussian's upper tail lies over the observed one."""
    count = len(scores)
    top = np.sort(scores)[::-1][: max(1, int(_TAIL_FROM * count))]
    ratios = top / -ndtri(np.arange(1, len(top) + 1) / (count + 1))
    decades = range(FIRST_DECADE, max(FIRST_DECADE, math.ceil(math.log10(count))) + 1)
    firsts = (max(0, min(int(count / 10**decade), len(top)) - 1) for decade in decades)
    return tuple(round_up(max(1.0, float(ratios[first:].max())), 3) for first in firsts)


def _larger(one: tuple[float, ...], other: tuple[float, ...]) -> tuple[float, ...]:
    length = max(len(one), len(other))
    padded = [(*tail, *tail[-1:] * (length - len(tail))) for tail in (one, other)]
    return tuple(map(max, *padded))


def round_up(value: float, digits: int) -> float:
    """To so many significant digits, as the file will hold it."""
    decimals = digits - 1 - math.floor(math.log10(value))
    return float(f"{math.ceil(value * 10**decimals - 1e-9)}e{-decimals}")
