"""Many copies of one tracking channel, each with its own noise, run an integration at a time.

Of the calculator's model it takes only the receiver and its correlation function. Nothing here is
linearised, and nothing looks for a lock point: the loop goes where its discriminator takes it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sigraim.signal.multipath.receiver import Receiver
from sigraim.signal.multipath.threat import Ray
from sigraim.types import Floats

Complexes = NDArray[np.complex128]

NO_RAY = Ray(amplitude=0, delay_m=0, phase_deg=0)
_BLOCKED_BELOW = 0.1  # Of the ray's amplitude.
_NUDGE_CHIPS = 1e-4


class Outputs(NamedTuple):
    """What the channels give, with a row for each integration and a column for each run."""

    error_m: Floats
    power: Floats
    """Of the prompt correlator, less that of its noise, over that of a clean signal."""
    dll: Floats
    sam: Floats


class Channels:
    """First-order early-minus-late loops, which are on the direct path when the ray appears.

    Where that path is blocked, they have acquired the ray. A ray that turns does so at
    `fading_hz`, from a random phase in each run.
    """

    def __init__(
        self, receiver: Receiver, ray: Ray, fading_hz: float, runs: int, rng: np.random.Generator
    ) -> None:
        self._receiver, self._ray, self._rng = receiver, ray, rng
        is_blocked = ray.direct < _BLOCKED_BELOW * ray.amplitude
        self._replica_chips = np.full(runs, ray.delay_m / receiver.chip_m if is_blocked else 0.0)
        self._turns_per_step = fading_hz * receiver.integration_s
        self._turns = rng.random(runs) if fading_hz else np.full(1, ray.phase_deg / 360)

        half, (near, far) = receiver.spacing_chips / 2, receiver.flank_chips
        self._offsets = np.array([-half, half, -far, -near, 0, near, far])
        self._noise_std = (2 * receiver.integration_s * 10 ** (receiver.cn0_dbhz / 10)) ** -0.5
        self._mixing = self._noise_mixing(self._offsets)
        self._early_late_mixing = self._noise_mixing(self._offsets[:2])

        # As in a receiver, the gain gives the loop its bandwidth on a clean peak, and then stays.
        clean = receiver.correlation(self._offsets[:2] + _NUDGE_CHIPS)
        slope = float(self._discriminator(*clean)) / _NUDGE_CHIPS
        self._gain = 4 * receiver.loop_bandwidth_hz * receiver.integration_s / slope

    def settle(self, steps: int) -> None:
        """Run on, with nobody watching."""
        self._steer(self._noise(steps, self._early_late_mixing), self._reflection(steps))

    def track(self, steps: int) -> Outputs:
        """The next integrations."""
        receiver = self._receiver
        noise, reflection = self._noise(steps, self._mixing), self._reflection(steps)
        replica, dll = self._steer(noise, reflection)
        # The other correlators do not steer the loop, so all their integrations are made at once.
        far_early, near_early, prompt, near_late, far_late = (
            np.abs(self._peak(replica + offset, reflection) + its_noise)
            for offset, its_noise in zip(self._offsets[2:], noise[2:], strict=True)
        )
        near, far = receiver.flank_chips
        sam = (near_early - far_early + far_late - near_late) / ((far - near) * prompt)
        top = float(receiver.correlation(0))
        power = (prompt**2 - 2 * self._noise_std**2 * top) / top**2
        return Outputs(replica * receiver.chip_m, power, dll, sam)

    def _steer(self, noise: Complexes, reflection: Complexes) -> tuple[Floats, Floats]:
        """The loop itself. Gives the replica's offset and the DLL output of each integration."""
        replica, dll = np.empty((2, *noise.shape[1:]))
        early_late = self._offsets[:2, None]
        for step in range(len(reflection)):
            replica[step] = self._replica_chips
            signal = self._peak(self._replica_chips + early_late, reflection[step])
            dll[step] = self._discriminator(*np.abs(signal + noise[:2, step]))
            self._replica_chips -= self._gain * dll[step]
        return replica, dll

    def _discriminator(self, early: Floats, late: Floats) -> Floats:
        return (1 - self._receiver.spacing_chips / 2) * (early - late) / (early + late)

    def _peak(self, offset_chips: Floats, reflection: Complexes) -> Complexes:
        correlation, delay = self._receiver.correlation, self._ray.delay_m / self._receiver.chip_m
        peak = self._ray.direct * correlation(offset_chips)
        if not self._ray.amplitude:
            return peak.astype(complex)
        return np.asarray(peak + reflection * correlation(offset_chips - delay))

    def _reflection(self, steps: int) -> Complexes:
        """The ray's complex amplitude in each integration, which averages over its turning."""
        turns = self._turns + self._turns_per_step * np.arange(steps)[:, None]
        self._turns = (self._turns + self._turns_per_step * steps) % 1
        amplitude = self._ray.amplitude * float(np.sinc(self._turns_per_step))
        return np.asarray(amplitude * np.exp(2j * math.pi * turns))

    def _noise_mixing(self, offsets: Floats) -> Floats:
        """What gives white noise the covariance of these correlators, which may be singular."""
        variances, axes = np.linalg.eigh(self._receiver.correlation(offsets[:, None] - offsets))
        return np.asarray(self._noise_std * axes * np.sqrt(np.maximum(variances, 0)))

    def _noise(self, steps: int, mixing: Floats) -> Complexes:
        """By correlator, integration and run. Neighbouring floats are I and Q."""
        white = self._rng.standard_normal((len(mixing), 2 * steps * len(self._replica_chips)))
        noise: Complexes = (mixing @ white).view(complex).reshape(len(mixing), steps, -1)
        return noise
