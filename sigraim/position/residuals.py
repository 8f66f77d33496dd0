"""A log of measured residuals, judged: its alarms, its outages and what it kept from the test."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from sigraim.errors import require_within
from sigraim.gnss.clocks import checked_groups, clock_letter, groups_in_use
from sigraim.gnss.names import known_ids
from sigraim.gnss.residuals import Engine, Residuals
from sigraim.notices import Notice
from sigraim.position import absences, warnings
from sigraim.position.absences import Dropout
from sigraim.position.fit import alone_on_clock, clock_groups, lines_of_sight
from sigraim.position.methods import Spec, method_of
from sigraim.position.model import MASK_RANGE_DEG
from sigraim.position.sky import MeasuredBlock
from sigraim.position.timeline import Outage, Timeline, find_outages, join_timelines, runs
from sigraim.types import Flags, Floats, Progress

_EPOCHS_PER_BLOCK = 1000


@dataclass(frozen=True)
class Alarm:
    """Alarms in a row, from the first to the last. `excluded` is None if the cause is in doubt."""

    start_s: float
    end_s: float
    epochs: int
    excluded: str | None


@dataclass(frozen=True)
class ResidualResult:
    """The verdict on a log. Times are seconds from its first epoch.

    Attributes:
        statistic: Per epoch, the weighted sum of squared residuals; NaN if it cannot be tested.
            For ARAIM it is the largest ratio of a separation to its threshold.
        threshold: Per epoch; 1 for ARAIM.
        alarm: Per epoch, whether the statistic reaches the threshold.
        excluded: Per epoch, the satellite that was excluded, if any, or a constellation's letter.
        timeline: The protection of the satellites that are left after exclusion.
        alarms: The runs of epochs in alarm.
        outages: The runs of epochs without protection, and of those that the log lacks.
        gaps: The epochs on either side of missing ones.
        unmonitored: The satellites that were at some time alone on their clock.
        warnings: Sentences that bear on the verdict.
        dropouts: The satellites that were missing while high in the sky.
        shared_clocks: The groups of the log's constellations that were put on one clock.
    """

    statistic: Floats
    threshold: Floats
    alarm: Flags
    excluded: tuple[str | None, ...]
    timeline: Timeline
    alarms: tuple[Alarm, ...]
    outages: tuple[Outage, ...]
    gaps: tuple[tuple[float, float], ...]
    unmonitored: tuple[str, ...]
    warnings: tuple[Notice, ...] = ()
    dropouts: tuple[Dropout, ...] = ()
    shared_clocks: tuple[str, ...] = ()

    @property
    def available(self) -> bool:
        """No alarm, no missing epoch, and protection within the limits at every epoch."""
        return not self.alarms and not self.outages

    @property
    def proven(self) -> bool:
        """Available by the bounds on the protection levels too."""
        return self.available and bool(self.timeline.proven.all())

    @property
    def missing_epochs(self) -> int:
        """How many epochs the gaps would hold."""
        return sum(outage.epochs for outage in self.outages if outage.reason == absences.NO_DATA)

    @property
    def alarm_epochs(self) -> int:
        return int(self.alarm.sum())

    @property
    def unprotected_epochs(self) -> int:
        return int((~self.timeline.available).sum())

    @property
    def availability(self) -> float:
        """The share of epochs with protection. The missing ones count as without."""
        return int(self.timeline.available.sum()) / (len(self.alarm) + self.missing_epochs)

    @property
    def proven_availability(self) -> float:
        """The same by the bounds on the protection levels."""
        return int(self.timeline.proven.sum()) / (len(self.alarm) + self.missing_epochs)


def monitor_residuals(
    spec: Spec,
    residuals: Residuals,
    *,
    mask_deg: float | None = None,
    exclude: Collection[str] = (),
    shared_clocks: Sequence[str] | None = None,
    progress: Progress | None = None,
) -> ResidualResult:
    """Fit position and clocks out of each epoch under the weights of `spec`, test and exclude.

    Args:
        spec: A `PositionSpec` or an `AraimSpec`.
        residuals: The log.
        mask_deg: Satellites below this elevation are left out.
        exclude: These satellites are left out.
        shared_clocks: Groups of constellations on one receiver clock, as in ["GJS"]. By default
            they are the engine's if that is known, and else each has its own clock.
        progress: Called with the epochs judged so far and their total.
    """
    if mask_deg is not None:
        require_within("the mask", mask_deg, *MASK_RANGE_DEG, "degrees")
    if shared_clocks is None:
        shared_clocks = (residuals.engine or Engine()).shared_clocks
    shared = groups_in_use(residuals.ids, checked_groups(shared_clocks))
    taken_out = known_ids(exclude, residuals.ids)
    times_s, method = residuals.times_s, method_of(spec)

    verdicts = []
    excluded: list[str | None] = []
    unmonitored: set[str] = set()
    for block in _blocks(residuals, shared, taken_out, mask_deg):
        verdict = method.judge_block(spec, block)
        verdicts.append(verdict)
        excluded += verdict.excluded
        lone = alone_on_clock(block.used, block.groups)
        unmonitored.update(name for name, row in zip(block.ids, lone, strict=True) if row.any())
        if progress:
            progress(len(excluded), len(times_s))
    statistic = np.concatenate([verdict.statistic for verdict in verdicts])
    threshold = np.concatenate([verdict.threshold for verdict in verdicts])
    chi_square = np.concatenate([verdict.chi_square for verdict in verdicts])
    alarm = statistic >= threshold
    unresolved = alarm & np.array([name is None for name in excluded])
    timeline = join_timelines([verdict.timeline for verdict in verdicts])
    timeline = replace(
        timeline, available=timeline.available & ~unresolved, proven=timeline.proven & ~unresolved
    )

    step_s = absences.usual_step_s(times_s)
    after_gap = absences.after_gaps(times_s, step_s)
    gaps = [(float(times_s[i - 1]), float(times_s[i])) for i in np.flatnonzero(after_gap)]
    outages = [absences.gap_outage(*gap, step_s) for gap in gaps]
    outages += find_outages(timeline, partial(method.outage_reason, spec), after_gap, unresolved)
    dropouts = absences.find_dropouts(residuals, step_s, after_gap)
    result = ResidualResult(
        statistic=np.where(np.isfinite(threshold), statistic, np.nan),
        threshold=threshold,
        alarm=alarm,
        excluded=tuple(excluded),
        timeline=timeline,
        alarms=tuple(_alarms(times_s, alarm, excluded, after_gap)),
        outages=tuple(sorted(outages, key=lambda outage: outage.start_s)),
        gaps=tuple(gaps),
        unmonitored=tuple(sorted(unmonitored)),
        dropouts=tuple(each for each in dropouts if each.satellite not in taken_out),
        shared_clocks=shared,
    )
    found = [
        *warnings.of_engine(residuals, shared, taken_out, mask_deg),
        *warnings.of_lone_satellites(result.unmonitored, spec.receiver),
        *warnings.of_residual_sizes(np.where(np.isfinite(threshold), chi_square, np.nan), timeline),
        *warnings.of_absences(result.gaps, result.dropouts, step_s),
    ]
    return replace(result, warnings=tuple(found))


def _blocks(
    residuals: Residuals, shared: Sequence[str], taken_out: Sequence[str], mask_deg: float | None
) -> Iterator[MeasuredBlock]:
    clocks = np.array([clock_letter(name, shared) for name in residuals.ids])
    kept = ~np.isin(residuals.ids, taken_out)
    for first in range(0, len(residuals.times_s), _EPOCHS_PER_BLOCK):
        times_s = residuals.times_s[first : first + _EPOCHS_PER_BLOCK]
        satellites, present, values = residuals.block(first, first + len(times_s))
        by_clock = np.argsort(clocks[satellites], kind="stable")
        satellites = satellites[by_clock]
        azimuth_deg, elevation_deg, residual_m = values[:, by_clock]
        used = present[by_clock] & kept[satellites, None]
        if mask_deg is not None:
            used &= elevation_deg >= mask_deg
        yield MeasuredBlock(
            times_s=times_s,
            ids=[residuals.ids[index] for index in satellites],
            satellite=np.indices(used.shape)[0],
            groups=clock_groups(clocks[satellites].tolist()),
            sight=lines_of_sight(azimuth_deg, elevation_deg),
            used=used,
            residual_m=residual_m,
        )


def _alarms(
    times_s: Floats, alarm: Flags, excluded: Sequence[str | None], after_gap: Flags
) -> Iterator[Alarm]:
    """A run of alarms ends at a gap, and where the excluded satellite changes."""
    changed = np.array([False, *(now != before for before, now in pairwise(excluded))])
    for run in runs(alarm.astype(np.int64), after_gap | changed):
        start_s, end_s = float(times_s[run.start]), float(times_s[run.stop - 1])
        yield Alarm(start_s, end_s, run.stop - run.start, excluded[run.start])
