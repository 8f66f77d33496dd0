"""The faults that can happen in one sky, and their probabilities.

An event is the fault of one satellite or of one constellation. Events are independent. A mode is
a set of satellites that one or more sets of events spoil, and its prior is their probability.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sigraim.errors import InputError
from sigraim.types import Counts, Flags, Floats

MAX_MODES = 10_000
_POSITION_UNKNOWNS = 3

# A probability at one moment, and over the exposure time. The protection levels take the first;
# the choice of modes and the unmonitored risk take the second.
Chance = tuple[float, float]
MOMENT, EXPOSURE = 0, 1


@dataclass(frozen=True)
class Constellation:
    """The events of one constellation in view. Equal values of `clock` share a receiver clock."""

    clock: int
    p_const: Chance
    p_sat: tuple[Chance, ...]


# The constellations in view, in the order of their satellites' rows.
Events = tuple[Constellation, ...]


@dataclass(frozen=True, eq=False)
class FaultModes:
    """The modes to monitor.

    Attributes:
        removed: One row per mode, which marks its satellites.
        priors: One row per mode, with the two values of a `Chance`.
        p_unlisted: The probability of all other faults, over the exposure time.
        p_fault_free: The probability of no fault, at one moment.
        struck_out: The rows and prior of each mode that leaves too few satellites. These are
            among the other faults.
    """

    removed: Flags
    priors: Floats
    p_unlisted: float
    p_fault_free: float
    struck_out: Sequence[tuple[Flags, Floats]]


def event_chances(events: Events) -> Floats:
    """One row for each event: all satellites, and then all constellations."""
    satellites = [chance for each in events for chance in each.p_sat]
    return np.reshape([*satellites, *(each.p_const for each in events)], (-1, 2))


def count_law(chances: Floats) -> Floats:
    """Row n is the chance that exactly n of these independent events happen."""
    exactly = np.zeros((len(chances) + 1, 2))
    exactly[0] = 1
    for chance in chances:
        exactly[1:] = exactly[1:] * (1 - chance) + exactly[:-1] * chance
        exactly[0] *= 1 - chance
    return exactly


def p_any_fault(events: Events) -> float:
    """The probability of some fault over the exposure time."""
    return -math.expm1(np.log1p(-event_chances(events)[:, EXPOSURE]).sum())


def constellation_rows(events: Events) -> list[range]:
    """The rows of each constellation's satellites."""
    stops = np.cumsum([len(each.p_sat) for each in events], dtype=int).tolist()
    return [range(stop - len(each.p_sat), stop) for each, stop in zip(events, stops, strict=True)]


def has_solution(events: Events, left: Sequence[int]) -> bool:
    """Whether so many satellites of each constellation suffice. They may still be singular."""
    clocks = {each.clock for each, count in zip(events, left, strict=True) if count}
    return sum(left) >= _POSITION_UNKNOWNS + len(clocks)


def listed_modes(events: Events, modes: Sequence[tuple[Sequence[int], Floats]]) -> FaultModes:
    """From each mode's rows and prior. Whatever they leave out is charged as unlisted."""
    removed = np.zeros((len(modes), sum(len(each.p_sat) for each in events)), dtype=bool)
    for number, (rows, _) in enumerate(modes):
        removed[number, list(rows)] = True
    removed, priors, _ = merged(removed, np.reshape([prior for _, prior in modes], (-1, 2)))
    left = np.transpose([(~removed[:, rows]).sum(axis=1) for rows in constellation_rows(events)])
    kept = np.array([has_solution(events, counts) for counts in left.tolist()], dtype=bool)
    return FaultModes(
        removed=removed[kept],
        priors=priors[kept],
        p_unlisted=max(p_any_fault(events) - math.fsum(priors[kept, EXPOSURE]), 0),
        p_fault_free=float(np.prod(1 - event_chances(events)[:, MOMENT])),
        struck_out=list(zip(removed[~kept], priors[~kept], strict=True)),
    )


def merged(removed: Flags, priors: Floats) -> tuple[Flags, Floats, Counts]:
    """Modes that remove the same satellites become one, with the sum of their priors.

    The last array says which of the new modes each of the old ones went into.
    """
    content, width = removed.tobytes(), removed.shape[1]
    keys = [content[row * width : (row + 1) * width] for row in range(len(removed))]
    number_of = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    into = np.fromiter(map(number_of.__getitem__, keys), int, len(keys))
    rows = np.empty((len(number_of), width), dtype=bool)
    rows[into] = removed
    sums = np.column_stack([np.bincount(into, each, len(rows)) for each in priors.T])
    return rows, sums.astype(float), into


def too_many_modes(events: Events) -> InputError:
    satellites = sum(len(each.p_sat) for each in events)
    return InputError(
        f"with {satellites} satellites in view, ARAIM would need over {MAX_MODES:,} fault modes "
        "to bring the rest under p_thres. Lower p_sat or the exposure time, raise p_thres, or "
        "use fewer satellites."
    )
