"""What monitoring found, and how much of the time it could vouch for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from scipy.special import bdtrc

from sigraim.monitoring.running.tally import Alarm, Span, State, Tally


class SeriesReport(NamedTuple):
    """`seconds` is by `State`. `judged_s` is their sum less one warm-up, which cannot be helped."""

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
    timeline: Sequence[tuple[float, float, State]]

    @property
    def availability(self) -> float:
        return _share([self])


class MonitorReport(NamedTuple):
    """`end_s` is the log's last epoch, which may be long after the last sample."""

    series: Sequence[SeriesReport]
    alarms: Sequence[Alarm]
    notes: Sequence[str]
    end_s: float

    @property
    def availability(self) -> float:
        """The share of all series' time in which both budgets were met and no alarm stood."""
        return _share(self.series)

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
        """The chance of so many windows with an alarm, were each to keep its promise."""
        if not self.alarm_windows:
            return 1.0
        chance = self.promised_alarm_windows / self.windows
        return float(bdtrc(self.alarm_windows - 1, self.windows, chance))


def _share(series: Sequence[SeriesReport]) -> float:
    judged_s = sum(each.judged_s for each in series)
    return sum(each.seconds[State.AVAILABLE] for each in series) / judged_s if judged_s else 0.0


def blackouts(tallies: Sequence[Tally], end_s: float) -> list[Span]:
    """The stretches in which every series is away, up to the log's last epoch."""
    passes = sorted(each for tally in tallies for each in tally.passes)
    slack_s = 2 * max(tally.period_s for tally in tallies)
    found, reached_s = [], passes[0][0]
    for first_s, last_s in [*passes, (end_s, end_s)]:
        if first_s > reached_s + slack_s:
            found.append((reached_s, first_s))
        reached_s = max(reached_s, last_s)
    return found


def missing_s(tally: Tally, end_s: float, dark: Sequence[Span]) -> float:
    """The time without samples that counts against a series.

    That is all of a gap. Of a long absence it is only the hold time, and no more than the series
    was there for: the satellite may have set. If no series at all is left, it has not.
    """
    total = sum(last_s - first_s + tally.period_s for first_s, last_s in tally.passes)
    present_s = sum(tally.counts) * tally.period_s
    total = max(0.0, total - present_s)
    returns_s = [*(first_s - tally.period_s for first_s, _ in tally.passes[1:]), end_s]
    for (_, last_s), back_s in zip(tally.passes, returns_s, strict=True):
        excused_s = last_s + min(tally.hold_s, present_s)
        excused_s = next((stop for start, stop in dark if start <= excused_s < stop), excused_s)
        if (away_s := min(back_s, excused_s) - last_s) > 0.99 * tally.period_s:
            total += away_s
    return total
