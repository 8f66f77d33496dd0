"""Verdicts epoch by epoch, and the outages among them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np

from sigraim.types import Counts, Flags, Floats


@dataclass(frozen=True)
class Timeline:
    """One value per epoch. Levels are infinite with no protection, and NaN where none applies.

    `bias_m` is a station's largest detectable bias. The last four fields are ARAIM's alone: its
    levels are bounds, and `modes` counts the fault modes that it monitors.
    """

    times_s: Floats
    satellites: Counts
    dof: Counts
    singular: Flags
    hpl_m: Floats
    vpl_m: Floats
    hpl_bound_m: Floats
    vpl_bound_m: Floats
    bias_m: Floats
    available: Flags
    proven: Flags
    emt_m: Floats | None = None
    sigma_acc_m: Floats | None = None
    p_unmonitored: Floats | None = None
    modes: Counts | None = None

    @property
    def availability(self) -> float:
        """The share of the epochs that are available."""
        return float(self.available.mean())

    @property
    def proven_availability(self) -> float:
        """The same by the bounds on the protection levels."""
        return float(self.proven.mean())


@dataclass(frozen=True)
class Outage:
    """Unavailable epochs in a row, from the first to the last, and the gravest of their reasons."""

    start_s: float
    end_s: float
    epochs: int
    fewest_satellites: int
    reason: str


def join_timelines(parts: Sequence[Timeline]) -> Timeline:
    names = [each.name for each in fields(Timeline) if getattr(parts[0], each.name) is not None]
    return Timeline(**{name: np.concatenate([getattr(p, name) for p in parts]) for name in names})


def runs(labels: Counts, after_gap: Flags | None = None) -> Iterator[slice]:
    """The stretches that have one label other than 0, and no gap within."""
    begins = np.diff(labels, prepend=labels[:1] - 1) != 0
    starts = np.flatnonzero(begins if after_gap is None else begins | after_gap).tolist()
    for start, stop in zip(starts, [*starts[1:], len(labels)], strict=True):
        if labels[start]:
            yield slice(start, stop)


def find_outages(
    timeline: Timeline,
    reason_of_method: Callable[[Timeline], str],
    after_gap: Flags | None = None,
    unresolved: Flags | None = None,
) -> Iterator[Outage]:
    """`unresolved` marks alarms without exclusion. The method explains what nothing here does."""
    columns = {name: values for name, values in vars(timeline).items() if values is not None}
    for span in runs((~timeline.available).astype(np.int64), after_gap):
        part = Timeline(**{name: values[span] for name, values in columns.items()})
        if unresolved is not None and unresolved[span].any():
            reason = "alarm without exclusion"
        elif not part.dof.all():
            reason = "too few satellites"
        elif part.singular.any():
            reason = "singular geometry"
        else:
            reason = reason_of_method(part)
        start_s, end_s = float(part.times_s[0]), float(part.times_s[-1])
        yield Outage(start_s, end_s, len(part.times_s), int(part.satellites.min()), reason)


def longest_run(flags: Flags) -> int:
    """The most epochs in a row that are flagged."""
    return max((span.stop - span.start for span in runs(flags.astype(np.int64))), default=0)
