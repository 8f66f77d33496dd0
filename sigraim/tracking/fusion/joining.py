"""From particles to a small Gaussian mixture: kernels (5) and (6), then West's joining (7).

Equations of Ong et al., "A decentralised particle filtering algorithm for multi-target tracking".
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sigraim.tracking.fusion.mixture import Mixture, moments
from sigraim.tracking.particle_filter import Indices
from sigraim.types import Floats

# Joining compares every pair. Larger sets are first gathered into cells, in linear time.
_MAX_JOINED_EXACTLY = 256
_CELLS_PER_COMPONENT = 16
_NEGLIGIBLE_WEIGHT = 1e-100


def bandwidth(count: float, dimension: int) -> float:
    """The kernel's scale h = (4 / ((D + 2) N))^(1 / (D + 4)), equation (6)."""
    return float((4 / ((dimension + 2) * count)) ** (1 / (dimension + 4)))


def to_mixture(
    particles: Floats,
    weights: Floats | None = None,
    *,
    components: int = 4,
    leading: int | None = None,
) -> Mixture:
    """Put a Gaussian kernel on each particle, and join the kernels.

    Args:
        particles: N rows of D coordinates.
        weights: One for each particle, on any scale. By default they are equal.
        components: The most Gaussians in the result.
        leading: How many of the first coordinates count in the distance (7). By default, all.

    Returns:
        A mixture with the particles' mean and 1 + h² times their covariance, since each kernel
        has h² times that covariance.
    """
    particles = np.asarray(particles, dtype=float)
    weights = np.ones(len(particles)) if weights is None else np.asarray(weights, dtype=float)
    if particles.ndim != 2 or weights.shape != particles.shape[:1]:
        raise ValueError("particles must be an N x D array, with one weight each")
    if not (np.isfinite(particles).all() and weights.min() >= 0 and 0 < weights.sum() < math.inf):
        raise ValueError("particles must be finite, with weights of zero or more and not all zero")
    scale = bandwidth(*particles.shape)
    weights = weights / weights.sum()
    alive = weights > _NEGLIGIBLE_WEIGHT
    particles, weights = particles[alive], weights[alive]
    mean, covariance = moments(particles, weights)
    white = _whiten(particles - mean, covariance, leading)
    groups = _groups(white, weights, components)
    return _merge(groups, weights, particles, lambda _: scale**2 * covariance)


def join(mixture: Mixture, components: int) -> Mixture:
    """Merge the closest pair by the distance (7) until `components` are left.

    The mixture's mean and covariance do not change.
    """
    white = _whiten(mixture.means - mixture.mean, mixture.covariance, None)
    groups = _groups(white, mixture.weights, components)

    def within(members: Indices) -> Floats:
        return np.average(mixture.covariances[members], axis=0, weights=mixture.weights[members])

    return _merge(groups, mixture.weights, mixture.means, within)


def _whiten(centred: Floats, covariance: Floats, leading: int | None) -> Floats:
    """Coordinates along the principal axes, in which (7) is a weighted Euclidean distance."""
    variances, axes = np.linalg.eigh(covariance[:leading, :leading])
    if not variances[0] > 0:
        raise ValueError("the points have no spread in some direction, so (7) is undefined")
    white: Floats = centred[:, :leading] @ (axes / np.sqrt(variances))
    return white


def _groups(points: Floats, weights: Floats, count: int) -> Indices:
    """For each point, a label of the component that it ends in."""
    if count < 1:
        raise ValueError("a mixture needs at least one component")
    if len(points) <= max(_MAX_JOINED_EXACTLY, count):
        return _join_closest(points, weights, count)
    cells = _cells(points, weights, math.ceil(math.log2(_CELLS_PER_COMPONENT * count)))
    totals = np.bincount(cells, weights).astype(float)
    centres = np.stack([np.bincount(cells, weights * row) for row in points.T], axis=1)
    return _join_closest(centres / totals[:, None], totals, count)[cells]


def _cells(points: Floats, weights: Floats, levels: int) -> Indices:
    """Each point's cell, after `levels` halvings of every cell at the mean of its widest axis."""
    rows = np.ascontiguousarray(points.T)
    weighted = rows * weights
    weighted_squares = weighted * rows
    cells = np.zeros(len(points), dtype=np.intp)
    everyone = np.arange(len(points))
    for _ in range(levels):
        totals = np.maximum(np.bincount(cells, weights), _NEGLIGIBLE_WEIGHT)
        means = np.array([np.bincount(cells, row) for row in weighted]) / totals
        squares = np.array([np.bincount(cells, row) for row in weighted_squares]) / totals
        widest = (squares - means**2).argmax(axis=0)
        cuts = means[widest, np.arange(len(widest))]
        above_cut = rows[widest[cells], everyone] > cuts[cells]
        cells = np.where(above_cut, 2 * cells + 1, 2 * cells)
    without_gaps: Indices = np.cumsum(np.bincount(cells) > 0) - 1
    return without_gaps[cells]


class _Merger(NamedTuple):
    """The component that began as point `child` goes into the one that began as `parent`."""

    distance: float
    parent: int
    child: int


def _join_closest(points: Floats, weights: Floats, count: int) -> Indices:
    """The `count` groups that are left by joining the closest pair again and again."""
    labels = np.arange(len(points))
    for step in sorted(_all_joins(points, weights))[: max(len(points) - count, 0)]:
        labels[step.child] = step.parent
    # Follow each chain of parents to its end.
    while (labels[labels] != labels).any():
        labels = labels[labels]
    return labels


def _all_joins(points: Floats, weights: Floats) -> list[_Merger]:
    """The joins that leave one component, in no order.

    A join never brings a component closer to a third than the nearer of its parts was. So all
    pairs of mutual nearest neighbours can join at once, and the cheapest joins of the whole tree
    are the ones that the one-at-a-time algorithm makes.
    """
    points, weights, origins = points.copy(), weights.copy(), np.arange(len(points))
    joins: list[_Merger] = []
    while len(points) > 1:
        squared_gaps = sum((row[:, None] - row) ** 2 for row in points.T)
        distances = squared_gaps / (1 / weights[:, None] + 1 / weights)  # (7)
        np.fill_diagonal(distances, np.inf)
        nearest = distances.argmin(axis=1)
        own = np.arange(len(points))
        kept = own[(nearest[nearest] == own) & (own < nearest)]
        gone = nearest[kept]
        costs = distances[kept, gone].tolist()
        joins += map(_Merger, costs, origins[kept].tolist(), origins[gone].tolist(), strict=True)
        weights[kept] += weights[gone]
        shares, apart = weights[gone] / weights[kept], points[gone] - points[kept]
        points[kept] += shares[:, None] * apart
        left = np.ones(len(points), dtype=bool)
        left[gone] = False
        points, weights, origins = points[left], weights[left], origins[left]
    return joins


def _merge(
    groups: Indices, weights: Floats, means: Floats, within: Callable[[Indices], Floats]
) -> Mixture:
    """One Gaussian per group, with the group's weight, mean and covariance."""
    totals, centres, covariances = [], [], []
    for label in np.flatnonzero(np.bincount(groups)):
        members = np.flatnonzero(groups == label)
        total = weights[members].sum()
        centre, between = moments(means[members], weights[members] / total)
        totals.append(total)
        centres.append(centre)
        covariances.append(between + within(members))
    return Mixture(np.array(totals), np.array(centres), np.array(covariances))
