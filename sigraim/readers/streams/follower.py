"""Follow one type of message from one origin, where a stream holds several.

Several types may report the same epoch, on clocks that differ by milliseconds or leap seconds.
Mixing them would count samples twice, so the most detailed type that keeps up is followed. When it
falls silent another takes over, from the first epoch that it missed.
"""

import math
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field
from itertools import dropwhile

from sigraim.readers.collector import Collector
from sigraim.readers.source import Source
from sigraim.readers.streams import warnings
from sigraim.readers.streams.relay import SAME_EPOCH_S, Relay
from sigraim.readers.streams.report import (
    ORIGIN_WORDS,
    AnyReport,
    Feed,
    MessageType,
    ReceiverReport,
    Report,
)
from sigraim.readers.streams.sbf import MAIN_ANTENNA
from sigraim.readers.timing.cadence import Cadence
from sigraim.readers.timing.opening import COMMON_INTERVAL_S
from sigraim.readers.timing.stamps import BLANK, SAME_TIME_S, Stamp
from sigraim.sampling import GAP_IN_PERIODS

MAX_FEEDS = 256
MIN_SILENCE_S, MIN_SILENT_EPOCHS = 5.0, 3

_MAX_UNREAD = 1024
_MEASEPOCH, _TIME_ONLY = MessageType.MEASEPOCH, MessageType.NAV_PVT  # An enum is slow to look into.
_MAX_CHANGE_NOTES = 3
_MAX_LISTED_FEEDS = 8


@dataclass
class _Pace:
    """How one feed has been reporting, on its own clock."""

    last: Stamp = BLANK
    last_has_samples: bool = False
    cadence: Cadence = field(default_factory=Cadence)
    has_samples: bool = False
    epochs_with_samples: int = 0  # Since the followed feed last had samples.
    epochs: int = 0  # Since the followed feed last reported at all.
    unread: deque[Report] = field(default_factory=lambda: deque(maxlen=_MAX_UNREAD))  # Likewise.
    skipped: int = 0  # Samples that are yet to be counted as such.

    def tick(self, report: Report) -> None:
        """Count the report's epoch, if it is a new one."""
        stamp = report.stamp
        step_s = 0.0 if stamp is self.last else stamp.since(self.last)
        if report.begins_epoch or not (-SAME_TIME_S < step_s < SAME_TIME_S or stamp.is_blank):
            if step_s > 0:
                self.cadence.add(step_s)
            self.last, self.last_has_samples = stamp, False
            self.epochs += 1
        if report.samples and not self.last_has_samples:
            self.has_samples = self.last_has_samples = True
            self.epochs_with_samples += 1

    def has_lasted(self, epochs: int, at_least_s: float) -> bool:
        """Whether so many of its epochs make a silence of the followed feed."""
        if epochs < MIN_SILENT_EPOCHS:
            return False
        interval_s = self.cadence.interval_s
        lasted_s = (epochs - 1) * (interval_s if interval_s < math.inf else COMMON_INTERVAL_S)
        return lasted_s > at_least_s - SAME_TIME_S


