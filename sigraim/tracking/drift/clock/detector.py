"""The clock's ELL and OL over periods: on measured biases, and on trial pulls."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sigraim.tracking.drift.clock.epochs import TICKS_PER_S, EpochSpan
from sigraim.tracking.drift.clock.model import ClockExcess, clock_excess
from sigraim.tracking.drift.statistics import sums_by_length
from sigraim.tracking.drift.work import Work
from sigraim.tracking.particle_filter import Indices
from sigraim.types import Floats

# The sums that are held at once, which bounds the memory.
_BATCH_SUMS = 10_000_000
# How far a trial pull moves the clock within tta: enough to stand clear of rounding.
_TRIAL_NS = 1e4


class SpanDesign(NamedTuple):
    """A period's thresholds in nats, and the smallest pulls that ELL sees in time."""

    ell_threshold: float
    ol_threshold: float
    early_pull_ns_per_s2: float
    late_pull_ns_per_s2: float


@dataclass(frozen=True)
class TrialPulls:
    """Two pulls: from one step before a period's first epoch, and from tta before its last.

    Attributes:
        size_ns_per_s2: The acceleration of both.
        bias_ns: What they add, (the span's epochs, 2).
        deadlines: For each, the period's last epoch within tta. Only that one is credited with an
            alarm, which is on the safe side.
    """

    size_ns_per_s2: float
    bias_ns: Floats
    deadlines: Indices


def trial_pulls(span: EpochSpan, tta: int) -> TrialPulls:
    watched = span.watched_ticks
    step = min(tta, int(np.median(np.diff(span.ticks))))
    onsets = np.maximum([watched[0] - step, watched[-1] - tta], 0)
    return TrialPulls(
        size_ns_per_s2=2 * _TRIAL_NS / (tta / TICKS_PER_S) ** 2,
        bias_ns=_TRIAL_NS * (np.maximum(span.ticks[:, None] - onsets, 0) / tta) ** 2,
        deadlines=np.searchsorted(watched, onsets + tta, side="right") - 1,
    )


@dataclass(frozen=True)
class ClockDetector:
    """The filter for a clock with these three `noises`, and a CUSUM over `window` epochs."""

    noises: Floats
    window: int

    def excess(self, span: EpochSpan, bias_ns: Floats) -> ClockExcess:
        """For many runs on one span's times; `bias_ns` is (epochs, runs)."""
        return clock_excess(span.time_s, bias_ns, span.anchor - span.lead, self.noises)

    def excess_of_each(
        self, spans: Sequence[EpochSpan], biases_ns: Sequence[Floats], work: Work
    ) -> Iterator[ClockExcess]:
        """For one run on each span's own times. A span's biases may end before its times do."""
        size = self.batch_size(max(len(span.ticks) for span in spans))
        for first in range(0, len(spans), size):
            batch = slice(first, first + size)
            epochs = max(len(span.ticks) for span in spans[batch])
            # Short spans are padded. No statistic looks ahead, so the padding does not matter.
            time_s, bias_ns = np.zeros((2, epochs, len(spans[batch])))
            for column, (span, values) in enumerate(
                zip(spans[batch], biases_ns[batch], strict=True)
            ):
                filler_s = span.time_s[-1] + 1 + np.arange(epochs - len(span.ticks))
                time_s[:, column] = np.append(span.time_s, filler_s)
                bias_ns[: len(values), column] = values
            # Every span's filter settles on equally many epochs.
            ell, ol = clock_excess(time_s, bias_ns, spans[0].anchor - spans[0].lead, self.noises)
            work.advance(sum(len(span.ticks) for span in spans[batch]))
            yield from map(ClockExcess, ell, ol, strict=True)

    def sums(self, span: EpochSpan, excess: Floats) -> Floats:
        """The sums of the last 1 to `window` epochs, along a new first axis, in the period."""
        watched = slice(span.overlap, span.overlap + len(span.watched_ticks))
        return sums_by_length(excess, self.window)[..., watched]

    def pull_gains(self, spans: Sequence[EpochSpan], tta: int, work: Work) -> Iterator[Floats]:
        """What each span's trial pulls add to a noiseless ELL at their deadlines, (lengths, 2).

        ELL is a quadratic form of the biases, so this grows as the square of a pull.
        """
        size = self.batch_size(max(len(span.ticks) for span in spans))
        for first in range(0, len(spans), size):
            batch = spans[first : first + size]
            trials = [trial_pulls(span, tta) for span in batch]
            still = self.excess_of_each(batch, [np.zeros(0)] * len(batch), work)
            early = self.excess_of_each(batch, [each.bias_ns[:, 0] for each in trials], work)
            late = self.excess_of_each(batch, [each.bias_ns[:, 1] for each in trials], work)
            for span, trial, base, *pulled in zip(batch, trials, still, early, late, strict=True):
                gains = self.sums(span, np.array([each.ell - base.ell for each in pulled]))
                yield gains[:, [0, 1], trial.deadlines]

    def batch_size(self, epochs: int) -> int:
        """How many columns of so many epochs to filter at once."""
        return math.ceil(_BATCH_SUMS / epochs / self.window)


def with_floor(noises: Floats, floor_ns: float) -> Floats:
    """The noises, with a phase noise of at least `floor_ns`."""
    phase, white, walk = noises
    return np.array([np.maximum(phase, floor_ns**2), white, walk])
