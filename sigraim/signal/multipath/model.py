"""From rays to the loop's range error, and to what each metric sees once the loop has settled.

This is the mapping q of (25) in Egea-Roca et al., Performance Bounds for Finite Moving Average
Change Detection Applied to GNSS. Offsets are in chips, and positive is late.
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import i0e, i1e

from sigraim.signal.multipath.receiver import Receiver
from sigraim.types import Flags, Floats

Complexes = NDArray[np.complex128]

# A correlator's magnitude is near enough to Gaussian from this many times its noise on.
MIN_SIGNAL_TO_NOISE = 4.0
_REACH_CHIPS = 2.0  # A loop that has found no zero this far out is following noise.
BLOCKED_BELOW = 0.1  # Of the ray's amplitude. A weaker direct signal drowns in the ray's ripple.
_MAX_DROP_DB = 20  # A deeper fade gets no more credit: a receiver could not measure it.
_HALVINGS, _SECANT_STEPS = 3, 3
_NUDGE_CHIPS = 1e-5  # For slopes against the lock point.
_TINY = 1e-12


class Response(NamedTuple):
    """For each ray: how far a metric's mean moves, and the thermal std of one of its samples."""

    shift: Floats
    std: Floats


class Peaks:
    """The correlation peaks of many rays in one receiver. `rays` has a `Ray` in each row."""

    def __init__(self, receiver: Receiver, rays: ArrayLike) -> None:
        self.receiver = receiver
        self.rays: Floats = np.array(rays, dtype=float, ndmin=2)
        amplitude, delay_m, phase_deg, self._direct = self.rays.T.copy()
        self._reflected = amplitude * np.exp(1j * np.radians(phase_deg))
        self._delay = delay_m / receiver.chip_m

    @staticmethod
    @lru_cache(maxsize=64)
    def clean(receiver: Receiver) -> Peaks:
        """The one peak of the direct signal alone."""
        return Peaks(receiver, (0, 0, 0, 1))

    def at(self, offset: Floats, rows: NDArray[np.intp] | slice = slice(None)) -> Complexes:
        """X(t) = direct R(t) + a exp(j phase) R(t - delay), with the rays on the last axis."""
        correlation = self.receiver.correlation
        reflected = self._reflected[rows] * correlation(offset - self._delay[rows])
        peak: Complexes = self._direct[rows] * correlation(offset) + reflected
        return peak

    @property
    def error_m(self) -> Floats:
        return self._lock[0] * self.receiver.chip_m

    @property
    def lost(self) -> Flags:
        """Whether the loop loses the signal, and is taken to find the ray in its place."""
        return self._lock[1]

    def correlators(self, offsets: Sequence[float], moved: Floats | float = 0) -> Complexes:
        """X at each offset from the lock point, or from one that is `moved`. A row for each."""
        return self.at(self._lock[0] + moved + np.array(offsets)[:, None])

    def signal_to_noise(self, offsets: Sequence[float]) -> Floats:
        """The weakest of these correlators, over the std of its noise."""
        weakest: Floats = np.abs(self.correlators(offsets)).min(axis=0)
        return weakest / correlator_noise(self.receiver)

    @cached_property
    def prompt(self) -> Floats:
        magnitude: Floats = np.maximum(np.abs(self.at(self._lock[0])), _TINY)
        return magnitude

    @cached_property
    def _lock(self) -> tuple[Floats, Flags]:
        """The zero of early minus late that the loop reaches from 0, and where it loses lock.

        Without a direct signal to hold, the receiver ends on the ray, by pulling in or by
        acquiring it anew.
        """
        blocked = self._direct < BLOCKED_BELOW * np.abs(self._reflected)
        lock = self._settle(np.arange(len(self.rays)), np.where(blocked, self._delay, 0))
        out_of_reach = blocked & (self._delay > self.receiver.modulation.half_width_chips)
        return np.where(np.isnan(lock), self._delay, lock), np.isnan(lock) | out_of_reach

    def _pull(self, offset: Floats, rows: NDArray[np.intp] | slice = slice(None)) -> Floats:
        """Late minus early: positive where the loop moves later."""
        half = self.receiver.spacing_chips / 2
        pull: Floats = np.abs(self.at(offset + half, rows)) - np.abs(self.at(offset - half, rows))
        return pull

    def _settle(self, rows: NDArray[np.intp], start: Floats) -> Floats:
        """Walk as the loop does until the pull turns, then close in. NaN if it never turns."""
        stride = min(max(self.receiver.spacing_chips / 8, 1 / 128), 1 / 32)
        behind, pull_behind = start.copy(), self._pull(start, rows)
        way = np.where(pull_behind < 0, -1.0, 1.0)
        ahead, pull_ahead = behind.copy(), pull_behind.copy()
        walking = np.flatnonzero(pull_behind)
        for _ in range(math.ceil(_REACH_CHIPS / stride)):
            if not walking.size:
                break
            behind[walking], pull_behind[walking] = ahead[walking], pull_ahead[walking]
            ahead[walking] += way[walking] * stride
            pull_ahead[walking] = self._pull(ahead[walking], rows[walking])
            walking = walking[pull_ahead[walking] * way[walking] > 0]

        def crossing() -> Floats:
            share = pull_behind / (pull_behind - pull_ahead + way * _TINY**2)
            point: Floats = behind + np.clip(share, 0, 1) * (ahead - behind)
            return point

        for step in range(_HALVINGS + _SECANT_STEPS - 1):
            point = (behind + ahead) / 2 if step < _HALVINGS else crossing()
            pull = self._pull(point, rows)
            short = pull * way > 0
            behind, pull_behind = np.where(short, point, behind), np.where(short, pull, pull_behind)
            ahead, pull_ahead = np.where(short, ahead, point), np.where(short, pull_ahead, pull)
        lock = crossing()
        lock[walking] = np.nan
        return lock

    @cached_property
    def early_and_late(self) -> _Magnitudes:
        return _Magnitudes(self, self.receiver.early_and_late())

    @cached_property
    def flank_and_prompt(self) -> _Magnitudes:
        return _Magnitudes(self, self.receiver.flank_and_prompt())

    @cached_property
    def loop_gain(self) -> Floats:
        """4BT, lowered where a ray flattens the discriminator. A steeper one gets no credit."""
        own, clean = (
            (pair.slope[0] - pair.slope[1]) / pair.size.sum(axis=0)
            for pair in (self.early_and_late, Peaks.clean(self.receiver).early_and_late)
        )
        gain: Floats = self.receiver.loop_gain * np.clip(own / clean, 1e-3, 1)
        return gain


