"""A receiver clock as bias and frequency, with three noises, and its Kalman filter.

Units are ns and s. The noises are variances along the first axis of an array: white phase noise
in ns², white frequency noise in ns²/s, and random-walk frequency noise in ns²/s³.

Epochs lie along the first axis of times and biases. The filter is written out, so that columns
with biases, times or noises of their own all run at once.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from sigraim.types import Floats

_STATES = 2


class ClockState(NamedTuple):
    """A Gaussian law of bias and frequency. `cross` is their covariance."""

    bias: Floats
    frequency: Floats
    bias_variance: Floats
    cross: Floats
    frequency_variance: Floats


class FilterStep(NamedTuple):
    """The posterior at an epoch, and how far the epoch's bias lay from its prediction."""

    state: ClockState
    innovation: Floats
    innovation_variance: Floats


class ClockExcess(NamedTuple):
    """ELL and OL less their nominal expectations, in nats, (columns, epochs)."""

    ell: Floats
    ol: Floats


def simulate_clock(time_s: Floats, noises: Floats, rng: np.random.Generator) -> Floats:
    """Biases, (epochs, runs), of clocks whose noises are the columns of `noises`."""
    phase, white, walk = noises
    step = np.diff(time_s, prepend=time_s[0])[:, None]
    shape = (len(time_s), len(phase))
    turns = rng.standard_normal(shape) * np.sqrt(step) * np.sqrt(walk)
    # Given its two ends, a random walk's integral is the trapezium plus an independent part.
    moves = (np.cumsum(turns, axis=0) - turns / 2) * step
    moves += rng.standard_normal(shape) * np.sqrt(white * step + walk * (step**3 / 12))
    biases: Floats = np.cumsum(moves, axis=0) + rng.standard_normal(shape) * np.sqrt(phase)
    return biases


def predict(state: ClockState, step_s: Floats, noises: Floats) -> ClockState:
    """The state so much later, with no observation.

    The transition is [[1, t], [0, 1]]. The noise that it adds has the covariance
    [[white t + walk t³/3, walk t²/2], [walk t²/2, walk t]].
    """
    _, white, walk = noises
    bias, frequency, bias_variance, cross, frequency_variance = state
    growth = 2 * cross + white + step_s * (frequency_variance + walk * (step_s / 3))
    return ClockState(
        bias=bias + step_s * frequency,
        frequency=frequency,
        bias_variance=bias_variance + step_s * growth,
        cross=cross + step_s * (frequency_variance + walk * (step_s / 2)),
        frequency_variance=frequency_variance + walk * step_s,
    )


def filter_clock(time_s: Floats, bias_ns: Floats, noises: Floats) -> Iterator[FilterStep]:
    """The filter from the third epoch on. The first two give its start, so it needs no prior."""
    phase, white, walk = noises
    steps_s = np.diff(time_s, axis=0)
    first_s = steps_s[0]
    state = ClockState(
        bias=bias_ns[1],
        frequency=(bias_ns[1] - bias_ns[0]) / first_s,
        bias_variance=phase,
        cross=phase / first_s,
        frequency_variance=(2 * phase + white * first_s) / first_s**2 + walk * first_s / 3,
    )
    for step_s, seen in zip(steps_s[1:], bias_ns[2:], strict=True):
        prior = predict(state, step_s, noises)
        innovation, variance = seen - prior.bias, prior.bias_variance + phase
        # The gain is 1 - noise_share for the bias.
        noise_share, frequency_gain = phase / variance, prior.cross / variance
        state = ClockState(
            bias=seen - noise_share * innovation,
            frequency=prior.frequency + frequency_gain * innovation,
            bias_variance=prior.bias_variance * noise_share,
            cross=prior.cross * noise_share,
            frequency_variance=prior.frequency_variance - prior.cross * frequency_gain,
        )
        yield FilterStep(state, innovation, variance)


def clock_excess(time_s: Floats, bias_ns: Floats, anchor: int, noises: Floats) -> ClockExcess:
    """The statistics of the epochs after the one at the index `anchor`.

    ELL's prior is the posterior at the anchor, carried forward with no observation.
    """
    steps = filter_clock(time_s, bias_ns, noises)
    at_anchor = next(islice(steps, anchor - 2, None)).state
    ages_s = time_s[anchor + 1 :] - time_s[anchor]
    ell, ol = np.empty((2, len(ages_s), bias_ns.shape[1]))
    for index, (step, age_s) in enumerate(zip(steps, ages_s, strict=True)):
        ell[index] = _mean_square_distance(step.state, predict(at_anchor, age_s, noises)) - _STATES
        ol[index] = np.square(step.innovation) / step.innovation_variance - 1
    return ClockExcess(np.multiply(ell.T, 0.5, order="C"), np.multiply(ol.T, 0.5, order="C"))


def _mean_square_distance(posterior: ClockState, prior: ClockState) -> Floats:
    """The posterior mean of the squared Mahalanobis distance from the prior.

    It has two parts that are independent under the prior: the bias, and the rest of the frequency
    after its regression on the bias.
    """
    slope = prior.cross / prior.bias_variance
    bias = posterior.bias - prior.bias
    rest = posterior.frequency - prior.frequency - slope * bias

    def rest_variance(law: ClockState) -> Floats:
        return law.frequency_variance - slope * (2 * law.cross - slope * law.bias_variance)

    bias_part = (np.square(bias) + posterior.bias_variance) / prior.bias_variance
    return bias_part + (np.square(rest) + rest_variance(posterior)) / rest_variance(prior)
