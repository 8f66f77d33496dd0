"""Geometries that have the same events share their fault modes, and are solved together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sigraim.errors import InputError
from sigraim.position.araim.branches import Branch, branches_of
from sigraim.position.araim.events import Chance, Constellation, Events
from sigraim.position.araim.model import AraimSpec, Support
from sigraim.position.araim.ranges import Ranges, local_variance_m2
from sigraim.position.fit import clock_groups
from sigraim.position.sky import Skies
from sigraim.types import Counts

MAX_SATELLITES_IN_USE = 100
# Satellites times subsets times geometries: few enough to stay in the processor's cache.
_VALUES_PER_BATCH = 80_000


@dataclass(frozen=True)
class SkyBatch:
    """Some `columns` of the skies, with only their satellites in use, which were at `rows`."""

    columns: Counts
    rows: Counts
    ranges: Ranges
    branches: Sequence[Branch]

    def singly(self) -> Iterator[SkyBatch]:
        """A batch for each geometry."""
        for column in range(len(self.columns)):
            one = slice(column, column + 1)
            yield SkyBatch(
                self.columns[one], self.rows[:, one], self.ranges.columns(one), self.branches
            )


class _Kind(NamedTuple):
    """All that the choice of modes knows of a satellite."""

    clock: int
    letter: str
    p_sat: Chance
    p_const: Chance


def batches_of(spec: AraimSpec, skies: Skies) -> Iterator[SkyBatch]:
    """Each geometry is in exactly one batch."""
    clock_of = np.zeros(len(skies.ids), dtype=int)
    for clock, group in enumerate(skies.groups):
        clock_of[skies.satellite[group]] = clock
    in_use = np.flatnonzero(np.bincount(skies.satellite[skies.used])).tolist()
    supports = [spec.support_of(skies.ids[index]) for index in in_use]
    kind_of = [
        _kind(int(clock_of[index]), skies.ids[index], support, spec.budgets.exposure_s)
        for index, support in zip(in_use, supports, strict=True)
    ]
    kinds = sorted(set(kind_of))
    rank_of = np.zeros(len(skies.ids), dtype=np.int16)
    rank_of[in_use] = [kinds.index(kind) for kind in kind_of]
    errors_m = np.zeros((3, len(skies.ids)))
    for index, support in zip(in_use, supports, strict=True):
        errors_m[:, index] = support.sigma_ura_m, support.sigma_ure_m, support.b_nom_m

    # Within each geometry, sort the satellites by kind, with those not in use last.
    ranks = np.where(skies.used, rank_of[skies.satellite], len(kinds))
    order = np.argsort(ranks, axis=0, kind="stable")
    ranks = np.take_along_axis(ranks, order, axis=0)
    for columns in _equal_columns(ranks):
        in_view = [kinds[rank] for rank in ranks[:, columns[0]] if rank < len(kinds)]
        branches = branches_of(spec, _events(in_view))
        rows = order[: len(in_view), columns]
        sight = skies.sight[:, rows, columns]
        sigma_ura_m, sigma_ure_m, b_nom_m = errors_m[:, skies.satellite[rows, columns]]
        local_m2 = local_variance_m2(sight[2], spec.airborne)
        ranges = Ranges(
            sight=np.ascontiguousarray(sight),
            groups=clock_groups([str(kind.clock) for kind in in_view]),
            integrity_variance_m2=sigma_ura_m**2 + local_m2,
            accuracy_variance_m2=sigma_ure_m**2 + local_m2,
            bias_m=b_nom_m,
        )
        size = max(_VALUES_PER_BATCH // max(branches[0].subsets.size, 1), 1)
        for first in range(0, len(columns), size):
            part = slice(first, first + size)
            yield SkyBatch(columns[part], rows[:, part], ranges.columns(part), branches)


def _kind(clock: int, name: str, support: Support, exposure_s: float) -> _Kind:
    p_sat, p_const = support.over_exposure(exposure_s)
    return _Kind(clock, name[0], (support.p_sat, p_sat), (support.p_const, p_const))


def _equal_columns(table: NDArray[np.integer]) -> list[Counts]:
    """The numbers of the columns, in sets of equal ones."""
    if not len(table):
        return [np.arange(table.shape[1])]
    order = np.lexsort(table)
    differs = np.diff(table[:, order], axis=1).any(axis=0)
    return np.split(order, np.flatnonzero(differs) + 1)


def _events(in_view: Sequence[_Kind]) -> Events:
    if len(in_view) > MAX_SATELLITES_IN_USE:
        raise InputError(
            f"{len(in_view)} satellites in use are too many for ARAIM: the limit is "
            f"{MAX_SATELLITES_IN_USE}."
        )
    constellations = []
    for (clock, _), group in groupby(in_view, key=lambda kind: (kind.clock, kind.letter)):
        members = list(group)
        at_a_moment, over_exposure = zip(*(each.p_const for each in members), strict=True)
        p_const = (max(at_a_moment), max(over_exposure))
        constellations.append(Constellation(clock, p_const, tuple(each.p_sat for each in members)))
    return tuple(constellations)
