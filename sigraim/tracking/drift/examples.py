"""The two systems of Vaswani, "The modified CUSUM algorithm", section 4."""

import math

import numpy as np

from sigraim.tracking.drift.model import DriftModel
from sigraim.types import Floats

# In standard deviations of the observation noise, from section 4.1.
_TRUNCATION = 10.0


def bearings_example(
    process_variance: float = 0.001, observation_variance: float = 0.005
) -> tuple[DriftModel, Floats]:
    """A target at (x, vx, y, vy), seen by its bearing. The change accelerates it along x.

    The variances are those of each acceleration, and of the bearing in square radians. Returns the
    model, and the bias per step of a change of size r = 1.
    """
    gain = np.kron(np.eye(2), [[0.5], [1.0]])
    model = DriftModel(
        dynamics=np.kron(np.eye(2), [[1.0, 1.0], [0.0, 1.0]]),
        process_covariance=process_variance * gain @ gain.T,
        observation=lambda states: np.arctan(states[..., 2:3] / states[..., 0:1]),
        observation_covariance=observation_variance,
        # Section 4.1 gives no initial state; this is the usual one.
        initial_mean=[-0.05, 0.001, 0.7, -0.055],
        truncation=_TRUNCATION,
    )
    return model, math.sqrt(process_variance) * gain[:, 0]


def nonlinear_example(
    process_variance: float = 10.0, observation_variance: float = 1.0
) -> tuple[DriftModel, Floats]:
    """The scalar growth model, seen by its square, with Vaswani's guess of its prior.

    Returns the model, and the bias per step of a change of size r = 1.
    """

    def forcing(time: float) -> float:
        return 8 * math.cos(1.2 * (time - 1))

    model = DriftModel(
        dynamics=lambda x, time: x + 25 * x / (1 + x * x) + forcing(time),
        process_covariance=process_variance,
        observation=lambda x: x * x / 20,
        observation_covariance=observation_variance,
        initial_mean=0.0,
        truncation=_TRUNCATION,
        # The sum of the forcing from 1 to `time`, in closed form.
        prior=lambda time: (
            8 * math.sin(0.6 * time) * math.cos(0.6 * (time - 1)) / math.sin(0.6),
            process_variance,
        ),
    )
    return model, np.array([math.sqrt(process_variance)])
