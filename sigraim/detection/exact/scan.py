"""False alarms of the FMA and the WLC, by importance sampling.

Both alarm when some segment of LLRs sums to the threshold: one of m samples for the FMA, one of
up to m for the WLC. A path is drawn with one segment tilted to end near the threshold, and its
weight shares the event among all segments in proportion to exp(tilt * sum). Weights then hardly
vary, however rare the event, and one set of paths serves all nearby thresholds.

Paths span three windows. Past the first, the chance of a first alarm per sample is constant,
which carries the result to any m_alpha.

See Egea-Roca et al., Performance Bounds for Finite Moving Average Change Detection Applied to GNSS.
"""

import math
from typing import NamedTuple

import numpy as np

from sigraim.detection.exact.segments import DrawnSegments, Lengths, Tilted
from sigraim.detection.sliding import window_best_suffixes, window_sums
from sigraim.detection.task import FalseAlarm, OutOfReach, Task, log_share_of
from sigraim.detection.window_sum import WindowSum
from sigraim.types import Floats

CONFIDENCE_Z = 3.0903  # The upper 99.9% limit.
_LEFT_OUT = 1e-4  # The most that segments too long to matter may add, relative to the result.
_POOL = 2**15
_BLOCK_SAMPLES = 2**16
_PILOT_PATHS = 1500
_MAX_SAMPLES = 10**9
_MAX_PROPOSALS = 2 * 10**8
_MAX_PATHS = 5 * 10**6
_MAX_SHARPNESS = 1e10  # Of tilt times threshold. Past it, rounding would show in the weights.
_MIN_LOG_KEEP = -5  # No segment under the threshold is thinned by more, so weights stay moderate.
_MAX_EXPONENT = 300  # exp() of this can still be squared.
_MIN_SCALE = 1e-250  # Under this the sums of weights would underflow.
# The relative standard error aimed at. It grows as the root of m from _LONG_WINDOW on, as do costs.
_FINE_PRECISION, _COARSE_PRECISION, _LONG_WINDOW = 0.006, 0.015, 50
_REACH = 3  # Paths serve thresholds within this many 1 / tilt of their centre.
_THRESHOLD_BISECTIONS, _TILT_BISECTIONS, _MAX_RECENTRINGS = 14, 40, 20


class _TooSharp(OutOfReach):
    """The threshold is so near the largest possible sum that doubles cannot tell paths apart."""


class _Paths(NamedTuple):
    """Each path's weight, and its highest statistic in the first windows and in all of them."""

    weight: Floats
    early: Floats
    overall: Floats


