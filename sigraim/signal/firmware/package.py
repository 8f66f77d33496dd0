"""All of a requirement's detectors, in the lowest precision that keeps its budgets."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sigraim.detection.task import Batch
from sigraim.errors import InputError
from sigraim.signal.firmware.rounding import (
    Precision,
    RoundedDetector,
    rounded_detector,
    summed_samples,
)
from sigraim.signal.firmware.vectors import Vector, is_bracketed, vectors_of
from sigraim.signal.metres.undetected import undetected_within_m
from sigraim.signal.multipath.limits import catch_lines
from sigraim.signal.multipath.search import Limits
from sigraim.signal.requirement import Requirement
from sigraim.signal.results import Assessment

MAX_WINDOW_SAMPLES = 100_000  # Of all metrics together. The vectors hold some twenty times that.
# A tolerance over this share of the statistic's nominal std would make it another design.
_MAX_TOLERANCE = 0.25
_PRECISIONS: tuple[Precision, ...] = ("float", "double")


@dataclass(frozen=True)
class Firmware:
    """A detector for each metric, and the vectors of each."""

    requirement: Requirement
    precision: Precision
    detectors: tuple[RoundedDetector, ...]
    vectors: tuple[list[Vector], ...]

    @property
    def log_pmd(self) -> float:
        """That of the metric that decides. With threats, that of errors over `undetected_m`."""
        if self.requirement.multipath:
            return math.log(self.requirement.max_pmd)
        pick = min if self.requirement.combine == "any" else max
        return pick(each.log_pmd for each in self.detectors)

    @cached_property
    def undetected_m(self) -> float:
        """The largest undetected error of a requirement with threats, from a search of its own."""
        requirement, detectors = self.requirement, self.detectors
        batch = Batch([each.task for each in detectors])
        thresholds = np.array([each.miss_threshold for each in detectors])
        max_pmds = [requirement.max_pmd] * len(detectors)
        lines = catch_lines(detectors[0].detector, batch, max_pmds, thresholds)
        weight, level = np.transpose(lines)[:, :, None]
        limits = Limits(weight, level, one_is_enough=requirement.combine == "any")
        return undetected_within_m(requirement, limits)

    @property
    def available(self) -> bool:
        """Alpha holds by the choice of the thresholds."""
        if multipath := self.requirement.multipath:
            return self.undetected_m <= multipath.tolerable_error_m
        return self.log_pmd <= math.log(self.requirement.max_pmd)


def check_exportable(requirement: Requirement) -> None:
    if requirement.calibrated:
        raise InputError(
            "a calibrated metric has no constants to export: its threshold follows each signal's "
            "level. Run it with sigraim monitor, or state its nominal and tuned states."
        )
    if sum(requirement.task(metric).m for metric in requirement.metrics) > MAX_WINDOW_SAMPLES:
        raise InputError(
            f"the windows are over the export's limit of {MAX_WINDOW_SAMPLES:,} samples in all. "
            "Lower the rate."
        )


def firmware_of(assessment: Assessment, seed: int = 0) -> Firmware | None:
    """None if the rounded detectors do not meet the budgets in either precision."""
    requirement = assessment.requirement
    check_exportable(requirement)
    for precision in _PRECISIONS:
        with suppress(ValueError):  # This precision cannot hold some constant.
            detectors = tuple(
                rounded_detector(result, requirement.method, precision, seed)
                for result in assessment.metrics
            )
            if all(map(_is_sharp, detectors)):
                vectors = tuple(vectors_of(each, precision) for each in detectors)
                firmware = Firmware(requirement, precision, detectors, vectors)
                is_testable = precision == "double" or all(
                    map(is_bracketed, detectors, vectors, strict=True)
                )
                if is_testable and firmware.available:
                    return firmware
    return None


def _is_sharp(rounded: RoundedDetector) -> bool:
    count = summed_samples(rounded.detector, rounded.task)
    std = math.sqrt(count) * rounded.task.change.under_nominal.std
    return rounded.tolerance <= _MAX_TOLERANCE * std
