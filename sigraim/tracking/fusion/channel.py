"""The channel filter: one end's record of what both ends of a link already know."""

from __future__ import annotations

from collections.abc import Mapping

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
