"""A validated signal-level requirement, in plain numbers."""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal, cast

from sigraim.detection.change import AddedSpread, Change, Gaussian, fresh_std
from sigraim.detection.correlated import added_spread
from sigraim.detection.detectors import DETECTORS
from sigraim.detection.task import Task
from sigraim.errors import InputError, suggest
from sigraim.signal.allocation import Allocation, FaultScope
from sigraim.signal.calibrated.noise import Calibration
from sigraim.signal.metrics import METRIC_TYPES, MetricKind, MetricType, Notation, Scale
from sigraim.signal.multipath.threat import Multipath
from sigraim.types import Floats

Method = Literal["bound", "exact", "edgeworth"]
Combine = Literal["each", "any"]
Direction = Literal["tuned", "both"]

METHODS: tuple[Method, ...] = ("bound", "exact", "edgeworth")
MIN_ALPHA = 1e-50
MAX_WINDOW_SAMPLES = 10**9
MAX_CORRELATED_WINDOW = 10**6
MAX_PERIOD_SAMPLES = 10**15
MAX_CORRELATION_SAMPLES = 10**6  # Of a correlation time.
MIN_RHO = 1e-15  # A weaker correlation is lost in the rounding of the figures.


@dataclass(frozen=True)
class Metric:
    """One monitored quantity, sampled at `rate_hz`.

    States are in chips, or for C/N0 in Hz (`scale` "linear") or dB-Hz (`scale` "db"). `share` is
    its part of the receiver's alpha; None is an equal part. Samples are Gauss-Markov with
    `correlation_time_s`, and independent without it. `whiten` runs the detectors on
    x(k) - rho x(k-1). `direction` "both" adds a test for the mirror image of the tuned change.
    `fault_correlation_time_s` is that of the spread that a fault adds; None is the noise's own.
    """

    name: str
    type: MetricType
    rate_hz: Fraction
    change: Change
    scale: Scale = "linear"
    share: float | None = None
    notation: Notation = field(default=Notation(), compare=False, repr=False)
    calibration: Calibration | None = None
    """Noise fitted to logs. With it, only the step from nominal to tuned counts of `change`."""
    correlation_time_s: float | None = None
    whiten: bool = False
    direction: Direction = "tuned"
    fault_correlation_time_s: float | None = None

    def __post_init__(self) -> None:
        _make_exact(self, "rate_hz")
        if self.type not in METRIC_TYPES:
            raise ValueError(f"unknown type of metric. {suggest(self.type, METRIC_TYPES)}")
        if self.change.rho:
            raise ValueError("give a metric its correlation as correlation_time_s, not as rho.")
        if self.direction != "tuned":
            self._check_both_ways()
        if self.fault_correlation_time_s is not None:
            self._check_added_spread()
        if self.correlation_time_s is None:
            if self.whiten:
                raise ValueError("whiten needs a correlation_time or a loop_bandwidth.")
            return
        if self.calibration:
            raise ValueError("a calibration holds its own correlation. Remove this key.")
        if not 0 <= self.correlation_time_s * self.rate_hz <= MAX_CORRELATION_SAMPLES:
            raise ValueError("the correlation time must be from 0 to the limit of 1e6 samples.")
        replace(self.change, rho=self.rho).whitened()  # Refuses a change that would be lost.

    def _check_both_ways(self) -> None:
        if self.direction != "both":
            raise ValueError('the direction must be "tuned" or "both".')
        if self.calibration:
            raise ValueError("a calibration holds its own direction. Remove this key.")
        if self.change.tuned.mean == self.change.nominal.mean:
            raise ValueError(
                '"both" mirrors a shift of the mean, and tuned has none. '
                "To watch a spread both ways, give each way a metric of its own."
            )

    def _check_added_spread(self) -> None:
        nominal, tuned, (low, high) = (
            self.change.nominal,
            self.change.tuned,
            self.change.fault_range,
        )
        if self.calibration:
            raise ValueError("a calibration holds its own correlation. Remove this key.")
        if not 0 <= (self.fault_correlation_time_s or 0) * self.rate_hz <= MAX_CORRELATION_SAMPLES:
            raise ValueError("the correlation time must be from 0 to the limit of 1e6 samples.")
        if not self.kind.changes_spread or min(tuned.std, low.std) < nominal.std:
            raise ValueError("is for a fault that adds spread, and this one does not. Remove it.")
        spread_alone = nominal.mean == tuned.mean == low.mean == high.mean
        if self.change.actual_to and not spread_alone:
            raise ValueError(
                "has no proven bound over a range of faults that shift the mean. "
                "Give actual one fault, and sweep it."
            )

    @property
    def kind(self) -> MetricKind:
        """The units and checks of its `type`."""
        return METRIC_TYPES[self.type]

    @property
    def unit(self) -> str:
        """That of its states."""
        return self.kind.unit_on(self.scale)

    @property
    def is_linear_power(self) -> bool:
        """Whether the detectors are given a power, never negative, that logs hold in decibels."""
        return self.unit != self.kind.unit and not self.whiten

    @property
    def mean_unit(self) -> str:
        """The unit in which answers give a mean."""
        return self.kind.written_unit(self.notation)[0]

    def written_mean(self, mean: float) -> float:
        """From the metric's scale to `mean_unit`."""
        return self.kind.as_logged(mean, self.scale) / self.kind.written_unit(self.notation)[1]

    def mean_of(self, written: float) -> float:
        """The inverse of `written_mean`."""
        return self.kind.on_scale(written * self.kind.written_unit(self.notation)[1], self.scale)

    @cached_property
    def rho(self) -> float:
        """The correlation of neighbouring samples."""
        return self._rho_of(self.correlation_time_s)

    def _rho_of(self, time_s: float | None) -> float:
        rho = math.exp(-1 / time_s / self.rate_hz) if time_s else 0.0
        return rho if rho >= MIN_RHO else 0.0

    @cached_property
    def added_spread(self) -> AddedSpread | None:
        """None where a fault's spread is correlated as the noise is."""
        if self.fault_correlation_time_s is None:
            return None
        rho = self._rho_of(self.fault_correlation_time_s)
        return None if rho == self.rho else AddedSpread(rho)

    @property
    def states_actual(self) -> bool:
        """Whether the faults that happen are given apart from the tuned one."""
        change = self.change
        return (
            bool(self.notation.writes_actual or change.actual_to) or change.actual != change.tuned
        )

    @property
    def tests(self) -> int:
        """The number of tests that share its part of alpha."""
        return 2 if self.direction == "both" else 1

    @property
    def max_window(self) -> int:
        """The most samples that the time to alert may hold."""
        if self.added_spread:
            return added_spread.MAX_WINDOW
        return MAX_CORRELATED_WINDOW if self.rho and not self.whiten else MAX_WINDOW_SAMPLES

    @property
    def sampled_change(self) -> Change:
        """`change`, with the correlations of the metric's samples and its number of tests."""
        change = self.change.both_ways() if self.direction == "both" else self.change
        if self.rho or self.added_spread:
            return replace(change, rho=self.rho, added=self.added_spread)
        return change

    @cached_property
    def detected_change(self) -> Change:
        """The change in the samples that the detectors are given."""
        return self.sampled_change.whitened() if self.whiten else self.sampled_change

    def detector_input(self, samples: Floats, before: Floats) -> Floats:
        """What the detectors are given for `samples`; `before` holds the sample before each."""
        return samples - self.rho * before if self.whiten and self.rho else samples

    def unfiltered(self, state: Gaussian) -> Gaussian:
        """The state of the metric in which the detectors are given this state."""
        if not self.whiten:
            return state
        mean, std = state.mean / (1 - self.rho), state.std / fresh_std(self.rho)
        # The filter's rounding would turn 0.2 into 0.20000000000000004.
        return Gaussian(float(f"{mean:.15g}"), float(f"{std:.15g}"))


