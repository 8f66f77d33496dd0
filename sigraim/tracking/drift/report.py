"""A result of `drift`, with what it was made from."""

from dataclasses import dataclass

from sigraim.notices import Notice
from sigraim.readers.clock import ClockLog
from sigraim.tracking.drift.clock.result import ClockResult
from sigraim.tracking.drift.scenario import ScenarioResult
from sigraim.tracking.drift.warnings import of_scenario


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

    @property
    def warnings(self) -> list[Notice]:
        """Where the detectors fall short of the file's budgets."""
        return list(of_scenario(self.result, self.beta))


@dataclass(frozen=True)
class ClockReport:
    """A monitored log. `path` and `name` are those of the file with the settings.

    `max_blind` is the share of the time after the fit that may lie in outages.
    """

    path: str
    name: str | None
    seed: int
    log: ClockLog
    result: ClockResult
    max_blind: float

    @property
    def passed(self) -> bool:
        """Whether the log was tested, and gave no alarm."""
        return self.result.passed(self.max_blind)

    @property
    def warnings(self) -> list[Notice]:
        """Reasons why "no alarm" may say less than it seems to."""
        return [*self.log.warnings, *self.result.warnings]
