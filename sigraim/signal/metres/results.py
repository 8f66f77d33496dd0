"""What a verdict in metres holds."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from sigraim.detection.detectors import DETECTORS
from sigraim.notices import Notice
from sigraim.signal import warnings
from sigraim.signal.metres.design import Sensors, multipath_of, sensors_of
from sigraim.signal.multipath.model import BLOCKED_BELOW, MIN_SIGNAL_TO_NOISE, Peaks
from sigraim.signal.multipath.search import Limits, Worst
from sigraim.signal.multipath.threat import Multipath, Ray, Threat
from sigraim.signal.requirement import Requirement
from sigraim.signal.results import Assessment, MetricResult
from sigraim.types import Flags, Floats

# The model takes the loop as settled, so it must settle early in the time to alert.
_MIN_TIME_CONSTANTS = 5
# In a simulated loop the FMA's false alarms pass their bound near 6, and sooner at a smaller alpha.
_MIN_DLL_SIGNAL_TO_NOISE = 12
# A figure further above the worst ray's error than rounding explains was left open by the search.
_SETTLED_SHARE, _SETTLED_M = 1.03, 0.01
_TURN_IN_RADIANS = 6.5  # As people round it.


class ThreatResult(NamedTuple):
    """One threat's errors in metres, rounded up. They come from a search, and are estimates.

    Attributes:
        threat: The rays that were searched.
        envelope_m: The largest error of any ray, caught or not.
        detectors: For each detector, the largest undetected error and its ray.
        worst_ray: The deciding detector's worst missed ray. None if it misses none.
        largest_undetected_error_m: The deciding detector's.
        metrics: Each metric's figures at `worst_ray`, or if there is none, at the envelope's ray.
        ray_error_m: The error of that ray, with its sign.
        is_blind: Whether the deciding detector catches none of the rays that were tried.
        loses_lock: Whether the loop loses lock on some of them.
    """

    threat: Threat
    envelope_m: float
    detectors: Mapping[str, Worst]
    worst_ray: Ray | None
    largest_undetected_error_m: float
    metrics: tuple[MetricResult, ...]
    ray_error_m: float
    is_blind: bool
    loses_lock: bool

    def to_dict(self) -> dict[str, Any]:
        """The errors and the worst ray, in plain values. The assessment's has the rest."""
        return {
            "name": self.threat.name,
            "envelope_m": self.envelope_m,
            "largest_undetected_error_m": self.largest_undetected_error_m,
            "worst_ray": self.worst_ray and self.worst_ray._asdict(),
        }

    def __repr__(self) -> str:
        errors = f"{self.largest_undetected_error_m:g} m undetected, of {self.envelope_m:g} m"
        return f"<ThreatResult {self.threat.name!r}: {errors}>"


class RayMap(NamedTuple):
    """A threat over amplitude (rows) and delay (columns), at the worst of its other values."""

    amplitudes: Floats
    delays_m: Floats
    error_m: Floats
    undetected_m: Floats
    """NaN where every ray is caught."""
    caught: Flags
    """For each metric, whether it catches the ray of `error_m`."""


class ThreatAssessment(Assessment):
    """The result for a requirement in metres. It has a `ThreatResult` for each of its `threats`.

    `metrics` holds the thresholds, and the miss probabilities at the worst missed ray. Those are
    over the budget by its very choice: the verdict rests on that ray's error.
    """

    threats: tuple[ThreatResult, ...]
    limits: Limits
    """What the deciding detector catches."""

    @classmethod
    def of(
        cls, requirement: Requirement, threats: tuple[ThreatResult, ...], limits: Limits
    ) -> ThreatAssessment:
        assessment = cls(requirement, _worst(threats).metrics)
        assessment.threats, assessment.limits = threats, limits
        return assessment

    @property
    def multipath(self) -> Multipath:
        return multipath_of(self.requirement)

    @property
    def worst_threat(self) -> ThreatResult:
        return _worst(self.threats)

    @property
    def largest_undetected_error_m(self) -> float:
        return self.worst_threat.largest_undetected_error_m

    @property
    def envelope_m(self) -> float:
        """The largest error with no monitor at all."""
        return max(each.envelope_m for each in self.threats)

    def undetected_m(self, detector: str) -> float:
        """The largest undetected error if this detector were to decide."""
        return max(each.detectors[detector].error_m for each in self.threats)

    def tolerates(self, error_m: float) -> bool:
        return error_m <= self.multipath.tolerable_error_m

    def _passes(self, detector: str) -> bool:
        return self.tolerates(self.undetected_m(detector))

    @property
    def log_margin(self) -> float:
        """ln of the tolerable error over the largest undetected one."""
        error_m = self.largest_undetected_error_m
        return math.log(self.multipath.tolerable_error_m / error_m) if error_m else math.inf

    @property
    def warnings(self) -> list[Notice]:
        notices = list(_of_receiver(self.requirement))
        for result in self.threats:
            found = _of_threat(result, self.requirement)
            notices += (each.about(result.threat.name) for each in found)
        for each in self.metrics:
            if note := each.figures.note:
                notices.append(note.about(DETECTORS[each.detector].label).about(each.metric.name))
        return [*notices, warnings.PRIOR_WITHIN_BETA] if self.requirement.max_pmd == 1 else notices

    def ray_map(self, result: ThreatResult) -> RayMap:
        return _ray_map(sensors_of(self.requirement), result, self.limits)


