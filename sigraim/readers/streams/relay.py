"""Hand the followed reports to the collector, with the observables that go with them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from sigraim.gnss.observables import CARRIER, CARRIER_LOCK, OBSERVABLES, Observable
from sigraim.readers.catalog import MAX_SERIES
from sigraim.readers.collector import Collector
from sigraim.readers.streams.records import (
    LOCK_TIME,
    PHASE_STATE,
    Decode,
    Decoded,
    is_direction,
    where_valid,
)
from sigraim.readers.streams.report import (
    AnyReport,
    Direction,
    Feed,
    MessageType,
    ReceiverReport,
    Report,
)
from sigraim.readers.timing.stamps import BLANK, Stamp
from sigraim.types import Floats

# One receiver's messages may give the same epoch times that differ by this much.
SAME_EPOCH_S = 0.025

_MAX_OUTRANKED_S = 10.0  # After so long without the better source of a value, a lesser one serves.
_POINT_AGAIN_S = 5.0  # A direction that has not changed is handed on only so often, to save time.
_LOCK_ROUNDING_S = 0.001


class Relay:
    """Queues what is to be collected, so that the observables of many messages decode at once."""

    def __init__(self, collector: Collector):
        self._collector = collector
        self._queue: list[tuple[AnyReport, Stamp]] = []
        self._feed: Feed | None = None
        self._locks = _CarrierLocks()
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
        queue, self._queue = self._queue, []
        columns = self._columns([report for report, _ in queue if isinstance(report, Report)])
        row = 0
        for report, stamp in queue:
            if isinstance(report, ReceiverReport):
                self._hear(report)
                continue
            self._begin(report, stamp)
            if report.samples:
                rows = slice(row, row + len(report.samples))
                row = rows.stop
                own = report.undecoded and {name: column[rows] for name, column in columns.items()}
                self._collector.add_all(report.samples, own)

    def _columns(self, reports: Sequence[Report]) -> Decoded:
        """The observables, with a row for each sample of these reports."""
        columns = _decode(reports)
        if CARRIER.name in columns and self._collector.asks(CARRIER_LOCK):
            columns[CARRIER_LOCK.name] = self._locks.held(reports, columns)
        elif CARRIER.name in columns:  # Any value shows that the log holds it with the phase.
            columns[CARRIER_LOCK.name] = where_valid(
                np.isfinite(columns[CARRIER.name]), np.zeros(1)
            )
        return {name: column for name, column in columns.items() if name in OBSERVABLES}

    def _begin(self, report: Report, stamp: Stamp) -> None:
        if report.begins_epoch:
            self._collector.new_epoch(stamp)
        else:
            self._collector.at(stamp, is_part=report.message is MessageType.RTCM)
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


def _decode(reports: Sequence[Report]) -> Decoded:
    """Decode the messages of each type together, and put their rows in the order of the samples."""
    contents: defaultdict[Decode, list[object]] = defaultdict(list)
    rows: defaultdict[Decode, list[int]] = defaultdict(list)  # Where each decoded signal goes.
    count = 0
    for report in reports:
        if report.undecoded and report.samples:
            decode, content, dropped = report.undecoded
            own_rows = list(range(count, count + len(report.samples)))
            for place in dropped:
                own_rows.insert(place, -1)
            contents[decode].append(content)
            rows[decode] += own_rows
        count += len(report.samples)
    # Row -1 is one more at the end, for the signals that gave no sample.
    columns: Decoded = defaultdict(lambda: np.full(count + 1, np.nan))
    for decode, messages in contents.items():
        places = np.array(rows[decode])
        for name, values in decode(messages).items():
            columns[name][places] = values
    return {name: column[:-1] for name, column in columns.items()}


class _CarrierLocks:
    """Tells whether each carrier phase has run unbroken since its signal's previous sample.

    It has if its lock time has not fallen and covers the time between the two, which is the rule
    of RTCM 10403.3. A lock time that only rose would miss a slip in a gap.
    """

    def __init__(self) -> None:
        self._last = np.full((MAX_SERIES, 2), np.nan)  # The time and phase state of each series.

    def held(self, reports: Sequence[Report], columns: Decoded) -> Floats:
        """1 or 0 for each sample, and NaN for one without a phase."""
        counts = [len(report.samples) for report in reports]
        samples = [sample for report in reports for sample in report.samples]
        series = np.fromiter(map(itemgetter(0), samples), np.intp, len(samples))
        lock_lost = np.fromiter(map(itemgetter(2), samples), bool, len(samples))
        clock_s, period_s = np.repeat([report.stamp[:2] for report in reports], counts, axis=0).T
        has_phase = ~np.isnan(columns[CARRIER.name])
        state = np.where(has_phase, columns[PHASE_STATE], np.nan)
        last_s, last_state = self._previous(series, np.column_stack([clock_s, state])).T
        is_covered = (clock_s - last_s) % period_s <= columns[LOCK_TIME] + _LOCK_ROUNDING_S
        is_held = is_covered & (abs(state - last_state) < 0.5) & ~lock_lost
        return np.where(has_phase, is_held, np.nan)

    def _previous(self, series: NDArray[np.intp], rows: Floats) -> Floats:
        """For each row, the one before it of the same series, from this call or an earlier one."""
        order = np.argsort(series.astype(np.uint16), kind="stable")
        previous = np.empty_like(rows)
        previous[order[1:]] = rows[order[:-1]]
        starts = np.flatnonzero(np.diff(series[order], prepend=-1))
        first, last = order[starts], order[np.append(starts[1:], 0) - 1]
        previous[first] = self._last[series[first]]
        self._last[series[last]] = rows[last]
        return previous
