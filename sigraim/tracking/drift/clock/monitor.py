"""The clock monitor, from a log to its verdict. A file is a stream that comes all at once."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sigraim.tracking.drift.clock.epochs import (
    TICKS_PER_S,
    Epochs,
    EpochSpan,
    EpochTimer,
    Ticks,
    fitted_epochs,
    split,
    to_ticks,
)
from sigraim.tracking.drift.clock.jumps import NS_PER_MS, find_jumps, jumps_beyond, usual_rate
from sigraim.tracking.drift.clock.model import filter_clock
from sigraim.tracking.drift.clock.outages import OutageFinder
from sigraim.tracking.drift.clock.plan import fit_plan
from sigraim.tracking.drift.clock.result import ClockAlarm, ClockFit, ClockPeriod, ClockResult
from sigraim.tracking.drift.clock.settings import ClockSettings
from sigraim.tracking.drift.statistics import PARTS, change_index, highest
from sigraim.tracking.drift.work import Work
from sigraim.types import Flags, Floats, Progress

# What can raise an alarm. Of several at one epoch, the first is named.
_CAUSES = ("jump", *PARTS)


def monitor_clock(
    time_s: ArrayLike,
    bias_ns: ArrayLike,
    settings: ClockSettings,
    *,
    seed: int = 0,
    progress: Progress | None = None,
) -> ClockResult:
    """Fit the start of a log, and run the ELL-or-OL monitor over the rest.

    Args:
        time_s: The epochs. They must rise, and may have gaps.
        bias_ns: The clock's bias at each. A NaN is a missing epoch.
        settings: The budgets, and how the log is used.
        seed: Seeds the simulation of the thresholds.
        progress: Called with the work done so far and its total.
    """
    monitor = ClockMonitor(settings, seed=seed, progress=progress)
    monitor.feed(time_s, bias_ns)
    return monitor.finish()


class ClockMonitor:
    """Judges epochs as they come. How they are cut into calls changes no result.

    `on_alarm` is called as each alarm begins. With `kept_epochs`, the result's arrays hold only
    so many of the latest epochs, and memory stays flat.
    """

    def __init__(
        self,
        settings: ClockSettings,
        *,
        seed: int = 0,
        progress: Progress | None = None,
        on_alarm: Callable[[ClockAlarm], None] | None = None,
        kept_epochs: int | None = None,
    ):
        self._settings, self._seed, self._work = settings, seed, Work(progress)
        self._on_alarm, self._kept_epochs = on_alarm, kept_epochs
        self._timer = EpochTimer()
        self._unfitted: list[tuple[Ticks, Floats]] = []
        self._watch: _Watch | None = None

    def feed(self, time_s: ArrayLike, bias_ns: ArrayLike) -> None:
        """Take the next epochs, as for `monitor_clock`."""
        ticks, biases_ns = self._timer.known(time_s, bias_ns)
        if not len(ticks):
            return
        if self._watch is None:
            self._unfitted.append((ticks, biases_ns))
            if ticks[-1] < to_ticks(self._settings.fit_s):
                return
            epochs = fitted_epochs(self._unfitted, self._settings)
            self._unfitted.clear()
            self._watch = _Watch(epochs, self._settings, self._seed, self._work)
            ticks, biases_ns = epochs.ticks[epochs.fitted :], epochs.bias_ns[epochs.fitted :]
        begun = self._watch.judge(ticks, biases_ns)
        if self._kept_epochs:
            self._watch.keep_latest(self._kept_epochs)
        if self._on_alarm:
            for alarm in begun:
                self._on_alarm(alarm)

    def finish(self) -> ClockResult:
        """End the log, and give the verdict."""
        if self._watch is None:
            fitted_epochs(self._unfitted, self._settings)  # Says why the log is too short.
        assert self._watch is not None
        return self._watch.result(self._timer.end)


class _Watch:
    """All that is remembered once the fit is done.

    `_recent` holds the epochs from where the latest period's filter starts, without their jumps.
    `_trace` has rows of times, such biases, ELL and OL.
    """

    def __init__(self, epochs: Epochs, settings: ClockSettings, seed: int, work: Work):
        self._settings, self._work, fitted = settings, work, epochs.fitted
        time_s, bias_ns = epochs.time_s[:fitted], epochs.bias_ns[:fitted]
        jumps = find_jumps(time_s, bias_ns, fitted)
        smooth_ns = jumps.smooth_ns
        self._plan = fit_plan(epochs, smooth_ns, split(epochs, settings), settings, seed, work)
        drift = (smooth_ns[-1] - smooth_ns[0]) / (time_s[-1] - time_s[0])
        self._fit = ClockFit(fitted, float(drift), *np.sqrt(self._plan.posterior.mean()).tolist())
        self._rate, self._first_ns, self._last_ns = usual_rate(time_s, bias_ns), *bias_ns[[0, -1]]
        self._outages = OutageFinder(epochs)
        self._recent = replace(epochs, ticks=epochs.ticks[:fitted], bias_ns=smooth_ns)
        self._period, self._count, self._jumped_ms = 0, fitted, 0.0
        self._trace = [np.vstack([time_s, smooth_ns, np.full((2, fitted), np.nan)])]
        self._jumps: list[tuple[float, int]] = []
        self._outward_s: list[float] = []
        self._periods: list[ClockPeriod] = []
        self._alarms: list[ClockAlarm] = []
        self._list_jumps(time_s, jumps.size_ms, jumps.outward)
        for index in np.flatnonzero(jumps.faulty):
            at_s, error_ns = float(time_s[index]), float(jumps.size_ms[index]) * NS_PER_MS
            self._raise(ClockAlarm(at_s, at_s, "jump", at_s, error_ns))
        self._announced = 0

    def judge(self, ticks: Ticks, bias_ns: Floats) -> list[ClockAlarm]:
        """Test the next epochs. Returns the alarms that have begun since the last call."""
        self._outages.add(ticks, bias_ns)
        self._count += len(ticks)
        known = len(self._recent.ticks)
        jump_alarms_ms = self._append(ticks, bias_ns)
        recent = self._recent
        spans = split(recent, self._settings, self._period)
        # Counted from the anchor, so that a large bias costs no digits.
        biases_ns = [recent.bias_ns[s.lead : s.stop] - recent.bias_ns[s.anchor] for s in spans]
        excesses = self._plan.detector.excess_of_each(spans, biases_ns, self._work)
        for span, both in zip(spans, excesses, strict=True):
            if span.stop > known:
                new = np.arange(max(known, span.first), span.stop)
                self._test(span, both, new, jump_alarms_ms[new - known])
        self._close(spans[:-1])
        self._period, start = spans[-1].number, spans[-1].lead
        self._recent = replace(recent, ticks=recent.ticks[start:], bias_ns=recent.bias_ns[start:])
        begun, self._announced = self._alarms[self._announced :], len(self._alarms)
        return begun

    def keep_latest(self, epochs: int) -> None:
        self._trace = [np.hstack(self._trace)[:, -epochs:]]

    def result(self, end: int) -> ClockResult:
        """`end` is the ticks of the log's last epoch, with or without a bias."""
        self._close(split(self._recent, self._settings, self._period))
        fit = to_ticks(self._settings.fit_s)
        outages = self._outages.outages(fit, end)
        # Each epoch counts one step.
        after_fit_s = (end + self._recent.step - fit) / TICKS_PER_S
        time_s, bias_ns, ell, ol = np.hstack(self._trace)
        return ClockResult(
            settings=self._settings,
            fit=self._fit,
            alarms=tuple(self._alarms),
            periods=tuple(self._periods),
            jumps=tuple(self._jumps),
            gaps=tuple(self._outages.gaps_s(end)),
            time_s=time_s,
            bias_ns=bias_ns,
            ell=ell,
            ol=ol,
            monitored_s=round(after_fit_s - sum(each.duration_s for each in outages), 6),
            outages=tuple(outages),
            outward_jumps_s=tuple(self._outward_s),
            noise_limits=self._plan.noise_limits,
            dropped_epochs=self._count - len(time_s),
        )

    def _append(self, ticks: Ticks, bias_ns: Floats) -> Floats:
        """Add epochs to the recent ones. Returns for each the size of a faulty jump, or 0."""
        recent = self._recent
        time_s = np.append(recent.ticks[-1], ticks) / TICKS_PER_S
        jumps = jumps_beyond(self._rate, time_s, np.append(self._last_ns, bias_ns), self._first_ns)
        smooth_ns = bias_ns - (self._jumped_ms + np.cumsum(jumps.size_ms[1:])) * NS_PER_MS
        self._list_jumps(time_s, jumps.size_ms, jumps.outward)
        self._last_ns = bias_ns[-1]
        self._recent = replace(
            recent,
            ticks=np.append(recent.ticks, ticks),
            bias_ns=np.append(recent.bias_ns, smooth_ns),
        )
        return np.where(jumps.faulty, jumps.size_ms, 0)[1:]

    def _list_jumps(self, time_s: Floats, size_ms: Floats, outward: Flags) -> None:
        self._jumped_ms += float(size_ms.sum())
        self._jumps += [(float(time_s[i]), int(size_ms[i])) for i in np.flatnonzero(size_ms)]
        self._outward_s += time_s[outward].tolist()

    def _test(self, span: EpochSpan, both: Sequence[Floats], new: Ticks, jumps_ms: Floats) -> None:
        """Score the `new` epochs of a period, from its excess of ELL and of OL."""
        time_s, bias_ns, in_period = self._recent.time_s, self._recent.bias_ns, new - span.first
        sums = [self._plan.detector.sums(span, each)[:, : span.stop - span.first] for each in both]
        scores = np.array([highest(each)[in_period] for each in sums])
        self._trace.append(np.vstack([time_s[new], bias_ns[new], scores]))
        raised = np.vstack([jumps_ms != 0, scores > self._plan.levels(span)[:, in_period]])
        if not raised.any():
            return
        changes = [new, *(span.first + change_index(each)[in_period] for each in sums)]
        errors_ns = self._errors_ns(span, new) + jumps_ms * NS_PER_MS
        for index in np.flatnonzero(raised.any(axis=0)):
            cause = int(raised[:, index].argmax())
            at_s, change_s = time_s[[new[index], changes[cause][index]]].tolist()
            self._raise(ClockAlarm(at_s, at_s, _CAUSES[cause], change_s, float(errors_ns[index])))

    def _errors_ns(self, span: EpochSpan, epochs: Ticks) -> Floats:
        """The bias at these epochs, less its prediction from the period's anchor."""
        time_s = self._recent.time_s - self._recent.time_s[span.anchor]
        bias_ns = self._recent.bias_ns - self._recent.bias_ns[span.anchor]
        settling = slice(span.lead, span.anchor + 1)
        steps = filter_clock(time_s[settling], bias_ns[settling], self._plan.detector.noises)
        at_anchor = deque(steps, maxlen=1)[0].state
        errors_ns: Floats = bias_ns[epochs] - at_anchor.bias - at_anchor.frequency * time_s[epochs]
        return errors_ns

    def _raise(self, alarm: ClockAlarm) -> None:
        """Epochs in alarm are joined while they are at most tta apart."""
        if self._alarms and alarm.start_s - self._alarms[-1].end_s <= self._settings.tta_s:
            self._alarms[-1] = replace(self._alarms[-1], end_s=alarm.end_s)
        else:
            self._alarms.append(alarm)

    def _close(self, spans: Sequence[EpochSpan]) -> None:
        if not spans:
            return
        for span, design in zip(spans, self._plan.designs(spans), strict=True):
            times_s = self._recent.time_s[[span.anchor, span.first, span.stop - 1]].tolist()
            anchor_s, start_s, end_s = times_s
            self._periods.append(ClockPeriod(anchor_s, start_s, end_s, *design))
