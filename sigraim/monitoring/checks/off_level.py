"""A band, or a constellation in it, is far from the levels that were calibrated."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sigraim.monitoring.checks.evidence import Doubt, View

NAME = "off-level"


@dataclass
class OffLevelCheck:
    needs = ()

    def examine(self, view: View) -> Iterator[Doubt]:
        limits, found = view.setup.limits, view.found
        off = limits.off_calibration(found.level, np.minimum(found.present, found.satellites))
        yield Doubt(NAME, off @ limits.groups.in_band)


CHECK = OffLevelCheck
