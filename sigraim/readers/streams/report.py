"""What one message says about C/N0, in any protocol."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from enum import IntEnum
from typing import Generic, NamedTuple, TypeVar

from sigraim.readers.collector import Collector
from sigraim.readers.pending import Sample
from sigraim.readers.source import Source
from sigraim.readers.timing.stamps import Stamp

UNKNOWN_SATELLITE = "sample of an unknown satellite"

Key = TypeVar("Key", bound=Hashable)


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


class Report(NamedTuple):
    """Samples at a time. Every protocol's clock is brought to GPS time of the day or week.

    Attributes:
        origin: The RTCM station, gpsd device or SBF antenna.
        begins_epoch: For a blank stamp, whether the message shows that an epoch has gone by.
    """

    message: MessageType
    stamp: Stamp
    samples: Sequence[Sample] = ()
    origin: str = ""
    begins_epoch: bool = False


class Sampler(Generic[Key]):
    """Turns a protocol's own numbers for a signal into samples of its series."""

    def __init__(
        self, source: Source, collector: Collector, name: Callable[[Key], tuple[str, str] | None]
    ):
        self._skipped = source.skipped
        self._collector = collector
        self._name = name
        self._series: dict[Key, int] = {}
        self._lock_times: defaultdict[Hashable, dict[Key, int]] = defaultdict(dict)

    def samples(self, signals: Iterable[tuple[Key, float, bool]]) -> list[Sample]:
        """For the numbers, C/N0 in dB-Hz and loss of lock of each signal."""
        samples, known = [], self._series
        for key, cn0_dbhz, lock_lost in signals:
            if not cn0_dbhz:  # Searched for, but not tracked.
                continue
            if (series := known.get(key)) is None:
                if (name := self._name(key)) is None:
                    self._skipped[UNKNOWN_SATELLITE] += 1
                    continue
                series = known[key] = self._collector.series(*name)
            samples.append((series, cn0_dbhz, lock_lost))
        return samples

    def lock_times(self, counter: Hashable = None) -> dict[Key, int]:
        """The last lock time of each signal. One that falls shows a loss of lock.

        Each `counter`, such as a station or an antenna, has its own.
        """
        return self._lock_times[counter]
