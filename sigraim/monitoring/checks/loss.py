"""Most of a band is gone. This needs no calibration, and has no share of alpha."""

from collections.abc import Iterator
from dataclasses import dataclass

from sigraim.monitoring.checks.evidence import Sign, View
from sigraim.signal.calibrated.noise import MIN_BAND_SATELLITES


@dataclass
class LossCheck:
    needs = ()

    def examine(self, view: View) -> Iterator[Sign]:
        groups, most = view.setup.limits.groups, view.found.mostly_lost
        # A small band counts only if most of the sky has gone too.
        counts = most[:, groups.is_sky] | (view.found.satellites >= MIN_BAND_SATELLITES)
        yield Sign("loss", "loss", most & groups.is_whole & counts, "sudden")


CHECK = LossCheck
