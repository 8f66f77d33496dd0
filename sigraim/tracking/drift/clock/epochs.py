"""A clock log's epochs: checked, divided into those to fit and to watch, and cut into periods."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sigraim.errors import InputError
from sigraim.sampling import GAP_IN_PERIODS
from sigraim.tracking.drift.clock.settings import MAX_DURATION_S, ClockSettings
from sigraim.types import Floats

# Whole microseconds, so that equal spacings compare as equal.
Ticks = NDArray[np.int64]
TICKS_PER_S = 1_000_000

MIN_FIT_EPOCHS = 30
MAX_PERIOD_EPOCHS = 100_000
MAX_BIAS_NS = 1e15
MAX_SETTLING_EPOCHS = 20_000_000
# Periods that differ by this share have false-alarm rates about as close. That is well inside the
# margin of a simulated threshold, which expects 20 crossings and allows 12.
_ALIKE_SHARE = 0.02
# The spacing of so many of the latest epochs is expected to go on.
_LATEST_EPOCHS = 9


@dataclass(frozen=True)
class Epochs:
    """The epochs that have a bias, timed from the log's first.

    Attributes:
        ticks: Their times.
        bias_ns: As logged.
        fitted: So many of them are fitted, and the rest are watched.
        step: The usual ticks between those that are fitted.
    """

    ticks: Ticks
    bias_ns: Floats
    fitted: int
    step: int

    @cached_property
    def time_s(self) -> Floats:
        return self.ticks / TICKS_PER_S

    @property
    def step_s(self) -> float:
        return self.step / TICKS_PER_S


def to_ticks(seconds: float) -> int:
    return round(seconds * TICKS_PER_S)


def most_within(ticks: Ticks, length: int) -> int:
    """The most epochs in any stretch of this length."""
    return int((np.searchsorted(ticks, ticks + length) - np.arange(len(ticks))).max())


class EpochTimer:
    """Checks a log's epochs as they come, and times them from its first.

    `end` is the ticks of the latest, with or without a bias.
    """

    def __init__(self) -> None:
        self.end, self._count, self._first_s = -1, 0, 0.0

    def known(self, time_s: ArrayLike, bias_ns: ArrayLike) -> tuple[Ticks, Floats]:
        """The ticks and the bias of those of the next epochs that have one."""
        times_s, biases_ns = np.asarray(time_s, dtype=float), np.asarray(bias_ns, dtype=float)
        if times_s.ndim != 1 or times_s.shape != biases_ns.shape:
            raise InputError("times and biases must be two lists of the same length.")
        if len(times_s) and not self._count:
            self._first_s = float(times_s[0])
        if not (
            np.isfinite(times_s).all() and (abs(times_s - self._first_s) <= MAX_DURATION_S).all()
        ):
            raise InputError(f"times must be finite, and span at most {MAX_DURATION_S:.0e} s.")
        if (np.abs(biases_ns) > MAX_BIAS_NS).any():
            raise InputError(f"a clock bias is beyond the limit of {MAX_BIAS_NS:.0e} ns.")
        ticks = np.rint((times_s - self._first_s) * TICKS_PER_S).astype(np.int64)
        if (backward := np.flatnonzero(np.diff(ticks, prepend=self.end) <= 0)).size:
            number = self._count + backward[0] + 1
            raise InputError(f"times must rise, and that of epoch {number} does not.")
        self.end, self._count = int(ticks.max(initial=self.end)), self._count + len(ticks)
        known = ~np.isnan(biases_ns)
        return ticks[known], biases_ns[known]


def fitted_epochs(parts: Sequence[tuple[Ticks, Floats]], settings: ClockSettings) -> Epochs:
    """The epochs from a log's start, or an error if the monitor cannot run on them."""
    if not parts:
        raise InputError("the log holds no clock bias.")
    ticks, biases_ns = (np.concatenate(each) for each in zip(*parts, strict=True))
    fitted = _fitted_count(ticks, settings)
    return Epochs(ticks, biases_ns, fitted, _usual_step(ticks[:fitted], settings))


def checked_epochs(time_s: ArrayLike, bias_ns: ArrayLike, settings: ClockSettings) -> Epochs:
    """The same for a whole log, as it is given."""
    return fitted_epochs([EpochTimer().known(time_s, bias_ns)], settings)


def _fitted_count(ticks: Ticks, settings: ClockSettings) -> int:
    fitted = int(np.searchsorted(ticks, to_ticks(settings.fit_s)))
    if fitted == len(ticks):
        raise InputError(
            f"the log is too short: it spans {ticks[-1] / TICKS_PER_S:g} s up to its last clock, "
            f"and the fit alone takes {settings.fit_s:g} s. Use a longer log or a shorter fit."
        )
    if fitted < MIN_FIT_EPOCHS:
        raise InputError(
            f"the log is too short to fit: its first {settings.fit_s:g} s hold {fitted} epochs, "
            f"and {MIN_FIT_EPOCHS} are needed. Use a longer fit."
        )
    return fitted


