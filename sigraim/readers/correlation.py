"""How a series' samples follow each other: their rate, gaps and correlation, in a single pass."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from sigraim.sampling import GAP_IN_PERIODS
from sigraim.types import Floats

# Windows up to this long are held to the model. It is above the usual times to alert.
MAX_WINDOW_S = 20.0
MIN_PAIRS = 10

_MIN_WINDOWS = 20
_MAX_DOUBLINGS = 16
_BINS_PER_E_FOLD = 50  # Intervals are told apart to 2%.
_BATCH_SAMPLES = 2048
_ROUNDING = 1e-12
_BISECTIONS = 50


class SeriesFigures(NamedTuple):
    """Estimates. One that too few samples, or a constant, leave undefined is None.

    Attributes:
        rate_hz: One over the usual interval, which is the mean of those near the median.
        gaps: The number of intervals above 1.5 times the median.
        lag_1: Pearson's correlation between neighbouring samples with no gap between them.
        correlation_time_s: The T of rho = exp(-1 / (rate T)), for a requirement file. It errs
            long: see `Neighbours.figures`. It is 0 for samples that show no correlation.
    """

    rate_hz: float | None
    gaps: int
    lag_1: float | None
    correlation_time_s: float | None


class Neighbours:
    """Takes the samples of one series in order, in pieces of any size. Its memory stays flat."""

    def __init__(self) -> None:
        self._waiting: list[tuple[Floats, Floats]] = []
        self._waiting_samples = 0
        self._shift: float | None = None  # Sums are about the first value, to keep their precision.
        self._pairs = _Pairs()
        self._windows = [_Windows() for _ in range(_MAX_DOUBLINGS)]  # Of 1, 2, 4... samples.

    def add(self, time_s: Floats, value: Floats) -> None:
        """More samples, at rising times in seconds."""
        self._waiting.append((time_s.copy(), value.copy()))
        self._waiting_samples += len(value)
        if self._waiting_samples >= _BATCH_SAMPLES:
            self._sum_waiting()

    def figures(self) -> SeriesFigures:
        """The figures of the samples so far.

        rho starts from the lag-1 correlation r of n pairs, plus its bias (1 + 3 r) / n and one
        standard error. Real series also wander slowly, which lag 1 hardly shows. So rho is raised
        until the model's sums over windows up to MAX_WINDOW_S spread as widely as the series'.
        """
        self._sum_waiting()
        if not self._pairs.sums:
            return SeriesFigures(None, 0, None, None)
        rate_hz, gaps, pairs, lag_1 = self._pairs.figures()
        if lag_1 is None or pairs < MIN_PAIRS:
            return SeriesFigures(rate_hz, gaps, lag_1, None)
        rho = lag_1 + (1 + 3 * lag_1) / pairs + math.sqrt((1 - lag_1**2) / pairs)
        for doublings in reversed(range(1, _MAX_DOUBLINGS)):  # The longest usually decides.
            size, windows = 2**doublings, self._windows[doublings]
            if windows.count >= _MIN_WINDOWS and size / rate_hz <= MAX_WINDOW_S:
                ratio = size * windows.variance() / self._windows[0].variance()
                # Less two standard errors, or chance alone would win at one size or another.
                ratio /= 1 + 2 * math.sqrt(2 / windows.count)
                if rho <= 0 or _variance_ratio(min(rho, 1), size) < ratio:
                    rho = max(rho, _rho_for(ratio, size))
        if rho <= 0:
            return SeriesFigures(rate_hz, gaps, lag_1, 0.0)
        # No series shows a correlation that is longer than itself.
        samples = pairs if rho >= math.exp(-1 / pairs) else -1 / math.log(rho)
        return SeriesFigures(rate_hz, gaps, lag_1, samples / rate_hz)

    def _sum_waiting(self) -> None:
        if not self._waiting_samples:
            return
        time_s, value = map(np.concatenate, zip(*self._waiting, strict=True))
        self._waiting, self._waiting_samples = [], 0
        if self._shift is None:
            self._shift = float(value[0])
        means = value - self._shift
        self._pairs.add(time_s, means)
        for windows in self._windows:
            if not len(means := windows.add(means)):
                break


class _Pairs:
    """Sums over neighbouring samples. Only the end shows what is a gap, so they go by interval."""

    def __init__(self) -> None:
        self.sums: dict[int, Floats] = {}
        self._last_s: Floats = np.empty(0)
        self._last: Floats = np.empty(0)

    def add(self, time_s: Floats, value: Floats) -> None:
        interval_s = np.diff(np.concatenate((self._last_s, time_s)))
        value = np.concatenate((self._last, value))
        self._last_s, self._last = time_s[-1:].copy(), value[-1:].copy()
        x, y = value[:-1], value[1:]
        bins = np.rint(np.log(interval_s) * _BINS_PER_E_FOLD).astype(int)
        if not len(bins):
            return
        lowest = int(bins.min())
        bins -= lowest
        terms = None, interval_s, x, y, x * x, y * y, x * y  # The first counts the pairs.
        sums = np.array([np.bincount(bins, weights) for weights in terms])
        for index in np.flatnonzero(sums[0]).tolist():
            self.sums[lowest + index] = np.add(sums[:, index], self.sums.get(lowest + index, 0.0))

    def figures(self) -> tuple[float, int, float, float | None]:
        """The rate, the number of gaps, the number of pairs without one, and their correlation."""
        sums = np.array([self.sums[index] for index in sorted(self.sums)])
        counts, interval_s = sums[:, 0], sums[:, 1] / sums[:, 0]
        median_s = interval_s[np.searchsorted(np.cumsum(counts), counts.sum() / 2)]
        close = interval_s / median_s <= GAP_IN_PERIODS
        usual = close & (interval_s / median_s >= 1 / GAP_IN_PERIODS)
        rate_hz = float(f"{counts[usual].sum() / sums[usual, 1].sum():.9g}")
        pairs, _, x, y, xx, yy, xy = sums[close].sum(axis=0).tolist()
        spread_x, spread_y = xx - x * x / pairs, yy - y * y / pairs
        correlation = None
        if pairs > 2 and spread_x > _ROUNDING * xx and spread_y > _ROUNDING * yy:
            correlation = (xy - x * y / pairs) / math.sqrt(spread_x) / math.sqrt(spread_y)
            correlation = max(-1.0, min(1.0, correlation))
        return rate_hz, int(counts[~close].sum()), pairs, correlation


class _Windows:
    """Sums over the means of windows of one size, which do not overlap."""

    def __init__(self) -> None:
        self.count = 0
        self._sum = self._squares = 0.0
        self._unpaired: Floats = np.empty(0)

    def add(self, means: Floats) -> Floats:
        """Returns the means of the windows, twice as long, that these complete."""
        self.count += len(means)
        self._sum += float(means.sum())
        self._squares += float(means @ means)
        means = np.concatenate((self._unpaired, means))
        paired = len(means) - len(means) % 2
        self._unpaired = means[paired:].copy()
        return (means[0:paired:2] + means[1:paired:2]) / 2

    def variance(self) -> float:
        return (self._squares - self._sum**2 / self.count) / (self.count - 1)


def _variance_ratio(rho: float, size: int) -> float:
    """The variance of a sum of `size` samples, over that at rho = 0."""
    lags, weights = _lags_and_weights(size)
    return 1 + 2 * float(weights @ rho**lags)


@cache
def _lags_and_weights(size: int) -> tuple[Floats, Floats]:
    lags = np.arange(1.0, size)
    return lags, 1 - lags / size


def _rho_for(ratio: float, size: int) -> float:
    """The rho that gives this `_variance_ratio`."""
    if ratio <= 1:
        return 0.0
    low, high = 0.0, 1.0
    for _ in range(_BISECTIONS):
        rho = (low + high) / 2
        if _variance_ratio(rho, size) < ratio:
            low = rho
        else:
            high = rho
    return high