class Scan:
    """Weighted paths, drawn for thresholds near `centre`."""

    def __init__(self, task: Task, any_length: bool, centre: float, rng: np.random.Generator):
        self.task, self.any_length, self.centre, self.rng = task, any_length, centre, rng
        llr = task.change.under_nominal
        lengths = _lengths(task, any_length)
        law = WindowSum(llr, lengths)
        log_tails = law.logsf(centre)
        likeliest = int(np.argmax(log_tails))
        level = max(centre, float(law.mean[likeliest] + law.std[likeliest] / 2))
        tilt = float(law.saddle_point(level)[likeliest])
        if (
            log_tails[likeliest] == -np.inf
            or tilt * (abs(centre) + law.std[likeliest]) > _MAX_SHARPNESS
        ):
            raise _TooSharp("the threshold is too near the largest sum that can occur")
        # An alarm starts with at least 1 / m of the chance that the likeliest segment alarms.
        from_here_on = np.cumsum(np.exp(log_tails - log_tails[likeliest])[::-1])[::-1]
        self.lengths = lengths[from_here_on > _LEFT_OUT / task.m]
        self.m = int(self.lengths[-1])
        self.windows = min(task.m_alpha, 3 * self.m)
        self.early = self.m if self.windows < task.m_alpha else self.windows
        self.tilted = _centred(Tilted(llr, tilt), self.lengths, level)
        self.mix, log_total = _mixture(self.tilted, self.lengths)
        self.scale = self.windows * math.exp(log_total - self.tilted.tilt * centre)
        self.proposals = 0
        self.paths = _Paths(np.empty(0), np.empty(0), np.empty(0))

    def extend(self, count: int) -> None:
        """Draw about `count` more paths."""
        block, drawn = max(16, _BLOCK_SAMPLES // (self.windows + self.m)), [self.paths]
        while count > 0:
            if self.proposals > _MAX_PROPOSALS:
                raise OutOfReach("the sampling did not converge")
            pool = min(_POOL, max(20 * count, self.proposals // 50))
            lengths = np.repeat(self.lengths, self.rng.multinomial(pool, self.mix))
            segments = self.tilted.draw(lengths, self.rng)
            # Segments far from the threshold add little: most are dropped, and the rest count more.
            excess = self.tilted.tilt * (segments.total - self.centre)
            log_keep = np.where(excess > 0, -excess, np.maximum(excess / 2, _MIN_LOG_KEEP))
            kept = self.rng.standard_exponential(pool) > -log_keep
            segments, log_keep = segments.pick(kept), log_keep[kept]
            for start in range(0, len(log_keep), block):
                rows = slice(start, start + block)
                drawn.append(self._weigh(segments.pick(rows), log_keep[rows]))
            self.proposals += pool
            count -= len(log_keep)
        self.paths = _Paths(*map(np.concatenate, zip(*drawn, strict=True)))

    def _weigh(self, segments: DrawnSegments, log_keep: Floats) -> _Paths:
        samples, tilt = self.windows + self.m - 1, self.tilted.tilt
        normal = self.rng.standard_normal((samples, len(log_keep)))
        after = self.m + self.rng.integers(self.windows, size=len(log_keep))
        time = np.arange(samples)[:, None]
        segments.shape(normal, (time < after) & (time >= after - segments.length))
        llr = self.tilted.llr.of(normal)
        statistic = (window_best_suffixes if self.any_length else window_sums)(llr, self.m)
        early, overall = statistic[: self.early].max(axis=0), statistic.max(axis=0)
        if not self.any_length:
            shares = np.exp(tilt * (statistic - overall))
        elif _moderate(llr, tilt, overall):
            # The sum of the products up to each window's end: the case below, without logarithms.
            products = window_best_suffixes(np.exp(tilt * llr), self.m, np.add, np.multiply)
            shares = products * np.exp(-tilt * overall)
        else:
            shares = np.exp(window_best_suffixes(tilt * llr, self.m, np.logaddexp) - tilt * overall)
        # A path that stays far under the threshold never counts; the cap spares overflow.
        log_weight = np.minimum(-log_keep - tilt * (overall - self.centre), _MAX_EXPONENT)
        return _Paths(np.exp(log_weight) / shares.sum(axis=0), early, overall)

    def false_alarm(self, threshold: float) -> FalseAlarm:
        """The estimate from the paths drawn so far."""
        weight, early, overall = self.paths
        groups = weight[early >= threshold], weight[(early < threshold) & (overall >= threshold)]
        unit = self.scale * (1 + _LEFT_OUT) / self.proposals
        first, later = (unit * float(group.sum()) for group in groups)
        if first + later >= 1:
            return FalseAlarm(1.0, "estimate", 0.0)
        repeats = (self.task.m_alpha - self.early) / max(self.windows - self.early, 1)
        log_quiet = math.log1p(-first) + repeats * math.log1p(-later / (1 - first))
        # The delta method: the result's slopes in `first` and `later` carry their errors over.
        by_later = repeats / (1 - first - later)
        slopes = by_later + (1 - repeats) / (1 - first), by_later
        terms = np.concatenate([slope * group for slope, group in zip(slopes, groups, strict=True)])
        variance = max(0.0, float(terms @ terms) - float(terms.sum()) ** 2 / self.proposals)
        stderr = math.exp(log_quiet) * unit * math.sqrt(variance)
        return FalseAlarm(-math.expm1(log_quiet), "estimate", stderr)

    def refine(self, threshold: float, precision: float | None = None) -> FalseAlarm:
        """Draw paths until the relative standard error at this threshold is `precision`."""
        if precision is None:
            growth = math.sqrt(max(1, self.m / _LONG_WINDOW))
            precision = min(_COARSE_PRECISION, _FINE_PRECISION * growth)
        while True:
            result, count = self.false_alarm(threshold), len(self.paths.weight)
            ratio = (result.stderr or 0) / (precision * result.value) if result.value else 2
            if ratio <= 1:
                return result
            if count * (self.windows + self.m) > _MAX_SAMPLES or count > _MAX_PATHS:
                raise OutOfReach("the sampling did not converge")
            # The error falls as the root of the count. Aim a little past it, at most tenfold.
            self.extend(int(count * min(10, 1.03 * ratio**2 - 1)) + 100)

    def solve(self, z: float) -> float:
        """The lowest threshold nearby whose estimate, plus z standard errors, is within alpha."""
        low, high = (self.centre + side * _REACH / self.tilted.tilt for side in (-1, 1))
        for _ in range(_THRESHOLD_BISECTIONS):
            middle = (low + high) / 2
            result = self.false_alarm(middle)
            passes = result.value + z * (result.stderr or 0) <= self.task.alpha
            low, high = (low, middle) if passes else (middle, high)
        return high


def _mixture(tilted: Tilted, lengths: Lengths) -> tuple[Floats, float]:
    """The share of each length in E[exp(tilt * sum)] over all lengths, and ln of that total."""
    log_masses = lengths * tilted.log_normaliser
    masses = np.exp(log_masses - log_masses.max())
    return masses / masses.sum(), float(log_masses.max() + np.log(masses.sum()))


def _centred(guess: Tilted, lengths: Lengths, level: float) -> Tilted:
    """The tilt at which segments of all lengths together sum to `level` on average.

    It minimises the largest weight. The tilt of the likeliest length alone can be so much higher
    that longer segments take all the mass and overshoot.
    """
    if len(lengths) == 1:
        return guess
    llr, tilted, low = guess.llr, guess, 0.0
    high = 1 / (2 * llr.curvature) if llr.curvature > 0 else math.inf
    for _ in range(_TILT_BISECTIONS):
        over = tilted.mean * float(_mixture(tilted, lengths)[0] @ lengths) > level
        low, high = (low, tilted.tilt) if over else (tilted.tilt, high)
        tilted = Tilted(llr, min(2 * tilted.tilt, (low + high) / 2))
    return tilted


def _moderate(llr: Floats, tilt: float, overall: Floats) -> bool:
    """Whether exp(tilt * sum) stays in range for every segment that the products pass through."""
    return bool(tilt * max(np.abs(overall).max(), llr.max()) < _MAX_EXPONENT)


def _lengths(task: Task, any_length: bool) -> Lengths:
    return np.arange(1 if any_length else task.m, task.m + 1, dtype=np.int64)


def _union_bound(task: Task, any_length: bool, threshold: float) -> FalseAlarm:
    """Theorem 1 over all segments. It is tight where sampling fails: alarms then come singly."""
    law = WindowSum(task.change.under_nominal, _lengths(task, any_length))
    per_window = min(float(np.exp(law.logsf(threshold)).sum()), 1 - 1e-16)
    return FalseAlarm(-math.expm1(task.m_alpha * math.log1p(-per_window)), "bound")


def false_alarm(
    any_length: bool,
    task: Task,
    threshold: float,
    rng: np.random.Generator,
    precision: float | None = None,
) -> FalseAlarm:
    """The false-alarm probability at a threshold."""
    try:
        scan = Scan(task, any_length, threshold, rng)
    except _TooSharp:
        return _union_bound(task, any_length, threshold)
    if scan.scale < _MIN_SCALE:
        return _union_bound(task, any_length, threshold)
    scan.extend(_PILOT_PATHS)
    return scan.refine(threshold, precision)


def lowest_threshold(
    any_length: bool, task: Task, enough: float, rng: np.random.Generator
) -> tuple[float, FalseAlarm]:
    """The lowest threshold whose upper confidence limit meets alpha; `enough` is proven to."""
    law = WindowSum(task.change.under_nominal, _lengths(task, any_length))
    centre = float(law.isf(log_share_of(np.array(task.alpha), np.array(task.m_alpha))).max())
    for _ in range(_MAX_RECENTRINGS):
        try:
            scan = Scan(task, any_length, centre, rng)
        except _TooSharp:
            proven = _union_bound(task, any_length, centre)
            if proven.value > task.alpha:
                raise
            return centre, proven
        scan.extend(_PILOT_PATHS)
        centre = scan.solve(z=0)
        if abs(centre - scan.centre) * scan.tilted.tilt < 0.5:
            scan.refine(centre)
            threshold = min(scan.solve(CONFIDENCE_Z), enough)
            result = scan.false_alarm(threshold)
            if (
                threshold == enough
                or result.value + CONFIDENCE_Z * (result.stderr or 0) <= task.alpha
            ):
                return threshold, result._replace(value=min(result.value, task.alpha))
    raise OutOfReach("the search for the threshold did not converge")
