"""A clock log cut into periods that each have their own anchor."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sigraim.errors import InputError
from sigraim.sampling import GAP_IN_PERIODS
from sigraim.tracking.drift.clock.epochs import TICKS_PER_S, Epochs, Ticks, to_ticks
from sigraim.tracking.drift.clock.settings import ClockSettings
from sigraim.types import Floats

MAX_SETTLING_EPOCHS = 20_000_000
# Periods that differ by this share have false-alarm rates about as close. That is well inside the
# margin of a simulated threshold, which expects 20 crossings and allows 12.
_ALIKE_SHARE = 0.02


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
