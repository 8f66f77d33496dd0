"""What one metric's band tests hold, kept for the other metrics of the same log."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sigraim.gnss.bands import BANDS
from sigraim.monitoring.running.events import Held
from sigraim.types import Flags, Floats

_COMMON_GROUPS = 1 + len(BANDS)  # The sky and the whole bands come first among any metric's groups.

# Takes the rows' times, what their events hold by group, and whether each row is suspect.
ShareHolds = Callable[[Floats, Held, Flags], None]


class SharedHolds:
    """The leading metric records its rows. The others, which may have other rates, look them up."""

    def __init__(self) -> None:
        nothing = np.zeros((1, _COMMON_GROUPS), bool)
        self._parts = [(np.array([-np.inf]), nothing, nothing, np.zeros(1, bool))]

    def record(self, time_s: Floats, held: Held, suspect: Flags) -> None:
        in_event, disturbed = (flags[:, :_COMMON_GROUPS].copy() for flags in held)
        self._parts.append((time_s, in_event, disturbed, suspect.copy()))

    def impose(self, time_s: Floats, held: Held, suspect: Flags) -> None:
        """Add to these flags those of the latest recorded row at each time."""
        recorded_s, *recorded = map(np.concatenate, zip(*self._parts, strict=True))
        row = np.maximum(np.searchsorted(recorded_s, time_s, side="right") - 1, 0)
        in_event, disturbed, recorded_suspect = (flags[row] for flags in recorded)
        held.in_event[:, :_COMMON_GROUPS] |= in_event
        held.disturbed[:, :_COMMON_GROUPS] |= disturbed
        suspect |= recorded_suspect

    def forget(self) -> None:
        """Keep only the last block, once every metric has had its samples."""
        del self._parts[:-1]
