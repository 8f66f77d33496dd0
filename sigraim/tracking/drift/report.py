"""A result of `drift`, with what it was made from."""

from dataclasses import dataclass

from sigraim.readers.clock import ClockLog
from sigraim.tracking.drift.clock.result import ClockResult
from sigraim.tracking.drift.scenario import ScenarioResult


@dataclass(frozen=True)
class ScenarioReport:
    """A simulated scenario. `path`, `name` and `beta` are those of its file."""

    path: str
    name: str | None
    seed: int
    beta: float | None
    result: ScenarioResult

    @property
    def passed(self) -> bool:
        """A scenario compares detectors, and has no verdict to fail."""
        return True


@dataclass(frozen=True)
class ClockReport:
    """A monitored log. `path` and `name` are those of the file with the settings."""

    path: str
    name: str | None
    seed: int
    log: ClockLog
    result: ClockResult

    @property
    def passed(self) -> bool:
        """Whether there was no alarm."""
        return not self.result.alarms
