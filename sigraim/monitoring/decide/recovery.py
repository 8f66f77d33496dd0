"""Whether the signals that an event has hit are back as they were before it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sigraim.monitoring import policy
from sigraim.monitoring.band_limits import BandLimits, natural_drift_db
from sigraim.monitoring.history import widened
from sigraim.monitoring.levels import SeriesLevels
from sigraim.signal.calibrated.noise import MIN_BAND_SATELLITES
from sigraim.types import Flags, Floats


@dataclass(frozen=True)
class Before:
    """What was normal when an event began. `baseline_dbhz` is by series, and the rest by group.

    An event may begin softly, before a test fires. `head_start_db` is how far the level had
    already moved its way in the minutes before: the signals may come back by that much further.
    A band that was not normal then has no level here, and is back once no sign stands on it.
    """

    baseline_dbhz: Floats
    level_dbhz: Floats
    head_start_db: Floats
    satellites: Floats
    present: Floats
    patchy: Flags

    @classmethod
    def of(cls, limits: BandLimits, row: SeriesLevels, pace: str, rising: bool) -> Before:
        """From the event's first row, and the pace of the sign that began it."""
        groups, every_group = limits.groups, np.ones(len(limits.groups.names), bool)
        baseline = row.old_baseline if pace == "slow" else row.baseline
        known = ~np.isnan(baseline[0])
        satellites = groups.satellites(known[None])[0]
        level = groups.stronger_half(baseline, every_group)[0]
        moved = np.nan_to_num(level - groups.stronger_half(row.old_baseline, every_group)[0])
        most = np.nan_to_num(limits.fade_threshold_db)  # More would have fired the fade test.
        # A lasting sign may fire late in a slow drift, when the baseline has gone most of the way.
        far = policy.BACK_SHARE if pace == "lasting" else 1
        off = groups.whole_bands(np.abs(limits.off_calibration(level, satellites)) >= far)
        present = groups.total(np.where(known, row.baseline_fill[0], 0.0))
        patchy = present < policy.STEADY_FILL * groups.total(known)
        return cls(
            baseline_dbhz=np.where(groups.members @ off, np.nan, baseline[0]),
            level_dbhz=np.where(off | (groups.is_sky & off.any()), np.nan, level),
            head_start_db=np.clip(moved, 0, most) if rising else np.clip(moved, -most, 0),
            satellites=satellites,
            present=present,
            patchy=patchy | patchy[groups.is_sky],
        )


class Shifts(NamedTuple):
    """How far each group is from before, in dB, by two measures. Each is rows by groups.

    Attributes:
        level: Of the stronger half, whichever satellites those are.
        signals: The median of each signal's own shift. It shows a spoofer who lifts the weak ones.
    """

    level: Floats
    signals: Floats

    @classmethod
    def of(
        cls,
        limits: BandLimits,
        before: Before,
        window: Floats,
        calibrated_level: Floats,
        hit: Flags,
        age_s: Floats,
    ) -> Shifts:
        """`window` is rows by series. The level of calibrated groups is known already."""
        groups, recent = limits.groups, age_s <= policy.SAME_SKY_S
        other_level = groups.stronger_half(window, hit & ~limits.calibrated)
        level = np.where(hit & limits.calibrated, calibrated_level, other_level)
        signals = np.full_like(level, np.nan)
        baseline = widened(before.baseline_dbhz, window.shape[1], np.nan)
        signals[recent] = groups.median(window[recent] - baseline, hit & limits.calibrated)
        return cls(level - before.level_dbhz, signals)

    @property
    def best(self) -> Floats:
        return np.where(np.isnan(self.signals), self.level, self.signals)


def signals_missing(limits: BandLimits, before: Before, present: Floats, heard: Floats) -> Flags:
    """Rows by groups: whether too few signals are back. In a patchy log, one sample shows one."""
    share = np.where(limits.groups.is_whole, policy.BAND_BACK, policy.CONSTELLATION_BACK)
    return np.where(before.patchy, heard, present) < share * before.present


def depths_db(shifts: Shifts, missing: Flags, earlier_db: Floats) -> Floats:
    """Rows by groups: the largest shift so far. Missing signals count as a deep one."""
    size = np.where(
        missing, abs(policy.LOST_DB), np.fmax(np.abs(shifts.level), np.abs(shifts.signals))
    )
    depths: Floats = np.fmax.accumulate(np.fmax(size, earlier_db), axis=0)
    return depths


def tolerances_db(
    before: Before, threshold_db: Floats, direction: Floats, depth_db: Floats, age_s: Floats
) -> tuple[Floats, Floats]:
    """Rows by groups: the fall and the rise that count as back.

    They widen as satellites move. In the `direction` of the event that stops at half its depth, so
    a shift that stays is not outwaited.
    """
    natural_db = _natural_db(before, threshold_db, age_s)
    capped_db = np.minimum(natural_db, np.maximum(depth_db, threshold_db) * policy.BACK_SHARE)
    return np.where(direction > 0, natural_db, capped_db), np.where(
        direction > 0, capped_db, natural_db
    )


def level_is_off(
    limits: BandLimits, before: Before, shifts: Shifts, fall_db: Floats, rise_db: Floats
) -> Flags:
    """Rows by groups. Without a calibration a fall may have been of any size, so none is high."""
    lowest_db = -fall_db - np.maximum(before.head_start_db, 0)
    highest_db = rise_db - np.minimum(before.head_start_db, 0)
    low = np.fmin(shifts.level, shifts.signals) < lowest_db
    high = np.fmax(shifts.level, shifts.signals) > highest_db
    return low | (high & limits.calibrated)


def clearly_raised_db(
    before: Before, shift_db: Floats, threshold_db: Floats, age_s: Floats
) -> Floats:
    """Rows by groups: the shifts that are upward beyond doubt, and NaN for the others."""
    doubt_db = policy.CLEAR_RISE * _natural_db(before, threshold_db, age_s) + np.abs(
        before.head_start_db
    )
    return np.where(shift_db > doubt_db, shift_db, np.nan)


def _natural_db(before: Before, threshold_db: Floats, age_s: Floats) -> Floats:
    """The shift that noise and the satellites' motion may bring about."""
    return np.hypot(threshold_db, natural_drift_db(before.satellites, age_s[:, None]))


def must_return(limits: BandLimits, before: Before) -> Flags:
    """By group. The satellites of a small one may set, so the whole sky stands in for it."""
    needed: Flags = limits.groups.is_sky | (before.satellites >= MIN_BAND_SATELLITES)
    return needed
