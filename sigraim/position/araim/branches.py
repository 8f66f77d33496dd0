"""The sets of satellites that the receiver may end up with, and the modes that each monitors.

The candidates for exclusion are fixed beforehand. The full set and each candidate get an equal
share of the integrity budget, so the risk is bounded whichever is excluded, rightly or wrongly.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from sigraim.position.araim.events import MOMENT, Events, FaultModes, constellation_rows, merged
from sigraim.position.araim.model import AraimSpec
from sigraim.position.araim.modes import choose_modes
from sigraim.types import Counts, Flags, Floats


@dataclass(frozen=True, eq=False)
class Branch:
    """The satellites less those `excluded`, with its `share` of the integrity budget.

    Each of its `modes` removes the excluded satellites too. `mode_of` says which of them each
    mode of the full set went into, with -1 for one that does no harm any more.
    """

    excluded: Flags
    modes: FaultModes
    share: float
    mode_of: Counts

    def priors_of(self, chosen: Flags) -> Floats:
        """The priors here of some modes of the full set. Of two that merged, the second has 0."""
        numbers = self.mode_of[chosen]
        places = np.arange(len(numbers))
        # Of several places with one number, the last to be written stays: so the first.
        first_place = np.empty(len(self.modes.priors) + 1, np.intp)
        first_place[numbers[::-1]] = places[::-1]
        counts = (first_place[numbers] == places) & (numbers >= 0)
        priors: Floats = self.modes.priors[numbers, MOMENT] * counts
        return priors

    @property
    def subsets(self) -> Flags:
        """What each solution lacks: first the position in use, and then each mode's."""
        return np.vstack([self.excluded, self.modes.removed])


def branches_of(spec: AraimSpec, events: Events) -> tuple[Branch, ...]:
    """The full set, and then a branch for each satellite and each constellation to exclude."""
    modes = choose_modes(events, spec.budgets, spec.fault_modes)
    candidates: list[range] = []
    if spec.exclusion:
        candidates += [range(row, row + 1) for row in range(modes.removed.shape[1])]
    if spec.constellation_exclusion:
        candidates += [rows for rows in constellation_rows(events) if len(rows) > 1]
    return _branches(modes, tuple(candidates))


@lru_cache(maxsize=128)
def _branches(modes: FaultModes, candidates: tuple[range, ...]) -> tuple[Branch, ...]:
    share = 1 / (len(candidates) + 1)
    branches = []
    for rows in (range(0), *candidates):
        excluded = np.zeros(modes.removed.shape[1], dtype=bool)
        excluded[rows.start : rows.stop] = True
        # A mode that lies within the excluded satellites now does no harm. The fault-free term
        # covers it, since that term is counted with a probability of 1.
        harmful = (modes.removed & ~excluded).any(axis=1)
        removed, priors, into = merged(modes.removed[harmful] | excluded, modes.priors[harmful])
        mode_of = np.full(len(modes.priors), -1)
        mode_of[harmful] = into
        remaining = replace(modes, removed=removed, priors=priors)
        branches.append(Branch(excluded, remaining, share, mode_of))
    return tuple(branches)
