"""The samples of a log between two times, on the timeline of an earlier run if there was one."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone
from itertools import chain
from typing import NamedTuple

import numpy as np

from sigraim.config import units
from sigraim.errors import InputError, at_key
from sigraim.gnss.observables import CLOCK_STEP
from sigraim.gnss.time import gps_seconds, utc_text
from sigraim.monitoring import policy
from sigraim.monitoring.rows import LogSamples, joined
from sigraim.readers import Chunk, ClockStep, ReceiverTrack, Series
from sigraim.readers.folders import DATE_WAIT_S
from sigraim.readers.joined import SAME_EPOCH_S, AnyLog, JoinedLog, moved, steps_moved
from sigraim.readers.timing.stamps import TIME_DECIMALS, Stamp

# Seconds from a log's first epoch, or an aware time.
Moment = float | datetime

# A file is handed on in batches of this many samples, and a pipe as it comes.
_BATCH_SAMPLES = 2**17
_ROUNDING_S = 1e-9
_ISO_TIME = re.compile(
    r"(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::([0-5]\d(?:\.\d+)?))?)?"
    r" ?(?:Z|UTC|([+-])(\d\d):?([0-5]\d)?)?",
    re.IGNORECASE,
)


def parse_moment(value: object) -> Moment:
    """A length of time, or a date as in ISO 8601. One without a zone is in UTC."""
    if isinstance(value, datetime):
        return value if value.tzinfo else value.replace(tzinfo=UTC)
    if not (isinstance(value, str) and re.match(r"\s*\d+[-/:.]\d+[-/:.]|\s*\d+:\d", value)):
        if (time_s := float(units.convert(value, units.SECONDS))) < 0:
            raise ValueError("counts from the log's first epoch, and cannot be negative.")
        return time_s
    if not (match := _ISO_TIME.fullmatch(value.strip())):
        raise ValueError("write a time in UTC with its date, as in 2025-03-05T12:00:30.")
    year, month, day, hour, minute, second, sign, zone_h, zone_min = match.groups("0")
    ahead = timedelta(hours=int(sign + zone_h), minutes=int(sign + (zone_min or "0")))
    start = datetime(int(year), int(month), int(day), int(hour), int(minute))
    return start.replace(tzinfo=timezone(ahead)) + timedelta(seconds=float(second))


class TimeSpan(NamedTuple):
    """From the start, up to but not including the end."""

    start: Moment = 0.0
    end: Moment = math.inf

    @classmethod
    def parsed(cls, start: object, end: object) -> TimeSpan:
        """From the values of --from and --to, either of which may be None."""
        with at_key("--from"):
            first = 0.0 if start is None else parse_moment(start)
        with at_key("--to"):
            last = math.inf if end is None else parse_moment(end)
            if type(first) is type(last) and last <= first:  # type: ignore[operator]
                raise ValueError("must come after --from.")
        return cls(first, last)

    @property
    def is_in_utc(self) -> bool:
        return any(isinstance(each, datetime) for each in self)


class NoSamples(InputError):
    """A log has nothing in the span."""


@dataclass(frozen=True)
class Bookmark:
    """How far a log has been read, and what tells its place in time to the next run.

    Attributes:
        first: The clock and the date at the first epoch; `latest` are those at `reached_s`.
        sample_s: The last epoch that had samples. A replay of the log must have those `values`.
    """

    first: Stamp
    latest: Stamp
    reached_s: float
    sample_s: float
    values: dict[int, float]


class LogPart:
    """Iterate over it, once, for samples. Times are in seconds from the first epoch.

    Attributes:
        series: The names of the samples' columns.
        reached_s: The latest epoch so far in the span.
        goes_on: Whether the log has been seen to go on past the span's end.
    """

    def __init__(self, log: AnyLog, span: TimeSpan) -> None:
        self.log, self.span = log, span
        self.series: list[Series] = []
        self.reached_s, self.goes_on = 0.0, False
        self._chunks = iter(log)
        self._read_ahead: list[Chunk] = []
        self._offset_s = 0.0  # Of this log's first epoch, after that of the first run.
        self._earlier: Bookmark | None = None
        self._unconfirmed: dict[int, float] = {}
        self._last: tuple[float, dict[int, float]] = 0.0, {}
        self.start_s, self._end_s = map(self.seconds, span)

    def first_stamp(self, wait_s: float) -> Stamp:
        """Of this log's own first epoch. It reads ahead for up to so long, to learn the date."""
        while not self.log.utc_at(0) and not any(c.end_s >= wait_s for c in self._read_ahead[-1:]):
            if not (chunk := next(self._chunks, None)):
                break
            self._read_ahead.append(chunk)
        return self.log.stamp_at(0)

    def seconds(self, moment: Moment) -> float:
        """A moment on the timeline. One before the first epoch is taken as that."""
        if not isinstance(moment, datetime):
            return moment
        if (first_s := self.first_stamp(DATE_WAIT_S).gps_s) is None:
            raise InputError(
                f"has no date, so {utc_text(moment)} cannot be found in it. Count from its first "
                "epoch, as in 330s.",
                path=self.log.name,
            )
        return max(round(gps_seconds(moment) - first_s + self._offset_s, TIME_DECIMALS), 0.0)

    def go_on_from(self, earlier: Bookmark, names: Sequence[Series], offset_s: float) -> None:
        """Take this log's first epoch to be at `offset_s`, and skip what has been read before."""
        self._earlier, self._offset_s, self.series = earlier, offset_s, list(names)
        self.reached_s, self._last = earlier.reached_s, (earlier.sample_s, earlier.values)
        self.start_s, self._end_s = map(self.seconds, self.span)
        self.start_s = max(self.start_s, earlier.reached_s)
        if offset_s < earlier.sample_s - SAME_EPOCH_S:
            self._unconfirmed = dict(earlier.values)

    def bookmark(self) -> Bookmark:
        first = self._earlier.first if self._earlier else self.log.stamp_at(0)
        latest = self.log.stamp_at(self.reached_s - self._offset_s)
        return Bookmark(first, latest, self.reached_s, *self._last)

    def utc_at(self, time_s: float) -> datetime | None:
        return self.log.utc_at(time_s - self._offset_s)

    @property
    def clock_steps(self) -> list[ClockStep]:
        return steps_moved(self.log, self._offset_s)

    def end_s(self, period_s: float) -> float:
        """The part's last epoch, counting those that a gap at its end should have had."""
        return max(self.reached_s, self._end_s - period_s) if self.goes_on else self.reached_s

    def uncovered_s(self, period_s: float) -> Iterator[tuple[str, float]]:
        """Each end of a span in UTC that lies well beyond the log, and by how much."""
        ends = zip(("--from", "--to"), self.span, (0.0, self.reached_s), (-1, 1), strict=True)
        for flag, moment, time_s, sign in ends:
            if isinstance(moment, datetime) and not (sign > 0 and self.goes_on):
                beyond_s = sign * (moment - (self.utc_at(time_s) or moment)).total_seconds()
                if beyond_s > policy.MAX_UNCOVERED_S + period_s:
                    yield flag, beyond_s

    def unseen_s(self, period_s: float) -> float:
        """The time that was to be monitored, and that lies beyond the log's first or last epoch."""
        is_inside = self.start_s and self.goes_on  # There, what is missing shows as a gap.
        uncovered_s = sum(time_s for _, time_s in self.uncovered_s(period_s))
        return max(uncovered_s, 0.0 if is_inside else self.log.unread_s)

    def __iter__(self) -> Iterator[LogSamples]:
        start_s, end_s = self.start_s - _ROUNDING_S, self._end_s - _ROUNDING_S
        if isinstance(self.log, JoinedLog):
            self.log.skip_to(start_s - self._offset_s)
        batch: list[LogSamples] = []
        batched = total = 0
        for own in chain(self._read_ahead, self._chunks):
            chunk = moved(own, self._offset_s, self.series)
            if self._unconfirmed and not self._confirm(chunk):
                continue
            self.reached_s = float(
                chunk.epochs_s[chunk.epochs_s < end_s].max(initial=self.reached_s)
            )
            self.goes_on = chunk.end_s >= end_s
            first, stop = chunk.time_s.searchsorted([start_s, end_s]).tolist()
            receiver = chunk.receiver if chunk.end_s >= start_s else ()
            if self._earlier:  # Its steps of the clock must not be counted again.
                receiver = [
                    each
                    for track in receiver
                    if len((each := _after(track, self._earlier.reached_s)).value)
                ]
            whole = LogSamples(chunk.time_s, chunk.series, chunk.value, chunk.columns, receiver)
            batch.append(whole.part(slice(first, stop)))
            if count := len(batch[-1].value):
                batched, total = batched + count, total + count
                self._last = _last_epoch(batch[-1])
            if self.log.live or batched >= _BATCH_SAMPLES or not batched:
                yield joined(batch)
                batch, batched = [], 0
            if self.goes_on:
                break
        if batch:
            yield joined(batch)
        if self._unconfirmed:
            raise self._not_a_replay()
        if not total and not self._earlier:
            message = "has no sample between --from and --to."
            if self.reached_s < start_s:
                message += f" The last epoch before them is at {self.reached_s:g} s."
            if self.span.is_in_utc and (utc := self.utc_at(0)):
                message += f" It begins at {utc_text(utc)} UTC."
            raise NoSamples(message, path=self.log.name)

    def _confirm(self, chunk: Chunk) -> bool:
        """Whether the log has proved to be the one read before. No other may be skipped."""
        at = np.abs(chunk.time_s - self._last[0]) <= SAME_EPOCH_S
        for column, value in zip(chunk.series[at].tolist(), chunk.value[at].tolist(), strict=True):
            if self._unconfirmed.get(column) == value:
                del self._unconfirmed[column]
        if self._unconfirmed and chunk.end_s > self._last[0] + SAME_EPOCH_S:
            raise self._not_a_replay()
        return not self._unconfirmed

    def _not_a_replay(self) -> InputError:
        return InputError(
            f"covers time that the state has seen, but lacks its last samples, at "
            f"{self._last[0]:.10g} s. So it is another log, or a shorter one. Run it without "
            "--state, or with a new one.",
            path=self.log.name,
        )


def _after(track: ReceiverTrack, time_s: float) -> ReceiverTrack:
    later = track.time_s > time_s if track.name == CLOCK_STEP.name else track.time_s >= time_s
    return replace(track, time_s=track.time_s[later], value=track.value[later])


def _last_epoch(samples: LogSamples) -> tuple[float, dict[int, float]]:
    time_s = float(samples.time_s[-1])
    last = samples.part(slice(int(samples.time_s.searchsorted(time_s)), None))
    return time_s, dict(zip(last.column.tolist(), last.value.tolist(), strict=True))
