"""One source's particle filter: observations in, mixtures in and out."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from sigraim.tracking.fusion.association import angular_cost
from sigraim.tracking.fusion.ground import GroundView, along_ground
from sigraim.tracking.fusion.intersection import best_omega, fuse
from sigraim.tracking.fusion.joining import bandwidth, to_mixture
from sigraim.tracking.fusion.mixture import Mixture, cholesky, moments, with_moments
from sigraim.tracking.fusion.motion import POSITION, STATE, Motion, steps
from sigraim.tracking.fusion.sensor import Pose, RayView, along_ray, has_elevation, log_likelihood
from sigraim.tracking.fusion.settings import Settings
from sigraim.tracking.particle_filter import ParticleFilter
from sigraim.types import Floats

# Resample when the effective sample size falls below this share of the particles.
_RESAMPLE_BELOW = 0.5
# An observation that would take it below this share is applied in stages, at most _MAX_STAGES.
_MIN_EFFECTIVE_SHARE = 0.3
_MAX_STAGES = 100
# Resampling blurs a track a little, so a fusion that gains less than this is skipped.
_MIN_GAIN_NATS = 0.01
# Several components take more bytes to send, so they must fit each particle this much better.
_MIN_BETTER_FIT_NATS = 0.05
# A track is long while its standard deviation is more than this share of its range.
_LONG_SHARE = 0.1
_POSE_NUMBERS = 6
_UP = 2


@dataclass(frozen=True)
class _Model:
    """The particle filter's model, for a batch whose one row is the track.

    An observation is the numbers of a pose, then bearing and elevation in radians.
    """

    settings: Settings

    def propagate(self, states: Floats, step: float, rng: Generator, /) -> Floats:
        return self.settings.motion.move(states[0], step, rng)[None]

    def log_likelihood(self, states: Floats, observations: Floats, /) -> Floats:
        pose = Pose(*observations[0, :_POSE_NUMBERS].tolist())
        angles_rad = observations[0, _POSE_NUMBERS:]
        return log_likelihood(self.settings.sensor, pose, angles_rad, states[0, :, :POSITION])[None]


class SourceTrack:
    """The particles, their mean and their covariance stand at `time_s`, the last change.

    `revision` counts the changes, and `observations` the track's own observations. `distinct`
    holds the numbers of the tracks that it has been seen beside.
    """

    def __init__(self, settings: Settings, states: Floats, time_s: float, rng: Generator) -> None:
        self._settings = settings
        self._filter = ParticleFilter(_Model(settings), states[None], rng)
        self._bandwidth = bandwidth(settings.particles, STATE)
        self._summary: Mixture | None = None
        self.time_s = time_s
        self.revision = 0
        self.observations = 0
        self.distinct: set[int] = set()
        self._changed()

    @classmethod
    def start(
        cls, settings: Settings, time_s: float, pose: Pose, angles_rad: Floats, rng: Generator
    ) -> SourceTrack:
        """A track of one observation."""
        track = cls(settings, _ray_states(settings, pose, angles_rad, rng), time_s, rng)
        track.observations = 1
        return track

    def observe(self, time_s: float, pose: Pose, angles_rad: Floats) -> None:
        """Move the particles on to `time_s`, and weigh in one observation."""
        elapsed_s, self.time_s = time_s - self.time_s, time_s
        if self._settings.motion.wander_m2(elapsed_s) > self._settings.sensor.cutoff_m**2:
            # The source could be anywhere by now, and next to no particle would be in range.
            states = _ray_states(self._settings, pose, angles_rad, self._filter.rng)
            self._filter.replace_rows(states[None])
        else:
            self._filter.predict(elapsed_s)
            self._correct(pose, angles_rad)
        self.observations += 1
        self._changed()

    def _correct(self, pose: Pose, angles_rad: Floats) -> None:
        """The progressive correction of Musso, Oudjane and Le Gland.

        An observation that would leave few particles, as when two rays first cross, goes in by
        stages. Each takes a share of its log likelihood, and resampling comes between them.
        """
        observation = np.array([[*pose.numbers, *angles_rad]])
        left = 1.0
        for _ in range(_MAX_STAGES):
            log_factors = self._filter.model.log_likelihood(self._filter.particles, observation)
            share = left
            while (effective := self._effective(share * log_factors)) < _MIN_EFFECTIVE_SHARE:
                share /= 2
            self._filter.reweight(share * log_factors)
            left -= share
            if left > 0 or effective < _RESAMPLE_BELOW:
                self._regularise(_view(pose, angles_rad))
            if left <= 0:
                break

    def observation_cost(self, time_s: float, pose: Pose, angles_rad: Floats) -> float:
        """How badly an observation fits the particles; infinite outside the gate."""
        motion, elapsed_s = self._settings.motion, time_s - self.time_s
        transition, _ = motion.step(elapsed_s)
        states = self._particles @ transition.T
        offsets = _view(pose, angles_rad).from_map(states)
        wander_m2 = motion.wander_m2(elapsed_s)
        return angular_cost(self._settings.sensor, angles_rad, offsets, self._weights, wander_m2)

    def is_long(self, pose: Pose) -> bool:
        """Whether, seen from here, the track is still more a ray than a point."""
        offset_m = self.mean[:POSITION] - pose.position_m
        variance_m2 = self.covariance.diagonal()[:POSITION].sum()
        return bool(variance_m2 > _LONG_SHARE**2 * (offset_m @ offset_m))

    def absorb(self, other: Mixture, time_s: float) -> float:
        """Fuse an estimate that may share any of this track's information. Returns ω.

        The particles stay as they are, and ω is 1, if the other estimate has nothing to add.
        """
        transition, noise = self._settings.motion.step(time_s - self.time_s)
        covariance = transition @ self.covariance @ transition.T + noise
        omega, gain = best_omega(covariance, other.covariance)
        if gain < _MIN_GAIN_NATS:
            return 1.0
        own = self.estimate(time_s) if omega > 0 else other
        settings = self._settings
        states, weights = fuse(
            own, other, settings.particles, self._filter.rng, omega, settings.weighting
        )
        self._filter.replace_rows(states[None])
        with np.errstate(divide="ignore"):
            self._filter.reweight(np.log(weights)[None])
        self.time_s = time_s
        if self._effective(0.0) < _RESAMPLE_BELOW:
            self._regularise()
        self._changed()
        return omega

    def outgoing(self, time_s: float) -> Mixture:
        """The mixture for a neighbour: that of the kernels, 1 + h² times as wide as the particles.

        That margin stays in, so an estimate that comes back round a loop is wider than it left.
        """
        return self._settings.motion.predict(self._kernel_mixture(), time_s - self.time_s)

    def estimate(self, time_s: float) -> Mixture:
        """The same mixture with the particles' own covariance, so that fusing forgets nothing."""
        wide, growth = self._kernel_mixture(), 1 + self._bandwidth**2
        means = wide.mean + (wide.means - wide.mean) / growth**0.5
        narrow = Mixture(wide.weights, means, wide.covariances / growth)
        return self._settings.motion.predict(narrow, time_s - self.time_s)

    @property
    def _particles(self) -> Floats:
        particles: Floats = self._filter.particles[0]
        return particles

    @property
    def _weights(self) -> Floats:
        weights: Floats = self._filter.weights()[0]
        return weights

    def _kernel_mixture(self) -> Mixture:
        if self._summary is None:
            self._summary = _summarise(self._particles, self._weights, self._settings.components)
        return self._summary

    def _effective(self, log_factors: Floats | float) -> float:
        """The effective share of the particles that these factors would leave."""
        log_weights = (self._filter.log_weights + log_factors)[0]
        weights = np.exp(log_weights - log_weights.max())
        return float(weights.sum() ** 2 / (weights @ weights) / len(weights))

    def _regularise(self, view: RayView | GroundView | None = None) -> None:
        """Resample from the kernels, since a source that hardly moves never parts its copies.

        After an observation this is done in its `view`. Kernels of one size in metres would spill
        out of the narrow end of a ray, and push the track away from the sensor.
        """
        states = view.from_map(self._particles) if view else self._particles.copy()
        mean, covariance = moments(states, self._weights)
        jitter = self._filter.rng.standard_normal(states.shape) @ cholesky(covariance).T
        parents = self._filter.resample()[0]
        states = with_moments(states[parents] + self._bandwidth * jitter, mean, covariance)
        if view:
            states = view.to_map(states)
        self._filter.replace_rows(states[None])

    def _changed(self) -> None:
        if not self._settings.sensor.elevation:
            heights_m = self._particles[:, _UP]
            heights_m[:] = self._settings.ground.restored(heights_m, self._weights)
        self.mean, self.covariance = moments(self._particles, self._weights)
        self._summary = None
        self.revision += 1


