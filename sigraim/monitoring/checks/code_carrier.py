"""The code of many satellites runs away from their carrier.

Both measure one range, and the ionosphere parts them by millimetres a second. A spoofer that keeps
its carrier aligned with the genuine one, so as to take over unnoticed, must pull the code alone.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sigraim.gnss.bands import system_of
from sigraim.gnss.geodesy import LIGHT_M_PER_S
from sigraim.gnss.numbering import carrier_frequency_hz
from sigraim.gnss.observables import CARRIER, CARRIER_LOCK, PSEUDORANGE
from sigraim.monitoring import policy
from sigraim.monitoring.checks.consensus import Consensus, open_l1_columns
from sigraim.monitoring.checks.evidence import Sign, View, furthest
from sigraim.monitoring.history import Recent, RunningTotal, Since
from sigraim.types import Floats

# Receivers step their clocks by whole milliseconds, some in the code alone.
_CLOCK_STEP_M = LIGHT_M_PER_S / 1000


@dataclass
class CodeCarrierCheck:
    needs = (PSEUDORANGE, CARRIER, CARRIER_LOCK)
    has_carrier: bool = False
    earlier: Recent = field(default_factory=Recent)
    since_break: Since = field(default_factory=Since)
    consensus: Consensus = field(default_factory=Consensus)
    agreeing_rows: RunningTotal = field(default_factory=RunningTotal)

    def examine(self, view: View) -> Iterator[Sign]:
        rate, noise = self.rates_m_per_s(view)
        floor = np.maximum(noise, policy.MIN_CODE_CARRIER_M_PER_S)
        if usual := view.setup.usual.code_carrier:
            # A steady rate comes from the receiver's oscillator, which may wander by as much.
            threshold = max(policy.USUAL_MARGIN * usual.deviation, abs(usual.typical))
            score = furthest((rate - usual.typical) / np.maximum(floor, threshold))
        else:
            # Some receivers time code and carrier apart. This one must first show that it does not.
            score = furthest(rate / floor)
            agreed = self.agreeing_rows.of(np.abs(score[:, None]) < 1)[:, 0]
            score[agreed < view.setup.timing.lengths.span] = np.nan
        yield Sign(
            "code-carrier",
            "inconsistency",
            view.on_bands(score, "L1"),
            of_spoofing=True,
            wants="code and carrier of 5 satellites on L1 (RINEX, RXM-RAWX, MSM)",
        )

    def rates_m_per_s(self, view: View) -> tuple[Floats, Floats]:
        """The consensus on code less carrier over a window: of all L1, then of each system."""
        block, timing = view.block, view.setup.timing
        cycles = block.observables[CARRIER.name]
        self.has_carrier = self.has_carrier or not np.isnan(cycles).all()
        if not (self.has_carrier and (satellites := open_l1_columns(block.names))):
            return view.unknown[:, None], view.unknown[:, None]
        columns, window = list(satellites.values()), timing.lengths.window
        # GLONASS has no frequency without its channel, and so stays out.
        frequency_hz = np.array([carrier_frequency_hz(*block.names[each]) for each in columns])
        carrier_m = cycles[:, columns] * (LIGHT_M_PER_S / frequency_hz)
        apart_m = block.observables[PSEUDORANGE.name][:, columns] - carrier_m
        change_m = apart_m - self.earlier.delayed(apart_m, window)
        change_m -= _CLOCK_STEP_M * np.round(change_m / _CLOCK_STEP_M)

        idle = view.levels.idle[:, columns]
        is_good = (block.values[:, columns] >= policy.MIN_RANGING_DBHZ) & ~np.isnan(apart_m)
        breaks = ((idle == 0) & ~is_good) | (idle >= policy.MIN_ROWS_FOR_LOSS)
        breaks |= block.observables[CARRIER_LOCK.name][:, columns] == 0
        unbroken = self.since_break.of(breaks, block.number[:, None])
        change_m[unbroken <= max(window, policy.SETTLING_S / timing.period_s)] = np.nan

        sets = defaultdict(list)
        for index, satellite in enumerate(satellites):
            sets["all"].append(index)
            sets[system_of(satellite)].append(index)
        rate = change_m / (window * timing.period_s)
        fewest = policy.MIN_CODE_CARRIER_SATELLITES
        return self.consensus.of(rate, list(sets.values()), fewest, timing.lengths.span)


CHECK = CodeCarrierCheck
