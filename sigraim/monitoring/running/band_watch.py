"""All bands of a log: their events, their availability, and what a plot of them needs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sigraim.monitoring.groups import SKY
from sigraim.monitoring.history import Latest
from sigraim.monitoring.levels import Levels
from sigraim.monitoring.rows import Block, any_in_row
from sigraim.monitoring.running.band_tests import BandTests
from sigraim.monitoring.running.doubts import DoubtCounts, DoubtFinder
from sigraim.monitoring.running.events import EventTracker, Held, Rows, Timing
from sigraim.monitoring.running.findings import Findings
from sigraim.monitoring.running.shared_holds import ShareHolds
from sigraim.signal.calibrated.bands import BandResult
from sigraim.signal.calibrated.noise import Group
from sigraim.types import Flags, Floats


class Trace(NamedTuple):
    """One group through the log.

    Attributes:
        level_dbhz: The mean C/N0 of the stronger half of its signals.
        signals: The number of signals.
        step: The step statistic over its threshold; NaN where there is no such test.
        fade: The same for the fade statistic.
        available: For a whole band, whether it would catch the change.
    """

    group: Group
    time_s: Floats
    level_dbhz: Floats
    signals: Floats
    step: Floats
    fade: Floats
    available: Flags


class BandReport(NamedTuple):
    """One band. Without a calibrated test it has no threshold, and is never available.

    Attributes:
        availability: The share of the time after warm-up in which it would catch the change.
        smallest_change_db: The smallest drop that it catches at alpha and beta.
        monitored_s: The time in which its test had enough signals to run.
        off_calibration_s: The time outside events in which its level was far from the calibrated.
        blind_s: The time outside events in which it had or should have had signals, but neither its
            own test nor that of any of its series was available.
        traces: Of the band, and then of its constellations, if a timeline was asked for.
    """

    band: str
    availability: float
    smallest_change_db: float | None
    threshold_db: float | None
    monitored_s: float
    off_calibration_s: float
    blind_s: float
    traces: Sequence[Trace]


class BandVerdicts(NamedTuple):
    """What the band tests say of a block.

    Attributes:
        held: Rows by series.
        suspect: By row: the log is not as calibrated, with no event to show for it. An attack may
            have begun unseen, so nothing is available.
        any_event: By row.
        available: Rows by groups, of which only whole bands can be.
        exposed: The same, for bands that have or should have signals, and no event, and are not
            available.
    """

    held: Held
    suspect: Flags
    any_event: Flags
    available: Flags
    exposed: Flags


@dataclass
class _RowCounts:
    """By group."""

    available: Floats
    monitored: Floats
    blind: Floats


class WatchOptions(NamedTuple):
    """How a log is watched.

    Attributes:
        timeline: Whether to keep what a plot needs.
        all_signals: Whether the whole log is read, and not a selection of its signals.
        share_holds: With several metrics, the way to or from the one that leads.
    """

    timeline: bool = False
    all_signals: bool = True
    share_holds: ShareHolds | None = None


class BandWatch:
    """Give it the blocks of a log in order."""

    def __init__(
        self,
        results: Sequence[BandResult],
        change_db: float,
        timing: Timing,
        findings: Findings,
        options: WatchOptions,
    ) -> None:
        self._results = {result.group: result for result in results}
        self._tests, self._timing = BandTests(results, change_db), timing
        self._tracker = EventTracker(self._tests, timing, findings)
        self._doubts = DoubtFinder(self._tests, timing, options.all_signals)
        self._last_disturbed, self._share_holds = Latest(), options.share_holds
        self._rows = _RowCounts(*np.zeros((3, len(self._tests.groups.names))))
        self._history: list[tuple[np.ndarray, ...]] | None = [] if options.timeline else None

    @property
    def doubts(self) -> DoubtCounts:
        return self._doubts.counts()

    def judge(self, block: Block, levels: Levels) -> BandVerdicts:
        tests, groups = self._tests, self._tests.groups
        groups.enrol(block.names)
        found = groups.measure(levels, self._timing.lengths, tests.calibrated)
        firing, sensitive = tests.judge(found)
        held = self._tracker.follow(Rows(block.number, block.time_s, levels, found, firing))

        suspect, missing = self._doubts.of(block, levels, found, held.in_event)
        if self._share_holds:
            self._share_holds(block.time_s, held, suspect)
        number = block.number[:, None]
        since_event = number - self._last_disturbed.of(held.disturbed, number)
        clean = ~held.in_event & (since_event >= self._timing.lengths.span)
        available = sensitive & tests.whole & clean & ~suspect[:, None]
        self._rows.available += block.periods @ available
        self._rows.monitored += block.periods @ ~np.isnan(firing.step)
        if self._history is not None and self._timing.in_db:
            level = groups.stronger_half(levels.window, tests.whole | tests.calibrated)
            scores = firing.step, firing.fade
            self._history.append((block.time_s, level, found.present, *scores, available))

        own = groups.band_of_series
        return BandVerdicts(
            Held(held.in_event.take(own, axis=1), held.disturbed.take(own, axis=1)),
            suspect,
            any_in_row(held.in_event),
            available,
            ((found.tracked > 0) | missing) & ~held.in_event & ~available,
        )

    def count_blind(self, block: Block, verdicts: BandVerdicts, series_available: Flags) -> None:
        unguarded = verdicts.exposed & (self._tests.groups.total(series_available) == 0)
        self._rows.blind += block.periods @ unguarded

    def reports(self, rows_after_warm_up: float) -> list[BandReport]:
        """One for each band that has had a signal, or should have."""
        groups, period_s = self._tests.groups, self._timing.period_s
        traces, reports = self._traces(), []
        doubts = self.doubts
        for index, name in enumerate(groups.names):
            if index not in groups.band_of_series and (name.system or name not in doubts.missing_s):
                continue
            result = self._results.get(name)
            report = BandReport(
                band=name.band,
                availability=float(self._rows.available[index]) / max(rows_after_warm_up, 1),
                smallest_change_db=result.smallest_change_db if result else None,
                threshold_db=result.threshold_db if result else None,
                monitored_s=float(self._rows.monitored[index]) * period_s,
                off_calibration_s=doubts.off_level_s.get(name, 0.0),
                blind_s=float(self._rows.blind[index]) * period_s,
                traces=[trace for trace in traces if trace.group.band == name.band],
            )
            reports.append(report)
        return reports

    def _traces(self) -> list[Trace]:
        if not self._history:
            return []
        time_s, *columns = map(np.concatenate, zip(*self._history, strict=True))
        groups = self._tests.groups
        return [
            Trace(name, time_s, *(column[:, index] for column in columns))
            for index, name in enumerate(groups.names)
            if name != SKY and groups.members[:, index].any()
        ]
