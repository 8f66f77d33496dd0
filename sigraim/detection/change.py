"""A change from one Gaussian to another, and its log-likelihood ratio (LLR).

See Egea-Roca et al., Performance Bounds for Finite Moving Average Change Detection Applied to GNSS.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sigraim.errors import InputError
from sigraim.types import Floats

MAX_SHIFT = 1e9  # In nominal standard deviations.
MAX_STD_RATIO = 1e6
_MAX_PLAIN_VERTEX = 100  # Further out, the nearer root would lose digits to cancellation.
MIN_SHIFT = 1e-15  # Relative. A unit conversion can round by this much.


@dataclass(frozen=True)
class Gaussian:
    """One state of a metric: its mean and standard deviation, both in the metric's unit."""

    mean: float
    std: float

    def __post_init__(self) -> None:
        if not (math.isfinite(self.mean) and 0 < self.std < math.inf):
            raise ValueError("a state needs a finite mean and a finite spread above zero.")


class Llr(NamedTuple):
    """One sample's LLR as curvature * u^2 + slope * u + offset, for a standard normal u.

    `edge` is the vertex of that parabola, which the LLR never passes. It is kept apart because
    the other three give it only by cancellation, and is unused without curvature.
    """

    curvature: float
    slope: float
    offset: float
    edge: float

    @property
    def std(self) -> float:
        """The standard deviation of the LLR."""
        return math.hypot(math.sqrt(2) * self.curvature, self.slope)

    def of(self, normal: Floats) -> Floats:
        """The LLR of standard normal draws."""
        # In place, since a simulation spends much of its time here.
        if self.curvature:
            values = normal * self.curvature
            values += self.slope
            values *= normal
        else:
            values = normal * self.slope
        values += self.offset
        return values

    @property
    def vertex(self) -> float:
        """The u at which a curved LLR reaches its edge."""
        return -self.slope / (2 * self.curvature)

    def roots(self, levels: Floats) -> tuple[Floats, Floats]:
        """The two u at which a curved LLR equals each level; past the edge, the vertex."""
        vertex = self.vertex
        radius = np.sqrt(np.maximum((levels - self.edge) / self.curvature, 0))
        far = vertex + math.copysign(1, vertex) * radius
        if abs(vertex) < _MAX_PLAIN_VERTEX:
            return 2 * vertex - far, far
        # From the product of the roots, since their sum would cancel.
        return np.where(radius > 0, (self.offset - levels) / (self.curvature * far), vertex), far


def llr_law(nominal: Gaussian, tuned: Gaussian, state: Gaussian) -> Llr:
    """The LLR (24) of `tuned` against `nominal`, for samples drawn from `state`.

    Only differences of the inputs are used, so neither a large mean nor nearly equal
    variances cost precision.
    """
    ratio = tuned.std / nominal.std
    growth = (tuned.std - nominal.std) / nominal.std
    shift = (tuned.mean - nominal.mean) / nominal.std
    from_nominal = (state.mean - nominal.mean) / nominal.std
    from_tuned = (state.mean - tuned.mean) / tuned.std
    spread = state.std / nominal.std
    variance_growth = growth * (ratio + 1)
    # Both branches give the same values. The first does not cancel when the variances are close.
    if abs(growth) < 0.5:
        log_ratio = math.log1p(growth)
        difference = (from_nominal * growth + shift) / ratio
        gradient = (from_nominal * variance_growth + shift) / ratio**2
    else:
        log_ratio = math.log(ratio)
        difference = from_nominal - from_tuned
        gradient = from_nominal - from_tuned / ratio
    return Llr(
        curvature=variance_growth / 2 * (spread / ratio) ** 2,
        slope=spread * gradient,
        offset=difference * (from_nominal + from_tuned) / 2 - log_ratio,
        edge=-log_ratio - shift**2 / (2 * variance_growth) if growth else 0.0,
    )


def check_reach(nominal: Gaussian, state: Gaussian) -> None:
    """Refuse a state so far from nominal that the figures would lose their precision."""
    if abs(state.mean - nominal.mean) > MAX_SHIFT * nominal.std:
        raise ValueError("is over 1e9 standard deviations from nominal. Check the units.")
    if not 1 / MAX_STD_RATIO <= state.std / nominal.std <= MAX_STD_RATIO:
        raise ValueError("its spread is over 1e6 times off the nominal one. Check the units.")


def differs(nominal: Gaussian, state: Gaussian) -> bool:
    """Whether the two states can be told apart by more than the rounding of a unit conversion."""
    shifted = abs(state.mean - nominal.mean) > MIN_SHIFT * max(nominal.std, abs(nominal.mean))
    return shifted or not math.isclose(state.std, nominal.std, rel_tol=MIN_SHIFT)


def fresh_std(rho: float) -> float:
    """sqrt(1 - rho^2): the part of a sample's std that the sample before it does not explain."""
    return math.sqrt((1 - rho) * (1 + rho))


