"""A decentralised node: a local filter, and a channel filter for each neighbour."""

from collections.abc import Iterable, Mapping, Sequence

from sigraim.tracking.fusion.messages import LinkMessage
from sigraim.tracking.fusion.settings import Settings
from sigraim.tracking.fusion.tracker import Tracker

# Messages that can still be acknowledged. The tracks of older ones are simply sent again.
_MAX_UNACKNOWLEDGED = 256


class ChannelFilter:
    """Keeps common information off a link.

    It holds, for each local track, the revision that the neighbour is known to have. Every message
    carries all tracks that are ahead of this record, so a lost message is made good by the next,
    and one that arrives after a later one has nothing to add.
    """

    def __init__(self) -> None:
        self.last_sent = 0
        self.last_received = 0
        self._common: dict[int, int] = {}
        self._unacknowledged: dict[int, Mapping[int, int]] = {}

    def is_news(self, track: int, revision: int) -> bool:
        """Whether the neighbour may lack this revision of the track."""
        return revision > self._common.get(track, -1)

    def mark_common(self, track: int, revision: int) -> None:
        """Record that the neighbour has this revision of the track."""
        if self.is_news(track, revision):
            self._common[track] = revision

    def record_sent(self, revisions: Mapping[int, int]) -> int:
        """Note the tracks of an outgoing message, and return its sequence number."""
        self.last_sent += 1
        self._unacknowledged[self.last_sent] = revisions
        self._unacknowledged.pop(self.last_sent - _MAX_UNACKNOWLEDGED, None)
        return self.last_sent

    def admit(self, sequence: int, acknowledged: int) -> bool:
        """Note an incoming message. False if it is a repeat, or was overtaken by a later one."""
        if sequence <= self.last_received:
            return False
        self.last_received = sequence
        for track, revision in self._unacknowledged.pop(acknowledged, {}).items():
            self.mark_common(track, revision)
        return True


class Node(Tracker):
    """A tracker that swaps bytes with its neighbours, and knows nothing else of the network.

    All nodes must share one clock and one map frame.

    Args:
        settings: The sensor, the sources' motion and the filter's sizes.
        neighbours: The names of the nodes that it has a link with.
        seed: Of the particles.

    Attributes:
        bytes_sent: The length of all its messages so far.
    """

    def __init__(
        self, settings: Settings, neighbours: Iterable[str], seed: int | Sequence[int] = 0
    ) -> None:
        super().__init__(settings, seed)
        self._channels = {neighbour: ChannelFilter() for neighbour in neighbours}
        self.bytes_sent = 0

    def send(self, neighbour: str, time_s: float) -> bytes:
        """A message with every track that the neighbour is not known to have in its latest form."""
        channel = self._channel(neighbour)
        self.advance(time_s)
        news = {
            number: track
            for number, track in self.catalogue.tracks.items()
            if channel.is_news(number, track.revision)
        }
        sequence = channel.record_sent({number: track.revision for number, track in news.items()})
        mixtures = tuple(track.outgoing(time_s) for track in news.values())
        payload = LinkMessage(sequence, channel.last_received, time_s, mixtures).encode()
        self.bytes_sent += len(payload)
        return payload

    def receive(self, neighbour: str, payload: bytes, time_s: float) -> bool:
        """Fuse a message that arrives at `time_s`.

        Returns False, and changes no track, if it is damaged, repeated, overtaken by a later one
        or dated after its arrival.
        """
        channel = self._channel(neighbour)
        self.advance(time_s)
        try:
            message = LinkMessage.decode(payload)
        except ValueError:
            return False
        if message.time_s > time_s or not channel.admit(message.sequence, message.acknowledged):
            return False
        delay_s = time_s - message.time_s
        mixtures = [self.settings.motion.predict(track, delay_s) for track in message.tracks]
        for number in self.catalogue.fuse_received(mixtures, time_s):
            channel.mark_common(number, self.catalogue.tracks[number].revision)
        if mixtures:
            self.catalogue.merge_duplicates(time_s)
        return True

    def _channel(self, neighbour: str) -> ChannelFilter:
        if neighbour not in self._channels:
            raise ValueError(f"{neighbour!r} is not a neighbour of this node")
        return self._channels[neighbour]
