"""A receiver's signal, front end and correlators, and the correlation peak that they give."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import sici

from sigraim.errors import InputError, suggest
from sigraim.gnss.geodesy import LIGHT_M_PER_S
from sigraim.types import Floats

CN0_LIMITS_DBHZ = (10.0, 70.0)
MIN_SPACING_CHIPS = 0.01
MAX_BANDWIDTH_HZ = 200e6
_TABLE_CHIPS, _TABLE_STEPS_PER_CHIP = 6, 4096


@dataclass(frozen=True)
class Modulation:
    """A spreading code's shape. Before the filter, its correlation is made of straight lines."""

    name: str
    label: str
    chip_rate_hz: float
    corners: tuple[tuple[float, float], ...]
    """Each offset in chips at which the lines meet, and the change of slope there."""
    half_width_chips: float
    """From the top of the main peak to its first zero."""
    min_bandwidth_hz: float
    """A narrower filter cuts off the top of the spectrum's main lobes."""
    usual_flank: tuple[float, float]
    aliases: tuple[str, ...]


_TRIANGLE = ((-1, 1), (0, -2), (1, 1))
_THREE_PEAKS = ((-1, -1), (-0.5, 4), (0, -6), (0.5, 4), (1, -1))

MODULATIONS = {
    each.name: each
    for each in (
        Modulation(
            "bpsk1", "BPSK(1)", 1.023e6, _TRIANGLE, 1, 1e6, (0.1, 0.5),
            ("GPS L1 C/A", "GPS L2C", "QZSS L1 C/A", "SBAS L1"),
        ),
        Modulation(
            "boc11", "BOC(1,1)", 1.023e6, _THREE_PEAKS, 1 / 3, 2e6, (0.05, 0.25),
            ("Galileo E1", "GPS L1C", "BeiDou B1C"),
        ),
        Modulation(
            "bpsk10", "BPSK(10)", 10.23e6, _TRIANGLE, 1, 10e6, (0.2, 0.7),
            ("GPS L5", "Galileo E5a", "Galileo E5b", "BeiDou B2a"),
        ),
    )
}  # fmt: skip


@dataclass(frozen=True)
class Receiver:
    """One tracking channel: an ideal filter, and a first-order early-minus-late code loop.

    `bandwidth_hz` is two-sided, and `spacing_chips` is from early to late. `flank_chips` holds the
    near and far offsets of SAM's correlators, to each side. An error's key is that of the file.
    """

    signal: str
    bandwidth_hz: float
    spacing_chips: float
    integration_s: float
    loop_bandwidth_hz: float
    cn0_dbhz: float
    flank_chips: tuple[float, float] = (0.1, 0.5)

    def __post_init__(self) -> None:
        if self.signal not in MODULATIONS:
            raise InputError(f"is not known. {suggest(self.signal, MODULATIONS)}", key="signal")
        code, (near, far) = self.modulation, self.flank_chips
        widest = 2 * code.half_width_chips
        rules = {
            "bandwidth": (
                code.min_bandwidth_hz <= self.bandwidth_hz <= MAX_BANDWIDTH_HZ,
                f"must be from {code.min_bandwidth_hz / 1e6:g} to {MAX_BANDWIDTH_HZ / 1e6:g} MHz "
                f'for {code.label}, not {self.bandwidth_hz:g} Hz. It is two-sided, as in "24 MHz".',
            ),
            "spacing": (
                MIN_SPACING_CHIPS <= self.spacing_chips < widest,
                f"must be from {MIN_SPACING_CHIPS} to under {widest:.3g} chips, the width of the "
                f"peak of {code.label}, not {self.spacing_chips:g}. It is from early to late.",
            ),
            "integration": (
                1e-3 <= self.integration_s <= 1,
                f"must be from 1 ms to 1 s, not {self.integration_s:g} s.",
            ),
            "loop_bandwidth": (
                0 < self.loop_gain <= 1,
                "must be above zero and at most 1 / (4 x integration), or the loop overshoots.",
            ),
            "cn0": (
                CN0_LIMITS_DBHZ[0] <= self.cn0_dbhz <= CN0_LIMITS_DBHZ[1],
                "must be from {:g} to {:g} dB-Hz, not {:g}.".format(
                    *CN0_LIMITS_DBHZ, self.cn0_dbhz
                ),
            ),
            "flank": (
                near >= 0 and near + MIN_SPACING_CHIPS <= far <= 1,
                "must be a near and then a far offset, from 0 to 1 chip and at least "
                f"{MIN_SPACING_CHIPS} apart, such as {list(code.usual_flank)}.",
            ),
        }
        for key, (holds, message) in rules.items():
            if not holds:
                raise InputError(message, key=key)

    @property
    def modulation(self) -> Modulation:
        return MODULATIONS[self.signal]

    @property
    def chip_m(self) -> float:
        return LIGHT_M_PER_S / self.modulation.chip_rate_hz

    @property
    def relative_bandwidth(self) -> float:
        """In units of the chip rate."""
        return self.bandwidth_hz / self.modulation.chip_rate_hz

    @property
    def loop_gain(self) -> float:
        """4 B T: the part of its error that the loop removes after each integration."""
        return 4 * self.loop_bandwidth_hz * self.integration_s

    @property
    def noise_scale(self) -> float:
        """With a direct signal of R(t), the covariance of I, and of Q, is its square times R."""
        return 1 / math.sqrt(2 * self.integration_s * 10 ** (self.cn0_dbhz / 10))

    def prompt(self) -> tuple[float, ...]:
        """This and the next two give correlators, as offsets in chips from the lock point."""
        return (0,)

    def early_and_late(self) -> tuple[float, ...]:
        return -self.spacing_chips / 2, self.spacing_chips / 2

    def flank_and_prompt(self) -> tuple[float, ...]:
        near, far = self.flank_chips
        return -far, -near, near, far, 0

    def correlation(self, offset_chips: ArrayLike) -> Floats:
        """R: the filtered code's correlation with the replica. R(0) is a little under 1."""
        distance = np.abs(np.array(offset_chips, dtype=float, ndmin=1))
        values, rises = _table(self.signal, self.relative_bandwidth)
        position = np.minimum(distance, _TABLE_CHIPS) * _TABLE_STEPS_PER_CHIP
        index = position.astype(np.intp)
        result: Floats = values.take(index) + (position - index) * rises.take(index)
        if (far := distance > _TABLE_CHIPS).any():
            result[far] = _filtered(self.signal, self.relative_bandwidth, distance[far])
        return result.reshape(np.shape(offset_chips))


def _filtered(signal: str, bandwidth: float, offset: Floats) -> Floats:
    """The lines are a sum of terms |t - corner|, and the filter's effect on |t| is known.

    With x = pi W t, it turns |t| into 2 (x Si(x) + cos x) / (pi^2 W).
    """
    total = np.zeros_like(offset)
    for corner, bend in MODULATIONS[signal].corners:
        x = math.pi * bandwidth * (offset - corner)
        total += bend * (x * sici(x)[0] + np.cos(x))
    return total / (math.pi**2 * bandwidth)


@lru_cache(maxsize=8)
def _table(signal: str, bandwidth: float) -> tuple[Floats, Floats]:
    """R at each step, and its rise to the next. A search looks it up millions of times."""
    offsets = np.arange(_TABLE_CHIPS * _TABLE_STEPS_PER_CHIP + 2) / _TABLE_STEPS_PER_CHIP
    values = _filtered(signal, bandwidth, offsets)
    return values, np.diff(values)
