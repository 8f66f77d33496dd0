"""The signals of a band, or of a constellation in it, move together: in a step or in a fade."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sigraim.monitoring.checks import flex_power
from sigraim.monitoring.checks.evidence import Cover, Evidence, Sign, View
from sigraim.monitoring.groups import noise_scale
from sigraim.monitoring.rows import any_in_row

_WANTS = "a calibrated band of C/N0, with 4 satellites past the warm-up"


@dataclass
class BandShiftCheck:
    """`flex_power_s` is when it first put a shift down to that."""

    needs = ()
    flex_power_s: float | None = None

    def examine(self, view: View) -> Iterator[Evidence]:
        limits, levels, found = view.setup.limits, view.levels, view.found
        scale = noise_scale(found.weight, limits.usual_signals)
        threshold_db = np.maximum(limits.threshold_db, scale * limits.noise_threshold_db)
        fade_threshold_db = scale * limits.fade_threshold_db
        step, fade = found.step / threshold_db, found.fade / fade_threshold_db
        flex_step = flex_power.explains(view, step, levels.baseline, threshold_db)
        flex_fade = flex_power.explains(view, fade, levels.old_baseline, fade_threshold_db)
        step[flex_step], fade[flex_fade] = 0, 0
        if self.flex_power_s is None and (flexed := any_in_row(flex_step | flex_fade)).any():
            self.flex_power_s = float(view.block.time_s[flexed][0])
        yield Sign("step", "shift", step, "sudden", size_db=found.step, wants=_WANTS)
        yield Sign("fade", "shift", fade, "slow", size_db=found.fade, wants=_WANTS)

        ran, least_db = ~np.isnan(step), limits.change_db - scale * limits.shortfall_db
        yield Cover(ran, ran & (threshold_db <= least_db) & ~flex_power.hides_drop(view, least_db))


CHECK = BandShiftCheck
