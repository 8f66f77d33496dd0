"""Every signal repeats its value, as from a receiver or driver that has hung."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sigraim.monitoring import policy
from sigraim.monitoring.checks.evidence import Doubt, View
from sigraim.monitoring.history import Since
from sigraim.monitoring.rows import any_in_row
from sigraim.signal.calibrated.noise import MIN_BAND_SATELLITES

NAME = "frozen"
_ROUNDING_DB = 1e-6


@dataclass
class FrozenCheck:
    needs = ()
    since_move: Since = field(default_factory=Since)

    def examine(self, view: View) -> Iterator[Doubt]:
        timing, limits, _ = view.setup
        if not limits.calibrated.any():  # Nothing says that this receiver's values move.
            return
        change_db = np.abs(view.levels.window - view.levels.baseline)
        still = (change_db <= _ROUNDING_DB).sum(axis=1) >= MIN_BAND_SATELLITES
        moves = ~still | any_in_row(change_db > _ROUNDING_DB)
        still_s = self.since_move.of(moves[:, None], view.block.number[:, None]) * timing.period_s
        yield Doubt(NAME, (still_s > policy.MAX_STILL_S) & limits.groups.is_sky)


CHECK = FrozenCheck
