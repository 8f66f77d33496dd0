"""What is suspected in each part of an event."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from sigraim.gnss.observables import EPOCH
from sigraim.monitoring import policy
from sigraim.monitoring.checks.evidence import Sign, View
from sigraim.monitoring.history import Since
from sigraim.monitoring.records import SUSPICIONS, Event, Phase
from sigraim.monitoring.rows import any_in_row
from sigraim.types import Counts, Flags, Floats

_NO_DATA, _INTERFERENCE, _SPOOFING = range(len(SUSPICIONS))


@dataclass
class Suspicions:
    """Give it the rows of a log in order."""

    since_epoch: Since = field(default_factory=Since)
    since_gap: Since = field(default_factory=Since)
    since_sign: Since = field(default_factory=Since)
    since_spoofing: Since = field(default_factory=Since)

    def of(self, view: View, signs: Sequence[Sign], fires: Flags) -> Counts:
        """By row: the index in `SUSPICIONS` of what a disturbance there is put down to.

        `fires` is signs by rows. A gap explains a disturbance until it has left every statistic,
        or a sign fires on samples that came after it. A sign of spoofing counts for a span.
        """
        block, lengths = view.block, view.setup.timing.lengths

        def since(clock: Since, flags: Flags) -> Floats:
            return clock.of(flags[:, None], block.number[:, None])[:, 0]

        has_epoch = ~np.isnan(block.receiver.get((EPOCH.name, ""), view.unknown))
        silent = since(self.since_epoch, has_epoch | any_in_row(~np.isnan(block.values)))
        in_gap = (silent >= max(lengths.window, policy.MIN_ROWS_FOR_LOSS)) & (silent < np.inf)
        lasting = any_in_row(fires[[sign.pace == "lasting" for sign in signs]].T)
        sudden = any_in_row(fires[[sign.pace == "sudden" for sign in signs]].T)
        since_gap = since(self.since_gap, in_gap)
        since_sign = since(self.since_sign, lasting | (sudden & (since_gap > lengths.span)))
        no_data = (since_gap <= lengths.memory) & (since_sign >= since_gap)
        of_spoofing = any_in_row(fires[[sign.of_spoofing for sign in signs]].T)
        spoofed = since(self.since_spoofing, of_spoofing) <= lengths.span
        return np.select([spoofed, no_data], [_SPOOFING, _NO_DATA], _INTERFERENCE)


def extended(
    event: Event,
    time_s: Floats,
    suspicion: Counts,
    names: Sequence[str],
    fires: Flags,
    lull_s: float,
) -> Event:
    """The event with these disturbed rows added to its phases. `fires` is names by rows.

    A lull of over `lull_s` belongs to no phase.
    """
    phases = list(event.phases)
    begins = (np.diff(suspicion, prepend=-1) != 0) | (np.diff(time_s, prepend=0) > lull_s)
    for start, stop in pairwise([*np.flatnonzero(begins).tolist(), len(begins)]):
        suspected, start_s = SUSPICIONS[suspicion[start]], float(time_s[start])
        goes_on = phases and phases[-1].suspected == suspected
        # A long gap has few rows, but is no lull.
        goes_on = goes_on and (suspected == "no data" or start_s - phases[-1].end_s <= lull_s)
        if not goes_on and len(phases) < policy.MAX_PHASES:
            phases.append(Phase(suspected, start_s, start_s))
        last, own = phases[-1], fires[:, start:stop]
        in_order = own.argmax(axis=1).argsort(kind="stable").tolist()
        fired = (names[index] for index in in_order if own[index].any())
        phases[-1] = replace(
            last,
            suspected=max(last.suspected, suspected, key=SUSPICIONS.index),
            end_s=float(time_s[stop - 1]),
            signs=tuple(dict.fromkeys([*last.signs, *fired])),
        )
    worst = max((phase.suspected for phase in phases), key=SUSPICIONS.index)
    return replace(event, phases=tuple(phases), suspected=worst)
