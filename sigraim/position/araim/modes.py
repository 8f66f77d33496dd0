"""Step 2: which fault modes to monitor.

Any list gives valid levels, because all that it leaves out is charged to the integrity budget.
Modes come in families, so that they can be weighed without being listed.

A constellation is in one of these states: no fault, exactly some satellites faulty, or failed as a
whole. The states are disjoint and constellations are independent, so a mode's prior is a product
of one state's probability for each. Failing as a whole takes in the unlikely cases of several
faulty satellites, which the ADD calls consolidation.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import chain, combinations, product

import numpy as np

from sigraim.position.araim.events import (
    EXPOSURE,
    MAX_MODES,
    Constellation,
    Events,
    FaultModes,
    constellation_rows,
    count_law,
    event_chances,
    has_solution,
    listed_modes,
    p_any_fault,
    too_many_modes,
)
from sigraim.position.araim.model import Budgets
from sigraim.types import Floats

# Consolidation raises a constellation's prior by no more than this share: F_C in the ADD.
CONSOLIDATION_SHARE = 0.05
# These two come from trials on random skies. They bear on how low the levels are, and never on
# whether they hold. A factor on the integrity budget weighs so much more than one on the number
# of modes:
_BUDGET_WEIGHT = 4
# And a budget that is smaller by this factor raises a level by about one per cent:
_CHEAP_BUDGET_RATIO = 1.4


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
        parts = map(_ways_to_fail, events, constellation_rows(events), self.faulty, strict=True)
        for choice in product(*parts):
            rows, chances = zip(*choice, strict=True)
            yield list(chain(*rows)), reduce(np.multiply, chances)


def _families_up_to(highest_order: int, events: Events) -> list[Family]:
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
    ways = list(combinations(np.flatnonzero(p_sat[:, EXPOSURE]).tolist(), faulty))
    chosen = np.array(ways, dtype=int).reshape(len(ways), faulty)
    chances = separate[0] * np.prod(odds[chosen], axis=1)
    return list(zip((rows.start + chosen).tolist(), chances, strict=True))


@lru_cache(maxsize=1024)
def choose_modes(events: Events, budgets: Budgets, method: str) -> FaultModes:
    """The modes of a sky, by the `fault_modes` of an `AraimSpec`."""
    return _whole_orders(events, budgets) if method == "orders" else _likeliest(events, budgets)


def _highest_order(events: Events, p_thres: float) -> int:
    """The fewest events at once such that more are no likelier than `p_thres`."""
    exactly = count_law(event_chances(events))[:, EXPOSURE]
    return next(order for order in range(len(exactly)) if exactly[order + 1 :].sum() <= p_thres)


def _whole_orders(events: Events, budgets: Budgets) -> FaultModes:
    """As published: all single events, then all pairs, and so on."""
    chances = event_chances(events)
    possible = np.flatnonzero(chances[:, EXPOSURE]).tolist()
    orders = range(1, _highest_order(events, budgets.p_thres) + 1)
    if sum(math.comb(len(possible), order) for order in orders) > MAX_MODES:
        raise too_many_modes(events)
    by_constellation = constellation_rows(events)
    spoilt = [*([row] for rows in by_constellation for row in rows), *map(list, by_constellation)]
    fault_free, odds = np.prod(1 - chances, axis=0), chances / (1 - chances)

    def mode(chosen: tuple[int, ...]) -> tuple[list[int], Floats]:
        joint_odds = odds[list(chosen)].prod(axis=0)
        return [row for event in chosen for row in spoilt[event]], fault_free * joint_odds

    modes = [mode(chosen) for order in orders for chosen in combinations(possible, order)]
    return listed_modes(events, modes)


def _likeliest(events: Events, budgets: Budgets) -> FaultModes:
    """The published list, consolidated, less what does more harm than good and fits in p_thres.

    Families go or stay as a whole, so that no satellite's name plays a part.
    """
    families = _families_up_to(_highest_order(events, budgets.p_thres), events)
    solvable = [f for f in families if has_solution(events, f.satellites_left(events))]
    # Those with no solution are listed all the same, so that a report can name them.
    kept = [f for f in families if not has_solution(events, f.satellites_left(events))]
    p_unmonitored = p_any_fault(events) - math.fsum(family.probability for family in solvable)
    count = sum(family.modes for family in families)

    # However unlikely it is, a weak mode can set a level by itself once its prior exceeds that
    # level's budget. It is worth any cost to be rid of them all, but not of only some.
    weak = [
        f
        for f in solvable
        if f.is_weak(events) and (f.order > 1 or f.probability < budgets.p_thres)
    ]
    p_weak = sum(family.probability for family in weak)
    can_set_vpl = p_weak > budgets.phmi_vert / budgets.n_es
    no_weak = can_set_vpl and p_unmonitored + p_weak <= budgets.p_thres

    # First the weak families, from the weakest; then the rest, from the least likely mode.
    weak.sort(key=lambda family: -sum(family.faulty))
    rest = sorted((f for f in solvable if f not in weak), key=lambda f: f.probability / f.modes)
    for family in (*weak, *rest):
        is_weak, budget = family in weak, budgets.phmi - p_unmonitored
        fits = p_unmonitored + family.probability <= budgets.p_thres
        if fits and (
            (is_weak and no_weak) or _is_better_left_out(family, count, budget, is_weak=is_weak)
        ):
            p_unmonitored += family.probability
            count -= family.modes
        else:
            kept.append(family)
    if count > MAX_MODES:
        raise too_many_modes(events)
    kept.sort(key=lambda family: sum(family.faulty))
    return listed_modes(events, [mode for family in kept for mode in family.each_mode(events)])


def _is_better_left_out(family: Family, count: int, budget: float, *, is_weak: bool) -> bool:
    """Leaving a family out costs integrity budget, but fewer tests lower every threshold."""
    budget_ratio = budget / (budget - family.probability)
    if count > MAX_MODES or (is_weak and budget_ratio < _CHEAP_BUDGET_RATIO):
        return True
    count_ratio = count / max(count - family.modes, 1)
    return _BUDGET_WEIGHT * math.log(budget_ratio) < math.log(count_ratio)
