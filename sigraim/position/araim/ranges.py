"""Step 1: the errors of the ranges, for a dual-frequency airborne receiver."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sigraim.types import Counts, Floats

_L1_MHZ, _L5_MHZ = 1575.42, 1176.45
# How much the ionosphere-free combination of the two amplifies noise.
_IONOSPHERE_FREE_GAIN = math.hypot(_L1_MHZ**2, _L5_MHZ**2) / (_L1_MHZ**2 - _L5_MHZ**2)
# Receiver noise in metres: a floor, and a part at the horizon that decays with elevation.
_NOISE_M = {"aad-a": (0.15, 0.43), "add-3.1": (0.11, 0.13)}


@dataclass(frozen=True)
class Ranges:
    """Geometries with equally many satellites: one row for each, and one column per geometry.

    The ADD calls the two variances C_int and C_acc. Each of `groups` shares a receiver clock.
    """

    sight: Floats
    groups: Sequence[slice]
    integrity_variance_m2: Floats
    accuracy_variance_m2: Floats
    bias_m: Floats

    def columns(self, chosen: slice | Counts) -> Ranges:
        """Some of the geometries."""
        return replace(
            self,
            sight=self.sight[:, :, chosen],
            integrity_variance_m2=self.integrity_variance_m2[:, chosen],
            accuracy_variance_m2=self.accuracy_variance_m2[:, chosen],
            bias_m=self.bias_m[:, chosen],
        )


def local_variance_m2(sine_of_elevation: Floats, airborne: str) -> Floats:
    """What troposphere, multipath and receiver noise add to the variance of a range."""
    elevation_deg = np.degrees(np.arcsin(np.clip(sine_of_elevation, -1, 1)))
    # The mapping function would fall again below the horizon, so it is held there.
    troposphere_m = 0.12 * 1.001 / np.sqrt(0.002001 + np.maximum(sine_of_elevation, 0) ** 2)
    multipath_m = 0.13 + 0.53 * np.exp(-elevation_deg / 10)
    floor_m, at_horizon_m = _NOISE_M[airborne]
    noise_m = floor_m + at_horizon_m * np.exp(-elevation_deg / 6.9)
    user_m2 = _IONOSPHERE_FREE_GAIN**2 * (multipath_m**2 + noise_m**2)
    variance_m2: Floats = troposphere_m**2 + user_m2
    return variance_m2