def _worst(threats: tuple[ThreatResult, ...]) -> ThreatResult:
    return max(threats, key=lambda each: each.largest_undetected_error_m)


def _weak_metrics(requirement: Requirement, peaks: Peaks) -> list[str]:
    return [
        metric.name
        for metric in requirement.metrics
        if peaks.signal_to_noise(metric.kind.correlators(peaks.receiver))[0] < MIN_SIGNAL_TO_NOISE
    ]


def _of_receiver(requirement: Requirement) -> Iterator[Notice]:
    receiver = multipath_of(requirement).receiver
    if weak := _weak_metrics(requirement, Peaks.clean(receiver)):
        yield warnings.too_weak_for_gaussian(", ".join(weak))
    if any(metric.type == "dll" for metric in requirement.metrics):
        early_and_late = Peaks.clean(receiver).signal_to_noise(receiver.early_and_late())[0]
        tests_single_samples = requirement.detector == "shewhart"
        if tests_single_samples or early_and_late < _MIN_DLL_SIGNAL_TO_NOISE:
            yield warnings.DLL_HEAVY_TAILS
    if 4 * receiver.loop_bandwidth_hz * requirement.tta_s < _MIN_TIME_CONSTANTS:
        yield warnings.LOOP_TOO_SLOW
    has_sam = any(metric.type == "sam" for metric in requirement.metrics)
    if has_sam and receiver.flank_chips == (0, receiver.spacing_chips / 2):
        yield warnings.FLANK_IS_EARLY_AND_LATE


def _of_threat(result: ThreatResult, requirement: Requirement) -> Iterator[Notice]:
    threat, multipath = result.threat, multipath_of(requirement)
    if result.is_blind:
        yield warnings.NO_RAY_CAUGHT
    is_blocked = threat.direct[1] <= BLOCKED_BELOW * threat.amplitude[0]
    if result.loses_lock and not is_blocked:  # A blocked path has no lock to lose.
        yield warnings.LOCK_LOST
    is_within_a_turn = max(map(abs, threat.phase_deg)) < _TURN_IN_RADIANS
    if is_within_a_turn and any(end % 1 for end in threat.phase_deg):
        yield warnings.PHASE_IN_RADIANS
    if threat.amplitude[1] >= threat.direct[0] and not is_blocked:
        yield warnings.RAY_AS_STRONG_AS_DIRECT
    found_m = abs(result.ray_error_m) if result.worst_ray else 0
    if result.largest_undetected_error_m > _SETTLED_SHARE * found_m + _SETTLED_M:
        yield warnings.SEARCH_NOT_SETTLED
    if threat.fading_hz:
        yield warnings.FADING_NOT_JUDGED
    if result.worst_ray:
        receiver = multipath.receiver
        prompt = Peaks(receiver, result.worst_ray).signal_to_noise((0,))[0]
        if prompt < MIN_SIGNAL_TO_NOISE <= Peaks.clean(receiver).signal_to_noise((0,))[0]:
            yield warnings.WORST_RAY_TOO_WEAK


def _ray_map(sensors: Sensors, result: ThreatResult, limits: Limits) -> RayMap:
    """A picture on a plain grid, which may step over a thin sheet. No verdict comes from it."""
    threat = result.threat
    directs = np.unique(np.linspace(*threat.direct, 4))
    amplitudes, delays_m = np.linspace(*threat.amplitude, 36), np.linspace(*threat.delay_m, 90)
    phases = np.unique(np.linspace(*threat.searched_phases, 121 // len(directs)))
    rows = []
    for amplitude in amplitudes:
        axes = np.meshgrid(amplitude, delays_m, phases, directs, indexing="ij")
        seen = sensors.observe(np.stack(axes, axis=-1).reshape(-1, 4))
        error_m = np.abs(seen[0]).reshape(len(delays_m), -1)
        missed = limits.may_miss(seen, seen, 0).reshape(error_m.shape)
        caught = limits.catches(seen, seen, 0).reshape(-1, *error_m.shape)
        undetected_m = np.fmax.reduce(np.where(missed, error_m, np.nan), axis=1)
        at_largest = caught[:, np.arange(len(delays_m)), error_m.argmax(axis=1)]
        rows.append((error_m.max(axis=1), undetected_m, at_largest))
    errors, undetected, catches = map(np.array, zip(*rows, strict=True))
    return RayMap(amplitudes, delays_m, errors, undetected, catches.swapaxes(0, 1))
