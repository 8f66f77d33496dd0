"""What monitoring found, and how much of the time it could vouch for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from scipy.special import pdtrc

from sigraim.monitoring.running.band_watch import BandReport
from sigraim.monitoring.running.findings import Alarm, Event
from sigraim.monitoring.running.tally import State, Stretch

DEFAULT_MAX_BLIND = 0.5


class SeriesReport(NamedTuple):
    """One series under one metric.

    Attributes:
        start_s: The time of its first sample; `end_s` is that of its last.
        windows: The whole periods of t_alpha for which it was monitored.
        alarm_windows: Those in which an alarm stood.
        seconds: Its time in each `State`.
        judged_s: Their sum less one warm-up, which cannot be helped.
        timeline: Start, end and state of each stretch, if a timeline was asked for.
    """

    metric: str
    satellite: str
    signal: str
    start_s: float
    end_s: float
    windows: int
    alarm_windows: int
    alpha: float
    seconds: tuple[float, ...]
    judged_s: float
    timeline: Sequence[Stretch]

    @property
    def availability(self) -> float:
        return _share([self])


class _ReportTuple(NamedTuple):
    series: Sequence[SeriesReport]
    alarms: Sequence[Alarm]
    notes: Sequence[str]
    end_s: float


class MonitorReport(_ReportTuple):
    """The result of `monitor`. It unpacks as its first four attributes, as programs may expect.

    Attributes:
        alarms: Every alarm on a single series, also those within events.
        notes: Every remark on the run. `warnings` are those that bear on the verdict.
        end_s: The log's last epoch, which may be long after the last sample.
        after_warm_up_s: The length of the log, less one warm-up.
        blind_s: How much of that had no test available at all, be it for an event.
        promised_alarm_count: The most alarms that a fault-free log should give, on average.
        extrapolated: Whether a budget is beyond what the calibration's data can support.
    """

    events: Sequence[Event] = ()
    bands: Sequence[BandReport] = ()
    warnings: Sequence[str] = ()
    after_warm_up_s: float = 0.0
    blind_s: float = 0.0
    promised_alarm_count: float = 0.0
    extrapolated: bool = False

    @property
    def has_several_metrics(self) -> bool:
        return any(each.metric != self.series[0].metric for each in self.series)

    @property
    def blind_share(self) -> float:
        return self.blind_s / self.after_warm_up_s if self.after_warm_up_s else 1.0

    def passed(self, max_blind: float = DEFAULT_MAX_BLIND) -> bool:
        """No alarm, no event, and blind for no more than this share of the time after warm-up."""
        return not self.alarms and not self.events and self.blind_share <= max_blind

    @property
    def availability(self) -> float:
        """The share of all series' time in which both budgets were met and no alarm stood."""
        return _share(self.series)

    @property
    def alarm_count(self) -> int:
        return len(self.alarms)

    @property
    def windows(self) -> int:
        return sum(each.windows for each in self.series)

    @property
    def alarm_windows(self) -> int:
        return sum(each.alarm_windows for each in self.series)

    @property
    def promised_alarm_windows(self) -> float:
        """The most that a fault-free log should give, on average."""
        return sum(each.windows * each.alpha for each in self.series)

    @property
    def p_value(self) -> float:
        """The Poisson chance of so many alarms or more, were the promise kept."""
        if not self.alarms:
            return 1.0
        return float(pdtrc(self.alarm_count - 1, self.promised_alarm_count))


def _share(series: Sequence[SeriesReport]) -> float:
    judged_s = sum(each.judged_s for each in series)
    return sum(each.seconds[State.AVAILABLE] for each in series) / judged_s if judged_s else 0.0
