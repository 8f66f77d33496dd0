"""Solutions set beside the truth, and beside the centralised solution."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import chdtri

from sigraim.tracking.fusion.association import track_costs
from sigraim.tracking.fusion.divergence import entropy, kl_divergence
from sigraim.tracking.fusion.mixture import Mixture
from sigraim.tracking.fusion.motion import POSITION
from sigraim.types import Floats

# The squared Mahalanobis distance that holds 95% of a Gaussian in three dimensions.
REGION_95 = float(chdtri(POSITION, 0.05))

# On the standard deviations, when tracks of two solutions are paired.
_GATE_WIDENING = 3.0
# Stands in for the distance of a pair outside that gate.
_APART_M = 1e9

# Position mixtures by track number.
Map = Mapping[int, Mixture]


@dataclass(frozen=True, eq=False)
class Source:
    """One located source. Its 95% region is the ellipsoid of its mean and covariance.

    `error_m` and `covered` (the truth is in the region) are None where no truth is known. A track
    that is left over when each true source has one has no `error_m`, and is not `covered`.
    """

    position: Mixture
    error_m: float | None = None
    covered: bool | None = None

    @property
    def position_m(self) -> Floats:
        """East, north and up."""
        return self.position.mean

    @property
    def covariance_m2(self) -> Floats:
        """Of east, north and up."""
        return self.position.covariance

    @property
    def std_m(self) -> Floats:
        """The standard deviations of east, north and up."""
        return np.sqrt(self.covariance_m2.diagonal())

    @property
    def radius_95_m(self) -> float:
        """The longest half-axis of the 95% region."""
        return float(np.sqrt(REGION_95 * np.linalg.eigvalsh(self.covariance_m2)[-1]))


def against_truth(positions: Sequence[Mixture], truth_m: Floats | None) -> tuple[Source, ...]:
    """Pair tracks with true sources, one to one, at the least total distance."""
    if truth_m is None or not positions:
        return tuple(Source(position) for position in positions)
    gaps = np.array([position.mean for position in positions])[:, None] - truth_m
    distances = np.linalg.norm(gaps, axis=2)
    sources = [Source(position, covered=False) for position in positions]
    for row, column in zip(*linear_sum_assignment(distances), strict=True):
        position, gap = positions[row], gaps[row, column]
        covered = gap @ np.linalg.solve(position.covariance, gap) <= REGION_95
        sources[row] = Source(position, float(distances[row, column]), bool(covered))
    return tuple(sources)


def counterparts(central: Map, other: Map) -> dict[int, Mixture]:
    """The other map's tracks, under the numbers of the centralised tracks that they pair with.

    The gate is far wider than that of association: a track that is well off must raise the
    divergence, not drop out of it.
    """
    if not central or not other:
        return {}
    numbers, tracks = list(central), list(other.values())
    central_m, central_m2 = _widened_moments(central)
    other_m, other_m2 = _widened_moments(other)
    in_gate = np.isfinite(track_costs(central_m, central_m2, other_m, other_m2))
    gaps_m = np.where(in_gate, np.linalg.norm(central_m[:, None] - other_m, axis=2), _APART_M)
    pairs = zip(*linear_sum_assignment(gaps_m), strict=True)
    return {numbers[row]: tracks[column] for row, column in pairs if in_gate[row, column]}


def _widened_moments(tracks: Map) -> tuple[Floats, Floats]:
    means = np.array([track.mean for track in tracks.values()])
    covariances = np.array([track.covariance for track in tracks.values()])
    return means, _GATE_WIDENING**2 * covariances


def information(
    central: Map, paired: Map, numbers: set[int]
) -> tuple[float, float] | tuple[None, None]:
    """The mean divergence from the centralised tracks, and the mean entropy, over `numbers`."""
    held = sorted(numbers & paired.keys())
    if not held:
        return None, None
    divergences = [kl_divergence(central[number], paired[number]) for number in held]
    entropies = [entropy(paired[number]) for number in held]
    return float(np.mean(divergences)), float(np.mean(entropies))
