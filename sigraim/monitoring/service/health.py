"""What a running monitor can say of itself at any moment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from sigraim.monitoring.pipeline import Monitor
from sigraim.monitoring.records import Alarm, Event


@dataclass(frozen=True)
class Health:
    """The counts and sums run from the log's first epoch, across restarts with a state.

    Attributes:
        time_s: The latest epoch; `utc` is the same, if the log has a date.
        is_blind: Whether no test is available now, with no event to account for it.
        silent_s: For how long a stream has given no epoch; 0 while that is within its limit.
        standing: The events and alarms that are open.
        available_s: For each calibrated band, the time in which it was available.
    """

    time_s: float = 0.0
    utc: datetime | None = None
    is_blind: bool = True
    silent_s: float = 0.0
    standing: Sequence[Alarm | Event] = ()
    events: int = 0
    alarms: int = 0
    after_warm_up_s: float = 0.0
    blind_s: float = 0.0
    available_s: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, monitor: Monitor, time_s: float, utc: datetime | None, unseen_s: float) -> Health:
        """`unseen_s` is blind time that the monitor's own counts lack."""
        findings, lead = monitor.state.findings.values(), monitor.lead
        blindest = max(monitor.lanes, key=lambda lane: lane.blind_s)
        events = sum(isinstance(each, Event) for each in findings)
        limits, rows = lead.setup.limits, lead.state.availability.available_rows.tolist()
        return cls(
            time_s,
            utc,
            is_blind=monitor.status(time_s).blind_s > 0 or not blindest.after_warm_up_s,
            standing=[each for each in findings if each.ended == "open"],
            events=events,
            alarms=len(findings) - events + monitor.state.forgotten_alarms,
            after_warm_up_s=blindest.after_warm_up_s + unseen_s,
            blind_s=blindest.blind_s + unseen_s,
            available_s={
                group.band: count * lead.setup.timing.period_s
                for group, count in zip(limits.groups.names, rows, strict=False)
                if group in limits.results and not group.system
            },
        )

    def after_silence(self, silent_s: float) -> Health:
        return replace(
            self,
            is_blind=True,
            silent_s=silent_s,
            after_warm_up_s=self.after_warm_up_s + silent_s,
            blind_s=self.blind_s + silent_s,
        )

    @property
    def now(self) -> datetime | None:
        """By the log's clock, counted on through a silence."""
        return self.utc and self.utc + timedelta(seconds=self.silent_s)

    @property
    def standing_events(self) -> list[Event]:
        return [each for each in self.standing if isinstance(each, Event)]

    @property
    def state(self) -> str:
        """The worst that holds of "silent", "event", "blind" and "alarm", or else "quiet"."""
        states = {
            "silent": self.silent_s,
            "event": self.standing_events,
            "blind": self.is_blind,
            "alarm": self.standing,
        }
        return next((name for name, holds in states.items() if holds), "quiet")
