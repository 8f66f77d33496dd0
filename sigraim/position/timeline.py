"""Verdicts epoch by epoch, and the outages among them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np

from sigraim.position.fit import Fit
from sigraim.position.model import Limit
from sigraim.position.protection import Levels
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


@dataclass(frozen=True)
class Outage:
    """Unavailable epochs in a row, from the first to the last, and the gravest of their reasons."""

    start_s: float
    end_s: float
    epochs: int
    fewest_satellites: int
    reason: str


def timeline_of(times_s: Floats, fit: Fit, levels: Levels) -> Timeline:
    return Timeline(
        times_s=times_s,
        satellites=fit.satellites,
        dof=fit.dof,
        singular=fit.singular,
        hpl_m=levels.hpl_m,
        vpl_m=levels.vpl_m,
        hpl_bound_m=levels.hpl_bound_m,
        vpl_bound_m=levels.vpl_bound_m,
        bias_m=levels.bias_m,
        available=levels.available,
        proven=levels.proven,
    )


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
    after_gap: Flags | None = None,
    unresolved: Flags | None = None,
    *,
    limits: Sequence[Limit] = (),
) -> tuple[Outage, ...]:
    """`unresolved` marks alarms without exclusion. ARAIM's reasons name the `limits` exceeded."""
    is_araim = timeline.p_unmonitored is not None
    exceeded = {limit.name: limit.exceeded(timeline) for limit in limits if is_araim}

    def reason(span: slice) -> str:
        if unresolved is not None and unresolved[span].any():
            return "alarm without exclusion"
        if not timeline.dof[span].all():
            return "too few satellites"
        if timeline.singular[span].any():
            return "singular geometry"
        if np.isinf([timeline.hpl_m[span], timeline.bias_m[span]]).any():
            return "unmonitored faults" if is_araim else "hidden fault"
        if timeline.modes is not None and not timeline.modes[span].all():
            return "no fault is monitored"
        names = [name for name, over in exceeded.items() if over[span].any()]
        return f"{', '.join(names)} too large" if names else "over the limit"

    return tuple(
        Outage(
            start_s=float(timeline.times_s[span][0]),
            end_s=float(timeline.times_s[span][-1]),
            epochs=span.stop - span.start,
            fewest_satellites=int(timeline.satellites[span].min()),
            reason=reason(span),
        )
        for span in runs((~timeline.available).astype(np.int64), after_gap)
    )


def longest_run(flags: Flags) -> int:
    """The most epochs in a row that are flagged."""
    return max((span.stop - span.start for span in runs(flags.astype(np.int64))), default=0)
