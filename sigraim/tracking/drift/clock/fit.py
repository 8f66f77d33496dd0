"""What a fault-free stretch says about a clock's three noises, uncertainty included.

A few minutes fix the random-walk noise only to a factor of two or so, and may give no more than
an upper limit. So the fit is a posterior, not a best value. Its prior is flat in the three
standard deviations, which leans towards more noise wherever the data cannot tell.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from sigraim.errors import InputError
from sigraim.tracking.drift.clock.model import filter_clock
from sigraim.tracking.drift.work import Work
from sigraim.types import Floats

_ZOOMS = 3
# The first grid reaches so far in the log of each ratio of deviations: beyond it the smaller
# noise adds under 1e-10 to the variance.
_LOG_RATIO_REACH = 12.0
# Two epochs go to the filter's start, and three degrees of freedom to the flat prior.
_LOST_FREEDOM = 5
# A wander below this share of the bias, plus the floor, is rounding.
_ROUNDING_SHARE = 1e-13
_ROUNDING_FLOOR_NS = 1e-9
# A limit lies within this log of the posterior mean of its variance, either way.
_LOG_LIMIT_REACH = 60.0


@dataclass(frozen=True)
class Grid:
    """Points along each ratio, and how far below the peak the grid reaches, in log density."""

    points: int = 48
    depth: float = 15.0

    @classmethod
    def for_tail(cls, risk: float) -> Grid:
        """As deep below a tail of this size as the usual grid is below the peak, and finer."""
        return cls(2 * cls.points, cls.depth - math.log(risk))

    def work(self, epochs: int) -> int:
        """The epochs that a fit filters."""
        return _ZOOMS * self.points**2 * epochs


@dataclass(frozen=True)
class NoisePosterior:
    """A grid over the noises' two ratios; their common scale is integrated in closed form.

    In each cell the three variances are `shapes` times `squares` over a chi-square variable with
    `freedom` degrees of freedom. `weights` are the cells' probabilities.
    """

    shapes: Floats
    weights: Floats
    squares: Floats
    freedom: int

    def mean(self) -> Floats:
        """The mean of the three variances."""
        variances: Floats = self.shapes @ (self.weights * self.squares) / (self.freedom - 2)
        return variances

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Clocks that could have given the data, as columns of three variances."""
        cells = rng.choice(len(self.weights), count, p=self.weights)
        return self.shapes[:, cells] * self.squares[cells] / rng.chisquare(self.freedom, count)

    def upper_limits(self, risk: float) -> Floats:
        """The three variances that are each exceeded with the probability `risk`."""

        def surplus(log_limit: float, scales: Floats) -> float:
            above = special.chdtr(self.freedom, scales / math.exp(log_limit))
            return float(self.weights @ above) - risk

        limits = []
        for shape, log_mean in zip(self.shapes, np.log(self.mean()), strict=True):
            bracket = (log_mean - _LOG_LIMIT_REACH, log_mean + _LOG_LIMIT_REACH)
            limits.append(math.exp(optimize.brentq(surplus, *bracket, (shape * self.squares,))))
        return np.array(limits)


def fit_noise(time_s: Floats, bias_ns: Floats, grid: Grid, work: Work) -> NoisePosterior:
    """The posterior of the noises, whatever the clock's bias and frequency at the start."""
    elapsed_s = time_s - time_s[0]
    wander_ns = bias_ns - bias_ns[0] - (bias_ns[-1] - bias_ns[0]) * elapsed_s / elapsed_s[-1]
    if np.abs(wander_ns).max() <= _ROUNDING_SHARE * np.abs(bias_ns).max() + _ROUNDING_FLOOR_NS:
        raise InputError(
            "the clock bias is constant or a straight line while it is fitted, so its noise "
            "covariance is not positive. Check that the column holds a measured bias."
        )
    step_s = float(np.median(np.diff(time_s)))
    freedom = len(time_s) - _LOST_FREEDOM
    # Over a longer fit, a weaker frequency noise still shows.
    log_span = math.log(elapsed_s[-1] / step_s)
    reach = _LOG_RATIO_REACH
    box = np.array([[-reach, reach + log_span], [-reach - 2 * log_span, reach]])
    for _ in range(_ZOOMS):
        axes = [np.linspace(low, high, grid.points) for low, high in box]
        ratios = np.array(np.meshgrid(*axes)).reshape(2, -1)
        # The logs of phase over white frequency noise, and of the walk over those two together.
        phase_ratio, walk_ratio = ratios
        phase_share = 1 / (1 + np.exp(-2 * phase_ratio))
        white_share = 1 / (1 + np.exp(2 * phase_ratio))
        shapes = np.array([phase_share, white_share / step_s, np.exp(2 * walk_ratio) / step_s**3])
        squares, log_variances = innovation_sums(time_s, wander_ns, shapes, work)
        # The Jacobian of a prior that is flat in the three deviations.
        log_prior = 0.5 * np.log(phase_share * white_share) + walk_ratio
        log_density = log_prior - 0.5 * (log_variances + freedom * np.log(squares))
        log_density -= log_density.max()
        kept = ratios[:, log_density > -grid.depth]
        cell = (box[:, 1] - box[:, 0]) / (grid.points - 1)
        box = np.column_stack([kept.min(axis=1) - cell, kept.max(axis=1) + cell])
    weights = np.exp(log_density)
    return NoisePosterior(shapes, weights / weights.sum(), squares, freedom)


def innovation_sums(
    time_s: Floats, bias_ns: Floats, noises: Floats, work: Work
) -> tuple[Floats, Floats]:
    """For each column of noises, the sums of squared standardised innovations and log variances."""
    squares, log_variances = np.zeros((2, noises.shape[1]))
    for step in filter_clock(time_s, bias_ns, noises):
        squares += np.square(step.innovation) / step.innovation_variance
        log_variances += np.log(step.innovation_variance)
        work.advance(len(squares))
    return squares, log_variances
