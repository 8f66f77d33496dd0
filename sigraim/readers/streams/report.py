"""What one message says, in any protocol."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sigraim.gnss import observables as obs
from sigraim.gnss.observables import Observable
from sigraim.readers.collector import Collector
from sigraim.readers.source import Source
from sigraim.readers.streams.records import Decoded, Integers, Memo, Namer
from sigraim.readers.timing.stamps import BLANK, Stamp
from sigraim.types import Flags, Floats

UNKNOWN = -1  # In place of the series of an unknown satellite.
UNKNOWN_SATELLITE = "sample of an unknown satellite"

POSITION = (obs.LATITUDE, obs.LONGITUDE, obs.HEIGHT)
DIRECTION = (obs.ELEVATION, obs.AZIMUTH)
RANGES = (obs.PSEUDORANGE, obs.CARRIER, obs.CARRIER_LOCK, obs.FREQUENCY)

Direction = tuple[str, float, float]  # A satellite, and its elevation and azimuth in degrees.
ReceiverValue = tuple[Observable, float, str]  # The text is the band, for a front end's level.


class MessageType(IntEnum):
    """The types of message, from the least to the most detailed."""

    NAV_PVT = 0  # It has a time and a date, and no C/N0.
    RXM_RAW = 1
    RXM_MEASX = 2
    GSV = 3
    SKY = 4
    NAV_SVINFO = 5
    NAV_SAT = 6
    RTCM = 7
    NAV_SIG = 8
    RXM_RAWX = 9
    MEASEPOCH = 10

    @property
    def label(self) -> str:
        return "MeasEpoch" if self is MessageType.MEASEPOCH else self.name.replace("_", "-")


ORIGIN_WORDS = {
    MessageType.RTCM: "station",
    MessageType.SKY: "device",
    MessageType.MEASEPOCH: "antenna",
}


class Feed(NamedTuple):
    """One type of message from one origin, which is an RTCM station, gpsd device or SBF antenna."""

    message: MessageType
    origin: str = ""

    def __str__(self) -> str:
        if not self.origin:
            return self.message.label
        return f"{self.message.label} {ORIGIN_WORDS[self.message]} {self.origin}"


@dataclass(frozen=True, eq=False)
class Signals:
    """The signals of the messages of one type that came together, a row for each.

    Attributes:
        lost: Whether the message flags a loss of lock.
        lock_s: The least and the most time for which each may have been locked, if it is counted.
            A lock time that falls shows a loss of lock too.
        decode: Gives the observables, if they are wanted. It is called only for a followed feed.
    """

    series: Integers
    cn0_dbhz: Floats
    lost: Flags
    lock_s: tuple[Floats, Floats] | None = None
    decode: Callable[[], Decoded] | None = None

    @cached_property
    def columns(self) -> Decoded:
        return self.decode() if self.decode else {}

    def select(self, rows: Integers) -> Signals:
        def decode() -> Decoded:
            return {name: column[rows] for name, column in self.columns.items()}

        lock_s = self.lock_s and (self.lock_s[0][rows], self.lock_s[1][rows])
        plain = self.series[rows], self.cn0_dbhz[rows], self.lost[rows]
        return Signals(*plain, lock_s, decode if self.decode else None)


NO_SIGNALS = Signals(np.zeros(0, np.intp), np.zeros(0), np.zeros(0, bool))


def joined(parts: Sequence[Signals]) -> Signals:
    """The rows of all, one after the other. An observable that a part lacks is NaN there."""
    if len(parts) == 1:
        return parts[0]

    def decode() -> Decoded:
        names = dict.fromkeys(name for part in parts for name in part.columns)
        return {
            name: np.concatenate(
                [part.columns.get(name, np.full(len(part.series), np.nan)) for part in parts]
            )
            for name in names
        }

    plain = zip(*((part.series, part.cn0_dbhz, part.lost) for part in parts), strict=True)
    series, cn0_dbhz, lost = map(np.concatenate, plain)
    counted = [part.lock_s for part in parts if part.lock_s]
    lock_s = np.concatenate(counted, axis=1) if counted else None
    return Signals(
        series, cn0_dbhz, lost, None if lock_s is None else (lock_s[0], lock_s[1]), decode
    )


class Report(NamedTuple):
    """Samples at a time. Every protocol's clock is brought to GPS time of the day or week.

    Attributes:
        place: Where it stands in the data that is being read, which gives the reports their order.
        samples: Its rows of `signals`.
        directions: Used if another type of message is followed.
        begins_epoch: For a blank stamp, whether the message shows that an epoch has gone by.
    """

    place: int
    feed: Feed
    stamp: Stamp
    signals: Signals = NO_SIGNALS
    samples: range = range(0)
    directions: Iterable[Direction] = ()
    begins_epoch: bool = False


class Rank(IntEnum):
    """The sources of a position, from the worst to the best. Only the best at hand is read."""

    STATION = 0  # As surveyed, and not as measured.
    POSLLH = 1  # It does not say whether there is a fix.
    OTHER_INSTRUMENT = 2
    RMC = 3  # It has no height.
    GNS = 4
    GGA = 5
    TPV = 6
    CARTESIAN_PVT = 7
    PVT = 8


class ReceiverReport(NamedTuple):
    """What a message says that is no sample. It has no part in which feed is followed.

    Attributes:
        stamp: Blank if the values simply go with the current epoch.
        feed: That which must be followed, if the values are of one station or device only.
    """

    values: Sequence[ReceiverValue] = ()
    stamp: Stamp = BLANK
    rank: int = 0
    feed: Feed | None = None
    directions: Iterable[Direction] = ()
    place: int = 0

    def at(self, place: int) -> ReceiverReport:
        return ReceiverReport(self.values, self.stamp, self.rank, self.feed, self.directions, place)


AnyReport = Report | ReceiverReport


def position(
    latitude_deg: float = math.nan, longitude_deg: float = math.nan, height_m: float = math.nan
) -> list[ReceiverValue]:
    """With no fix all three are NaN, which still keeps a lesser source from being read."""
    is_on_earth = (
        abs(latitude_deg) <= obs.LATITUDE.high
        and abs(longitude_deg) <= obs.LONGITUDE.high
        and not (height_m < obs.HEIGHT.low or height_m > obs.HEIGHT.high)
    )
    if not is_on_earth:
        latitude_deg = longitude_deg = height_m = math.nan
    return [
        (obs.LATITUDE, latitude_deg, ""),
        (obs.LONGITUDE, longitude_deg, ""),
        (obs.HEIGHT, height_m, ""),
    ]


def series_finder(collector: Collector, name: Namer) -> Callable[[Integers, Flags], Integers]:
    """What gives the series for keys. One that is searched for but not tracked gets UNKNOWN."""
    memo = Memo(lambda key: collector.series(*names) if (names := name(key)) else UNKNOWN, np.intp)

    def find(keys: Integers, is_tracked: Flags) -> Integers:
        series = np.full(len(keys), UNKNOWN)
        series[is_tracked] = memo(keys[is_tracked])
        return series

    return find


def gather(
    source: Source, signals: Signals, is_read: Flags, messages: Integers, count: int
) -> tuple[Signals, Integers]:
    """The signals that give a sample, and the first row of each message with the end of the last.

    `messages` rises, and says which of the `count` messages each signal is of.
    """
    rows = np.flatnonzero(is_read & (signals.series >= 0))
    source.count(UNKNOWN_SATELLITE, int(np.count_nonzero(is_read)) - len(rows))
    return signals.select(rows), np.searchsorted(messages[rows], np.arange(count + 1))
