"""A band, or a constellation in it, is far from its calibrated level.

This needs no baseline. So it sees a disturbance that was there from the first sample, or that came
too slowly for the other tests.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sigraim.monitoring.checks import flex_power
from sigraim.monitoring.checks.evidence import Sign, View
from sigraim.types import Floats

LEVEL = "level"


def far_from_calibrated(view: View) -> Floats:
    """Rows by groups: how far the level is outside the calibrated range, over its margin."""
    score = view.setup.limits.off_calibration(view.found.level, view.found.in_view)
    return np.where(flex_power.may_raise(view), np.minimum(score, 0), score)


@dataclass
class LevelCheck:
    needs = ()

    def examine(self, view: View) -> Iterator[Sign]:
        yield Sign(
            LEVEL,
            "shift",
            far_from_calibrated(view),
            size_db=view.found.level - view.setup.limits.typical_dbhz,
            wants="a calibrated band of C/N0, with 4 satellites",
        )


CHECK = LevelCheck
