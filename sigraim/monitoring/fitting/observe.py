"""The monitor's statistics on a recorded log, computed just as the monitor computes them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sigraim.monitoring import policy
from sigraim.monitoring.band_limits import BandLimits
from sigraim.monitoring.checks.evidence import Setup, View
from sigraim.monitoring.checks.loss import LossCheck
from sigraim.monitoring.decide.events import EventTracker
from sigraim.monitoring.fitting.recording import Recording
from sigraim.monitoring.groups import GroupLevels, Groups, constellation_of
from sigraim.monitoring.history import Since
from sigraim.monitoring.levels import LevelMeter, SeriesLevels, Timing
from sigraim.monitoring.records import Event
from sigraim.signal.calibrated.noise import Group, signal_name
from sigraim.types import Flags, Floats, Progress


class SignalSample(NamedTuple):
    """The statistics of so many `series`, scaled to full windows. `baseline` goes with `step`."""

    baseline: Floats
    step: Floats
    fade: Floats
    series: int


def pooled(samples: Sequence[SignalSample]) -> SignalSample:
    baselines, steps, fades, series = zip(*samples, strict=True)
    return SignalSample(
        np.concatenate(baselines), np.concatenate(steps), np.concatenate(fades), sum(series)
    )


class GroupSample(NamedTuple):
    """One group of one log, as in `GroupLevels`, at the rows where it has a step statistic."""

    time_s: Floats
    weight: Floats
    step: Floats
    fade: Floats
    level: Floats


@dataclass
class Observations:
    """Of one log. All that a loss of signals has touched is left out."""

    name: str
    signals: dict[str, list[SignalSample]] = field(default_factory=lambda: defaultdict(list))
    groups: dict[Group, GroupSample] = field(default_factory=dict)
    losses: dict[str, Event] = field(default_factory=dict)
    most_at_once: int = 0


def observe(
    recording: Recording, timing: Timing, progress: Progress | None, every: int = 1
) -> Observations:
    """Single series are kept at `every` so many rows.

    `progress` hears the time reached in the recording, and that of its end.
    """
    lengths, meter, tracker, since = timing.lengths, LevelMeter(), EventTracker(), Since()
    groups = Groups(
        sorted({each for each in map(constellation_of, recording.names) if each.system})
    )
    # A dropout is over when the signals are there again, at whatever level.
    setup = Setup(timing._replace(in_dbhz=False), BandLimits(groups))
    with_bands = ~groups.is_sky & timing.in_dbhz
    series_parts: dict[int, list[SignalSample]] = defaultdict(list)
    group_parts: dict[Group, list[GroupSample]] = defaultdict(list)
    observed, end_s = Observations(recording.name), recording.end_s

    for block in recording.blocks(recording.row_maker(timing.period_s, lengths.memory + 1)):
        if progress:
            progress(float(block.time_s[0]), end_s)
        view = View.of(setup, block, meter)
        held, losses = tracker.follow(view, list(LossCheck().examine(view)))
        observed.losses |= {loss.id: loss for loss in losses}
        levels, disturbed = view.levels, held.disturbed.take(groups.band_of_series, axis=1)
        at_once = (levels.window_fill >= policy.MIN_FILL).sum(axis=1)
        observed.most_at_once = int(at_once.max(initial=observed.most_at_once))
        since_loss = since.of(disturbed, block.number[:, None])
        levels = levels._replace(
            baseline=np.where(since_loss >= lengths.span, levels.baseline, np.nan),
            old_baseline=np.where(since_loss >= lengths.memory, levels.old_baseline, np.nan),
        )
        for column, sample in _series_samples(
            levels.part(slice(-int(block.number[0]) % every, None, every))
        ):
            series_parts[column].append(sample)
        found = groups.measure(levels, lengths, with_bands)
        # As all signals go, the last samples of a few are still in their windows.
        full = found.present >= policy.MIN_FILL * found.tracked
        for index, group_sample in _group_samples(block.time_s, found, full):
            group_parts[groups.names[index]].append(group_sample)

    for column in list(series_parts):  # Each is let go as it is joined, to save memory.
        name = signal_name(*recording.names[column])
        observed.signals[name].append(pooled(series_parts.pop(column))._replace(series=1))
    observed.groups = {group: joined_samples(parts) for group, parts in group_parts.items()}
    return observed


def joined_samples(parts: Sequence[GroupSample]) -> GroupSample:
    return GroupSample._make(map(np.concatenate, zip(*parts, strict=True)))


def _series_samples(levels: SeriesLevels) -> Iterator[tuple[int, SignalSample]]:
    fill = np.minimum(levels.window_fill, levels.baseline_fill)
    step = (levels.window - levels.baseline) * np.sqrt(fill)
    fade = (levels.window - levels.old_baseline) * np.sqrt(fill)
    usable = levels.warm & (fill >= policy.MIN_FILL) & ~np.isnan(step)
    for column in np.flatnonzero(usable.any(axis=0)).tolist():
        at = usable[:, column], column
        yield column, SignalSample(levels.baseline[at], step[at], fade[at][~np.isnan(fade[at])], 1)


def _group_samples(
    time_s: Floats, found: GroupLevels, full: Flags
) -> Iterator[tuple[int, GroupSample]]:
    usable = full & ~np.isnan(found.step)
    for index in np.flatnonzero(usable.any(axis=0)).tolist():
        at = usable[:, index], index
        columns = found.weight[at], found.step[at], found.fade[at], found.level[at]
        yield index, GroupSample(time_s[usable[:, index]], *columns)
