"""The signals of a band, or of a constellation in it, move together: in a step or in a fade."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sigraim.monitoring.checks.evidence import Cover, Evidence, Sign, View
from sigraim.monitoring.groups import noise_scale


@dataclass
class BandShiftCheck:
    needs = ()

    def examine(self, view: View) -> Iterator[Evidence]:
        limits, found = view.setup.limits, view.found
        scale = noise_scale(found.weight, limits.usual_signals)
        threshold_db = np.maximum(limits.threshold_db, scale * limits.noise_threshold_db)
        step = found.step / threshold_db
        yield Sign("step", "shift", step, "sudden")
        yield Sign("fade", "shift", found.fade / (scale * limits.fade_threshold_db), "slow")
        ran = ~np.isnan(step)
        yield Cover(ran, ran & (threshold_db + scale * limits.shortfall_db <= limits.change_db))


CHECK = BandShiftCheck
