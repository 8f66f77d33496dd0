"""Every series of a log under a requirement."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from sigraim.errors import InputError
from sigraim.monitoring.pace import Decimator, Pace
from sigraim.monitoring.running.alarm_log import AlarmLog, Listener
from sigraim.monitoring.running.baseline_watch import BaselineWatch
from sigraim.monitoring.running.model_watch import ModelWatch
from sigraim.monitoring.running.report import MonitorReport, SeriesReport, blackouts, missing_s
from sigraim.monitoring.running.tally import Alarm, Span, State, Tally, Verdicts
from sigraim.signal.assess import MetricResult
from sigraim.signal.calibrated.noise import DEFAULT_HOLD_S, OTHER, signal_name

if TYPE_CHECKING:
    from sigraim.readers import Series, Track

_INTERVALS_TO_JUDGE = 100
_NAMED = 6


class _Channel:
    """One series under one metric."""

    def __init__(self, result: MetricResult, series: Series, log: AlarmLog, timeline: bool) -> None:
        self.result, self.series, self.log = result, series, log
        period_s, design = float(1 / result.metric.rate_hz), result.design
        hold_s = float(design.calibration.hold_s if design else DEFAULT_HOLD_S)
        self.decimator, self.pace = Decimator(period_s), Pace(period_s)
        self.tally = Tally(period_s, hold_s, result.task.m_alpha, [] if timeline else None)
        self.watch: BaselineWatch | ModelWatch | None = None
        self.uncalibrated = False
        if design:
            name = signal_name(*series)
            noise = design.calibration.noise_of(name)
            self.watch = BaselineWatch(design, noise, period_s, log) if noise else None
            self.uncalibrated = not noise or noise.name.upper() != name.upper()
        else:
            self.watch = ModelWatch(result, log)

    def feed(self, track: Track) -> None:
        kept = self.decimator.thin(track)
        if not len(kept.time_s):
            return
        self.pace.add(kept.time_s)
        if period_s := self.pace.misfit_period_s():
            raise self.wrong_rate(f"the samples of {self.series}", period_s)
        unwatched = Verdicts(*np.zeros((3, len(kept.time_s)), bool))
        arrays = kept.time_s, kept.value, kept.lock_lost
        self.tally.add(kept.time_s, self.watch.judge(*arrays) if self.watch else unwatched)

    def wrong_rate(self, what: str, period_s: float) -> InputError:
        return InputError(
            f"{what} come at {1 / period_s:.3g} Hz, which does not fit the requirement's "
            f"{float(self.result.metric.rate_hz):g} Hz. "
            "The log's rate must be that, or a whole multiple of it."
        )

    def report(self, end_s: float, dark: Sequence[Span]) -> SeriesReport:
        tally = self.tally
        first_s, last_s = tally.passes[0][0], tally.passes[-1][1]
        if end_s - last_s > (self.result.task.m + 1) * tally.period_s:
            self.log.close("signal lost")
        seconds = [count * tally.period_s for count in tally.counts]
        warm_up_s = min(self.watch.warm_up * tally.period_s if self.watch else 0, seconds[0])
        seconds[State.NOT_MONITORED] += missing_s(tally, end_s, dark)
        return SeriesReport(
            *self.log.names,
            first_s,
            last_s,
            tally.windows,
            tally.alarm_windows,
            self.result.task.alpha,
            tuple(seconds),
            sum(seconds) - warm_up_s,
            tally.timeline or (),
        )


class Monitor:
    """Feed it the tracks of a log in time order, then ask for the report."""

    def __init__(
        self, results: Sequence[MetricResult], listener: Listener | None, timeline: bool
    ) -> None:
        self._results, self._listener, self._timeline = results, listener, timeline
        self._channels: dict[tuple[int, Series], _Channel] = {}
        self._alarms: list[Alarm] = []

    def feed(self, track: Track) -> None:
        for number, result in enumerate(self._results if len(track.time_s) else ()):
            if (key := (number, track.series)) not in self._channels:
                log = AlarmLog((result.metric.name, *track.series), self._alarms, self._listener)
                self._channels[key] = _Channel(result, track.series, log, self._timeline)
            (channel := self._channels[key]).feed(track)
            if channel.pace.intervals >= _INTERVALS_TO_JUDGE and not channel.pace.regular:
                self._refuse_slow_log(number)

    def _refuse_slow_log(self, number: int) -> None:
        channels = [channel for key, channel in self._channels.items() if key[0] == number]
        paces = [channel.pace for channel in channels if channel.pace.intervals]
        if paces and not any(pace.regular for pace in paces):
            raise channels[0].wrong_rate("its samples", min(pace.shortest_s for pace in paces))

    def report(self, end_s: float = 0.0) -> MonitorReport:
        """`end_s` is the log's last epoch. Raises `InputError` if nothing was monitored, which
        must not pass for "no alarm"."""
        for number in range(len(self._results)):
            self._refuse_slow_log(number)
        channels = [each for _, each in sorted(self._channels.items()) if each.tally.passes]
        tallies = [channel.tally for channel in channels]
        if not any(sum(tally.counts[State.UNAVAILABLE :]) for tally in tallies):
            raise InputError(
                "nothing was monitored: no series runs long enough without a gap for the "
                "detector to start."
            )
        end_s = max(end_s, *(tally.passes[-1][1] for tally in tallies))
        dark = blackouts(tallies, end_s)
        series = [channel.report(end_s, dark) for channel in channels]
        alarms = sorted(self._alarms, key=lambda each: (each.start_s, each.satellite, each.signal))
        return MonitorReport(series, alarms, list(self._notes(channels, dark)), end_s)

    def _notes(self, channels: Sequence[_Channel], dark: Sequence[Span]) -> Iterator[str]:
        for start_s, stop_s in dark[:_NAMED]:
            yield f"No signal at all from {start_s:.10g} s to {stop_s:.10g} s: not monitored."
        for rate_hz in sorted({c.result.metric.rate_hz for c in channels if c.decimator.dropped}):
            yield f"The log is faster than the requirement: decimated to {float(rate_hz):g} Hz."
        watched = [(channel, channel.watch) for channel in channels]
        remarks = {
            "For long stretches slower than the requirement, and not monitored there": [
                c for c in channels if c.pace.intervals - c.pace.regular >= _INTERVALS_TO_JUDGE
            ],
            f'Not in the calibration, so monitored with its model "{OTHER}", if it has one': [
                c for c in channels if c.uncalibrated
            ],
            "Back after more than the hold time, at a level that was taken as normal": [
                c for c, w in watched if isinstance(w, BaselineWatch) and len(c.tally.passes) > 1
            ],
            "Noisier than calibrated for much of the time, and unavailable then": [
                c for c, w in watched if isinstance(w, BaselineWatch) and w.often_noisy
            ],
            "On average over one std from the nominal mean, so the figures do not hold": [
                c for c, w in watched if isinstance(w, ModelWatch) and w.off_nominal
            ],
        }
        for remark, concerned in remarks.items():
            if concerned:
                yield f"{remark}: {_listed(str(channel.series) for channel in concerned)}."
        for result in self._results:
            yield from result.design.warnings() if result.design else ()


def _listed(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - _NAMED} more" if len(distinct) > _NAMED else ""
    return ", ".join(distinct[:_NAMED]) + more
