"""The power in a band, or the gain that the receiver sets against it, is not as calibrated.

The satellites are under the noise, so any change is another transmitter's, or the antenna's.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sigraim.gnss.observables import AGC, AGC_COUNT, POWER
from sigraim.monitoring import policy
from sigraim.monitoring.checks.evidence import Sign, View, further
from sigraim.monitoring.history import Latest
from sigraim.monitoring.levels import MovingLevel
from sigraim.types import Floats

_FLOORS = {
    POWER.name: policy.MIN_POWER_DB,
    AGC.name: policy.MIN_AGC_DB,
    AGC_COUNT.name: policy.MIN_AGC_COUNTS,
}


@dataclass
class Gauge:
    """One of the front end's readings. It may come less often than the rows."""

    name: str
    band: str
    latest: Latest = field(default_factory=Latest)
    mean: MovingLevel = field(default_factory=MovingLevel)

    def level(self, view: View) -> Floats:
        """By row: its mean over a window."""
        lengths = view.setup.timing.lengths
        values = view.block.receiver.get((self.name, self.band), view.unknown)
        held = self.latest.of(values, view.block.number, lengths.span)
        level, fill = self.mean.of(held[:, None], lengths.window, "mean")
        return np.where(fill >= policy.MIN_FILL, level, np.nan)[:, 0]


@dataclass
class PowerCheck:
    needs = (POWER, AGC, AGC_COUNT)
    gauges: list[Gauge] = field(default_factory=list)

    def examine(self, view: View) -> Iterator[Sign]:
        score, calibrated = view.on_bands(view.unknown), view.setup.usual.front_end
        for (name, band), level in self.levels(view).items():
            if usual := calibrated.get((name, band)):
                threshold = max(_FLOORS[name], policy.USUAL_MARGIN * usual.deviation)
                # One front end may serve two bands, as in "L2/L5".
                own = view.on_bands((level - usual.typical) / threshold, *band.split("/"))
                score = further(score, own)
        wants = "power or AGC, also to calibrate (MON-RF, ReceiverStatus, Agc)"
        if self.gauges:
            wants = "a new calibration, on logs that have this power or AGC"
        yield Sign("power", "inconsistency", score, wants=wants)

    def levels(self, view: View) -> dict[tuple[str, str], Floats]:
        known = {(gauge.name, gauge.band) for gauge in self.gauges}
        new = (key for key in view.block.receiver if key[0] in _FLOORS and key not in known)
        self.gauges += [Gauge(*key) for key in new]
        return {(gauge.name, gauge.band): gauge.level(view) for gauge in self.gauges}


CHECK = PowerCheck
