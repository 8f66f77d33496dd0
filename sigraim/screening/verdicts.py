"""The verdict on each sample: its signal's level against the best of the sky."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from sigraim.gnss import observables as obs
from sigraim.gnss.bands import BANDS, band_of
from sigraim.readers import Series
from sigraim.screening import policy
from sigraim.screening.epochs import Epochs, Groups, Indices
from sigraim.screening.signals import History
from sigraim.types import Flags, Floats

_L1 = BANDS.index("L1")
# GPS's encrypted code, which RINEX 2 calls "2". It is tracked with the help of L1 C/A, and its
# C/N0 is on a scale of its own.
_AIDED_SIGNALS = {"2", *(band + code for band in "12" for code in "PWYDN")}


class Reason(IntEnum):
    """Why a sample is usable (the first two) or not."""

    STRONG = 0
    STEADY = 1
    WEAK = 2
    NEW = 3

    @property
    def word(self) -> str:
        return self.name.lower()


@dataclass(frozen=True)
class Verdicts:
    """The samples of some whole epochs, in time order.

    Attributes:
        epochs_s: The epochs, with or without samples, in seconds from the log's first.
        epoch: For each sample, an index into `epochs_s`. `series` is one into `names`.
        reason: The value of a `Reason`.
        kept: The usable samples, and those that fill an epoch up.
        deficit_db: How far the signal's mean C/N0 lies under its band's reference.
        margin_db: The allowance less the deficit.
        steady: Whether carrier and code have been steady, even if the signal passes without that.
        elevation_deg: Like `azimuth_deg`, NaN if it is not known.
        faint_sky: For each epoch, whether no band's best level reaches the lowest reference.
    """

    epochs_s: Floats
    names: Sequence[Series]
    epoch: Indices
    series: Indices
    reason: Indices
    kept: Flags
    cn0_dbhz: Floats
    deficit_db: Floats
    margin_db: Floats
    steady: Flags
    elevation_deg: Floats
    azimuth_deg: Floats
    faint_sky: Flags

    @property
    def time_s(self) -> Floats:
        return self.epochs_s[self.epoch]

    @property
    def usable(self) -> Flags:
        return self.reason <= Reason.STEADY


def is_b1i(name: Series) -> bool:
    return name.satellite.startswith("C") and name.signal.startswith("2")


def _is_aided(name: Series) -> bool:
    return name.satellite.startswith("G") and name.signal in _AIDED_SIGNALS


class Judge:
    """Takes a log's blocks in order. `keep` is the number of satellites to fill a band up to."""

    def __init__(self, keep: int):
        self._keep = keep
        self._history = History()
        # For each band, the highest that a level plus the sinking since time 0 has been.
        self._peaks_dbhz = np.full(len(BANDS), -np.inf)

    def verdicts(self, block: Epochs) -> Verdicts:
        level_dbhz, settled, steady = self._history.evidence(block)
        band = np.array([BANDS.index(band_of(*n)) for n in block.names], np.intp)[block.series]
        aided = np.array([_is_aided(name) for name in block.names], bool)[block.series]
        best_dbhz = self._best_dbhz(block, band, np.where(settled & ~aided, level_dbhz, -np.inf))
        reference_dbhz = np.maximum(best_dbhz, policy.MIN_REFERENCE_DBHZ)[block.epoch, band]
        deficit_db = reference_dbhz - level_dbhz

        # A wall hides all of a satellite's signals. So a steady carrier counts only if that of L1
        # is steady too, unless the log has no L1. An aided signal takes both figures from L1.
        is_l1 = settled & ~aided & (band == _L1)
        l1_steady = _of_l1(block, is_l1, steady.astype(float)) == 1
        steady &= l1_steady | np.isinf(best_dbhz[:, _L1])[block.epoch]
        if aided.any():
            l1_deficit_db = _of_l1(block, is_l1, deficit_db)
            follows = aided & ~np.isnan(l1_deficit_db)
            deficit_db[follows], steady[follows] = l1_deficit_db[follows], l1_steady[follows]

        elevation_deg = block.columns[obs.ELEVATION.name]
        b1i = np.array([is_b1i(name) for name in block.names], bool)[block.series]
        margin_db = policy.ALLOWANCE.total_db(elevation_deg, b1i, steady) - deficit_db
        reason = np.select(
            [
                ~settled,
                margin_db <= 0,
                steady & (margin_db <= policy.ALLOWANCE.steady_db),
            ],
            [Reason.NEW, Reason.WEAK, Reason.STEADY],
            Reason.STRONG,
        )
        usable = reason <= Reason.STEADY
        return Verdicts(
            epochs_s=block.times_s,
            names=block.names,
            epoch=block.epoch,
            series=block.series,
            reason=reason,
            kept=filled_up(block, band, usable, margin_db, self._keep) if self._keep else usable,
            cn0_dbhz=block.cn0_dbhz,
            deficit_db=deficit_db,
            margin_db=margin_db,
            steady=steady,
            elevation_deg=elevation_deg,
            azimuth_deg=block.columns[obs.AZIMUTH.name],
            faint_sky=np.isfinite(top := best_dbhz.max(axis=1)) & (top < policy.MIN_REFERENCE_DBHZ),
        )

    def _best_dbhz(self, block: Epochs, band: Indices, level_dbhz: Floats) -> Floats:
        """By epoch and band: the best level so far, less what it has sunk since."""
        best_dbhz = np.full(len(block.times_s) * len(BANDS), -np.inf)
        np.maximum.at(best_dbhz, block.epoch * len(BANDS) + band, level_dbhz)
        sunk_db = policy.SINK_DB_PER_S * block.times_s[:, None]
        peaks_dbhz = np.maximum.accumulate(best_dbhz.reshape(-1, len(BANDS)) + sunk_db)
        peaks_dbhz = np.maximum(peaks_dbhz, self._peaks_dbhz)
        self._peaks_dbhz = peaks_dbhz[-1]
        now_dbhz: Floats = peaks_dbhz - sunk_db
        return now_dbhz


