"""One chunk of runs: the loop's outputs become the metrics' samples, and the detectors run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sigraim.detection.change import fresh_std
from sigraim.detection.detectors import DETECTORS
from sigraim.signal.loop.channels import Channels, Outputs
from sigraim.signal.loop.results import Moments
from sigraim.signal.multipath.receiver import Receiver
from sigraim.signal.multipath.threat import Ray
from sigraim.signal.requirement import Metric
from sigraim.types import Counts, Floats

BLOCK_STEPS = 512
_SETTLING_TIME_CONSTANTS = 20  # So many, since a ray may slow the loop.
_LEAST_POWER = 1e-6  # Less its noise, the power of a lost signal may be negative.


class Probe(NamedTuple):
    """One metric in a trial. Its detectors run for `samples` samples, and count from `start` on.

    `other_std` is the noise that is added to the loop's own.
    """

    metric: Metric
    m: int
    thresholds: Mapping[str, float]
    start: int
    samples: int
    other_std: float = 0.0

    def integrations(self, receiver: Receiver) -> int:
        """The whole ones in a sample."""
        return math.floor(1 / (self.metric.rate_hz * receiver.integration_s) + 1e-9)


class Trial(NamedTuple):
    """Runs under one ray, which begin once the loop has settled."""

    receiver: Receiver
    ray: Ray
    fading_hz: float
    probes: tuple[Probe, ...]
    runs: int
    seed: tuple[int, ...]

    @property
    def settling_steps(self) -> int:
        return math.ceil(_SETTLING_TIME_CONSTANTS / self.receiver.loop_gain)

    @property
    def watched_steps(self) -> int:
        return max(probe.samples * probe.integrations(self.receiver) for probe in self.probes)

    @property
    def steps(self) -> int:
        return self.settling_steps + self.watched_steps


@dataclass
class Tally:
    """What runs gave. `alarms` is by probe and detector, and `silent` by detector.

    A run is silent if no metric alarms in it. `samples` has the moments of each probe's samples.
    """

    error_m: Moments
    magnitude: Moments
    dll: Moments
    samples: list[Moments]
    alarms: Counts
    silent: Counts

    def __add__(self, other: Tally) -> Tally:
        return Tally(
            self.error_m + other.error_m,
            self.magnitude + other.magnitude,
            self.dll + other.dll,
            [mine + theirs for mine, theirs in zip(self.samples, other.samples, strict=True)],
            self.alarms + other.alarms,
            self.silent + other.silent,
        )


def run_trial(trial: Trial) -> Tally:
    rng = np.random.Generator(np.random.SFC64(trial.seed))
    channels = Channels(trial.receiver, trial.ray, trial.fading_hz, trial.runs, rng)
    for steps in _blocks(trial.settling_steps):
        channels.settle(steps)
    monitors = [_Monitor(probe, trial.receiver, trial.runs, rng) for probe in trial.probes]
    error_m = magnitude = dll = Moments()
    for steps in _blocks(trial.watched_steps):
        outputs = channels.track(steps)
        error_m += Moments.of(outputs.error_m)
        magnitude += Moments.of(np.sqrt(np.maximum(outputs.power, 0)))
        dll += Moments.of(outputs.dll)
        for monitor in monitors:
            monitor.take(outputs)
    alarmed = np.array([monitor.alarmed & ~monitor.alarmed_early for monitor in monitors])
    samples = [monitor.moments for monitor in monitors]
    silent = ~alarmed.any(axis=0)
    return Tally(error_m, magnitude, dll, samples, alarmed.sum(axis=-1), silent.sum(axis=-1))


def _blocks(steps: int) -> list[int]:
    return [min(BLOCK_STEPS, steps - done) for done in range(0, steps, BLOCK_STEPS)]


class _Monitor:
    """One metric and its detectors. The flags are by detector and run."""

    def __init__(self, probe: Probe, receiver: Receiver, runs: int, rng: np.random.Generator):
        self._probe, self._receiver, self._rng = probe, receiver, rng
        self.moments = Moments()
        self.alarmed_early, self.alarmed = np.zeros((2, len(probe.thresholds), runs), bool)
        self._done = 0
        self._unused = np.empty((0, runs))
        self._other = rng.standard_normal(runs)
        self._states: dict[tuple[str, int], Floats] = {}

    def take(self, outputs: Outputs) -> None:
        probe, samples = self._probe, self._samples(outputs)
        if not len(samples):
            return
        if probe.other_std:
            samples = samples + probe.other_std * self._other_noise(len(samples))
        self.moments += Moments.of(samples)
        early = max(0, probe.start - self._done)
        self._done += len(samples)
        for test, llr in enumerate(probe.metric.detected_change.llrs(samples)):
            for row, (name, threshold) in enumerate(probe.thresholds.items()):
                state = self._states.get((name, test))
                statistic, self._states[name, test] = DETECTORS[name].run(llr, probe.m, state)
                alarms = statistic >= threshold
                self.alarmed_early[row] |= alarms[:early].any(axis=0)
                self.alarmed[row] |= alarms.any(axis=0)

    def _samples(self, outputs: Outputs) -> Floats:
        """Those that these integrations complete. The rest wait for the next block."""
        kind, size = self._probe.metric.type, self._probe.integrations(self._receiver)
        fresh = {"cn0": outputs.power, "dll": outputs.dll, "sam": outputs.sam}[kind]
        values = np.concatenate([self._unused, fresh])
        count = min(len(values) // size, self._probe.samples - self._done)
        self._unused = values[len(values) // size * size :]
        groups = values[: count * size].reshape(count, size, values.shape[1])
        if kind == "dll":
            return groups[:, -1]
        means: Floats = groups.mean(axis=1)
        if kind == "cn0":
            means = self._receiver.cn0_dbhz + 10 * np.log10(np.maximum(means, _LEAST_POWER))
        return means

    def _other_noise(self, count: int) -> Floats:
        """Of unit variance, and Gauss-Markov if the metric has a correlation time."""
        noise = self._rng.standard_normal((count, len(self._other)))
        if rho := self._probe.metric.rho:
            for row in noise:
                row[:] = self._other = rho * self._other + fresh_std(rho) * row
        return noise
