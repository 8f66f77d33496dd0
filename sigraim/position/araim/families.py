"""Fault modes in families, so that they can be weighed without being listed.

A constellation is in one of these states: no fault, exactly some satellites faulty, or failed as a
whole. The states are disjoint and constellations are independent, so a mode's prior is a product
of one state's probability for each. Failing as a whole takes in the unlikely cases of several
faulty satellites, which the ADD calls consolidation.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, combinations, product

import numpy as np

from sigraim.position.araim.events import (
    EXPOSURE,
    MAX_MODES,
    Constellation,
    Events,
    constellation_rows,
    count_law,
    too_many_modes,
)
from sigraim.types import Floats

# Consolidation raises a constellation's prior by no more than this share: F_C in the ADD.
CONSOLIDATION_SHARE = 0.05


@dataclass(frozen=True)
class Family:
    """The modes that remove so many satellites of each constellation, whichever they are.

    Attributes:
        order: The fewest events that make such a mode.
        modes: How many there are.
        probability: That of them all together, over the exposure time.
    """

    faulty: tuple[int, ...]
    order: int
    modes: int
    probability: float

    def satellites_left(self, events: Events) -> list[int]:
        """In each constellation."""
        return [len(each.p_sat) - n for each, n in zip(events, self.faulty, strict=True)]

    def is_weak(self, events: Events) -> bool:
        """Whether only one of several constellations is left."""
        return len(events) > 1 and np.count_nonzero(self.satellites_left(events)) == 1

    def each_mode(self, events: Events) -> Iterator[tuple[list[int], Floats]]:
        """The rows and the prior of each mode."""
        parts = map(_ways_to_fail, events, constellation_rows(events), self.faulty)
        for choice in product(*parts):
            rows, chances = zip(*choice, strict=True)
            yield list(chain(*rows)), np.prod(chances, axis=0)


def families_up_to(highest_order: int, events: Events) -> list[Family]:
    """Those with at least one fault."""
    families = [Family((), 0, 1, 1.0)]
    for constellation in events:
        families = [
            Family(
                faulty=family.faulty + own.faulty,
                order=family.order + own.order,
                modes=family.modes * own.modes,
                probability=family.probability * own.probability,
            )
            for own in _families_within(constellation)
            for family in families
            if family.order + own.order <= highest_order and own.probability > 0
        ]
        if len(families) > MAX_MODES:
            raise too_many_modes(events)
    return [family for family in families if family.order]


def _families_within(constellation: Constellation) -> Iterator[Family]:
    separate, whole = _law_of_faults(constellation)
    possible = sum(1 for chance in constellation.p_sat if chance[EXPOSURE])
    for faulty, chance in enumerate(separate):
        yield Family((faulty,), faulty, math.comb(possible, faulty), chance[EXPOSURE])
    size = len(constellation.p_sat)
    yield Family((size,), 1 if constellation.p_const[EXPOSURE] else size, 1, whole[EXPOSURE])


@lru_cache(maxsize=1024)
def _law_of_faults(constellation: Constellation) -> tuple[Floats, Floats]:
    """The chances that just 0, 1, ... satellites fail, and that the constellation counts as failed.

    The second takes in every number of satellites that the first leaves out.
    """
    size, p_const = len(constellation.p_sat), np.array(constellation.p_const)
    exactly = (1 - p_const) * count_law(np.array(constellation.p_sat))
    allowed = CONSOLIDATION_SHARE * p_const[EXPOSURE]
    # Single satellites always keep their own modes.
    kept = next((n for n in range(2, size) if exactly[n:, EXPOSURE].sum() <= allowed), size)
    return exactly[:kept], p_const + exactly[kept:].sum(axis=0)


def _ways_to_fail(
    constellation: Constellation, rows: range, faulty: int
) -> list[tuple[list[int], Floats]]:
    separate, whole = _law_of_faults(constellation)
    if faulty == len(rows):
        return [(list(rows), whole)]
    p_sat = np.array(constellation.p_sat)
    odds = p_sat / (1 - p_sat)
    return [
        ([rows[index] for index in chosen], separate[0] * np.prod(odds[list(chosen)], axis=0))
        for chosen in combinations(np.flatnonzero(p_sat[:, EXPOSURE]).tolist(), faulty)
    ]
