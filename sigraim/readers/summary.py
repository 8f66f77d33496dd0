"""What a log holds: count, rate, gaps, mean, spread and correlation, in a single pass."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from sigraim.notices import Notice
from sigraim.readers.correlation import Neighbours
from sigraim.readers.folders import Paths
from sigraim.readers.joined import open_logs
from sigraim.readers.samples import LogOptions, Series, Track
from sigraim.readers.timing.stamps import ClockStep
from sigraim.types import Progress


@dataclass(frozen=True)
class SeriesSummary:
    """Sample statistics of one series. A figure that too few samples leave undefined is None.

    Attributes:
        rate_hz: One over the usual interval, which is the mean of those near the median.
        gaps: The number of intervals above 1.5 times the median.
        std: The sample standard deviation, with n - 1.
        correlation: Pearson's, between neighbouring samples with no gap between them.
        correlation_time_s: An estimate that errs long, for `correlation_time` in a requirement.
    """

    satellite: str
    signal: str
    count: int
    start_s: float
    end_s: float
    rate_hz: float | None
    gaps: int
    lock_losses: int
    mean: float
    std: float | None
    min: float
    max: float
    correlation: float | None
    correlation_time_s: float | None = None


@dataclass(frozen=True)
class LogSummary:
    """A whole log. `metric`, `skipped` and the rest are as in `Log`.

    Attributes:
        start_time: The first epoch in UTC, or None if the log has no date.
    """

    name: str
    format: str
    metric: str
    epochs: int
    duration_s: float
    series: tuple[SeriesSummary, ...]
    skipped: Mapping[str, int]
    notes: tuple[Notice, ...]
    start_time: datetime | None = None
    clock_steps: tuple[ClockStep, ...] = ()
    observables: tuple[str, ...] = ()


def inspect_log(
    path: Paths, options: LogOptions | None = None, progress: Progress | None = None
) -> LogSummary:
    """Summarise every series of a log. The parameters are those of `open_logs`."""
    sums: dict[Series, _Sums] = {}
    duration_s = 0.0
    with open_logs(path, options, progress) as log:
        for chunk in log:
            duration_s = chunk.end_s
            for track in chunk.tracks():
                if track.series not in sums:
                    sums[track.series] = _Sums(track)
                sums[track.series].add(track)
    return LogSummary(
        name=log.name,
        format=log.format,
        metric=log.metric,
        epochs=log.epochs,
        duration_s=duration_s,
        series=tuple(sums[series].summary(series) for series in sorted(sums)),
        skipped=dict(log.skipped.most_common()),
        notes=tuple(log.notes),
        start_time=log.utc_at(0),
        clock_steps=tuple(log.clock_steps),
        observables=log.observables,
    )


class _Sums:
    """Running sums about the first value, so that a large mean costs no precision."""

    def __init__(self, first: Track):
        self._shift = float(first.value[0])
        self._start_s = self._end_s = float(first.time_s[0])
        self._count = self._lock_losses = 0
        self._sum = self._squares = 0.0
        self._min, self._max = math.inf, -math.inf
        self._neighbours = Neighbours()

    def add(self, track: Track) -> None:
        value = track.value - self._shift
        self._end_s = float(track.time_s[-1])
        self._count += len(value)
        self._lock_losses += int(track.lock_lost.sum())
        self._sum += float(value.sum())
        self._squares += float(value @ value)
        self._min = min(self._min, float(track.value.min()))
        self._max = max(self._max, float(track.value.max()))
        self._neighbours.add(track.time_s, track.value)

    def summary(self, series: Series) -> SeriesSummary:
        count, figures = self._count, self._neighbours.figures()
        spread = max(self._squares - self._sum**2 / count, 0.0)
        return SeriesSummary(
            satellite=series.satellite,
            signal=series.signal,
            count=count,
            start_s=self._start_s,
            end_s=self._end_s,
            rate_hz=figures.rate_hz,
            gaps=figures.gaps,
            lock_losses=self._lock_losses,
            mean=self._shift + self._sum / count,
            std=math.sqrt(spread / (count - 1)) if count > 1 else None,
            min=self._min,
            max=self._max,
            correlation=figures.lag_1,
            correlation_time_s=figures.correlation_time_s,
        )
