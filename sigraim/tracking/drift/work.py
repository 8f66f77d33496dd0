"""One measure of progress for the fit, the simulation and the filter."""

from dataclasses import dataclass

from sigraim.types import Progress


@dataclass
class Work:
    """Counts epochs times the columns that are filtered at once, towards `total`."""

    progress: Progress | None = None
    total: int = 0
    done: int = 0

    def advance(self, amount: int) -> None:
        """Count work that has been done."""
        self.done += amount
        if self.progress:
            self.progress(min(self.done, self.total), self.total)
