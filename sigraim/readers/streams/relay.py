"""Hand the followed reports to the collector, with the observables that go with them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import attrgetter

import numpy as np

from sigraim.gnss.observables import CARRIER, CARRIER_LOCK, OBSERVABLES, Observable
from sigraim.readers.catalog import MAX_SERIES
from sigraim.readers.collector import Collector
from sigraim.readers.streams.records import (
    LOCK_TIME,
    PHASE_STATE,
    Decoded,
    Integers,
    is_direction,
    ranges,
    where_valid,
)
from sigraim.readers.streams.report import (
    NO_SIGNALS,
    AnyReport,
    Direction,
    Feed,
    MessageType,
    ReceiverReport,
    Report,
    Signals,
    joined,
)
from sigraim.readers.timing.stamps import BLANK, Stamp
from sigraim.types import Flags, Floats

# One receiver's messages may give the same epoch times that differ by this much.
SAME_EPOCH_S = 0.025

_MAX_OUTRANKED_S = 10.0  # After so long without the better source of a value, a lesser one serves.
_POINT_AGAIN_S = 5.0  # A direction that has not changed is handed on only so often, to save time.
_LOCK_ROUNDING_S = 0.001
_RTCM = MessageType.RTCM  # An enum is slow to look into.


class Relay:
    """Queues what is to be collected, so that the samples of many messages go on at once.

    Attributes:
        epoch_places: The places of the reports that began an epoch, until someone clears them.
    """

    def __init__(self, collector: Collector):
        self.epoch_places: list[int] = []
        self._collector = collector
        self._queue: list[tuple[AnyReport, Stamp]] = []
        self._feed: Feed | None = None
        self._locks = _CarrierLocks()
        self._lock_times: defaultdict[Feed, _Previous] = defaultdict(_Previous)
        self._epoch: Stamp | None = None
        # The latest report of each kind whose epoch has not begun yet.
        self._early: dict[object, ReceiverReport] = {}
        self._best: dict[Observable, tuple[int, Stamp]] = {}
        self._pointed: dict[str, Direction] = {}
        self._pointed_since = BLANK

    def follow(self, feed: Feed) -> None:
        """The next reports are another feed's, whose carrier phases do not go on from the last."""
        self.flush()
        self._feed, self._locks = feed, _CarrierLocks()

    def add(self, report: AnyReport, stamp: Stamp = BLANK) -> None:
        """`stamp` is that of a followed report, on the clock that joins the feeds."""
        self._queue.append((report, stamp))

    def flush(self) -> None:
        queue, self._queue, collector = self._queue, [], self._collector
        filled = [report for report, _ in queue if isinstance(report, Report) and report.samples]
        signals = _signals_of(filled)
        series, numbers, row, readings = signals.series.tolist(), [], 0, collector.readings
        for report, stamp in queue:
            if isinstance(report, ReceiverReport):
                self._hear(report)
                continue
            self._begin(report, stamp)
            if count := len(report.samples):
                numbers.append(collector.claim_all(set(series[row : row + count])))
                row += count
            if (latest := collector.readings) > readings:
                readings = latest
                self.epoch_places.append(report.place)
        if filled:
            counts = [len(report.samples) for report in filled]
            lost = signals.lost | self._lock_fell(filled[0].feed, signals)
            arrays = np.repeat(numbers, counts), signals.series.astype(np.intp, copy=False)
            collector.add_arrays(
                (*arrays, signals.cn0_dbhz, lost), self._columns(filled, signals, lost)
            )

    def _lock_fell(self, feed: Feed, signals: Signals) -> Flags:
        if signals.lock_s is None:
            return signals.lost
        least_s, most_s = signals.lock_s
        return most_s < self._lock_times[feed].of(signals.series, least_s)

    def _columns(self, reports: Sequence[Report], signals: Signals, lost: Flags) -> Decoded:
        """The observables, with a row for each sample of these reports."""
        columns = signals.columns
        if CARRIER.name in columns and self._collector.asks(CARRIER_LOCK):
            columns[CARRIER_LOCK.name] = self._locks.held(reports, signals, lost)
        elif CARRIER.name in columns:  # Any value shows that the log holds it with the phase.
            columns[CARRIER_LOCK.name] = where_valid(
                np.isfinite(columns[CARRIER.name]), np.zeros(1)
            )
        return {name: column for name, column in columns.items() if name in OBSERVABLES}

    def _begin(self, report: Report, stamp: Stamp) -> None:
        if report.begins_epoch:
            self._collector.new_epoch(stamp)
        else:
            self._collector.at(stamp, is_part=report.feed.message is _RTCM)
        before, self._epoch = self._epoch, stamp
        if self._early and not (before and stamp.same_time(before)):
            for early in self._early.values():
                self._report(early)
            self._early.clear()

    def _hear(self, report: ReceiverReport) -> None:
        """A receiver may send an epoch's position or clock before its measurements."""
        if not report.values:
            self._point(report.directions)
        elif self._epoch is None or report.stamp.since(self._epoch) > SAME_EPOCH_S:
            kind = *((each, band) for each, _, band in report.values), report.rank, report.feed
            self._early[kind] = report
        else:
            self._report(report)

    def _report(self, report: ReceiverReport) -> None:
        if report.feed not in (None, self._feed):
            return
        epoch = self._epoch or BLANK
        for observable, value, band in report.values:
            best_rank, best_epoch = self._best.get(observable, (0, BLANK))
            if report.rank < best_rank and abs(epoch.since(best_epoch)) < _MAX_OUTRANKED_S:
                continue
            self._best[observable] = report.rank, epoch
            self._collector.report(observable, value, band)

    def _point(self, directions: Iterable[Direction]) -> None:
        epoch = self._epoch or BLANK
        if not abs(epoch.since(self._pointed_since)) < _POINT_AGAIN_S:
            self._pointed, self._pointed_since = {}, epoch
        for direction in directions:
            satellite, elevation_deg, azimuth_deg = direction
            if self._pointed.get(satellite) != direction and is_direction(
                elevation_deg, azimuth_deg
            ):
                self._pointed[satellite] = direction
                self._collector.point(*direction)


