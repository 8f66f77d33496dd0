"""Thresholds and verdicts of the band tests.

Their thresholds come from alpha alone, and not from the change to catch: a spoofer of matched
power moves a band by only 2 dB.
"""

import math
from typing import NamedTuple

import numpy as np

from sigraim.signal.calibrated.design import BANDS_SHARE, Design
from sigraim.signal.calibrated.noise import OTHER, THERMAL_SLOPE, BandNoise, Group
from sigraim.signal.calibrated.tails import quantile
from sigraim.types import Floats

# A log holds a band only once, where it holds each kind of signal many times. So a band's tails
# are less well known, and its thresholds are raised by this factor.
MARGIN = 1.2
# All of a receiver's signals may shift together by 1.5 dB or so without an attack, too seldom for
# a calibration to see it. The median of a constellation's few signals is less exact.
MIN_BAND_THRESHOLD_DB = 1.75
MIN_CONSTELLATION_THRESHOLD_DB = 2.25
# A short calibration sees little of what minutes bring, so the fade threshold has this floor.
_MIN_FADE_IN_STEPS = 2
_TESTS_PER_GROUP = 4  # Step and fade, each down and up.
_DROPS_DB = np.arange(1, 401) / 10


class BandResult(NamedTuple):
    """The tests of one group of signals. All figures are estimates from the calibration.

    Attributes:
        threshold_db: Of the step test, either way.
        fade_threshold_db: Of the fade test, either way.
        noise_threshold_db: What `threshold_db` would be without its floor.
        shortfall_db: How far noise may hide a drop of the size to catch, but for beta.
        smallest_change_db: The smallest drop that is caught at alpha and beta, if any is.
        available: Whether the change to catch is at least that large.
    """

    noise: BandNoise
    threshold_db: float
    fade_threshold_db: float
    noise_threshold_db: float
    shortfall_db: float
    smallest_change_db: float | None
    available: bool

    @property
    def group(self) -> Group:
        return self.noise.group


def band_results(design: Design) -> list[BandResult]:
    """One for each group of the calibration. Together they have one share of a series' alpha."""
    return [_band_result(design, noise) for noise in design.calibration.bands]


def _band_result(design: Design, noise: BandNoise) -> BandResult:
    tests = _TESTS_PER_GROUP * len(design.calibration.bands)
    log_false = design.log_false_per_sample(BANDS_SHARE) - math.log(tests)
    noise_threshold = MARGIN * quantile(noise.step.tail, log_false) * noise.step.std
    floor = MIN_CONSTELLATION_THRESHOLD_DB if noise.group.system else MIN_BAND_THRESHOLD_DB
    threshold = max(noise_threshold, floor)
    natural_fade = MARGIN * quantile(noise.fade.tail, log_false) * noise.fade.std
    fade_threshold = max(natural_fade, _MIN_FADE_IN_STEPS * threshold)

    quiet_shortfall = quantile(noise.step.tail, math.log(design.beta)) * noise.step.std
    caught = _DROPS_DB[threshold + quiet_shortfall * _growth(design, _DROPS_DB) <= _DROPS_DB]
    smallest = float(caught[0]) if caught.size else None
    change_db = abs(design.step)
    shortfall = quiet_shortfall * float(_growth(design, np.array([change_db]))[0])
    available = threshold + shortfall <= change_db
    return BandResult(
        noise, threshold, fade_threshold, noise_threshold, shortfall, smallest, available
    )


def _growth(design: Design, drop_db: Floats) -> Floats:
    """The factor by which each drop raises the noise of a typical signal."""
    typical = design.calibration.noise_of(OTHER)
    if typical is None:
        return np.power(10.0, THERMAL_SLOPE * drop_db / 10)
    level = np.array([typical.typical_dbhz])
    return design.fault_std(typical, level, -drop_db) / typical.std
