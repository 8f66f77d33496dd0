"""Statistics over the signals of a band. Interference moves them all; multipath moves one."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sigraim.gnss.bands import BANDS, band_of, system_of
from sigraim.gnss.numbering import SYSTEM_NAMES
from sigraim.monitoring import policy
from sigraim.monitoring.levels import Lengths, SeriesLevels
from sigraim.readers import Series
from sigraim.signal.calibrated.noise import MIN_BAND_SATELLITES, Group
from sigraim.types import Counts, Flags, Floats

SKY = Group("")


class GroupLevels(NamedTuple):
    """Each is rows by groups. A median is NaN with under `MIN_BAND_SATELLITES` satellites.

    Attributes:
        tracked: The number of signals that have a baseline.
        satellites: The number of satellites that those come from.
        lost: How many of the tracked signals have had no sample for a whole window, and are missed.
        present: The mean number of signals in the window.
        heard: The number of signals with any sample in the window.
        in_view: The number of satellites that those come from.
        weight: The signals in `step`, each counted by the share of its samples that are there.
        step: The median of window less baseline, in dB.
        fade: The median of window less old baseline, in dB.
        level: The mean C/N0 of the stronger half of the signals.
    """

    tracked: Floats
    satellites: Floats
    lost: Floats
    present: Floats
    heard: Floats
    in_view: Floats
    weight: Floats
    step: Floats
    fade: Floats
    level: Floats

    @property
    def mostly_lost(self) -> Flags:
        return self.lost > policy.LOST_SHARE * self.tracked


class Groups:
    """The whole sky, then each of `BANDS`, then some constellations within a band.

    Attributes:
        members: Series by groups: whether the one belongs to the other.
        band_of_series: For each series, the index of its band among the groups.
        in_band: Groups by groups: whether the second is the band of the first, or both the sky.
        is_whole: Whether a group is the sky or a band, and not a constellation.
    """

    def __init__(self, constellations: Sequence[Group]) -> None:
        self.names = [SKY, *map(Group, BANDS), *constellations]
        self.is_sky: Flags = np.array([name == SKY for name in self.names])
        self.is_whole: Flags = np.array([not name.system for name in self.names])
        self.in_band = np.array([[Group(a.band) == b for b in self.names] for a in self.names])
        self.members = np.zeros((0, len(self.names)), bool)
        self.band_of_series: Counts = np.zeros(0, np.int64)
        self._twins: list[list[int]] = []  # Columns that are of one satellite and one band.

    def enrol(self, series: Sequence[Series]) -> None:
        """Take note of the columns of the next block."""
        if len(series) == len(self.members):
            return
        own = [constellation_of(each) for each in series]
        self.members = np.array(
            [[name in (SKY, Group(each.band), each) for name in self.names] for each in own]
        )
        self.band_of_series = np.array([self.names.index(Group(each.band)) for each in own])
        by_source = defaultdict(list)
        for column, (each, group) in enumerate(zip(series, own, strict=True)):
            by_source[each.satellite or each.signal, group.band].append(column)
        self._twins = [columns for columns in by_source.values() if len(columns) > 1]

    def whole_bands(self, chosen: Flags) -> Flags:
        """By group: whether it shares its band with one that is chosen."""
        sharing: Flags = self.in_band @ (chosen @ self.in_band)
        return sharing

    def satellites(self, flags: Flags) -> Floats:
        """As `total`, but a satellite's signals in one band count once."""
        once = flags.copy()
        for first, *others in self._twins:
            for other in others:
                once[:, first] |= once[:, other]
                once[:, other] = False
        return self.total(once)

    def total(self, values: Floats | Flags) -> Floats:
        totals: Floats = values @ self.members.astype(float)
        return np.round(totals, 9)  # The order of the sum, and so its last digit, may vary.

    def median(self, values: Floats, chosen: Flags) -> Floats:
        return self._by_group(_median, values, chosen)

    def stronger_half(self, values: Floats, chosen: Flags) -> Floats:
        """A level that hardly depends on which satellites are up, so it serves for hours."""
        return self._by_group(_mean_of_upper_half, values, chosen)

    def _by_group(
        self, reduce: Callable[[Floats, Counts], Floats], values: Floats, chosen: Flags
    ) -> Floats:
        """Rows by groups; NaN in those that are not `chosen`."""
        result = np.full((len(values), len(self.names)), np.nan)
        if not chosen.any():
            return result
        counts = self.total(~np.isnan(values)).astype(np.int64)
        for group in np.flatnonzero(chosen & counts.any(axis=0)):
            ordered = np.compress(self.members[:, group], values, axis=1)
            ordered.sort(axis=1)  # NaN comes last.
            result[:, group] = reduce(ordered, counts[:, group])
        return result

    def measure(self, levels: SeriesLevels, lengths: Lengths, tested: Flags) -> GroupLevels:
        """The medians and the level are computed only for the `tested` groups."""
        tracked = ~np.isnan(levels.baseline)
        lost = tracked & (levels.idle >= max(lengths.window, policy.MIN_ROWS_FOR_LOSS))
        if lost.any():
            lost &= self._is_missed(levels, lengths, lost, tracked)
        heard = ~np.isnan(levels.window)
        step = np.where(lost, policy.LOST_DB, levels.window - levels.baseline)
        step[~levels.warm] = np.nan
        fill = np.where(lost, 1.0, np.minimum(levels.window_fill, levels.baseline_fill))
        satellites = self.satellites(tracked)
        enough = satellites >= MIN_BAND_SATELLITES
        return GroupLevels(
            tracked=self.total(tracked),
            satellites=satellites,
            lost=self.total(lost),
            present=self.total(levels.window_fill),
            heard=self.total(heard),
            in_view=self.satellites(heard),
            weight=self.total(np.where(np.isnan(step), 0.0, fill)),
            step=np.where(enough, self.median(step, tested), np.nan),
            fade=np.where(enough, self.median(levels.window - levels.old_baseline, tested), np.nan),
            level=self.stronger_half(levels.window, tested),
        )

    def _is_missed(
        self, levels: SeriesLevels, lengths: Lengths, gone: Flags, tracked: Flags
    ) -> Flags:
        """Rows by series: whether its going says anything. One alone may have set."""
        gone_from_baseline = np.clip(levels.idle - lengths.window, 0, lengths.baseline)
        most_fill = 1 - gone_from_baseline / lengths.baseline
        was_steady = levels.baseline_fill >= policy.STEADY_FILL * most_fill
        sky_went = gone.sum(axis=1) > policy.LOST_SHARE * tracked.sum(axis=1)
        with_others = self.total(gone).take(self.band_of_series, axis=1) > 1
        missed: Flags = (was_steady & with_others) | sky_went[:, None]
        return missed


