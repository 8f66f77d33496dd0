"""A group has few or none of the signals that it was calibrated with."""

from collections.abc import Iterator
from dataclasses import dataclass

from sigraim.monitoring import policy
from sigraim.monitoring.checks.evidence import Doubt, View

NAME = "missing"


@dataclass
class MissingCheck:
    needs = ()

    def examine(self, view: View) -> Iterator[Doubt]:
        timing, limits, all_signals = view.setup
        if all_signals:
            signals = limits.groups.total(view.levels.idle < timing.lengths.span)
            missing = signals < policy.MISSING_SHARE * limits.usual_signals
            # Interference takes a whole band. A constellation alone may have been switched off.
            yield Doubt(NAME, missing, blinds=limits.groups.is_whole & limits.steady)


CHECK = MissingCheck