def _usual_step(fitted_ticks: Ticks, settings: ClockSettings) -> int:
    step = int(np.median(np.diff(fitted_ticks)))
    if step > to_ticks(settings.tta_s):
        raise InputError(
            f"epochs are {step / TICKS_PER_S:g} s apart, which is more than tta. "
            "Use a faster log or a longer tta."
        )
    if len(fitted_ticks) + to_ticks(settings.anchor_s + settings.tta_s) // step > MAX_PERIOD_EPOCHS:
        raise InputError(
            f"fit, anchor and tta together hold more than the limit of {MAX_PERIOD_EPOCHS:,} "
            "epochs. Shorten them, or thin the log."
        )
    return step


@dataclass(frozen=True)
class EpochSpan:
    """A period, with the epochs before it on which its filter starts.

    Attributes:
        lead: The log's epoch at which the filter starts.
        anchor: The epoch at which the prior is taken.
        first: The period's first epoch, from which alarms count.
        stop: The epoch after its last.
        ticks: The times from `lead` on, counted from the anchor. If the log ends within the
            period, they are continued to the period's end.
        number: Periods count from 0, at the end of the fit.
        end: The ticks from the anchor to the period's end.
    """

    lead: int
    anchor: int
    first: int
    stop: int
    ticks: Ticks
    number: int
    end: int

    @property
    def time_s(self) -> Floats:
        return self.ticks / TICKS_PER_S

    @property
    def watched_ticks(self) -> Ticks:
        """The times of the period itself."""
        return self.ticks[self.first - self.lead :]

    @property
    def overlap(self) -> int:
        """How many epochs lie between the anchor and the period."""
        return self.first - self.anchor - 1


def split(epochs: Epochs, settings: ClockSettings, first_number: int = 0) -> list[EpochSpan]:
    """The periods that hold an epoch, from one on whose filter starts with `epochs`.

    Each is anchored tta before it begins. So a pull either has that long to show against the old
    anchor, or starts after the new one.
    """
    ticks, fitted, step = epochs.ticks, epochs.fitted, epochs.step
    fit, period, tta = map(to_ticks, (settings.fit_s, settings.anchor_s, settings.tta_s))
    numbers = np.unique((ticks[fitted:] - fit) // period)
    numbers = numbers[numbers >= first_number]
    if len(numbers) * fitted > MAX_SETTLING_EPOCHS:
        raise InputError(
            f"{len(numbers):,} periods times {fitted:,} fitted epochs pass the limit of "
            f"{MAX_SETTLING_EPOCHS:,}. Anchor less often, or split the log."
        )
    spans = []
    for number in numbers.tolist():
        begin = fit + number * period
        first, stop = np.searchsorted(ticks, [begin, begin + period]).tolist()
        anchor = max(fitted, int(np.searchsorted(ticks, begin - tta))) - 1
        lead = anchor + 1 - fitted
        times = ticks[lead:stop]
        if stop == len(ticks):  # A threshold must not depend on when the log happens to end.
            times = np.concatenate([times, np.arange(times[-1] + step, begin + period, step)])
        end = begin + period - int(ticks[anchor])
        spans.append(EpochSpan(lead, anchor, first, stop, times - ticks[anchor], number, end))
    return spans


def forecasts(span: EpochSpan, step: int, tta: int) -> Iterator[tuple[int, EpochSpan]]:
    """The span as it is expected to go on, with the epoch of its period at which that is so.

    There is a forecast at the first epoch. Another follows when the epochs have come a long gap
    later or earlier than their usual step would have it, and then each time that this has doubled.
    """
    before, known = (
        span.first - span.lead,
        span.ticks[span.first - span.lead : span.stop - span.lead],
    )
    off = np.maximum.accumulate(np.abs(known - known[0] - step * np.arange(len(known))))
    in_short_gaps = np.maximum(off / _short_gap(step, tta), 1)
    doublings = np.ceil(np.log2(in_short_gaps))
    for epoch in np.flatnonzero(np.diff(doublings, prepend=-1)).tolist():
        so_far = span.ticks[: before + epoch + 1]
        latest = int(np.median(np.diff(so_far[-_LATEST_EPOCHS - 1 :])))
        spacing = latest if latest * GAP_IN_PERIODS < step else step
        ahead = np.arange(so_far[-1] + spacing, span.end, spacing)[:MAX_PERIOD_EPOCHS]
        yield epoch, replace(span, ticks=np.append(so_far, ahead))


def _short_gap(step: int, tta: int) -> float:
    return GAP_IN_PERIODS * step + _ALIKE_SHARE * tta


def are_alike(one: EpochSpan, other: EpochSpan, step: int, tta: int) -> bool:
    """Whether two spans can share one simulation.

    They have the very same times, or differ only by jitter and by gaps that are short beside tta.
    """
    if max(np.diff(span.ticks).max() for span in (one, other)) > _short_gap(step, tta):
        return one.overlap == other.overlap and np.array_equal(one.ticks, other.ticks)

    def sizes(span: EpochSpan) -> Floats:
        """Its parts in epochs, and its two ends in steps."""
        counts = (span.overlap, len(span.watched_ticks))
        return np.array([*counts, span.ticks[0] / step, span.ticks[-1] / step])

    # Jitter moves an epoch across a period's edge now and then.
    return np.allclose(sizes(one), sizes(other), rtol=_ALIKE_SHARE, atol=1)
