"""A clock log made continuous, and cut into periods that each have their own anchor."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sigraim.errors import InputError
from sigraim.sampling import GAP_IN_PERIODS
from sigraim.types import Floats

# Whole microseconds, so that equal spacings compare as equal.
Ticks = NDArray[np.int64]
TICKS_PER_S = 1_000_000
MAX_SETTLING_EPOCHS = 20_000_000
_NS_PER_MS = 1e6
_WILD = 10


@dataclass(frozen=True)
class Span:
    """The log's epochs `lead` to `stop` - 1. The filter settles until `anchor`, where the prior
    is taken, and alarms count from `first` on.

    `ticks` are their times from the anchor, continued to the period's end if the log ends first.
    """

    lead: int
    anchor: int
    first: int
    stop: int
    ticks: Ticks

    @property
    def pattern(self) -> tuple[int, int, bytes]:
        """Spans with equal patterns have equal thresholds."""
        return self.anchor - self.lead, self.first - self.lead, self.ticks.tobytes()


def remove_jumps(time_s: Floats, bias_ns: Floats, fitted: int) -> tuple[Floats, Floats]:
    """The bias without its steps of whole milliseconds, and the step in ms at each epoch.

    What a step has beyond whole milliseconds stays in, for the monitor to judge.
    """
    steps, moves = np.diff(time_s), np.diff(bias_ns)
    # One of the rates, not a mean of two, which could lie between a jump and none.
    rate = np.quantile((moves / steps)[: fitted - 1], 0.5, method="lower")
    jumps_ms = np.concatenate([[0.0], np.rint((moves - rate * steps) / _NS_PER_MS)])
    return bias_ns - np.cumsum(jumps_ms) * _NS_PER_MS, jumps_ms


def refuse_steps(time_s: Floats, bias_ns: Floats, step_s: float, noise_floor_ns: float) -> None:
    """A step or a wild value in the fit would be learned as noise, and blind the monitor."""
    steps = np.diff(time_s)
    regular = np.maximum(steps[1:], steps[:-1]) < GAP_IN_PERIODS * step_s
    kinks_ns = np.abs(np.diff(np.diff(bias_ns) / steps)) * step_s * regular
    if not regular.any():
        return
    usual_ns = max(float(np.quantile(kinks_ns[regular], 0.9)), noise_floor_ns)
    if usual_ns and kinks_ns.max() > _WILD * usual_ns:
        worst = int(kinks_ns.argmax())
        raise InputError(
            f"the bias steps by about {kinks_ns[worst]:.3g} ns near {time_s[worst + 1]:.10g} s, "
            "within the fit, which must be free of faults. Blank a wild value, or start the log "
            "after the step."
        )


def split(
    ticks: Ticks, fitted: int, start: int, period: int, overlap: int, step: int
) -> list[Span]:
    """The periods from `start` on that hold an epoch.

    Each is anchored `overlap` before it begins. So a pull either has that long to show against
    the old anchor, or starts after the new one.
    """
    numbers = np.unique((ticks[fitted:] - start) // period)
    if len(numbers) * fitted > MAX_SETTLING_EPOCHS:
        raise InputError(
            f"{len(numbers):,} periods times {fitted:,} fitted epochs pass the limit of "
            f"{MAX_SETTLING_EPOCHS:,}. Anchor less often, or split the log."
        )
    spans = []
    for number in numbers.tolist():
        begin = start + number * period
        first, stop = np.searchsorted(ticks, [begin, begin + period]).tolist()
        anchor = max(fitted, int(np.searchsorted(ticks, begin - overlap))) - 1
        lead = anchor + 1 - fitted
        times = ticks[lead:stop]
        if stop == len(ticks):  # A threshold must not depend on when the log happens to end.
            times = np.concatenate([times, np.arange(times[-1] + step, begin + period, step)])
        spans.append(Span(lead, anchor, first, stop, times - ticks[anchor]))
    return spans