class Follower:
    """Hands the collector the reports of one feed at a time, and counts the others."""

    def __init__(self, source: Source, collector: Collector, wanted: str | None):
        self._source = source
        self._collector = collector
        self._relay = Relay(collector)
        self._wanted = wanted
        self._paces: defaultdict[Feed, _Pace] = defaultdict(_Pace)
        self._followed: Feed | None = None
        self._join = _JointClock()
        self._changes = 0

    @property
    def message(self) -> MessageType | None:
        """The type that is followed."""
        return self._followed and self._followed.message

    def take(self, reports: list[AnyReport]) -> list[int]:
        """Returns the places of the reports that began an epoch."""
        if self._followed is None or not self._paces[self._followed].has_samples:
            self._follow_best(
                [r for r in reports if isinstance(r, Report) and self._is_wanted(r.feed)]
            )
        for report in reports:
            if isinstance(report, ReceiverReport):
                self._relay.add(report)
                continue
            pace = self._paces[report.feed]
            pace.tick(report)
            if report.feed == self._followed or self._takes_over(report, pace):
                self._read(report)
                continue
            self._join.hear(report.stamp)
            pace.unread.append(report)
            pace.skipped += len(report.samples)
            # Another device that sends the same type of message may be somewhere else.
            if report.directions and report.feed.message is not self.message:
                self._relay.add(ReceiverReport(directions=report.directions))
        self._relay.flush()
        for feed, pace in self._paces.items():
            self._source.count(f"sample of {feed}, as another message is read", pace.skipped)
            pace.skipped = 0
        if len(self._paces) > MAX_FEEDS:
            raise self._source.error(
                f"holds more than the limit of {MAX_FEEDS} stations or devices."
            )
        places, self._relay.epoch_places = self._relay.epoch_places, []
        return places

    def finish(self) -> None:
        """Refuse a --source that the stream did not have."""
        if self._wanted is not None and self._followed is None and self._paces:
            listed = ", ".join(map(str, sorted(self._paces)[:_MAX_LISTED_FEEDS]))
            raise self._source.error(f"has no --source {self._wanted!r}. It has {listed}.")

    def _is_wanted(self, feed: Feed) -> bool:
        if self._wanted is None or self._wanted.casefold() == feed.message.label.casefold():
            # Another antenna must not hide that the main one has lost its signals.
            return feed.origin == str(MAIN_ANTENNA) or feed.message is not _MEASEPOCH
        return self._wanted == feed.origin

    def _follow_best(self, reports: list[Report]) -> None:
        """Choose among the reports that have come together: in a file, those of a whole block."""
        filled = {(each.feed, each.stamp.clock_s): each for each in reports if each.samples}
        first_origins = {feed.message: feed.origin for feed, _ in reversed(filled)}
        epochs = Counter(feed for feed, _ in filled if feed.origin == first_origins[feed.message])
        if epochs:
            # A feed may be chosen if it has two thirds as many epochs as the most frequent one.
            # The 1 allows for an epoch that the block's end has cut off.
            most = max(epochs.values())
            frequent = [feed for feed in epochs if 3 * epochs[feed] >= 2 * most - 1]
            best = max(frequent, key=lambda feed: feed.message)
            self._change_to(best, next(r for (feed, _), r in filled.items() if feed == best))
        elif reports and self._followed is None:
            self._change_to(reports[0].feed, reports[0])

    def _read(self, report: Report) -> None:
        """A report of the followed feed, which ends any silence of it."""
        self._relay.add(report, self._join.carried(report.stamp))
        for pace in self._paces.values():
            pace.epochs = 0
            pace.unread.clear()
            if report.samples:
                pace.epochs_with_samples = 0

    def _takes_over(self, report: Report, pace: _Pace) -> bool:
        """Whether the report's feed is followed from now on, in place of another."""
        feed, followed = report.feed, self._followed
        if followed is None:
            return False
        if (
            feed.message < followed.message
            and pace.epochs_with_samples + pace.epochs < MIN_SILENT_EPOCHS
        ):
            return False  # As for most reports, which is quick to see.
        if feed.message is followed.message and report.samples and self._wanted is None:
            self._collector.note(warnings.several_origins(ORIGIN_WORDS[feed.message]))
        if not (self._should_take_over(report, pace, followed) and self._is_wanted(feed)):
            return False
        self._relay.flush()  # The note tells how far the log has come.
        if self._changes < _MAX_CHANGE_NOTES:
            change = warnings.feed_changed if report.samples else warnings.feed_silent
            self._collector.note(change(self._collector.timeline.end_s, followed, feed))
        self._changes += 1
        missed = list(dropwhile(lambda each: self._join.has_had(each.stamp), pace.unread))
        self._change_to(feed, missed[0] if missed else report)
        for each in missed:
            pace.skipped -= len(each.samples)
            self._read(each._replace(place=report.place))
        return True

    def _should_take_over(self, report: Report, pace: _Pace, followed: Feed) -> bool:
        message, usual_s = report.feed.message, self._paces[followed].cadence.interval_s
        if message is not followed.message and report.samples:
            if message > followed.message and pace.cadence.interval_s < GAP_IN_PERIODS * usual_s:
                return True
            if followed.message is _TIME_ONLY:
                return True
            if pace.has_lasted(pace.epochs_with_samples, MIN_SILENCE_S):
                return True
        # The followed feed may report epochs without samples because it has lost its signals,
        # which another station must not hide. So that one takes over only if this one is silent.
        if not pace.has_lasted(pace.epochs, max(MIN_SILENCE_S, MIN_SILENT_EPOCHS * usual_s)):
            return False
        # A feed without samples may take over too, and its epochs show the blackout. It gives way
        # for a while to one that has had samples in this silence.
        has_rival = any(
            each.epochs and each.epochs_with_samples > 1 for each in self._paces.values()
        )
        return (
            bool(report.samples)
            or not has_rival
            or pace.has_lasted(pace.epochs // 2, MIN_SILENCE_S)
        )

    def _change_to(self, feed: Feed, report: Report) -> None:
        if feed != self._followed:
            self._followed = feed
            self._relay.follow(feed)
            self._join.align(report.stamp)


class _JointClock:
    """Makes one clock of the feeds that are followed in turn, with the date of any feed."""

    def __init__(self) -> None:
        self._latest = BLANK
        self._offset_s = 0.0
        self._heard: Stamp | None = None
        self._any_set = False

    def hear(self, stamp: Stamp) -> None:
        """The stamp of a feed that is not followed."""
        if stamp.gps_s is not None:
            self._heard = stamp
            self._any_set |= stamp.is_set

    def has_had(self, stamp: Stamp) -> bool:
        """Whether another feed's stamp is of the latest epoch, or an earlier one."""
        return stamp.since(self._latest) + self._offset_s < SAME_EPOCH_S

    def align(self, stamp: Stamp) -> None:
        """A new feed begins with this stamp. Its clock may be a few milliseconds off."""
        apart_s = math.remainder(stamp.since(self._latest) + self._offset_s, 1)
        if abs(apart_s) < SAME_EPOCH_S:
            self._offset_s -= apart_s

    def carried(self, stamp: Stamp) -> Stamp:
        """The followed feed's stamp on the joint clock."""
        if stamp.is_blank:
            return stamp
        gps_s, heard = stamp.gps_s, self._heard
        if gps_s is None and heard is not None and heard.gps_s is not None:
            gps_s = heard.gps_s + stamp.since(heard)
        self._heard = None
        is_set = stamp.is_set or self._any_set
        self._latest = Stamp(stamp.clock_s + self._offset_s, stamp.period_s, gps_s, is_set)
        return self._latest
