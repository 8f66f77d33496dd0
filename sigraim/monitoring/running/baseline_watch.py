"""One series under a calibrated requirement: each window against the baseline before it.

A baseline follows whatever it is fed, so three rules keep a fault out of it. An alarm freezes
it. A short gap does not reset it. And a fade too slow for it is caught against its own past.
The calibration is checked as well: a series that is noisier than it allows is unavailable.
"""

from __future__ import annotations

import numpy as np

from sigraim.detection.sliding import fold_windows, window_sums
from sigraim.monitoring.levels import Levels, levels
from sigraim.monitoring.running.alarm_log import AlarmLog
from sigraim.monitoring.running.tally import Verdicts
from sigraim.sampling import GAP_IN_PERIODS
from sigraim.signal.calibrated.design import Design
from sigraim.signal.calibrated.noise import SignalNoise
from sigraim.types import Flags, Floats

MEMORY_IN_BASELINES = 10
NOISE_IN_BASELINES = 3
_PIECE = 2048  # Bounds the work that each alarm repeats.


class BaselineWatch:
    def __init__(self, design: Design, noise: SignalNoise, period_s: float, log: AlarmLog) -> None:
        self._design, self._noise, self._period_s, self._log = design, noise, period_s, log
        self._lengths = design.calibration.window, design.calibration.baseline
        self._memory = MEMORY_IN_BASELINES * design.calibration.baseline
        self.warm_up = sum(self._lengths) - 1
        self._frozen = self._clear_under = self._sign = 0.0
        self._passing = self._noisy = 0
        self._forget()

    @property
    def often_noisy(self) -> bool:
        """Whether its own noise overruled the calibration for over a quarter of the time."""
        return 4 * self._noisy > self._passing

    def _forget(self) -> None:
        self._recent = np.empty((3, 0))  # Times, values and losses of lock.
        self._past = np.empty(0)  # Baselines, for the fade test.
        self._squares = np.empty(0)  # Of the statistic, outside alarms.
        self._armed = False
        self._tainted = 0  # How many of the coming baselines hold samples of an alarm.

    def judge(self, time_s: Floats, values: Floats, lock_lost: Flags) -> Verdicts:
        samples = np.stack([time_s, values, lock_lost])
        before = self._recent[0, -1:] if self._recent.size else time_s[:1]
        hold_s = max(float(self._design.calibration.hold_s), GAP_IN_PERIODS * self._period_s)
        lost = np.diff(time_s, prepend=before) > hold_s
        piece = max(_PIECE, self._memory)
        starts = sorted({*range(0, len(time_s), piece), *np.flatnonzero(lost).tolist()})
        verdicts = np.zeros((3, len(time_s)), bool)
        for start, stop in zip(starts, [*starts[1:], len(time_s)], strict=True):
            if lost[start]:
                self._log.close("signal lost")
                self._forget()
            joined = np.concatenate([self._recent, samples[:, start:stop]], axis=1)
            self._recent = joined[:, -self.warm_up :].copy()
            arrays = joined[0], joined[1], joined[2] > 0
            found = levels(*arrays, self._period_s, self._lengths, self._design.statistic)
            ready = slice(stop - len(found.ran), stop)
            verdicts[0, ready] = found.ran
            self._walk(time_s[ready], found, verdicts[1, ready], verdicts[2, ready])
        return Verdicts(*verdicts)

    def _walk(self, time_s: Floats, found: Levels, available: Flags, alarm: Flags) -> None:
        """Alternates between quiet stretches and alarms, filling in the last two arrays."""
        # Scattered samples of a signal that is never really tracked are no baseline.
        at = 0 if self._armed else int(np.argmax(np.append(found.ran, True)))
        self._armed |= at < len(time_s)
        while at < len(time_s):
            if self._log.current:
                count = self._while_in_alarm(time_s[at:], found.window[at:])
                alarm[at : at + count] = True
            else:
                passes = self._while_quiet(time_s[at:], found.window[at:], found.baseline[at:])
                count = len(passes)
                available[at : at + count] = passes & found.fresh[at : at + count]
            at += count

    def _while_quiet(self, time_s: Floats, window: Floats, baseline: Floats) -> Flags:
        """Whether the budgets are met, for each sample before the next alarm."""
        design, baseline = self._design, baseline.copy()
        baseline[: self._tainted] = self._frozen
        limits = design.limits(self._noise, baseline)
        fade_limit = np.maximum(abs(design.step), 2 * limits.lowest)
        past = np.concatenate([self._past, baseline])
        count = len(window)
        for sign in design.signs:
            furthest = sign * _running_min(sign * past, self._memory)[len(self._past) :]
            for reference, limit in ((furthest, fade_limit), (baseline, limits.threshold)):
                over = np.flatnonzero((sign * (window - reference) >= limit)[: count + 1])
                if over.size:
                    count = int(over[0])
                    self._frozen, self._sign = float(reference[count]), sign
                    self._clear_under = float(limit[count]) / 2
        passes = limits.available[:count]
        passes[: self._tainted] = False
        deviation, threshold = (window - baseline)[:count], limits.threshold[:count]
        noisy = self._recent_rms(deviation) > limits.tolerated_std[:count]
        self._passing += int(passes.sum())
        self._noisy += int((passes & noisy).sum())
        passes &= ~noisy
        for (
            sign
        ) in design.signs:  # After a move the other way, a fault would not reach the threshold.
            passes &= abs(design.step) + sign * deviation > threshold
        self._tainted = max(0, self._tainted - count)
        self._past = past[: len(self._past) + count][-self._memory :].copy()
        if count < len(window):
            self._log.raise_at(float(time_s[count]))
        return passes

    def _recent_rms(self, deviation: Floats) -> Floats:
        length = NOISE_IN_BASELINES * self._design.calibration.baseline
        squares, known = np.concatenate([self._squares, deviation**2]), len(self._squares)
        self._squares = squares[-length:].copy()
        sums = window_sums(np.concatenate([np.zeros(length), squares]), length)[known + 1 :]
        return np.sqrt(sums / np.minimum(np.arange(known, len(squares)) + 1, length))

    def _while_in_alarm(self, time_s: Floats, window: Floats) -> int:
        """The number of samples for which the alarm goes on."""
        assert self._log.current
        start_s = self._log.current.start_s
        recovered = (self._sign * (window - self._frozen) < self._clear_under) & (time_s > start_s)
        ends = np.flatnonzero(
            recovered | (time_s > start_s + float(self._design.calibration.hold_s))
        )
        count = int(ends[0]) if ends.size else len(window)
        if count:
            self._log.raise_at(float(time_s[count - 1]))
        if ends.size and recovered[count]:
            self._log.close("recovered")
            self._tainted = sum(self._lengths)
        elif ends.size:
            self._log.close("relearned")
            self._past, self._frozen = np.empty(0), float(window[count])
            self._tainted = sum(self._lengths)
        return count


def _running_min(values: Floats, length: int) -> Floats:
    """The least of each value and up to `length` - 1 before it."""
    padded = np.concatenate([np.full(length - 1, np.inf), values])
    return fold_windows((padded,), length, lambda one, other: (np.minimum(one[0], other[0]),))[0]
