"""One metric's detector with constants that a float holds, and its risks; see docs/ci.md.

The LLR is (a d + b) d + c, for a sample's distance d from the nominal mean. With a and b rounded,
it is still the exact LLR of some tuned state, close to the stated one. So the threshold and the
risks are computed anew for that state, and c and the threshold are rounded towards fewer alarms.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from sigraim.detection.change import Gaussian, Llr
from sigraim.detection.detectors import DETECTORS
from sigraim.detection.raised import log_pmds_at
from sigraim.detection.task import Batch, Detector, Kind, Task
from sigraim.signal.assess import MetricResult, figures_of
from sigraim.signal.requirement import Method, Metric
from sigraim.types import Floats

Precision = Literal["float", "double"]

_TYPES: dict[Precision, type[np.floating]] = {"float": np.float32, "double": np.float64}
_NOISE_STDS = 4  # The tolerance allows for samples, and for sums, this far from their usual value.


class Quadratic(NamedTuple):
    """a x^2 + b x + c."""

    a: float
    b: float
    c: float

    def mirrored(self) -> Quadratic:
        return self._replace(b=0.0 - self.b)

    def expanded(self, origin: float) -> Quadratic:
        """In x, where this one is in x - origin. Each coefficient is rounded only once."""
        a, b, c, origin_ = map(Fraction, (*self, origin))
        return Quadratic(self.a, float(b - 2 * a * origin_), float((a * origin_ - b) * origin_ + c))


@dataclass(frozen=True)
class RoundedDetector:
    """`llr` is in a sample's distance from `centre`, after the whitening filter if there is one.

    `pfa` and `log_pmd` also hold if the statistic is computed with an error of up to `tolerance`.
    `task` has the tuned state that the rounded `llr` stands for. The exact detector of that task
    alarms, at `miss_threshold`, only where this one does.
    """

    metric: Metric
    detector: Detector
    task: Task
    llr: Quadratic
    threshold: float
    tolerance: float
    miss_threshold: float
    pfa: float
    pfa_kind: Kind
    log_pmd: float

    @property
    def centre(self) -> float:
        return self.metric.change.nominal.mean

    @property
    def rho(self) -> float:
        """Of the whitening filter. It is zero without one."""
        return _filter_rho(self.metric)

    @property
    def pmd(self) -> float:
        """Never zero by underflow."""
        return max(math.exp(self.log_pmd), math.ulp(0))

    def statistic(self, samples: Floats) -> Floats:
        """At each sample, the higher of its tests. It is -inf until the detector decides."""
        d = samples - self.centre
        if self.rho:
            d = d[1:] - self.rho * d[:-1]
        llrs = [self.llr, self.llr.mirrored()][: self.metric.tests]
        tests = [self.detector.run((a * d + b) * d + c, self.task.m, None)[0] for a, b, c in llrs]
        return np.concatenate([np.full(len(samples) - len(d), -np.inf), np.max(tests, axis=0)])


def rounded_detector(
    result: MetricResult, method: Method, precision: Precision, seed: int
) -> RoundedDetector:
    """The deciding detector of this result. A ValueError if the precision cannot hold it."""
    detector, change = DETECTORS[result.detector], result.task.change
    llr, std = change.under_nominal, change.nominal.std
    # Rounded away from zero, a might stand for no Gaussian at all.
    a = _rounded(llr.curvature / std**2, precision, towards=0)
    b = _rounded(llr.slope / std, precision, towards=0)
    task = result.task._replace(change=replace(change, tuned=_tuned_for(a, b, change.nominal)))
    offset = task.change.under_nominal.offset
    c = _rounded(offset, precision, towards=-math.inf)

    batch, exact = Batch([task]), method == "exact"
    (figures,) = figures_of(detector.name, batch, "exact" if exact else "bound", seed, False)
    lowest = figures.threshold
    if method == "edgeworth":  # An approximation may raise the threshold, but never lower it.
        lowest = max(lowest, detector.edgeworth(batch)[0].threshold)
    tolerance = _tolerance(result.metric, detector, task, lowest, precision)
    threshold = _rounded(lowest + tolerance, precision, towards=math.inf)
    # A miss is judged on sums of m LLRs at most, and each of them lacks what c was lowered by.
    miss_threshold = threshold + tolerance + summed_samples(detector, task) * (offset - c)
    return RoundedDetector(
        result.metric,
        detector,
        task,
        Quadratic(a, b, c),
        threshold,
        tolerance,
        miss_threshold,
        pfa=result.metric.tests * figures.pfa,
        pfa_kind="bound" if figures.pfa_kind == "exact" else figures.pfa_kind,
        log_pmd=float(log_pmds_at(detector, batch, np.array([miss_threshold]), exact)[0]),
    )


def summed_samples(detector: Detector, task: Task) -> int:
    """The most samples of a fault that count together, within the time to alert."""
    return detector.summed_samples(task.m) if detector.summed_samples else task.m


def normal_at(llr: Llr, levels: Floats) -> Floats:
    """The standard samples with these LLRs, between the nominal state and the tuned one."""
    if not llr.curvature:
        return (levels - llr.offset) / llr.slope
    return llr.roots(levels)[0]


def in_precision(values: Floats, precision: Precision) -> Floats:
    """The nearest numbers that the precision holds."""
    return values.astype(_TYPES[precision]).astype(float)


def _filter_rho(metric: Metric) -> float:
    return metric.rho if metric.whiten else 0.0


def _rounded(value: float, precision: Precision, towards: float) -> float:
    real, limits = _TYPES[precision], np.finfo(_TYPES[precision])
    if value and not math.sqrt(limits.tiny) < abs(value) < math.sqrt(limits.max):
        raise ValueError("a constant is so large or small that its products would be out of range.")
    nearest = float(real(value))
    if nearest != value and (nearest > value) != (towards > value):
        return float(np.nextafter(real(nearest), real(towards)))
    return nearest


def _tuned_for(a: float, b: float, nominal: Gaussian) -> Gaussian:
    """The state whose LLR against `nominal` has these two coefficients."""
    variance_ratio = 1 / (1 - 2 * a * nominal.std**2)
    shift = b * nominal.std**2 * variance_ratio
    return Gaussian(nominal.mean + shift, nominal.std * math.sqrt(variance_ratio))


def _tolerance(
    metric: Metric, detector: Detector, task: Task, threshold: float, precision: Precision
) -> float:
    """An estimate of the most that rounding moves a statistic near the threshold.

    Every rounding is taken at its largest, and all in one direction.
    """
    llr, std, rho = task.change.under_nominal, task.change.nominal.std, _filter_rho(metric)
    count: float = summed_samples(detector, task)
    if detector.run_capped:  # It has no window, and may take longer than m to climb.
        count = max(count, 2 * threshold / abs(llr.curvature + llr.offset))
    usual = abs(float(normal_at(llr, np.array(threshold / count)))) + _NOISE_STDS
    curvature, slope = abs(llr.curvature), abs(llr.slope)
    # Each of these is an error, in units of the relative error of one rounding.
    of_distance = (1 + rho) * (2 * abs(metric.change.nominal.mean) / std + 3 * usual / (1 - rho))
    of_terms = 4 * ((curvature * usual + slope) * usual + abs(llr.offset))
    of_llr = (2 * curvature * usual + slope) * of_distance + of_terms
    of_addition = abs(threshold) + _NOISE_STDS * math.sqrt(count) * llr.std
    return count * (of_llr + of_addition) * float(np.finfo(_TYPES[precision]).eps) / 2