class AddedSpread(NamedTuple):
    """A fault's spread as a process of its own, whose neighbouring samples have correlation `rho`.

    The detectors see it through the filter x(k) - whitening x(k-1).
    """

    rho: float
    whitening: float = 0.0


@dataclass(frozen=True)
class Change:
    """A metric's states: without a fault, with the one to catch, and with the one that happens.

    Detectors are built for `tuned`, and judged on `actual`. With `actual_to` they are judged on
    the worst fault whose mean and std each lie between those of `actual` and `actual_to`.
    `rho` is the correlation of neighbouring samples. With `tests` = 2, a second test runs on the
    samples mirrored about the nominal mean. `Requirement.task` sets these two and `added`.
    """

    nominal: Gaussian
    tuned: Gaussian
    actual: Gaussian
    actual_to: Gaussian | None = None
    rho: float = 0.0
    added: AddedSpread | None = None
    tests: int = 1

    def __post_init__(self) -> None:
        if not differs(self.nominal, self.tuned):
            raise ValueError("the tuned state equals the nominal one.")
        if not 0 <= self.rho < 1:
            raise ValueError("rho must be from 0 to under 1.")
        check_reach(self.nominal, self.tuned)
        check_reach(self.nominal, self.actual)
        if self.actual_to:
            check_reach(self.nominal, self.actual_to)

    @property
    def fault_range(self) -> tuple[Gaussian, Gaussian]:
        """The lowest mean and std of the actual faults, and the highest."""
        one, other = self.actual, self.actual_to or self.actual
        return (
            Gaussian(min(one.mean, other.mean), min(one.std, other.std)),
            Gaussian(max(one.mean, other.mean), max(one.std, other.std)),
        )

    def fault_nearest(self, state: Gaussian) -> Gaussian:
        """Of the actual faults, the one nearest to `state` in both mean and std."""
        if not self.actual_to:
            return self.actual
        low, high = self.fault_range
        mean = min(max(state.mean, low.mean), high.mean)
        return Gaussian(mean, min(max(state.std, low.std), high.std))

    def with_fault(self, actual: Gaussian) -> Change:
        """The same detectors, judged on this one fault."""
        return replace(self, actual=actual, actual_to=None)

    @property
    def is_correlated(self) -> bool:
        """Whether samples depend on each other, if only during the fault."""
        return bool(self.rho or self.added)

    @property
    def goes_the_other_way(self) -> bool:
        """Whether some actual fault shifts the mean against the tuned one."""
        shift = self.tuned.mean - self.nominal.mean
        return any((end.mean - self.nominal.mean) * shift < 0 for end in self.fault_range)

    def mirrored(self, state: Gaussian) -> Gaussian:
        return Gaussian(2 * self.nominal.mean - state.mean, state.std)

    def both_ways(self) -> Change:
        """With a test each way. A fault is left to the test on its own side.

        The mirrored test sees a fault as the first sees its mirror image. So the faults are folded
        onto the tuned side, and the first test's miss probability bounds that of the pair.
        """
        if not self.goes_the_other_way:
            return replace(self, tests=2)
        origin, (low, high) = self.nominal.mean, self.fault_range
        side = math.copysign(1, self.tuned.mean - origin)
        nearest = abs(self.fault_nearest(self.nominal).mean - origin)
        furthest = max(origin - low.mean, high.mean - origin)
        first = Gaussian(origin + side * nearest, low.std)
        last = Gaussian(origin + side * furthest, high.std)
        return replace(self, actual=first, actual_to=last if self.actual_to else None, tests=2)

    def whitened(self) -> Change:
        """The change in x(k) - rho x(k-1), whose samples are independent."""
        if not self.rho:
            return self

        def filtered(state: Gaussian) -> Gaussian:
            return Gaussian((1 - self.rho) * state.mean, fresh_std(self.rho) * state.std)

        actual_to = filtered(self.actual_to) if self.actual_to else None
        states = filtered(self.nominal), filtered(self.tuned), filtered(self.actual), actual_to
        added = self.added and AddedSpread(self.added.rho, whitening=self.rho)
        return Change(*states, added=added, tests=self.tests)

    @property
    def under_nominal(self) -> Llr:
        """The law of one sample's LLR without a fault."""
        return llr_law(self.nominal, self.tuned, self.nominal)

    @property
    def under_fault(self) -> Llr:
        """The law of one sample's LLR under the actual fault."""
        return llr_law(self.nominal, self.tuned, self.actual)

    def llr(self, samples: Floats) -> Floats:
        """The LLR of samples of the metric, for callers that run a single test."""
        if self.tests > 1:
            raise InputError(
                'direction = "both" needs a test each way, and this runs only one. '
                "Give each direction a metric of its own."
            )
        return self.llrs(samples)[0]

    def llrs(self, samples: Floats) -> list[Floats]:
        """The LLR of samples of the metric, for each test."""
        standard, llr = (samples - self.nominal.mean) / self.nominal.std, self.under_nominal
        return [llr.of(standard), llr.of(-standard)] if self.tests > 1 else [llr.of(standard)]
