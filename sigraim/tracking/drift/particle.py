"""The drift statistics of any model, from one particle filter."""

import numpy as np
from numpy.typing import ArrayLike

from sigraim.errors import InputError
from sigraim.tracking.drift.gaussian import squared_norm
from sigraim.tracking.drift.model import DriftModel
from sigraim.tracking.drift.statistics import DEFAULT_WINDOW, Statistics, require_window, stack_runs
from sigraim.tracking.particle_filter import ParticleFilter
from sigraim.types import Floats

DEFAULT_PARTICLES = 500
# Enough to hide the cost of a numpy call, and few enough to stay in the processor's cache.
_BATCH_PARTICLES = 16_000


def particle_statistics(
    model: DriftModel,
    observations: ArrayLike,
    rng: np.random.Generator,
    *,
    particles: int = DEFAULT_PARTICLES,
    window: int = DEFAULT_WINDOW,
) -> Statistics:
    """Estimates of the statistics of any model.

    Args:
        model: The nominal system.
        observations: Of shape (runs, steps, values), with NaN where missing.
        rng: Moves and resamples the particles.
        particles: Particles for each run.
        window: The most states in a joint ELL.
    """
    require_window(window)
    if particles < 1:
        raise InputError("must be at least 1.", key="particles")
    values = model.as_observations(observations)
    rows = max(1, _BATCH_PARTICLES // particles)
    batches = (values[first : first + rows] for first in range(0, len(values), rows))
    return stack_runs([_filter(model, batch, rng, particles, window) for batch in batches])


def _filter(
    model: DriftModel, observations: Floats, rng: np.random.Generator, count: int, window: int
) -> Statistics:
    runs, steps, _ = observations.shape
    cloud = ParticleFilter(model, model.draw_initial((runs, count), rng), rng)
    ol, error = np.empty((2, runs, steps))
    joint = np.empty((window, runs, steps))
    # Minus the log prior of each particle's own last 1 to `window` states.
    path_costs = np.full((window, runs, count), np.nan)
    row_starts = count * np.arange(runs)[:, None]
    for index, prior in enumerate(model.priors(steps)):
        noiseless = model.move(cloud.particles, index + 1) if window > 1 else None
        cloud.predict(index + 1)
        states = cloud.particles
        if noiseless is not None:
            path_costs[1:] += model.process_noise.cost(states - noiseless)
        path_costs[0] = prior.cost(states)
        # The weights are equal here, since every step ends by resampling.
        prediction = model.observe(states).mean(axis=1)
        error[:, index] = squared_norm(observations[:, index] - prediction)
        ol[:, index] = -cloud.update(observations[:, index])
        joint[:, :, index] = np.einsum("prn,rn->pr", path_costs, cloud.weights())
        # Each child inherits its parent's path, which at the next step is one state longer.
        parents = cloud.resample() + row_starts
        for length in range(window - 1, 0, -1):
            path_costs[length] = path_costs[length - 1].take(parents)
    return Statistics(joint[0], ol, error, joint)
