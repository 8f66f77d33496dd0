"""What a log's verdicts add up to, in memory that does not grow with the log."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sigraim.gnss.bands import system_of
from sigraim.notices import Notice
from sigraim.readers import Series
from sigraim.screening import policy
from sigraim.screening.epochs import Groups
from sigraim.screening.verdicts import Reason, Verdicts
from sigraim.types import Counts, Floats

MAX_BINS = 600

_COORDINATES = 3  # A fix solves for these, and for one clock in each constellation.


@dataclass(frozen=True)
class SeriesVerdicts:
    """One signal's samples by reason. `filled` counts rejected ones that were kept to fill up."""

    satellite: str
    signal: str
    reasons: Mapping[str, int]
    filled: int

    @property
    def samples(self) -> int:
        return sum(self.reasons.values())

    @property
    def usable(self) -> int:
        return self.reasons[Reason.STRONG.word] + self.reasons[Reason.STEADY.word]


class Timeline:
    """Sums by satellite and bin of time. The bins widen as the log goes on.

    Attributes:
        sums: Of samples, usable samples, and the east, north and up of their directions.
        epochs: By bin: the epochs, their usable satellites, and the epochs with too few.
    """

    def __init__(self) -> None:
        self.bin_s = 1.0
        self.satellites: list[str] = []
        self.sums = np.zeros((5, 0, MAX_BINS))
        self.epochs = np.zeros((3, MAX_BINS))

    def add(self, verdicts: Verdicts, satellites: Groups, usable: Counts, too_few: Floats) -> None:
        # The half second keeps a clock that runs a little early out of the bin before.
        while (bins := ((verdicts.epochs_s + 0.5) // self.bin_s).astype(int))[-1] >= MAX_BINS:
            self.bin_s *= 2
            self.sums, self.epochs = _halved(self.sums), _halved(self.epochs)
        self.satellites = satellites.names
        more = len(self.satellites) - self.sums.shape[1]
        self.sums = np.pad(self.sums, [(0, 0), (0, more), (0, 0)])
        up, around = np.radians(verdicts.elevation_deg), np.radians(verdicts.azimuth_deg)
        toward = np.array([np.cos(up) * np.sin(around), np.cos(up) * np.cos(around), np.sin(up)])
        toward[:, np.isnan(up + around)] = 0
        cell = satellites.of_series[verdicts.series] * MAX_BINS + bins[verdicts.epoch]
        for sums, weights in zip(self.sums, (None, verdicts.usable, *toward), strict=True):
            sums += np.bincount(cell, weights, sums.size).reshape(sums.shape)
        for row, weights in zip(self.epochs, (None, usable, too_few), strict=True):
            row += np.bincount(bins, weights, MAX_BINS)


def _halved(sums: Floats) -> Floats:
    pairs = sums[..., ::2] + sums[..., 1::2]
    return np.concatenate([pairs, np.zeros_like(pairs)], axis=-1)


class Tally:
    """Counts a log's verdicts as they come. Each epoch stands for the time since the one before."""

    def __init__(self, timeline: Timeline | None):
        self.timeline = timeline
        self.epochs = self.filled_epochs = self.faint_epochs = self.slow_epochs = 0
        self.end_s = self.too_few_s = 0.0
        self.with_elevation = self.below_horizon = 0
        self._names: Sequence[Series] = ()
        self._counts = np.zeros((0, len(Reason), 2), int)  # The last index is 1 for a filler.

    def add(self, verdicts: Verdicts) -> None:
        self._names, filled = verdicts.names, verdicts.kept & ~verdicts.usable
        cell = (verdicts.series * len(Reason) + verdicts.reason) * 2 + filled
        counts = np.bincount(cell, minlength=len(self._names) * len(Reason) * 2)
        counts[: self._counts.size] += self._counts.ravel()
        self._counts = counts.reshape(-1, len(Reason), 2)

        satellites = Groups(name.satellite for name in self._names)
        usable, clocks = _usable_satellites(verdicts, satellites)
        too_few = usable < _COORDINATES + np.maximum(clocks, 1)
        intervals_s = np.diff(verdicts.epochs_s, prepend=self.end_s)
        self.too_few_s += float(intervals_s[too_few].sum())
        self.end_s = float(verdicts.epochs_s[-1])
        self.epochs += len(intervals_s)
        self.slow_epochs += int((intervals_s > policy.SETTLE_S + policy.JITTER_S).sum())
        self.faint_epochs += int(verdicts.faint_sky.sum())
        self.filled_epochs += len(np.unique(verdicts.epoch[filled]))
        self.with_elevation += int((~np.isnan(verdicts.elevation_deg)).sum())
        self.below_horizon += int((verdicts.elevation_deg < 0).sum())
        if self.timeline:
            self.timeline.add(verdicts, satellites, usable, too_few.astype(float))

    def series(self) -> list[SeriesVerdicts]:
        words = [reason.word for reason in Reason]
        found = [
            SeriesVerdicts(
                *name,
                reasons=dict(zip(words, counts.sum(axis=1).tolist(), strict=True)),
                filled=int(counts[:, 1].sum()),
            )
            for name, counts in zip(self._names, self._counts, strict=True)
        ]
        return sorted(found, key=lambda each: (each.satellite, each.signal))


def _usable_satellites(verdicts: Verdicts, satellites: Groups) -> tuple[Counts, Counts]:
    """For each epoch, how many satellites have a usable signal, and of how many constellations."""
    epoch, series = verdicts.epoch[verdicts.usable], verdicts.series[verdicts.usable]

    def distinct(groups: Groups) -> Counts:
        seen = np.zeros((len(verdicts.epochs_s), len(groups.names)), bool)
        seen[epoch, groups.of_series[series]] = True
        count: Counts = seen.sum(axis=1)
        return count

    systems = Groups(system_of(name.satellite) for name in verdicts.names)
    return distinct(satellites), distinct(systems)


@dataclass(frozen=True)
class ScreenReport:
    """The result of `screen`. Its figures are counts, and say nothing of the errors that passed.

    Attributes:
        too_few_s: The time in which the usable satellites were too few for a fix, gaps included.
        filled_epochs: The epochs in which `keep` kept a rejected signal.
        with_elevation: The number of samples whose elevation was known.
        position_from: "given", "log" or "rough fix", if orbits were used, and else None.
        notices: Warnings and notes on the screening. Those on reading are the log's own.
    """

    log: str
    epochs: int
    duration_s: float
    too_few_s: float
    keep: int
    filled_epochs: int
    with_elevation: int
    position_from: str | None
    series: Sequence[SeriesVerdicts]
    notices: Sequence[Notice] = ()
    timeline: Timeline | None = None

    @property
    def samples(self) -> int:
        return sum(each.samples for each in self.series)

    @property
    def usable(self) -> int:
        return sum(each.usable for each in self.series)

    @property
    def filled(self) -> int:
        return sum(each.filled for each in self.series)

    @property
    def usable_share(self) -> float:
        return self.usable / self.samples

    @property
    def too_few_share(self) -> float:
        return min(self.too_few_s / self.duration_s, 1.0) if self.duration_s else 1.0

    def passed(self, max_blind: float = 0.5) -> bool:
        """Whether the usable satellites were too few for no more than this share of the time."""
        return self.usable > 0 and self.too_few_share <= max_blind
