"""Opening and closing one series' alarms, and telling a listener at once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from sigraim.monitoring.running.tally import Alarm, Ending

Listener = Callable[[Alarm], None]


@dataclass
class AlarmLog:
    """`alarms` is shared by all series. The listener hears when one starts, is held and ends."""

    names: tuple[str, str, str]
    alarms: list[Alarm]
    listener: Listener | None
    current: Alarm | None = None

    def raise_at(self, time_s: float) -> Alarm:
        """Start an alarm, or extend the one that stands."""
        if self.current is None:
            self.current = Alarm(*self.names, time_s, time_s)
            self.alarms.append(self.current)
            self._tell(self.current)
        self.current.end_s = time_s
        return self.current

    def mark_held(self) -> None:
        if self.current and not self.current.held:
            self.current.held = True
            self._tell(self.current)

    def close(self, ending: Ending) -> None:
        if self.current:
            self.current.ended = ending
            self.current.held |= ending == "relearned"
            self._tell(self.current)
        self.current = None

    def _tell(self, alarm: Alarm) -> None:
        if self.listener:
            self.listener(alarm)
