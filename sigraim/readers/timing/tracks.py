"""What the timeline has found, as observables of the receiver."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from sigraim.gnss.observables import CLOCK_STEP, EPOCH
from sigraim.readers.samples import Chunk, ReceiverTrack
from sigraim.readers.timing.stamps import ClockStep


def with_timeline(
    chunks: Iterable[Chunk], steps: Sequence[ClockStep], asked: Collection[str]
) -> Iterator[Chunk]:
    """The chunks, with their epochs and clock steps if asked. `steps` grows as they are read."""
    told, reached_s = 0, 0.0
    for chunk in chunks:
        tracks = []
        if EPOCH.name in asked and len(chunk.epochs_s):
            tracks.append(ReceiverTrack(EPOCH.name, chunk.epochs_s, np.ones(len(chunk.epochs_s))))
        # A step of the date is believed only at the next date, when its own epoch may have gone.
        new = [(max(s.time_s, reached_s), s.step_s) for s in steps[told:] if not s.is_gap]
        if CLOCK_STEP.name in asked and new:
            tracks.append(ReceiverTrack(CLOCK_STEP.name, *np.array(new).T))
        told, reached_s = len(steps), chunk.end_s
        yield replace(chunk, receiver=[*chunk.receiver, *tracks]) if tracks else chunk
