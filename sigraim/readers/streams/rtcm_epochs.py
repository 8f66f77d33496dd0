"""Group RTCM's observation messages into epochs, and take each signal from the best of them.

A station may send one epoch in several kinds of message, each at its own rate, or change its kind.
"""

from collections import defaultdict, deque
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from sigraim.readers.streams.rtcm_observations import LEGACY_KIND, Layout, name
from sigraim.readers.timing.stamps import Stamp

_MAX_WAITING = 16


@dataclass(slots=True, eq=False)
class RtcmEpoch:
    """One station's messages with the same time.

    Attributes:
        best: The highest kind of message so far, by system.
        taken: The kind that each signal, and each satellite's band, has been read from.
    """

    station: int
    stamp: Stamp
    kinds: set[int] = field(default_factory=set)
    best: dict[str, int] = field(default_factory=dict)
    taken: dict[object, int] = field(default_factory=dict)

    def take(self, key: int, kind: int) -> bool:
        """Whether a message of this kind is the one to give the signal. Offer the best first."""
        # A legacy message names a code only roughly, so it goes by the band.
        band_kind = self.taken.setdefault(_band(key), kind)
        if LEGACY_KIND in (kind, band_kind):
            return band_kind == kind
        return self.taken.setdefault(key, kind) == kind


class RtcmMessage(NamedTuple):
    """`channels` are those of GLONASS, as far as they were known when it came."""

    place: int
    payload: bytes
    number: int
    layout: Layout
    system: str
    stamp: Stamp
    epoch: RtcmEpoch
    channels: bytes


class RtcmEpochs:
    """The latest three epochs of each station."""

    def __init__(self) -> None:
        self._latest: defaultdict[int, deque[RtcmEpoch]] = defaultdict(lambda: deque(maxlen=3))

    def of(self, station: int, stamp: Stamp, system: str, kind: int) -> RtcmEpoch:
        """The epoch that this message joins or begins."""
        latest = self._latest[station]
        if not (latest and stamp.same_time(latest[-1].stamp)):
            latest.append(RtcmEpoch(station, stamp))
        epoch = latest[-1]
        epoch.kinds.add(kind)
        if kind > epoch.best.get(system, 0):
            epoch.best[system] = kind
        return epoch

    def is_open(self, epoch: RtcmEpoch) -> bool:
        """Whether more of its messages may come."""
        return self._latest[epoch.station][-1] is epoch

    def count_ready(self, messages: list[RtcmMessage]) -> int:
        """How many need not wait for a better message, which both epochs before theirs had."""
        ready = len(messages)
        for index in reversed(range(len(messages))):
            message = messages[index]
            if message.epoch is not messages[-1].epoch:
                break
            *before, epoch = self._latest[message.epoch.station]
            usual = min((each.best.get(message.system, 0) for each in before), default=0)
            # A clock that has frozen keeps its epoch open, and must not hold up its messages.
            if epoch.best[message.system] < usual and len(messages) - index <= _MAX_WAITING:
                ready = index
        return ready


@lru_cache(maxsize=1024)
def _band(key: int) -> tuple[str, str] | None:
    names = name(key)
    return names and (names[0], names[1][0])
