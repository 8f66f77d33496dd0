"""From rays to the loop's range error, and to what each metric sees once the loop has settled.

This is the mapping q of (25) in Egea-Roca et al., Performance Bounds for Finite Moving Average
Change Detection Applied to GNSS. Offsets are in chips, and positive is late.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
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
_LOST_BELOW = 0.1  # Of the ray's own peak. What the loop holds then is a ripple of the filter.
_HALVINGS, _SECANT_STEPS = 3, 3
_NUDGE_CHIPS = 1e-3  # For slopes against the lock point.
_TINY = 1e-12


class Response(NamedTuple):
    """For each ray: how far a metric's mean moves, and its thermal std in one integration."""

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

    @classmethod
    def clean(cls, receiver: Receiver) -> Peaks:
        """The one peak of the direct signal alone."""
        return cls(receiver, (0, 0, 0, 1))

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

    def correlators(self, offsets: Sequence[float]) -> Complexes:
        """X at each offset from the lock point, a row for each."""
        return self.at(self._lock[0] + np.array(offsets)[:, None])

    @cached_property
    def prompt(self) -> Floats:
        magnitude: Floats = np.maximum(np.abs(self.at(self._lock[0])), _TINY)
        return magnitude

    @cached_property
    def _lock(self) -> tuple[Floats, Flags]:
        """The zero of early minus late that the loop reaches from 0, and where there is none."""
        lock = self._settle(np.arange(len(self.rays)), np.zeros(len(self.rays)))
        held = np.abs(self.at(np.nan_to_num(lock)))
        lost = np.isnan(lock) | (held < _LOST_BELOW * np.abs(self.at(self._delay)))
        if (rows := np.flatnonzero(lost)).size:
            found = self._settle(rows, self._delay[rows])
            lock[rows] = np.where(np.isnan(found), self._delay[rows], found)
        return lock, lost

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
        half = self.receiver.spacing_chips / 2
        return _Magnitudes(self, (-half, half))


class _Magnitudes:
    """Some correlators around the lock point, linearised. Each array has a row for each."""

    def __init__(self, peaks: Peaks, offsets: Sequence[float]) -> None:
        self.offsets = np.array(offsets)
        values = peaks.correlators(offsets)
        self.size: Floats = np.maximum(np.abs(values), _TINY)
        self.direction: Complexes = np.where(self.size > _TINY, values / self.size, 1)
        """Only the noise along a correlator's own phase changes its magnitude."""
        nudged = peaks.correlators([offset + _NUDGE_CHIPS for offset in offsets])
        back = peaks.correlators([offset - _NUDGE_CHIPS for offset in offsets])
        self.slope: Floats = ((nudged - back) * self.direction.conj()).real / (2 * _NUDGE_CHIPS)
        """Of each magnitude against the lock point."""


def _noise_std(receiver: Receiver, offsets: Floats, weights: Complexes) -> Floats:
    """Of a sum of magnitudes. Each weight is turned to the phase of its correlator."""
    covariance = receiver.correlation(offsets[:, None] - offsets)
    variance = sum(
        (part * (covariance @ part)).sum(axis=0) for part in (weights.real, weights.imag)
    )
    std: Floats = receiver.noise_scale * np.sqrt(np.maximum(variance, 0))
    return std


def correlator_noise(receiver: Receiver) -> float:
    """The std of I, and of Q, in one correlator."""
    return receiver.noise_scale * math.sqrt(receiver.correlation(0))


def cn0_response(peaks: Peaks) -> Response:
    """In dB. The std is that of the clean prompt's power, which no estimator can beat."""
    top = float(peaks.receiver.correlation(0))
    std = 20 / math.log(10) * correlator_noise(peaks.receiver) / top
    return Response(20 * np.log10(peaks.prompt / top), np.full(len(peaks.rays), std))


def open_loop_dll_std(peaks: Peaks) -> Floats:
    """Of (1 - d/2) (E - L) / (E + L) in chips, were the replica held at the lock point."""
    receiver, pair = peaks.receiver, peaks.early_and_late
    # The ratio cannot pass 1, so its spread stops growing as the signal sinks into the noise.
    total = np.maximum(pair.size.sum(axis=0), MIN_SIGNAL_TO_NOISE * correlator_noise(receiver))
    weights = np.array([[1], [-1]]) * (1 - receiver.spacing_chips / 2) / total
    return _noise_std(receiver, pair.offsets, weights * pair.direction)


def dll_response(peaks: Peaks) -> Response:
    """The loop nulls the mean, and its own jitter raises the variance by 2 / (2 - 4BT)."""
    # A ray that flattens the discriminator slows the loop, which then adds less. One that steepens
    # it gets no credit.
    clean = Peaks.clean(peaks.receiver)
    speed = np.clip(_discriminator_slope(peaks) / _discriminator_slope(clean), 0, 1)
    std = open_loop_dll_std(peaks) * np.sqrt(2 / (2 - peaks.receiver.loop_gain * speed))
    return Response(np.zeros_like(std), std)


def _discriminator_slope(peaks: Peaks) -> Floats:
    pair = peaks.early_and_late
    slope: Floats = (pair.slope[0] - pair.slope[1]) / pair.size.sum(axis=0)
    return slope


def linear_sam_response(peaks: Peaks, follows_loop: bool = True) -> Response:
    """The slope asymmetry without the Rician bias. Its std is that of SAM - k DLL.

    The loop follows slow noise and carries the flank with it, so a long mean has that noise. k is
    the ratio of their slopes against the lock point.
    """
    near, far = peaks.receiver.flank_chips
    flank, pair = _Magnitudes(peaks, (-far, -near, near, far, 0)), peaks.early_and_late
    mean = _asymmetry(peaks.receiver, flank.size)
    side = np.full_like(mean, 1 / (far - near))
    weights = np.array([-side, side, -side, side, -mean]) / peaks.prompt
    k = (weights * flank.slope).sum(axis=0) / np.maximum(pair.slope[0] - pair.slope[1], _TINY)
    k = k * follows_loop
    turned = np.vstack([weights * flank.direction, np.array([-k, k]) * pair.direction])
    offsets = np.concatenate([flank.offsets, pair.offsets])
    return Response(mean, _noise_std(peaks.receiver, offsets, turned))


def sam_response(peaks: Peaks) -> Response:
    """Noise lifts a weak correlator's magnitude. That bias counts only where it hides the ray."""
    near, far = peaks.receiver.flank_chips
    plain, std = linear_sam_response(peaks)
    sizes = np.abs(peaks.correlators((-far, -near, near, far, 0)))
    biased = _asymmetry(peaks.receiver, _rician_mean(sizes, correlator_noise(peaks.receiver)))
    return Response(np.clip(biased, np.minimum(plain, 0), np.maximum(plain, 0)), std)


def _asymmetry(receiver: Receiver, sizes: Floats) -> Floats:
    near, far = receiver.flank_chips
    far_early, near_early, near_late, far_late, prompt = sizes
    sam: Floats = (near_early - far_early + far_late - near_late) / ((far - near) * prompt)
    return sam


def _rician_mean(size: Floats, noise: float) -> Floats:
    x = (size / noise) ** 2 / 4
    mean: Floats = noise * math.sqrt(math.pi / 2) * ((1 + 2 * x) * i0e(x) + 2 * x * i1e(x))
    return mean