def constellation_of(series: Series) -> Group:
    """The smallest group that holds the series."""
    system = system_of(series.satellite)
    return Group(band_of(*series), system if system in SYSTEM_NAMES else "")


def noise_scale(weight: Floats, usual_signals: Floats | float) -> Floats:
    """The factor by which fewer signals or samples than were calibrated raise a median's noise."""
    with np.errstate(divide="ignore"):
        return np.sqrt(np.maximum(usual_signals / weight, 1.0))


def row_medians(values: Floats, count: Counts) -> Floats:
    """Of the `count` numbers in each row; NaN with under `MIN_BAND_SATELLITES`."""
    return _median(np.sort(values, axis=1), count)


def _median(ordered: Floats, count: Counts) -> Floats:
    rows = np.arange(len(ordered))
    middle = (ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2
    return np.where(count >= MIN_BAND_SATELLITES, middle, np.nan)


def _mean_of_upper_half(ordered: Floats, count: Counts) -> Floats:
    rows, weaker = np.arange(len(ordered)), count // 2
    totals = np.cumsum(ordered, axis=1)
    weaker_total = np.where(weaker > 0, totals[rows, weaker - 1], 0.0)
    mean: Floats = (totals[rows, count - 1] - weaker_total) / np.maximum(count - weaker, 1)
    return mean