@dataclass(frozen=True)
class Requirement:
    """What a receiver must achieve, for each of its `metrics` on each of its `channels`.

    A fault comes with `fault_probability`. The integrity risk, that one comes and brings no alarm
    within `tta_s`, may be at most `beta`. The chance of a false alarm may be at most `alpha` per
    `t_alpha_s`. Times are fractions, so that sample counts are exact.

    With `per_hour`, `beta` and `fault_probability` are the hazard rate and the fault rate. With
    `fault_scope` "channel", faults come that often on each channel. The risk must be `margin`
    times under `beta`. With `combine` "any", one metric that meets the budget is enough.
    With `multipath`, the metrics' states follow from its receiver and rays.
    """

    tta_s: Fraction
    t_alpha_s: Fraction
    alpha: float
    beta: float
    metrics: tuple[Metric, ...]
    channels: int = 1
    detector: str = "fma"
    method: Method = "bound"
    name: str | None = None
    fault_probability: float = 1.0
    combine: Combine = "each"
    fault_scope: FaultScope = "receiver"
    margin: float = 1.0
    per_hour: bool = False
    multipath: Multipath | None = None

    def __post_init__(self) -> None:
        if not (self.metrics and self.channels >= 1 and 0 < self.alpha < 1 and 0 < self.beta < 1):
            raise ValueError("a requirement needs a metric, a channel, and budgets in (0, 1).")
        if not 0 < self.fault_probability <= (math.inf if self.per_hour else 1):
            raise ValueError("the fault probability must be above 0 and at most 1.")
        if self.combine not in ("each", "any") or self.fault_scope not in ("receiver", "channel"):
            raise ValueError('combine is "each" or "any", and fault_scope "receiver" or "channel".')
        if not self.margin >= 1:
            raise ValueError("the margin must be 1 or more.")
        if len(self.metrics) > 1 or self.metrics[0].share is not None:
            shares = [1 / len(self.metrics) if m.share is None else m.share for m in self.metrics]
            if not (min(shares) > 0 and math.fsum(shares) <= 1 + 1e-12):
                raise ValueError("shares of alpha must be above 0, and add up to at most 1.")
        _make_exact(self, "tta_s", "t_alpha_s")
        if self.detector not in DETECTORS:
            raise ValueError(f"unknown detector. {suggest(self.detector, DETECTORS)}")
        if self.method not in METHODS:
            raise ValueError(f"unknown method. {suggest(self.method, METHODS)}")
        if self.calibrated and not takes_calibration(self.detector, self.method):
            raise InputError(
                "a calibration is for the FMA alone, and has its own method. "
                "Remove [metric.calibration] to use another detector or method."
            )
        if self.method != "bound" and any(metric.added_spread for metric in self.metrics):
            raise InputError('a fault_correlation_time has bounds only. Use the method "bound".')
        if self.method != "bound" and self.multipath:
            raise InputError('a [[threat]] is judged by bounds only. Use the method "bound".')

    @property
    def allocation(self) -> Allocation:
        """The steps from `beta` to `max_pmd`."""
        faults = self.fault_probability, self.fault_scope, self.channels
        return Allocation(self.beta, *faults, self.margin, self.per_hour)

    @property
    def max_pmd(self) -> float:
        """The highest miss probability that keeps the integrity risk within beta."""
        return self.allocation.max_pmd

    @property
    def calibrated(self) -> bool:
        return any(metric.calibration for metric in self.metrics)

    def require_uncalibrated(self, command: str) -> None:
        if self.calibrated:
            raise InputError(
                f"{command} needs a Gaussian model of the samples, and this requirement "
                "is calibrated. Use sweep or monitor on it."
            )

    def require_states(self, command: str) -> None:
        if self.multipath:
            raise InputError(
                f"{command} needs a file that states its metrics' states, and this one has a "
                "[[threat]]. check prints its nominal and tuned states, and its alarm rules."
            )

    def using(self, detector: str | None = None, method: str | None = None) -> Requirement:
        """The same requirement, judged by another detector or method."""
        return replace(
            self, detector=detector or self.detector, method=cast(Method, method or self.method)
        )

    def task(self, metric: Metric) -> Task:
        """The metric's detection task, with the part of alpha that each of its tests gets."""
        m = window_samples(metric.rate_hz, self.tta_s)
        check_window(metric, m)
        m_alpha = period_samples(metric.rate_hz, self.t_alpha_s)
        part = metric.share * self.alpha if metric.share else self.alpha / len(self.metrics)
        return Task(metric.detected_change, m, m_alpha, part / (self.channels * metric.tests))


