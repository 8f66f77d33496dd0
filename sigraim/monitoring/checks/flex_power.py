"""GPS can move power into its encrypted P(Y) signals, by several dB on many satellites at once.

That is called flex power. It is no attack, and a spoofer cannot make those signals.
"""

from collections.abc import Sequence

import numpy as np

from sigraim.gnss.bands import system_of
from sigraim.monitoring import policy
from sigraim.monitoring.checks.evidence import View
from sigraim.monitoring.rows import any_in_row
from sigraim.readers import Series
from sigraim.signal.calibrated.noise import MIN_BAND_SATELLITES
from sigraim.types import Flags, Floats


def is_encrypted(series: Series) -> bool:
    """By RINEX 3's letters for the ways of tracking P(Y)."""
    return system_of(series.satellite) == "G" and series.signal[1:] in ("P", "W", "Y", "D")


def _encrypted(names: Sequence[Series]) -> Flags:
    return np.array([is_encrypted(name) for name in names])


def _holds_encrypted(view: View) -> Flags:
    """Rows by groups: whether enough of its signals are P(Y) to move its statistics."""
    encrypted = _encrypted(view.block.names)
    seen = encrypted & ~np.isnan(view.levels.window) if encrypted.any() else encrypted[None]
    return view.setup.limits.groups.total(seen) >= MIN_BAND_SATELLITES


def may_raise(view: View) -> Flags:
    """Rows by groups: where flex power could lift the level. On L1 the open signal is stronger."""
    on_l2 = np.array([name.band == "L2" for name in view.setup.limits.groups.names])
    return np.asarray(_holds_encrypted(view) & on_l2)


def hides_drop(view: View, drop_db: Floats) -> Flags:
    """Rows by groups: whether such a drop could be taken for the end of flex power."""
    limits = view.setup.limits
    if not (holds := _holds_encrypted(view)).any():
        return holds
    open_signals = ~_encrypted(view.block.names) & ~np.isnan(view.levels.window)
    alone = limits.groups.total(open_signals) < MIN_BAND_SATELLITES
    return holds & alone & _is_in_range(view, view.found.level - drop_db)


def explains(view: View, score: Floats, baseline: Floats, threshold_db: Floats) -> Flags:
    """Rows by groups: where a test against this baseline fires for P(Y) signals alone."""
    limits, fires = view.setup.limits, np.abs(score) >= 1
    explained = fires & _holds_encrypted(view)
    if explained.any():
        open_db = np.where(_encrypted(view.block.names), np.nan, view.levels.window - baseline)
        open_db = limits.groups.median(open_db, np.asarray(explained.any(axis=0)))
        stayed = np.abs(open_db) < policy.BACK_SHARE * threshold_db
        # With no open signal to compare, a fall under the calibrated levels may be jamming.
        explained &= np.where(np.isnan(open_db), _is_in_range(view, view.found.level), stayed)
        explained &= view.found.lost < MIN_BAND_SATELLITES
    alone: Flags = explained & ~any_in_row(fires & ~explained)[:, None]
    return alone


def _is_in_range(view: View, level_dbhz: Floats) -> Flags:
    limits = view.setup.limits
    return level_dbhz >= limits.lowest_dbhz - policy.BACK_SHARE * limits.threshold_db
