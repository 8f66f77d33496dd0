"""What one message says, in any protocol."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from enum import IntEnum
from typing import Generic, NamedTuple, TypeVar

from sigraim.gnss import observables as obs
from sigraim.gnss.observables import Observable
from sigraim.readers.collector import Collector
from sigraim.readers.pending import Sample
from sigraim.readers.source import Source
from sigraim.readers.streams.records import Undecoded
from sigraim.readers.timing.stamps import BLANK, Stamp

UNKNOWN_SATELLITE = "sample of an unknown satellite"

POSITION = (obs.LATITUDE, obs.LONGITUDE, obs.HEIGHT)
DIRECTION = (obs.ELEVATION, obs.AZIMUTH)
RANGES = (obs.PSEUDORANGE, obs.CARRIER, obs.CARRIER_LOCK, obs.FREQUENCY)

Key = TypeVar("Key", bound=Hashable)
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
    """One type of message from one origin."""

    message: MessageType
    origin: str

    def __str__(self) -> str:
        if not self.origin:
            return self.message.label
        return f"{self.message.label} {ORIGIN_WORDS[self.message]} {self.origin}"


class Report(NamedTuple):
    """Samples at a time. Every protocol's clock is brought to GPS time of the day or week.

    Attributes:
        origin: The RTCM station, gpsd device or SBF antenna.
        begins_epoch: For a blank stamp, whether the message shows that an epoch has gone by.
        undecoded: The samples' observables, if they are wanted. Used if the feed is followed.
        directions: Used if another type of message is followed, and only then worked out.
    """

    message: MessageType
    stamp: Stamp
    samples: Sequence[Sample] = ()
    origin: str = ""
    begins_epoch: bool = False
    undecoded: Undecoded | None = None
    directions: Iterable[Direction] = ()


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


class Sampler(Generic[Key]):
    """Turns a protocol's own numbers for a signal into samples of its series."""

    def __init__(
        self, source: Source, collector: Collector, name: Callable[[Key], tuple[str, str] | None]
    ):
        self._skipped = source.skipped
        self._collector = collector
        self._name = name
        self._series: dict[Key, int] = {}
        self._lock_times: defaultdict[Hashable, dict[Key, float]] = defaultdict(dict)

    def samples(self, signals: Iterable[tuple[Key, float, bool]]) -> tuple[list[Sample], list[int]]:
        """For the numbers, C/N0 in dB-Hz and loss of lock of each signal.

        Also returns the places of the signals that give no sample.
        """
        samples: list[Sample] = []
        dropped: list[int] = []
        known = self._series
        for key, cn0_dbhz, lock_lost in signals:
            if cn0_dbhz:  # Otherwise it is searched for, but not tracked.
                series = known.get(key)
                if series is not None or (series := self._look_up(key)) is not None:
                    samples.append((series, cn0_dbhz, lock_lost))
                    continue
            dropped.append(len(samples) + len(dropped))
        return samples, dropped

    def _look_up(self, key: Key) -> int | None:
        if (name := self._name(key)) is None:
            self._skipped[UNKNOWN_SATELLITE] += 1
            return None
        series = self._series[key] = self._collector.series(*name)
        return series

    def lock_times(self, counter: Hashable = None) -> dict[Key, float]:
        """The last lock time of each signal. One that falls shows a loss of lock.

        Each `counter`, such as a station or an antenna, has its own.
        """
        return self._lock_times[counter]