class _Magnitudes:
    """Some correlators around the lock point, linearised. Each array has a row for each."""

    def __init__(self, peaks: Peaks, offsets: Sequence[float]) -> None:
        self.offsets = np.array(offsets)
        values = peaks.correlators(offsets)
        self.size: Floats = np.maximum(np.abs(values), _TINY)
        self.direction: Complexes = np.where(self.size > _TINY, values / self.size, 1)
        """Only the noise along a correlator's own phase changes its magnitude."""
        step = peaks.correlators([offset + _NUDGE_CHIPS for offset in offsets]) - values
        self.slope: Floats = (step * self.direction.conj()).real / _NUDGE_CHIPS
        """Of each magnitude against the lock point."""

    @property
    def steepness(self) -> Floats:
        """Of early less late against the lock point, for that pair. It is never zero."""
        difference: Floats = self.slope[0] - self.slope[1]
        return difference.clip(min=_TINY)


def _variance(receiver: Receiver, offsets: Floats, weights: Complexes) -> Floats:
    """Of a weighted sum of magnitudes. Each weight is turned to the phase of its correlator."""
    covariance = receiver.noise_scale**2 * receiver.correlation(offsets[:, None] - offsets)
    in_phase, quadrature = (part * (covariance @ part) for part in (weights.real, weights.imag))
    variance: Floats = np.maximum((in_phase + quadrature).sum(axis=0), 0)
    return variance


def correlator_noise(receiver: Receiver) -> float:
    """The std of I, and of Q, in one correlator."""
    return receiver.noise_scale * math.sqrt(receiver.correlation(0))


def cn0_response(peaks: Peaks, integrations: float = 1) -> Response:
    """In dB. The std is that of the clean prompt's mean power, which no estimator can beat."""
    top = float(peaks.receiver.correlation(0))
    std = 20 / math.log(10) * correlator_noise(peaks.receiver) / top / math.sqrt(integrations)
    shift = np.maximum(20 * np.log10(peaks.prompt / top), -_MAX_DROP_DB)
    return Response(shift, np.full(len(peaks.rays), std))


def open_loop_dll_std(peaks: Peaks) -> Floats:
    """Of (1 - d/2) (E - L) / (E + L) in chips, were the replica held at the lock point."""
    receiver, pair = peaks.receiver, peaks.early_and_late
    # The ratio cannot pass 1, so its spread stops growing as the signal sinks into the noise.
    total = np.maximum(pair.size.sum(axis=0), MIN_SIGNAL_TO_NOISE * correlator_noise(receiver))
    weights = np.array([[1], [-1]]) * (1 - receiver.spacing_chips / 2) / total
    return np.sqrt(_variance(receiver, pair.offsets, weights * pair.direction))


