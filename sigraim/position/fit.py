"""Weighted least squares for many satellite geometries at once.

Arrays have one row per satellite and one column per geometry. The factorisation is modified
Gram-Schmidt, clocks first, run on all columns together: it does not square the condition number
as the normal equations do, and needs no call per geometry.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from sigraim.types import Counts, Flags, Floats

# A geometry with a larger condition number counts as singular.
MAX_CONDITION = 1e6
# A satellite whose redundancy is no larger is hidden: its slope could be all rounding error.
MIN_REDUNDANCY = 1e-10
# Taken off every redundancy, per unit of condition number, so that rounding raises the slopes.
ROUNDING_ALLOWANCE = 1e-14


def clock_groups(ids: Sequence[str]) -> list[slice]:
    """The rows that share a clock, for names in sorted order."""
    groups, start = [], 0
    for _, members in groupby(name[0] for name in ids):
        groups.append(slice(start, start + len(list(members))))
        start = groups[-1].stop
    return groups


def alone_on_clock(used: Flags, groups: Sequence[slice]) -> Flags:
    """The satellites in use that share their clock with no other."""
    lone = np.zeros_like(used)
    for rows in groups:
        lone[rows] = used[rows] & (used[rows].sum(axis=0) == 1)
    return lone


def lines_of_sight(azimuth_deg: Floats, elevation_deg: Floats) -> Floats:
    """East, north and up components, along a new first axis."""
    azimuth, elevation = np.radians(azimuth_deg), np.radians(elevation_deg)
    level = np.cos(elevation)
    return np.stack([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)])


@dataclass(frozen=True)
class Fit:
    """The factorised geometries. Position figures are zero for a station."""

    # In 1/m, and 0 for a satellite that is not in use.
    inverse_sigma: Floats
    groups: Sequence[slice]
    # Orthonormal columns that span the weighted design matrix. Clocks share no row, so one
    # array holds them all.
    clock_basis: Floats
    position_basis: Sequence[Floats]
    satellites: Counts
    dof: Counts
    singular: Flags
    # Alone in its constellation: its clock takes up any bias, and the position none.
    lone: Flags
    # The share of a bias's energy that shows in the residuals; 0 where it is hidden.
    redundancy: Floats
    # Squared position error for a bias of one sigma.
    horizontal_gain_m2: Floats
    vertical_gain_m2: Floats
    # Fault-free standard deviations; the horizontal one is along the worst direction.
    horizontal_sigma_m: Floats
    vertical_sigma_m: Floats

    @property
    def testable(self) -> Flags:
        return (self.dof > 0) & ~self.singular

    def project(self, residuals_m: Floats) -> Floats:
        """What no position or clock explains, in sigmas. Its squared length is the statistic."""
        rest = residuals_m * self.inverse_sigma
        # The second pass removes what rounding left of a large clock or position offset.
        for _ in range(2):
            for rows in self.groups:
                _remove(rest[rows], self.clock_basis[rows])
            for basis in self.position_basis:
                _remove(rest, basis)
        return rest


def _dot(first: Floats, second: Floats) -> Floats:
    product: Floats = np.einsum("i...,i...->...", first, second)
    return product


def _remove(column: Floats, basis: Floats) -> Floats:
    """Takes the part along `basis` out of `column`, in place, and returns its size."""
    size = _dot(column, basis)
    column -= size * basis
    return size


@dataclass(frozen=True)
class Factors:
    """The least-squares solutions. Fields that `Fit` has too mean the same."""

    clock_basis: Floats
    position_basis: Sequence[Floats]
    # East, north and up: the position error for a bias of one sigma on each satellite.
    gains_m: Sequence[Floats]
    # Along the major axis, the minor axis and the vertical.
    variances_m2: Floats
    # Satellites less unknowns; negative if there are too few.
    spare: Counts
    condition: Floats

    @property
    def singular(self) -> Flags:
        return (self.spare < 0) | ~(self.condition < MAX_CONDITION)


def factorise(
    sight: Floats, inverse_sigma: Floats, groups: Sequence[slice], *, station: bool = False
) -> Factors:
    """Solves geometries in which `inverse_sigma` is 0 for each satellite not in use.

    The geometries may lie along several axes, over which `sight` is broadcast.
    """
    shape = inverse_sigma.shape[1:]
    position_unknowns = 0 if station else 3
    spare = np.count_nonzero(inverse_sigma, axis=0) - position_unknowns
    clock_basis, total_weight = np.empty_like(inverse_sigma), np.zeros(shape)
    for rows in groups:
        weight = _dot(inverse_sigma[rows], inverse_sigma[rows])
        total_weight += weight
        # A clock is an unknown only where it has a satellite.
        spare[weight > 0] -= 1
        scale = 1 / np.sqrt(np.where(weight > 0, weight, 1))
        weights, basis = inverse_sigma[rows], clock_basis[rows]
        np.multiply(weights, scale, out=basis)
    if station:
        no_gains_m = [np.zeros_like(inverse_sigma)] * 3
        return Factors(clock_basis, [], no_gains_m, np.zeros((3, *shape)), spare, np.ones(shape))

    columns = [axis * inverse_sigma for axis in sight]
    for column in columns:
        for rows in groups:
            _remove(column[rows], clock_basis[rows])
    # The floor lets a singular geometry run through; its condition number then marks it.
    floor = np.sqrt(np.where(total_weight > 0, total_weight, 1)) / (10 * MAX_CONDITION)
    gains_m, variances_m2 = _solve_position(columns, floor)
    # An upper estimate of the condition number: the matrix's size times that of its inverse.
    condition = np.sqrt(1 + total_weight * variances_m2.sum(axis=0))
    return Factors(clock_basis, columns, gains_m, variances_m2, spare, condition)


def fit_geometries(
    sight: Floats, inverse_sigma: Floats, groups: Sequence[slice], *, station: bool
) -> Fit:
    """As `factorise`, with what a test for one faulty satellite needs."""
    factors = factorise(sight, inverse_sigma, groups, station=station)
    used = inverse_sigma > 0
    redundancy = (1 - ROUNDING_ALLOWANCE * factors.condition) - np.square(factors.clock_basis)
    for basis in factors.position_basis:
        redundancy -= np.square(basis)
    redundancy[redundancy <= MIN_REDUNDANCY] = 0
    east_m, north_m, up_m = factors.gains_m
    return Fit(
        inverse_sigma=inverse_sigma,
        groups=groups,
        clock_basis=factors.clock_basis,
        position_basis=factors.position_basis,
        satellites=used.sum(axis=0),
        dof=np.maximum(factors.spare, 0),
        singular=factors.singular,
        lone=alone_on_clock(used, groups),
        redundancy=redundancy,
        horizontal_gain_m2=np.square(north_m) + np.square(east_m),
        vertical_gain_m2=np.square(up_m),
        horizontal_sigma_m=np.sqrt(factors.variances_m2[0]),
        vertical_sigma_m=np.sqrt(factors.variances_m2[2]),
    )


def _solve_position(columns: list[Floats], floor: Floats) -> tuple[list[Floats], Floats]:
    """Makes the columns orthonormal in place. Returns the gains and variances of `Factors`."""

    def normalise(column: Floats) -> Floats:
        inverse = 1 / np.maximum(np.sqrt(_dot(column, column)), floor)
        column *= inverse
        return inverse

    # Up goes first, so that east and north depend on the last two basis vectors alone.
    east, north, up = columns
    up_up = normalise(up)
    up_in_north, up_in_east = _remove(north, up), _remove(east, up)
    north_north = normalise(north)
    north_in_east = _remove(east, north)
    east_east = normalise(east)

    # Entries of the inverse triangular factor, named by position axis and then basis vector.
    north_east = -north_north * north_in_east * east_east
    up_north = -up_up * up_in_north * north_north
    up_east = -up_up * (up_in_north * north_east + up_in_east * east_east)

    gains_m = [
        east_east * east,
        north_north * north + north_east * east,
        up_up * up + up_north * north + up_east * east,
    ]
    east_m2, north_m2 = east_east**2, north_north**2 + north_east**2
    # The eigenvalues of the horizontal covariance are their mean, plus and minus a spread.
    mean_m2 = (east_m2 + north_m2) / 2
    spread_m2 = np.sqrt(((east_m2 - north_m2) / 2) ** 2 + (east_east * north_east) ** 2)
    up_m2 = up_up**2 + up_north**2 + up_east**2
    return gains_m, np.stack([mean_m2 + spread_m2, mean_m2 - spread_m2, up_m2])