def _of_l1(block: Epochs, is_l1: Flags, values: Floats) -> Floats:
    """For each sample, the largest value among its satellite's L1 signals in that epoch, or NaN."""
    satellites = Groups(name.satellite for name in block.names)
    cell = block.epoch * len(satellites.names) + satellites.of_series[block.series]
    largest = np.full(len(block.times_s) * len(satellites.names), -np.inf)
    np.maximum.at(largest, cell[is_l1], values[is_l1])
    of_sample: Floats = largest[cell]
    of_sample[of_sample == -np.inf] = np.nan
    return of_sample


def filled_up(block: Epochs, band: Indices, usable: Flags, margin_db: Floats, keep: int) -> Flags:
    """The usable samples, and the least bad of the rest, up to `keep` satellites in each band."""
    satellites = Groups(name.satellite for name in block.names)
    # Ties go by name, since the order in which series appear depends on how a log is cut.
    by_name = np.argsort(np.argsort(satellites.names))
    satellite = by_name[satellites.of_series[block.series]]
    group = block.epoch * len(BANDS) + band
    # A satellite without an elevation is likely to lack an orbit in the solver too. It takes no
    # place from one that has it.
    unplaced = np.isnan(block.columns[obs.ELEVATION.name])
    order = np.lexsort((satellite, -margin_db, ~usable, unplaced, group))
    pair = (group * len(by_name) + satellite)[order]
    best = np.sort(np.unique(pair, return_index=True)[1])  # Of each satellite in each group.
    groups = group[order[best]]
    rank = np.arange(len(best)) - groups.searchsorted(groups)
    chosen = best[(rank < keep) & ~usable[order[best]]]
    kept = usable.copy()
    kept[order[np.isin(pair, pair[chosen])]] = True
    return kept
