"""Signs that a log is not of the receiver as it was calibrated, though no test has fired.

An attack may have been there from the start, or have come too slowly for the tests.
"""

from __future__ import annotations

from itertools import compress
from typing import NamedTuple

import numpy as np

from sigraim.monitoring.groups import GroupLevels
from sigraim.monitoring.history import Latest
from sigraim.monitoring.levels import Levels
from sigraim.monitoring.rows import Block, any_in_row
from sigraim.monitoring.running.band_tests import BandTests
from sigraim.monitoring.running.events import Timing
from sigraim.signal.calibrated.noise import MIN_BAND_SATELLITES, Group
from sigraim.types import Flags, Floats

# A group is missing with under this share of its usual signals. The orbits alone can do that to a
# small group, but not to one of this many.
_MISSING_SHARE = 0.25
MIN_STEADY_SIGNALS = 8
# Even in whole dB, some signal of a working receiver moves every few seconds.
MAX_STILL_S = 30.0
_ROUNDING_DB = 1e-6


class DoubtCounts(NamedTuple):
    """Times outside events. A group that had none is left out.

    Attributes:
        off_level_s: By band: it, or a constellation in it, was far from its calibrated level.
        missing_s: By group: it had few or none of the signals that it was calibrated with.
        frozen_s: Every signal repeated its value, as from a receiver or driver that has hung.
        steady: The groups that are too large to go missing as satellites set.
    """

    off_level_s: dict[Group, float]
    missing_s: dict[Group, float]
    frozen_s: float
    steady: list[Group]


class DoubtFinder:
    """Give it the blocks of a log in order. Unless `all_signals` are read, none is missed."""

    def __init__(self, tests: BandTests, timing: Timing, all_signals: bool) -> None:
        self._tests, self._timing, self._all_signals = tests, timing, all_signals
        self._steady = tests.usual_signals >= MIN_STEADY_SIGNALS
        self._last_move = Latest()
        self._off_level_rows, self._missing_rows = np.zeros((2, len(tests.groups.names)))
        self._frozen_rows = 0.0

    def of(
        self, block: Block, levels: Levels, found: GroupLevels, in_event: Flags
    ) -> tuple[Flags, Flags]:
        """By row, whether nothing can be available; and by row and group, whether it is missing.

        `in_event` is rows by groups, with those of whole bands filled in.
        """
        tests, groups = self._tests, self._tests.groups
        off = tests.off_calibration(found.level, np.minimum(found.present, found.satellites))
        off_level = off @ (groups.band_of_group[:, None] == np.arange(len(groups.names)))
        off_level &= ~in_event

        signals = groups.total(levels.idle < self._timing.lengths.span)
        missing = (signals < _MISSING_SHARE * tests.usual_signals) & self._all_signals
        missing &= ~in_event.take(groups.band_of_group, axis=1)
        frozen = self._frozen(block, levels) & ~any_in_row(in_event)

        self._off_level_rows += block.periods @ off_level
        self._missing_rows += block.periods @ missing
        self._frozen_rows += float(block.periods @ frozen)
        # Interference takes a whole band. A constellation alone may have been switched off.
        band_is_gone = missing & tests.whole & self._steady
        return any_in_row(off_level | band_is_gone) | frozen, missing

    def counts(self) -> DoubtCounts:
        names, period_s = self._tests.groups.names, self._timing.period_s

        def seconds(rows: Floats) -> dict[Group, float]:
            return {names[i]: float(rows[i]) * period_s for i in np.flatnonzero(rows).tolist()}

        return DoubtCounts(
            seconds(self._off_level_rows),
            seconds(self._missing_rows),
            self._frozen_rows * period_s,
            list(compress(names, self._steady)),
        )

    def _frozen(self, block: Block, levels: Levels) -> Flags:
        if not self._tests.calibrated.any():  # Nothing says that this receiver's values move.
            return np.zeros(len(block.number), bool)
        change_db = np.abs(levels.window - levels.baseline)
        still = (change_db <= _ROUNDING_DB).sum(axis=1) >= MIN_BAND_SATELLITES
        moves = ~still | any_in_row(change_db > _ROUNDING_DB)
        still_rows = block.number - self._last_move.of(moves[:, None], block.number[:, None])[:, 0]
        return still_rows * self._timing.period_s > MAX_STILL_S
