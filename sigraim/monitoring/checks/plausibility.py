"""Whether a log is of the receiver as it was calibrated: in its signals, and in their moving."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sigraim.monitoring import policy
from sigraim.monitoring.checks.evidence import Doubt, View
from sigraim.monitoring.history import Since
from sigraim.monitoring.rows import any_in_row
from sigraim.signal.calibrated.noise import MIN_BAND_SATELLITES

MISSING, FROZEN = "missing", "frozen"
_ROUNDING_DB = 1e-6


@dataclass
class PlausibilityCheck:
    needs = ()
    since_move: Since = field(default_factory=Since)

    def examine(self, view: View) -> Iterator[Doubt]:
        (timing, limits, all_signals, _), block, levels, _ = view
        if not limits.calibrated.any():
            return
        groups = limits.groups
        if all_signals:
            signals = groups.total(levels.idle < timing.lengths.span)
            missing = signals < policy.MISSING_SHARE * limits.usual_signals
            # Interference takes a whole band. A constellation alone may have been switched off.
            yield Doubt(MISSING, missing, blinds=groups.is_whole & limits.steady)

        # Every signal repeats its value if the receiver or its driver has hung.
        change_db = np.abs(levels.window - levels.baseline)
        still = (change_db <= _ROUNDING_DB).sum(axis=1) >= MIN_BAND_SATELLITES
        moves = ~still | any_in_row(change_db > _ROUNDING_DB)
        still_s = self.since_move.of(moves[:, None], block.number[:, None]) * timing.period_s
        yield Doubt(FROZEN, (still_s > policy.MAX_STILL_S) & groups.is_sky)


CHECK = PlausibilityCheck
