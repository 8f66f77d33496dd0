"""Samples on which to test an implementation of a rounded detector."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sigraim.signal.firmware.rounding import (
    Precision,
    RoundedDetector,
    in_precision,
    normal_at,
    summed_samples,
)
from sigraim.types import Floats

# In tolerances: how near the threshold a vector ends, and how far under it stays until then.
_GAP, _RUN_UP = 2, 6
_NEAR_STDS = 4  # Samples much further out would round by more than the tolerance.


class Vector(NamedTuple):
    """If it `alarms`, it does so first at its last sample. `peak` is its highest statistic."""

    purpose: str
    samples: Floats
    alarms: bool
    peak: float


def vectors_of(rounded: RoundedDetector, precision: Precision) -> list[Vector]:
    """The precision holds each sample exactly, and no decision is within the tolerance."""
    vectors = []
    for purpose, normals in _designs(rounded, np.random.default_rng(0)):
        for sign, side in ((1, ""), (-1, ", mirrored"))[: rounded.metric.tests]:
            samples = in_precision(_samples(rounded, sign * normals), precision)
            statistic = rounded.statistic(samples)
            alarms = np.flatnonzero(statistic >= rounded.threshold)
            end = alarms[0] + 1 if alarms.size else len(samples)
            if np.abs(statistic[:end] - rounded.threshold).min() > rounded.tolerance:
                peak = float(statistic[:end].max())
                vectors.append(Vector(purpose + side, samples[:end], bool(alarms.size), peak))
    return vectors


def is_bracketed(rounded: RoundedDetector, vectors: list[Vector]) -> bool:
    """Whether some end just under the threshold, and some just over.

    The LLR of a falling spread has a ceiling, so its last sample may not clear a wide tolerance.
    """
    reach = 2 * _GAP * rounded.tolerance
    return len({each.alarms for each in vectors if abs(each.peak - rounded.threshold) < reach}) == 2


def _designs(rounded: RoundedDetector, rng: np.random.Generator) -> Iterator[tuple[str, Floats]]:
    """Each vector's purpose, and the detector's input in nominal standard units."""
    m, change = rounded.task.m, rounded.task.change
    nominal, tuned = change.nominal, change.tuned

    def noise(count: int) -> Floats:
        return rng.uniform(-math.sqrt(3), math.sqrt(3), count)

    def fault(count: int) -> Floats:
        return (tuned.mean - nominal.mean + tuned.std * noise(count)) / nominal.std

    yield "nominal noise", noise(2 * m + 10)
    yield "the tuned fault from the first sample", fault(m + 10)
    yield "the tuned fault after nominal noise", np.concatenate([noise(m + 3), fault(m + 10)])
    lengths = [summed_samples(rounded.detector, rounded.task)]
    if not rounded.detector.summed_samples:
        # It picks its best sum. That is one sample if all are negative, and a CUSUM's may be long.
        lengths = [1] if rounded.threshold <= 0 else sorted({1, m, 2 * m})
    for length in lengths:
        for side, word in ((-1, "under"), (1, "over")):
            purpose = f"the last {length} LLRs sum to just {word} the threshold"
            yield purpose, _near_threshold(rounded, length, side, rng)


def _near_threshold(
    rounded: RoundedDetector, length: int, side: int, rng: np.random.Generator
) -> Floats:
    """Quiet samples that fill the window, and then `length` that sum to about the threshold."""
    llr = rounded.task.change.under_nominal
    quiet = llr.curvature + llr.offset  # The mean LLR without a fault.
    level = (rounded.threshold - _RUN_UP * rounded.tolerance) / length
    # The LLRs vary, but change neither their sign nor their order, and stay short of their edge.
    room = min(abs(level), abs(level - quiet), abs(level - llr.edge))
    ripple = rng.uniform(-room / 4, room / 4, length)
    rising = level + ripple - ripple.mean()
    rising[-1] += (_RUN_UP + side * _GAP) * rounded.tolerance
    shortfall = llr.offset - rounded.llr.c
    levels = np.concatenate([np.full(rounded.task.m + 2, quiet), rising]) + shortfall
    normals = normal_at(llr, levels)
    if rounded.metric.tests > 1 and llr.curvature < 0 and abs(llr.vertex) < _NEAR_STDS:
        normals = 2 * llr.vertex - normals  # The same LLRs, out of the mirrored test's way.
    return normals if llr.slope else normals * rng.choice([-1, 1], len(normals))


def _samples(rounded: RoundedDetector, normals: Floats) -> Floats:
    """The metric's samples that give the detector this input."""
    std = rounded.task.change.nominal.std
    distances = normals * std
    if rho := rounded.rho:  # One more sample comes first, to prime the filter.
        unfiltered = itertools.accumulate(distances, lambda last, d: rho * last + d, initial=std)
        distances = np.array(list(unfiltered))
    return rounded.centre + distances
