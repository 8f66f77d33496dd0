"""The integrated Ornstein-Uhlenbeck model of a source's motion."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sigraim.tracking.fusion.mixture import Mixture, cholesky
from sigraim.types import Floats

# A state is east, north and up in metres, then their rates in metres per second.
POSITION = 3
STATE = 6

# Steps are rounded to microseconds, so that those of a steady frame rate share one factorisation.
_TIME_DECIMALS = 6
# For a step of fewer correlation times than this, the position's variance comes from its series.
_MAX_SERIES_STEP = 2e-3


@dataclass(frozen=True)
class Motion:
    """A velocity that wanders about zero and stays bounded: dv = -v dt / τ + noise.

    The speeds are the velocity's standard deviations along one axis in the long run, and τ is the
    time in which it forgets its value. The defaults suit a source that stands still.
    """

    speed_mps: float = 0.02
    vertical_speed_mps: float = 0.02
    correlation_time_s: float = 5.0

    def __post_init__(self) -> None:
        values = (self.speed_mps, self.vertical_speed_mps, self.correlation_time_s)
        if not all(0 < value < math.inf for value in values):
            raise ValueError("the speeds and the correlation time must be positive")

    def draw_velocities(self, count: int, rng: np.random.Generator) -> Floats:
        """Velocities from the long-run law."""
        return rng.standard_normal((count, POSITION)) * _speeds(self)

    def step(self, elapsed_s: float) -> tuple[Floats, Floats]:
        """The exact transition matrix and noise covariance over `elapsed_s`."""
        transitions, noises = steps(self, np.array([elapsed_s]))
        return transitions[0], noises[0]

    def wander_m2(self, elapsed_s: float) -> float:
        """The variance of the unforeseen part of a move, along the axis where it is largest."""
        elapsed_s = max(round(elapsed_s, _TIME_DECIMALS), 10**-_TIME_DECIMALS)
        _, root = _transposed_factors(self, elapsed_s)
        return float(root.diagonal()[:POSITION].max() ** 2)

    def move(self, states: Floats, elapsed_s: float, rng: np.random.Generator) -> Floats:
        """Carry each state (a row) forward by a random step."""
        elapsed_s = round(elapsed_s, _TIME_DECIMALS)
        if elapsed_s == 0:
            return states
        transition, root = _transposed_factors(self, elapsed_s)
        moved: Floats = states @ transition + rng.standard_normal(states.shape) @ root
        return moved

    def predict(self, mixture: Mixture, elapsed_s: float) -> Mixture:
        """Carry a mixture forward, exactly."""
        if elapsed_s == 0:
            return mixture
        transition, noise = self.step(elapsed_s)
        covariances = transition @ mixture.covariances @ transition.T + noise
        return Mixture(mixture.weights, mixture.means @ transition.T, covariances)


def steps(motion: Motion, elapsed_s: Floats) -> tuple[Floats, Floats]:
    """A transition matrix and a noise covariance for each of several intervals."""
    if (elapsed_s < 0).any():
        raise ValueError("time cannot run backwards")
    tau = motion.correlation_time_s
    x = elapsed_s / tau
    lost = -np.expm1(-x)  # The share of a velocity that is forgotten.
    # The closed form cancels to nothing for short steps, where its series takes over.
    series = x**3 * (2 / 3 - x * (1 / 2 - x * (7 / 30 - x / 12)))
    wander = np.where(x < _MAX_SERIES_STEP, series, 2 * (x - lost) - lost**2)
    # The 2 x 2 matrices of one axis, row by row, for a velocity of unit variance.
    transition = np.stack([np.ones_like(x), tau * lost, np.zeros_like(x), 1 - lost], axis=1)
    noise = np.stack([tau**2 * wander, tau * lost**2, tau * lost**2, lost * (2 - lost)], axis=1)
    on_each_axis, variances = _layouts(motion)
    shape = (len(x), STATE, STATE)
    return (transition @ on_each_axis).reshape(shape), (noise @ variances).reshape(shape)


def _speeds(motion: Motion) -> Floats:
    return np.array([motion.speed_mps, motion.speed_mps, motion.vertical_speed_mps])


@lru_cache(maxsize=16)
def _layouts(motion: Motion) -> tuple[Floats, Floats]:
    """Maps from the four entries of one axis's 2 x 2 matrix to the 36 of the whole state's."""
    entries = np.eye(4).reshape(4, 2, 2)
    plain, scaled = (
        np.array([np.kron(entry, np.diag(scale)).ravel() for entry in entries])
        for scale in (np.ones(POSITION), _speeds(motion) ** 2)
    )
    return plain, scaled


@lru_cache(maxsize=256)
def _transposed_factors(motion: Motion, elapsed_s: float) -> tuple[Floats, Floats]:
    transition, noise = motion.step(elapsed_s)
    return transition.T.copy(), cholesky(noise).T.copy()