Tracks = dict[int, SourceTrack]


def positions_at(tracks: Tracks, motion: Motion, time_s: float) -> tuple[Floats, Floats]:
    """The tracks' mean positions and their covariances at `time_s`. No particle is moved."""
    elapsed_s = time_s - np.array([track.time_s for track in tracks.values()])
    transitions, noises = steps(motion, elapsed_s)
    to_position = transitions[:, :POSITION]
    means = np.array([track.mean for track in tracks.values()]).reshape(-1, STATE, 1)
    covariances = np.array([track.covariance for track in tracks.values()])
    carried = to_position @ covariances @ to_position.transpose(0, 2, 1)
    return (to_position @ means)[:, :, 0], carried + noises[:, :POSITION, :POSITION]


def note_distinct(tracks: Tracks) -> None:
    """Tracks in one frame, or in one message, are different sources however close they are."""
    for track in tracks.values():
        track.distinct.update(tracks)


def _view(pose: Pose, angles_rad: Floats) -> RayView | GroundView:
    if has_elevation(angles_rad):
        return RayView(pose, angles_rad)
    return GroundView(pose, angles_rad[0])


def _ray_states(settings: Settings, pose: Pose, angles_rad: Floats, rng: Generator) -> Floats:
    sensor, count = settings.sensor, settings.particles
    if has_elevation(angles_rad):
        positions = along_ray(sensor, pose, angles_rad, count, rng)
    else:
        positions = along_ground(sensor, settings.ground, pose, angles_rad[0], count, rng)
    return np.hstack([positions, settings.motion.draw_velocities(count, rng)])


def _summarise(states: Floats, weights: Floats, components: int) -> Mixture:
    """The joined kernels, or one Gaussian where that fits the positions about as well."""
    mixture = to_mixture(states, weights, components=components, leading=POSITION)
    single = Mixture.gaussian(mixture.mean, mixture.covariance)
    positions = states[:, :POSITION]
    mixture_fit = mixture.marginal(POSITION).log_density(positions)
    single_fit = single.marginal(POSITION).log_density(positions)
    return mixture if weights @ (mixture_fit - single_fit) > _MIN_BETTER_FIT_NATS else single
