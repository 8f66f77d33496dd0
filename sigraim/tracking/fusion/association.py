"""Mahalanobis association of observations, and of received tracks, with local tracks."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import chdtri

from sigraim.tracking.fusion.mixture import log_determinant, moments
from sigraim.tracking.fusion.sensor import Pose, Sensor, has_elevation, ray_axes
from sigraim.types import Floats

# The chance that a true match falls outside the gate. It is small because a camera makes
# thousands of observations, and each miss starts a second track of the same source.
_GATE_MISS = 1e-5
# Squared Mahalanobis distances, for one angle, for two, and for three coordinates.
_BEARING_GATE = float(chdtri(1, _GATE_MISS))
_RAY_GATE = float(chdtri(2, _GATE_MISS))
_TRACK_GATE = float(chdtri(3, _GATE_MISS))
# A track may lie this far behind the sensor or past the cut-off, and still be seen.
_RANGE_GATE_STDS = 3.0
# A track's far end is this far past its mean.
_FAR_END_STDS = 2
# Stands in for an infinite cost, which the assignment solver does not take.
_FORBIDDEN = 1e6
# The best pairing must lead the next by this in -2 log likelihood: about 20 times as likely.
_CLEAR_MARGIN = 6.0


def observation_costs(
    sensor: Sensor, pose: Pose, angles_rad: Floats, means: Floats, covariances: Floats
) -> Floats:
    """The cost of each observation (row) for each track (column); infinite outside the gate.

    The distance is that of the track's position from the observed ray, measured across the ray.
    The cost is -2 log likelihood, less a constant. It needs no particle, but for a long track it is
    only a first sieve: such a Gaussian reaches back to the sensor, and so meets every ray.
    For an observation without an elevation, only the distance to the right counts.
    """
    bearing_only = np.isnan(angles_rad[:, 1:])
    angles_rad = np.nan_to_num(angles_rad)
    axes = ray_axes(pose, angles_rad)[:, None]
    offsets_m = axes @ (means - pose.position_m)[:, :, None]
    along, right, up = np.moveaxis(offsets_m[..., 0], 2, 0)
    spread = axes @ covariances @ axes.swapaxes(2, 3)
    range_std = np.sqrt(spread[..., 0, 0])
    # Angular noise is widest at the track's far end.
    far_squared = (np.abs(along) + _FAR_END_STDS * range_std) ** 2
    bearing_std, elevation_std = sensor.std_rad
    narrowing = _bearing_narrowing(sensor, angles_rad[:, 1:])
    right_variance = spread[..., 1, 1] + far_squared * bearing_std**2 * narrowing
    up_variance = spread[..., 2, 2] + far_squared * elevation_std**2
    shared = spread[..., 1, 2]
    area = right_variance * up_variance - shared**2
    distances = (right**2 * up_variance - 2 * right * up * shared + up**2 * right_variance) / area
    costs = np.where(
        bearing_only,
        _gated_cost(right**2 / right_variance, right_variance / far_squared, _BEARING_GATE),
        _gated_cost(distances, area / far_squared**2, _RAY_GATE),
    )
    slack = _RANGE_GATE_STDS * range_std
    in_range = (along + slack > 0) & (along - slack < sensor.cutoff_m)
    return np.where(in_range, costs, np.inf)


def _gated_cost(distances: Floats, determinants: Floats, gate: float) -> Floats:
    """From squared Mahalanobis distances, and the determinants of the angles' covariances."""
    return np.where(distances < gate, distances + np.log(determinants), np.inf)


def angular_cost(
    sensor: Sensor, angles_rad: Floats, offsets: Floats, weights: Floats, wander_m2: float
) -> float:
    """The same cost from a track's particles, by the mean and covariance of their angles.

    `offsets` are the particles in the observation's `RayView` or `GroundView`, and `wander_m2` is
    the variance of the way that the source may have gone since.
    """
    if has_elevation(angles_rad):
        angles, gate = offsets[:, 1:3], _RAY_GATE
        noise_rad2 = sensor.std_rad**2 * np.array([_bearing_narrowing(sensor, angles_rad[1]), 1])
    else:
        angles, gate = offsets[:, 1:2], _BEARING_GATE
        noise_rad2 = sensor.std_rad[:1] ** 2
    mean, covariance = moments(angles, weights)
    log_ranges = offsets[:, 0]
    wander_rad2 = wander_m2 * np.exp(-2 * weights @ log_ranges)
    spread = covariance + np.diag(noise_rad2 + wander_rad2)
    distance = mean @ np.linalg.solve(spread, mean)
    return float(distance + log_determinant(spread)) if distance < gate else np.inf


def _bearing_narrowing(sensor: Sensor, elevation_rad: Floats) -> Floats:
    """The share of a bearing's variance that lies across the ray: none is left at the zenith."""
    narrowing: Floats = np.cos(elevation_rad) ** 2 + sensor.std_rad[1] ** 2
    return narrowing


def track_costs(
    means: Floats, covariances: Floats, other_means: Floats, other_covariances: Floats
) -> Floats:
    """The cost of pairing each position (row) with each other one; infinite outside the gate."""
    gaps = means[:, None] - other_means
    # No variance exceeds the trace, which rules out most pairs without solving for them.
    traces = np.trace(covariances, axis1=1, axis2=2)
    reach = traces[:, None] + np.trace(other_covariances, axis1=1, axis2=2)
    rows, columns = np.nonzero((gaps**2).sum(axis=2) < _TRACK_GATE * reach)
    near, spread = gaps[rows, columns], covariances[rows] + other_covariances[columns]
    distances = (near * np.linalg.solve(spread, near[:, :, None])[:, :, 0]).sum(axis=1)
    costs = np.full(reach.shape, np.inf)
    gated = np.where(distances < _TRACK_GATE, distances, np.inf)
    costs[rows, columns] = gated + log_determinant(spread)
    return costs


def assign(costs: Floats) -> tuple[dict[int, int], list[int]]:
    """Pair rows with columns, one to one, as many as the gates allow and at the least total cost.

    Returns the pairs, and the rows that have no column. A row that could almost as well have
    another column is in neither: a wrong pairing does more harm than one left out.
    """
    costs = np.minimum(costs, _FORBIDDEN)
    allowed = costs < _FORBIDDEN
    rows, columns = linear_sum_assignment(costs)
    least = costs[rows, columns].sum()
    chosen = zip(rows.tolist(), columns.tolist(), strict=True)
    pairs = {row: column for row, column in chosen if allowed[row, column]}
    unpaired = [row for row in range(len(costs)) if row not in pairs]
    for row in np.flatnonzero(allowed.sum(axis=1) > 1).tolist():
        if row in pairs:
            without = costs.copy()
            without[row, pairs[row]] = _FORBIDDEN
            if without[linear_sum_assignment(without)].sum() < least + _CLEAR_MARGIN:
                del pairs[row]
    return pairs, unpaired