def dll_response(peaks: Peaks, integrations: float = 1) -> Response:
    """The loop nulls the mean, and its own jitter raises the variance by 2 / (2 - 4BT).

    A sample is the output of one integration, however many lie between two samples.
    """
    std = open_loop_dll_std(peaks) * np.sqrt(2 / (2 - peaks.loop_gain))
    return Response(np.zeros_like(std), std)


def sam_response(peaks: Peaks, integrations: float = 1) -> Response:
    """The slope asymmetry, of which a sample is the mean of some `integrations`.

    Noise biases its mean: it lifts a weak correlator's magnitude (Rice), is in the divisor, and
    shakes the loop. That bias counts only where it hides the ray.
    """
    receiver, sizes = peaks.receiver, peaks.flank_and_prompt.size
    plain = asymmetry(receiver, sizes)
    biased = asymmetry(receiver, _rician_mean(sizes, correlator_noise(receiver)))
    biased += _divisor_bias(peaks, plain) + _jitter_bias(peaks, plain)
    long, single = sam_variances(peaks)
    # The share of a sample's noise that is too fast for the loop. A mean of several samples has
    # less of it, so this variance covers every window.
    fast = (1 - (1 - peaks.loop_gain) ** integrations) / (integrations * peaks.loop_gain)
    excess = np.maximum(single - long, 0)
    variance = (long + fast * excess) / integrations
    return Response(np.clip(biased, np.minimum(plain, 0), np.maximum(plain, 0)), np.sqrt(variance))


def asymmetry(receiver: Receiver, sizes: Floats) -> Floats:
    """The sum of both flanks' slopes at unit height, from the sizes of `flank_and_prompt`."""
    near, far = receiver.flank_chips
    far_early, near_early, near_late, far_late, prompt = sizes
    sam: Floats = (near_early - far_early + far_late - near_late) / ((far - near) * prompt)
    return sam


def sam_variances(peaks: Peaks) -> tuple[Floats, Floats]:
    """SAM's variance per integration: in a long mean, and in a single integration.

    The loop follows slow noise and carries the flank with it. So a long mean has the noise of
    SAM - k (E - L), where k is the ratio of their slopes against the lock point.
    """
    receiver, flank, pair = peaks.receiver, peaks.flank_and_prompt, peaks.early_and_late
    near, far = receiver.flank_chips
    side = np.full(len(peaks.rays), 1 / (far - near))
    weights = np.array([-side, side, -side, side, -asymmetry(receiver, flank.size)]) / peaks.prompt
    k = (weights * flank.slope).sum(axis=0) / pair.steepness
    own, carried = weights * flank.direction, np.array([-k, k]) * pair.direction
    long = _variance(receiver, np.hstack([flank.offsets, pair.offsets]), np.vstack([own, carried]))
    jitter = peaks.loop_gain / (2 - peaks.loop_gain) * _variance(receiver, pair.offsets, carried)
    return long, _variance(receiver, flank.offsets, own) + jitter


def _divisor_bias(peaks: Peaks, sam: Floats) -> Floats:
    """To second order, the mean of N / P is off by (sam var(P) - cov(N, P)) / P^2."""
    receiver, flank = peaks.receiver, peaks.flank_and_prompt
    alignment = (flank.direction * flank.direction[-1].conj()).real
    with_prompt = receiver.noise_scale**2 * receiver.correlation(flank.offsets)[:, None] * alignment
    # `asymmetry` divides by the last row, which here is var(P).
    bias: Floats = (sam - asymmetry(receiver, with_prompt)) * with_prompt[-1] / peaks.prompt**2
    return bias


def _jitter_bias(peaks: Peaks, sam: Floats) -> Floats:
    """The loop's jitter rounds the flanks. To second order it is one std to either side."""
    receiver, pair = peaks.receiver, peaks.early_and_late
    noise = _variance(receiver, pair.offsets, np.array([[1], [-1]]) * pair.direction)
    jitter = np.sqrt(noise * peaks.loop_gain / (2 - peaks.loop_gain)) / pair.steepness
    jitter = np.minimum(jitter, receiver.modulation.half_width_chips)
    early, late = (
        np.abs(peaks.correlators(receiver.flank_and_prompt(), side * jitter)) + _TINY
        for side in (-1, 1)
    )
    bias: Floats = (asymmetry(receiver, early) + asymmetry(receiver, late)) / 2 - sam
    return bias


def _rician_mean(size: Floats, noise: float) -> Floats:
    x = (size / noise) ** 2 / 4
    mean: Floats = noise * math.sqrt(math.pi / 2) * ((1 + 2 * x) * i0e(x) + 2 * x * i1e(x))
    return mean
