"""A clock log's epochs: checked, divided into those to fit and to watch, and cut into periods."""

from collections.abc import Sequence
from dataclasses import dataclass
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


@dataclass(frozen=True)
class Epochs:
    """The epochs that have a bias, timed from the log's first.

    Attributes:
        ticks: Their times.
        bias_ns: As logged.
        fitted: So many of them are fitted, and the rest are watched.
        step: The usual ticks between those that are fitted.
        end: The ticks of the log's last epoch, with or without a bias.
    """

    ticks: Ticks
    bias_ns: Floats
    fitted: int
    step: int
    end: int

    @cached_property
    def time_s(self) -> Floats:
        return self.ticks / TICKS_PER_S

    @property
    def step_s(self) -> float:
        return self.step / TICKS_PER_S

    @property
    def end_s(self) -> float:
        return self.end / TICKS_PER_S


def to_ticks(seconds: float) -> int:
    return round(seconds * TICKS_PER_S)


def most_within(ticks: Ticks, length: int) -> int:
    """The most epochs in any stretch of this length."""
    return int((np.searchsorted(ticks, ticks + length) - np.arange(len(ticks))).max())


def checked_epochs(time_s: ArrayLike, bias_ns: ArrayLike, settings: ClockSettings) -> Epochs:
    """The epochs of a log, or an error if the monitor cannot run on them."""
    times_s, biases_ns = np.asarray(time_s, dtype=float), np.asarray(bias_ns, dtype=float)
    if times_s.ndim != 1 or times_s.shape != biases_ns.shape:
        raise InputError("times and biases must be two lists of the same length.")
    known = ~np.isnan(biases_ns)
    if not known.any():
        raise InputError("the log holds no clock bias.")
    if not (np.isfinite(times_s).all() and np.ptp(times_s) <= MAX_DURATION_S):
        raise InputError(f"times must be finite, and span at most {MAX_DURATION_S:.0e} s.")
    if np.abs(biases_ns[known]).max() > MAX_BIAS_NS:
        raise InputError(f"a clock bias is beyond the limit of {MAX_BIAS_NS:.0e} ns.")
    ticks = np.rint((times_s - times_s[0]) * TICKS_PER_S).astype(np.int64)
    if (backward := np.flatnonzero(np.diff(ticks) <= 0)).size:
        raise InputError(f"times must rise, and that of epoch {backward[0] + 2} does not.")
    fitted = _fitted_count(ticks[known], settings)
    step = _usual_step(ticks[known][:fitted], settings)
    return Epochs(ticks[known], biases_ns[known], fitted, step, int(ticks[-1]))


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
    """

    lead: int
    anchor: int
    first: int
    stop: int
    ticks: Ticks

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


def split(epochs: Epochs, settings: ClockSettings) -> list[EpochSpan]:
    """The periods after the fit that hold an epoch.

    Each is anchored tta before it begins. So a pull either has that long to show against the old
    anchor, or starts after the new one.
    """
    ticks, fitted, step = epochs.ticks, epochs.fitted, epochs.step
    fit, period, tta = map(to_ticks, (settings.fit_s, settings.anchor_s, settings.tta_s))
    numbers = np.unique((ticks[fitted:] - fit) // period)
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
        spans.append(EpochSpan(lead, anchor, first, stop, times - ticks[anchor]))
    return spans


def group_alike(spans: Sequence[EpochSpan], step: int, tta: int) -> list[list[EpochSpan]]:
    """The spans that can share one simulation, with the one that watches most epochs first.

    They have the very same times, or differ only by jitter and by gaps that are short beside tta.
    """
    short_gap = GAP_IN_PERIODS * step + _ALIKE_SHARE * tta
    even: list[list[EpochSpan]] = []
    gapped: dict[tuple[int, bytes], list[EpochSpan]] = {}
    for span in spans:
        if np.diff(span.ticks).max() > short_gap:
            gapped.setdefault((span.overlap, span.ticks.tobytes()), []).append(span)
        elif group := next((each for each in even if _alike(each[0], span, step)), None):
            group.append(span)
        else:
            even.append([span])
    groups = [*even, *gapped.values()]
    return [sorted(group, key=lambda span: -len(span.watched_ticks)) for group in groups]


def _alike(one: EpochSpan, other: EpochSpan, step: int) -> bool:
    def sizes(span: EpochSpan) -> Floats:
        """Its parts in epochs, and its two ends in steps."""
        counts = (span.overlap, len(span.watched_ticks))
        return np.array([*counts, span.ticks[0] / step, span.ticks[-1] / step])

    # Jitter moves an epoch across a period's edge now and then.
    return np.allclose(sizes(one), sizes(other), rtol=_ALIKE_SHARE, atol=1)