def _signals_of(reports: Sequence[Report]) -> Signals:
    """The samples of these reports, in their order."""
    parts = []
    for signals, own in groupby(reports, attrgetter("signals")):
        starts, stops = np.array([(each.samples.start, each.samples.stop) for each in own]).T
        parts.append(signals.select(ranges(starts, stops - starts)))
    return joined(parts) if parts else NO_SIGNALS


class _Previous:
    """Remembers the latest value of each series."""

    def __init__(self) -> None:
        self._last = np.full(MAX_SERIES, np.nan)

    def of(self, series: Integers, values: Floats) -> Floats:
        """For each value, the one before it of the same series, in this call or an earlier one."""
        order = np.argsort(series.astype(np.uint16), kind="stable")
        previous = np.empty_like(values)
        previous[order[1:]] = values[order[:-1]]
        starts = np.flatnonzero(np.diff(series[order], prepend=-1))
        first, last = order[starts], order[np.append(starts[1:], 0) - 1]
        previous[first] = self._last[series[first]]
        self._last[series[last]] = values[last]
        return previous


class _CarrierLocks:
    """Tells whether each carrier phase has run unbroken since its signal's previous sample.

    It has if its lock time has not fallen and covers the time between the two, which is the rule
    of RTCM 10403.3. A lock time that only rose would miss a slip in a gap.
    """

    def __init__(self) -> None:
        self._times_s, self._states = _Previous(), _Previous()

    def held(self, reports: Sequence[Report], signals: Signals, lost: Flags) -> Floats:
        """1 or 0 for each sample, and NaN for one without a phase."""
        counts, columns = [len(report.samples) for report in reports], signals.columns
        clock_s, period_s = np.repeat([report.stamp[:2] for report in reports], counts, axis=0).T
        has_phase = ~np.isnan(columns[CARRIER.name])
        state = np.where(has_phase, columns[PHASE_STATE], np.nan)
        since_s = (clock_s - self._times_s.of(signals.series, clock_s)) % period_s
        is_covered = since_s <= columns[LOCK_TIME] + _LOCK_ROUNDING_S
        is_held = is_covered & (abs(state - self._states.of(signals.series, state)) < 0.5) & ~lost
        held: Floats = np.where(has_phase, is_held, np.nan)
        return held
