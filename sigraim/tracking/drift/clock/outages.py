"""The time in which the monitor had no measured clock to judge."""

import numpy as np

from sigraim.sampling import GAP_IN_PERIODS
from sigraim.tracking.drift.clock.epochs import TICKS_PER_S, Epochs, Ticks
from sigraim.tracking.drift.clock.result import ClockOutage
from sigraim.types import Floats

# A coarsely rounded clock repeats its values, but the longest run of repeats grows only slowly with
# time. So a run this many times the longest in the fit is a value that the receiver held.
_FROZEN_FACTOR = 5


class OutageFinder:
    """Follows the epochs that have a bias, for gaps and for held values.

    `end`, in the methods, is the ticks of the log's last epoch, with or without a bias.
    """

    def __init__(self, fitted: Epochs):
        self._step = fitted.step
        self._last, self._last_ns = int(fitted.ticks[0]), fitted.bias_ns[0]
        self._repeats = 0
        # The ticks on either side of each gap, and of the first and last repeat of a held value.
        self._gaps: list[tuple[int, int]] = []
        self._frozen: dict[int, int] = {}
        self._first_repeat = 0
        self._most_repeats = np.inf
        in_fit = self.add(fitted.ticks[1 : fitted.fitted], fitted.bias_ns[1 : fitted.fitted])
        self._most_repeats = _FROZEN_FACTOR * (in_fit + 1) - 1

    def add(self, ticks: Ticks, bias_ns: Floats) -> int:
        """Take the next epochs. Returns their most repeats of one value; a gap ends a run."""
        before = np.append(self._last, ticks[:-1])
        after_gap = ticks - before > GAP_IN_PERIODS * self._step
        self._gaps += zip(before[after_gap].tolist(), ticks[after_gap].tolist(), strict=True)
        is_repeat = (np.diff(bias_ns, prepend=self._last_ns) == 0) & ~after_gap
        most = 0
        for start, stop in np.flatnonzero(np.diff(np.r_[False, is_repeat, False])).reshape(-1, 2):
            if start or not self._repeats:
                self._first_repeat, self._repeats = int(ticks[start]), 0
            self._repeats += int(stop - start)
            most = max(most, self._repeats)
            if self._repeats > self._most_repeats:
                self._frozen[self._first_repeat] = int(ticks[stop - 1])
        if not is_repeat[-1]:
            self._repeats = 0
        self._last, self._last_ns = int(ticks[-1]), bias_ns[-1]
        return most

    def gaps_s(self, end: int) -> list[tuple[float, float]]:
        """The times on either side of missing epochs. The last may be the end of the log."""
        gaps = [*self._gaps, (self._last, end)] if end > self._last else self._gaps
        return [(before / TICKS_PER_S, after / TICKS_PER_S) for before, after in gaps]

    def outages(self, fit: int, end: int) -> list[ClockOutage]:
        """The missing and the frozen epochs after the `fit` ticks of the fit, in order of time."""
        step = self._step
        stretches = [(before + step, after - step, "no clock") for before, after in self._gaps]
        if end > self._last:
            stretches.append((self._last + step, end, "no clock"))
        stretches += [(first, last, "frozen clock") for first, last in self._frozen.items()]
        outages = []
        for first, last, reason in stretches:
            if last >= fit:
                start = min(max(first, fit), last)
                start_s, end_s, length_s = (
                    t / TICKS_PER_S for t in (start, last, last - start + step)
                )
                outages.append(ClockOutage(start_s, end_s, length_s, reason))
        return sorted(outages, key=lambda outage: outage.start_s)
