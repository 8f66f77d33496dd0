"""One count of progress, which all the steps of a job add to."""

from dataclasses import dataclass

from sigraim.types import Progress


@dataclass
class Work:
    """Counts towards `total`: simulated runs, or for a clock the epochs filtered."""

    progress: Progress | None = None
    total: int = 0
    done: int = 0

    def advance(self, amount: int) -> None:
        """Count work that has been done."""
        self.done += amount
        if self.progress:
            self.progress(min(self.done, self.total), self.total)