def takes_calibration(detector: str, method: Method) -> bool:
    """A calibration brings its own figures, so the method must be left at its default."""
    return DETECTORS[detector].can_be_calibrated and method == "bound"


def _make_exact(instance: object, *fields: str) -> None:
    """Takes a float as the decimal that it prints as, so that 0.29 is 29/100."""
    for name in fields:
        value = getattr(instance, name)
        if not isinstance(value, Fraction):
            value = Fraction(str(value))
            object.__setattr__(instance, name, value)
        if value.numerator <= 0:
            raise ValueError(f"{name} must be above zero.")


def check_window(metric: Metric, m: int) -> None:
    """Refuse a window of `m` samples if it is too long, or not the one that was calibrated."""
    if m > metric.max_window and metric.added_spread:
        raise ValueError(
            f"gives windows of {m:,} samples, over the limit of {metric.max_window:,} with a "
            "fault_correlation_time. Lower the rate."
        )
    if m > metric.max_window:
        raise ValueError(
            f"gives windows of {m:,} samples, over the limit of {metric.max_window:,} for "
            "correlated ones. Lower the rate, or set whiten = true."
        )
    if metric.calibration and metric.calibration.window != m:
        raise ValueError(
            f"gives windows of {m} samples, but the noise was fitted for "
            f"{metric.calibration.window}. Run sigraim calibrate again, with this --tta."
        )


def window_samples(rate_hz: Fraction, tta_s: Fraction) -> int:
    """m, rounded down: the samples that surely arrive within the time to alert."""
    m = rate_hz.numerator * tta_s.numerator // (rate_hz.denominator * tta_s.denominator)
    if m < 1:
        raise ValueError(
            f"{float(tta_s):g} s is shorter than one sample at {float(rate_hz):g} Hz. "
            f"Allow at least {float(1 / rate_hz):g} s, or raise the rate."
        )
    if m > MAX_WINDOW_SAMPLES:
        raise ValueError(f"at {float(rate_hz):g} Hz this is over the limit of 1e9 samples.")
    return m


def period_samples(rate_hz: Fraction, t_alpha_s: Fraction) -> int:
    """m_alpha, rounded up: the samples that may fall within the false-alarm period."""
    numerator = rate_hz.numerator * t_alpha_s.numerator
    m_alpha = -(-numerator // (rate_hz.denominator * t_alpha_s.denominator))
    if m_alpha > MAX_PERIOD_SAMPLES:
        raise ValueError(f"at {float(rate_hz):g} Hz this is over the limit of 1e15 samples.")
    return m_alpha
