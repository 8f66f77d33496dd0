"""The time in which the monitor had no measured clock to judge."""

from collections.abc import Iterator, Sequence

import numpy as np

from sigraim.sampling import GAP_IN_PERIODS
from sigraim.tracking.drift.clock.epochs import TICKS_PER_S, Epochs
from sigraim.tracking.drift.clock.result import ClockOutage

# A coarsely rounded clock repeats its values, but the longest run of repeats grows only slowly with
# time. So a run this many times the longest in the fit is a value that the receiver held.
_FROZEN_FACTOR = 5


def find_gaps(epochs: Epochs) -> list[tuple[float, float]]:
    """The times on either side of missing epochs. The last may be the end of the log."""
    time_s = epochs.time_s
    gaps = [(float(time_s[index]), float(time_s[index + 1])) for index in _before_gaps(epochs)]
    if epochs.end > epochs.ticks[-1]:
        gaps.append((float(time_s[-1]), epochs.end_s))
    return gaps


def find_outages(epochs: Epochs, fit: int) -> list[ClockOutage]:
    """The missing and the frozen epochs after the `fit` ticks of the fit, in order of time."""
    outages = []
    for reason, stretches in (("no clock", _missing(epochs)), ("frozen clock", _frozen(epochs))):
        for first, last in stretches:
            if last >= fit:
                start = min(max(first, fit), last)
                duration = last - start + epochs.step
                start_s, end_s, duration_s = (t / TICKS_PER_S for t in (start, last, duration))
                outages.append(ClockOutage(start_s, end_s, duration_s, reason))
    return sorted(outages, key=lambda outage: outage.start_s)


def monitored_s(epochs: Epochs, fit: int, outages: Sequence[ClockOutage]) -> float:
    """The time after the `fit` ticks of the fit, less the outages. Each epoch counts one step."""
    after_fit_s = (epochs.end + epochs.step - fit) / TICKS_PER_S
    return round(after_fit_s - sum(outage.duration_s for outage in outages), 6)


def _before_gaps(epochs: Epochs) -> list[int]:
    return np.flatnonzero(np.diff(epochs.ticks) > GAP_IN_PERIODS * epochs.step).tolist()


def _missing(epochs: Epochs) -> Iterator[tuple[int, int]]:
    """The ticks of the first and last epoch that each gap would hold."""
    ticks, step = epochs.ticks, epochs.step
    for index in _before_gaps(epochs):
        yield int(ticks[index]) + step, int(ticks[index + 1]) - step
    if epochs.end > ticks[-1]:
        yield int(ticks[-1]) + step, epochs.end


def _frozen(epochs: Epochs) -> Iterator[tuple[int, int]]:
    """The ticks of the first and last repeat of each held value. A gap ends a run."""
    begins = np.append(True, np.diff(epochs.bias_ns) != 0)
    begins[np.array(_before_gaps(epochs), dtype=int) + 1] = True
    starts = np.flatnonzero(begins)
    stops = np.append(starts[1:], len(begins))
    longest_in_fit = (np.minimum(stops, epochs.fitted) - starts).max()
    for run in np.flatnonzero(stops - starts > _FROZEN_FACTOR * longest_in_fit):
        yield int(epochs.ticks[starts[run] + 1]), int(epochs.ticks[stops[run] - 1])
