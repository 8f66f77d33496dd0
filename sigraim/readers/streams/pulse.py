"""Tell how long a stream went on after its last epoch, from the messages that kept coming.

A receiver that has lost every signal may stop its measurements and its time, and still send its
station's position, its status, or fixes with no time. Each type of those has a pace of its own.
"""

from collections import Counter

import numpy as np

from sigraim.readers.streams.records import Integers

_REMEMBERED_MESSAGES = 1 << 12
_MAX_TYPES = 1 << 12
_MAX_PERIOD_S, _MAX_PERIOD_EPOCHS = 60.0, 2  # A rarer message may come at each new connection.


class Pulse:
    """A message's type is any number that tells it from the others."""

    def __init__(self) -> None:
        self._new: list[tuple[Integers, Integers]] = []
        self._epochs = 0
        # The type of each recent message, and the number of epochs that had begun before it.
        self._recent = np.zeros((2, 0), np.int64)
        self._since_epoch: Counter[int] = Counter()

    def hear(self, places: Integers, types: Integers) -> None:
        """Messages, at these places of the data that is being read."""
        self._new.append((places, types))

    def heard_between(self) -> tuple[int, int] | None:
        """The places of the first and the last message in that data, if it has any."""
        heard = [places for places, _ in self._new if len(places)]
        return (min(int(x[0]) for x in heard), max(int(x[-1]) for x in heard)) if heard else None

    def settle(self, epoch_places: list[int]) -> None:
        """That data has been read, and epochs began at these places of it."""
        if epoch_places:
            self._epochs += len(epoch_places)
            self._since_epoch.clear()
        if not self._new:
            return
        places, types = map(np.concatenate, zip(*self._new, strict=True))
        self._new = []
        order = np.argsort(places, kind="stable")[-_REMEMBERED_MESSAGES if epoch_places else 0 :]
        places, types = places[order], types[order]
        to_come = len(epoch_places) - np.searchsorted(sorted(epoch_places), places, side="right")
        # A long silence must not push out what is known of the time before it.
        if epoch_places or self._since_epoch.total() < _REMEMBERED_MESSAGES // 4:
            room = len(types) if epoch_places else _REMEMBERED_MESSAGES // 4
            heard = np.array([types, self._epochs - to_come])[:, :room]
            self._recent = np.hstack([self._recent, heard])[:, -2 * _REMEMBERED_MESSAGES :]
        self._since_epoch.update(types[to_come == 0].tolist())
        if len(self._since_epoch) > 2 * _MAX_TYPES:
            self._since_epoch = Counter(dict(self._since_epoch.most_common(_MAX_TYPES)))

    def missed_epochs(self, interval_s: float) -> int:
        """How many have gone by since the last one, at least, by the type that shows the most."""
        types, epochs = self._recent[:, self._recent[1] < self._epochs]
        missed = 0
        for each, count in self._since_epoch.items():
            own, counts = np.unique(epochs[types == each], return_counts=True)
            if len(own) > 1:
                middle = (len(own) - 1) // 2  # A stream's first epochs may have come at once.
                period = (own[-1] - own[middle]) / counts[middle + 1 :].sum()
                if period <= max(_MAX_PERIOD_EPOCHS, _MAX_PERIOD_S / interval_s):
                    # So many as any one epoch has had may belong to the last.
                    missed = max(missed, round((count - counts.max()) * period))
        return missed
