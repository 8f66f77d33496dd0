"""What happened in a log. All output is made from these records.

An alarm or an event never changes. As it goes on, a later record with the same id replaces it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal, NamedTuple

from scipy.special import pdtrc

from sigraim.monitoring import policy
from sigraim.notices import Notice
from sigraim.signal.calibrated.noise import Group
from sigraim.types import Flags, Floats

Ending = Literal["recovered", "signal lost", "relearned", "open"]
EventKind = Literal["drop", "rise", "loss", "inconsistency", "time"]
Suspicion = Literal["no data", "interference", "spoofing"]
SUSPICIONS: tuple[Suspicion, ...] = ("no data", "interference", "spoofing")  # The gravest last.
FAILURES = ("event", "alarm", "blind")


@dataclass(frozen=True)
class Alarm:
    """An alarm on one series. Times are in seconds from the log's first epoch.

    Attributes:
        ended: "open" while it stands. "relearned" if a calibrated detector has given up waiting,
            and takes the new level as normal.
        held: Whether it has outlasted the hold time.
        start_time: In UTC, as ISO 8601 text, if the log has a date.
        change_db: The furthest that the level moved; None for a metric that is not in dB.
        in_event: Whether it is part of an event on its band.
        id: The same in every record of this alarm: its metric, series and start.
    """

    metric: str
    satellite: str
    signal: str
    start_s: float
    end_s: float
    ended: Ending = "open"
    held: bool = False
    start_time: str | None = None
    change_db: float | None = None
    in_event: bool = False
    id: str = ""


@dataclass(frozen=True)
class Phase:
    """A part of an event in which one thing is suspected. `signs` are in the order of firing."""

    suspected: Suspicion
    start_s: float
    end_s: float
    signs: tuple[str, ...] = ()
    start_time: str | None = None
    end_time: str | None = None


@dataclass(frozen=True)
class Event:
    """A disturbance of one or more bands. Times are as for an `Alarm`.

    Attributes:
        kind: How it began.
        end_s: The last time at which the signals were not back.
        change_db: The furthest that the signals dropped or rose; None for any other kind.
        signals: How many were being tracked, before it, in the bands or constellations hit.
        ended: "open" until the signals have been back for a while, or a user has accepted them.
        held: Whether it has outlasted the hold time. It still stands: no level is ever relearned.
        raised_db: The most that signals stood above their earlier level, if beyond doubt.
        signs: The tests that have fired in it.
        id: The same in every record of this event.
        suspected: The gravest of its phases. "interference" may as well be a blocked antenna, and
            "no data" is a gap in the log itself.
        end_time: `end_s` in UTC, like `start_time`.
    """

    bands: list[str]
    kind: EventKind
    start_s: float
    end_s: float
    start_time: str | None = None
    change_db: float | None = None
    signals: int = 0
    ended: Literal["recovered", "accepted", "open"] = "open"
    held: bool = False
    raised_db: float | None = None
    signs: tuple[str, ...] = ()
    id: str = ""
    suspected: Suspicion = "interference"
    phases: tuple[Phase, ...] = ()
    end_time: str | None = None


class Status(NamedTuple):
    """How far a log has been monitored. All are in seconds.

    Attributes:
        time_s: Its latest epoch.
        blind_s: For how long no test has now been available, with no event to account for it.
        window_s: The length of the tests' window.
    """

    time_s: float
    blind_s: float
    window_s: float

    @property
    def patience_s(self) -> float:
        """How long blindness or silence may last before it is worth telling."""
        return policy.PATIENCE_IN_WINDOWS * self.window_s


class Silence(NamedTuple):
    """After the epoch at `time_s`, a stream has given none for `limit_s`; or it has `resumed`."""

    time_s: float
    limit_s: float
    resumed: bool


def is_news(before: Alarm | Event | None, now: Alarm | Event) -> bool:
    """Whether it has started, spread, entered a new phase, outlasted the hold time or ended."""
    if isinstance(before, Event) and isinstance(now, Event):
        earlier, later = ((e.bands, len(e.phases), e.suspected) for e in (before, now))
        if earlier != later:
            return True
    return before is None or (before.held, before.ended) != (now.held, now.ended)


class State(IntEnum):
    NOT_MONITORED = 0
    UNAVAILABLE = 1
    AVAILABLE = 2
    ALARM = 3


Stretch = tuple[float, float, State]


class Trace(NamedTuple):
    """One group through the log.

    Attributes:
        level_dbhz: The mean C/N0 of the stronger half of its signals.
        signals: The number of signals.
        step: The step statistic over its threshold; NaN where there is no such test.
        fade: The same for the fade statistic.
        available: For a whole band, whether it would catch the change.
    """

    group: Group
    time_s: Floats
    level_dbhz: Floats
    signals: Floats
    step: Floats
    fade: Floats
    available: Flags


class BandReport(NamedTuple):
    """One band. Without a calibrated test it has no threshold, and is never available.

    Attributes:
        availability: The share of the time after warm-up in which it would catch the change.
        smallest_change_db: The smallest drop that it catches at alpha and beta.
        monitored_s: The time in which its test had enough signals to run.
        off_calibration_s: The time in which its level was far from the calibrated.
        blind_s: The time outside events in which it had or should have had signals, but neither its
            own test nor that of any of its series was available.
        traces: Of the band, and then of its constellations, if a timeline was asked for.
    """

    band: str
    availability: float
    smallest_change_db: float | None
    threshold_db: float | None
    monitored_s: float
    off_calibration_s: float
    blind_s: float
    traces: Sequence[Trace]


class CheckReport(NamedTuple):
    """One of the tests whose names are an event's `signs`.

    Attributes:
        ran_s: The time in which it had what it needs; `fired_s` is that in which it fired.
        needs: If it never ran, what would let it.
        time_s: Of each row, if a timeline was asked for; `score` is its statistic over its
            threshold there, in the group where that is largest.
    """

    name: str
    ran_s: float
    fired_s: float
    needs: str | None
    time_s: Floats
    score: Floats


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
    notes: Sequence[Notice]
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
        forgotten_alarms: How many of a long stream's oldest are missing from `alarms`.
        extrapolated: Whether a budget is beyond what the calibration's data can support.
        checks: The tests on the whole receiver, whether they could run or not.
        start_time: The log's first epoch in UTC, as ISO 8601 text, if it has a date.
    """

    events: Sequence[Event] = ()
    bands: Sequence[BandReport] = ()
    warnings: Sequence[Notice] = ()
    after_warm_up_s: float = 0.0
    blind_s: float = 0.0
    promised_alarm_count: float = 0.0
    extrapolated: bool = False
    forgotten_alarms: int = 0
    checks: Sequence[CheckReport] = ()
    start_time: str | None = None

    @property
    def has_several_metrics(self) -> bool:
        return any(each.metric != self.series[0].metric for each in self.series)

    @property
    def blind_share(self) -> float:
        return self.blind_s / self.after_warm_up_s if self.after_warm_up_s else 1.0

    def passed(
        self, max_blind: float = policy.DEFAULT_MAX_BLIND, fail_on: Sequence[str] = FAILURES
    ) -> bool:
        """No event, no alarm, and blind for no more than this share of the time after warm-up.

        `fail_on` names those of the three that count.
        """
        found = self.events, self.alarms, self.blind_share > max_blind
        return not any(dict(zip(FAILURES, found, strict=True))[name] for name in fail_on)

    @property
    def availability(self) -> float:
        """The share of all series' time in which both budgets were met and no alarm stood."""
        return _share(self.series)

    @property
    def alarm_count(self) -> int:
        return len(self.alarms) + self.forgotten_alarms

    @property
    def lone_alarms(self) -> list[Alarm]:
        """Those that are no part of an event."""
        return [alarm for alarm in self.alarms if not alarm.in_event]

    @property
    def poor_series(self) -> list[SeriesReport]:
        """Those that were mostly not available, unless that is the rule."""
        poor = [each for each in self.series if each.availability < policy.MOSTLY]
        return poor if self.availability > policy.MOSTLY else []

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

    @property
    def keeps_promise(self) -> bool:
        """Whether chance alone may have brought so many alarms."""
        return self.p_value > policy.SIGNIFICANCE


def _share(series: Sequence[SeriesReport]) -> float:
    judged_s = sum(each.judged_s for each in series)
    return sum(each.seconds[State.AVAILABLE] for each in series) / judged_s if judged_s else 0.0
