"""One metric of a requirement over a log: its rows go to the band tests, then to each series'."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from sigraim.monitoring.levels import Lengths, LevelMeter
from sigraim.monitoring.rows import Block, RowMaker, Samples, any_in_row, rows_before
from sigraim.monitoring.running.band_watch import BandWatch, WatchOptions
from sigraim.monitoring.running.baseline_watch import BaselineWatch
from sigraim.monitoring.running.events import Timing
from sigraim.monitoring.running.findings import Findings
from sigraim.monitoring.running.model_alarms import ModelAlarms
from sigraim.monitoring.running.model_watch import ModelWatch
from sigraim.monitoring.running.report import SeriesReport
from sigraim.monitoring.running.series_alarms import AlarmRules
from sigraim.monitoring.running.tally import Tally, Timelines, Verdicts
from sigraim.readers import Series
from sigraim.signal.assess import MetricResult
from sigraim.signal.calibrated.bands import band_results
from sigraim.signal.calibrated.noise import DEFAULT_HOLD_S
from sigraim.signal.requirement import Requirement
from sigraim.types import Flags

# Under a hand-written requirement, signals are lost after its time to alert, or this if shorter.
_LOSS_WINDOW_S = 6
MAX_LOSS_WINDOW = 1000


@dataclass
class Blindness:
    """Counts the rows from `first_row` on, and those in which no test was available.

    `unexplained_rows` are the latest such rows in succession that no event accounts for.
    """

    first_row: int
    rows: float = 0.0
    blind_rows: float = 0.0
    unexplained_rows: float = 0.0

    def add(self, block: Block, any_available: Flags, any_event: Flags) -> None:
        after_warm_up = block.number >= self.first_row
        blind = after_warm_up & ~any_available
        self.rows += float(block.periods @ after_warm_up)
        self.blind_rows += float(block.periods @ blind)
        at_end = rows_before((~blind | any_event)[::-1])
        if at_end < len(blind):
            self.unexplained_rows = 0.0
        self.unexplained_rows += float(block.periods[::-1][:at_end].sum())


class MetricWatch:
    """Feed it the samples of a log in time order, from `start_s` on."""

    def __init__(
        self,
        requirement: Requirement,
        result: MetricResult,
        findings: Findings,
        start_s: float,
        options: WatchOptions,
    ) -> None:
        self.result, self.timing = result, _timing(result)
        metric, design, lengths = result.metric, result.design, self.timing.lengths
        self.series: BaselineWatch | ModelWatch
        if design:
            in_db = metric.type == "cn0" or design.statistic == "spread"
            rules = AlarmRules(metric.name, design.signs, in_db, self.timing, findings)
            self.series = BaselineWatch(design, rules)
            self._meter = LevelMeter(lengths, design.statistic)
            bands, change_db = band_results(design), abs(design.step)
        else:
            alarms = ModelAlarms(result, self.timing, findings)
            self.series = ModelWatch(requirement, result, alarms)
            self._meter = LevelMeter(lengths, "mean")
            bands, change_db = [], math.nan
        self.bands = BandWatch(bands, change_db, self.timing, findings, options)

        period_s = self.timing.period_s
        self.rows = RowMaker.starting_at(start_s, period_s, max(lengths.memory, result.task.m) + 1)
        self.tally = Tally(result.task.m_alpha, self.timing.hold_s / period_s)
        self.blindness = Blindness(self.rows.next_row + self.series.warm_up_rows)
        self.names: Sequence[Series] = ()
        self._timelines = Timelines(period_s) if options.timeline else None

    @property
    def after_warm_up_s(self) -> float:
        return self.blindness.rows * self.timing.period_s

    @property
    def blind_s(self) -> float:
        return self.blindness.blind_rows * self.timing.period_s

    def feed(self, samples: Samples, names: Sequence[Series], reached_s: float, last: bool) -> None:
        for block in self.rows.blocks(samples, names, reached_s, last):
            self._judge(block)

    def _judge(self, block: Block) -> None:
        self.names = block.names
        levels = self._meter.measure(block)
        bands = self.bands.judge(block, levels)
        ran, available, alarm = self.series.judge(block, levels, bands.held)
        available &= ~bands.held.in_event & ~bands.suspect[:, None]
        verdicts = Verdicts(ran, available, alarm)
        self.tally.add(block, verdicts, bands.any_event)
        if self._timelines:
            self._timelines.add(block, verdicts)

        self.bands.count_blind(block, bands, available)
        any_available = any_in_row(bands.available) | any_in_row(available)
        self.blindness.add(block, any_available, bands.any_event)

    def close_alarms_of_lost_series(self, findings: Findings, end_s: float) -> None:
        """At the log's end, an alarm no longer stands on a series that has gone."""
        last_s = dict(zip(self.names, self.tally.presence.last_s.tolist(), strict=True))
        window_s = (self.result.task.m + 1) * self.timing.period_s
        for alarm in findings.alarms:
            is_open = alarm.ended == "open" and alarm.metric == self.result.metric.name
            if is_open and end_s - last_s[Series(alarm.satellite, alarm.signal)] > window_s:
                findings.close(alarm, "signal lost")

    def series_reports(self) -> list[SeriesReport]:
        """In the order of their names."""
        columns = [column for column, count in enumerate(self.tally.presence.samples) if count]
        return [self._series_report(each) for each in sorted(columns, key=self.names.__getitem__)]

    def _series_report(self, column: int) -> SeriesReport:
        tally, period_s = self.tally, self.timing.period_s
        first_s = float(tally.presence.first_s[column])
        seconds = (tally.rows[:, column] * period_s).tolist()
        warm_up_s = min(self.series.warm_up_rows * period_s, seconds[0])
        return SeriesReport(
            self.result.metric.name,
            *self.names[column],
            first_s,
            float(tally.presence.last_s[column]),
            *tally.periods(column),
            self.result.task.alpha,
            tuple(seconds),
            sum(seconds) - warm_up_s,
            self._timelines.since(column, first_s) if self._timelines else (),
        )


def _timing(result: MetricResult) -> Timing:
    metric, calibration = result.metric, result.metric.calibration
    if calibration:
        lengths, hold_s = Lengths(calibration.window, calibration.baseline), calibration.hold_s
    else:
        window = min(result.task.m, math.ceil(_LOSS_WINDOW_S * metric.rate_hz), MAX_LOSS_WINDOW)
        lengths, hold_s = Lengths.usual(window), DEFAULT_HOLD_S
    period_s = float(1 / metric.rate_hz)
    return Timing(lengths, period_s, max(float(hold_s), period_s), metric.type == "cn0")
