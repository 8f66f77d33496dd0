"""A clock log's epochs, checked, and divided into those to fit and those to watch."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sigraim.errors import InputError
from sigraim.tracking.drift.clock.settings import MAX_DURATION_S, ClockSettings
from sigraim.types import Floats

# Whole microseconds, so that equal spacings compare as equal.
Ticks = NDArray[np.int64]
TICKS_PER_S = 1_000_000

MIN_FIT_EPOCHS = 30
MAX_PERIOD_EPOCHS = 100_000
MAX_BIAS_NS = 1e15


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
