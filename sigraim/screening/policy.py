"""Every constant of the method, with its reason. docs/screening.md has what they achieve."""

from dataclasses import dataclass

import numpy as np

from sigraim.types import Flags, Floats

# C/N0 is averaged over the usual time to alert.
WINDOW_S = 6.0
# A signal is judged once it has been tracked this long. A longer absence starts it anew.
SETTLE_S = 3.0
# Receivers' epochs stray from their grid by some milliseconds.
JITTER_S = 0.05
# In a slow log, an interval is a gap if it is this many times the one before.
GAP_RATIO = 1.5

# The reference is a band's best level. It sinks as slowly as the best satellite sets, so that a
# bridge or a narrow street does not make reflections the norm.
SINK_DB_PER_S = 1 / 60
# Even small antennas show a high satellite this well, so a lower best level is no direct signal.
MIN_REFERENCE_DBHZ = 38.0

# A moving receiver loses a reflection's carrier within seconds.
STEADY_S = 30.0
# Code less carrier changes less than this within a window, unless the multipath does.
MAX_DIVERGENCE_M = 3.0

# Half of an open sky's satellites are lower than this.
ASSUMED_ELEVATION_DEG = 30.0


@dataclass(frozen=True)
class Allowance:
    """How far a usable signal may lie under its band's reference: the sum of these terms.

    Attributes:
        elevation_db: Times the sine of the elevation. Walls hide low satellites far more often,
            so a high one that is weak is still likely to be in view.
        beidou_db: For B1I. Its chips are half as long as L1 C/A's, which halves the largest error
            of a reflection beside the direct signal.
        steady_db: For a signal whose carrier and code have been steady for `STEADY_S`.
    """

    base_db: float = 0.0
    elevation_db: float = 12.0
    beidou_db: float = 3.0
    steady_db: float = 12.0

    def total_db(self, elevation_deg: Floats, is_b1i: Flags, steady: Flags) -> Floats:
        known_deg = np.where(np.isnan(elevation_deg), ASSUMED_ELEVATION_DEG, elevation_deg)
        total_db: Floats = self.base_db + self.elevation_db * np.sin(np.radians(known_deg))
        total_db += self.beidou_db * is_b1i + self.steady_db * steady
        return total_db


ALLOWANCE = Allowance()
