"""One step's progress, as a part of a whole job's."""

from sigraim.types import Progress


def part_of(progress: Progress | None, start: float, end: float) -> Progress | None:
    """Reports a step that takes the job from `start` to `end`, both shares of the whole."""
    if progress is None:
        return None
    return lambda done, total: progress(start + (end - start) * done / total, 1)
