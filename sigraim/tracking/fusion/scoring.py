"""Solutions set beside the truth, and beside the centralised solution."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import chdtri

from sigraim.tracking.fusion.association import track_costs
from sigraim.tracking.fusion.mixture import Mixture, entropy, kl_divergence
from sigraim.tracking.fusion.motion import POSITION
from sigraim.types import Floats

# How many coordinates a fix on the ground has: east and north.
HORIZONTAL = 2
# The squared Mahalanobis distance that holds 95% of a Gaussian, by its number of coordinates.
_REGION_95 = {count: float(chdtri(count, 0.05)) for count in (HORIZONTAL, POSITION)}

# A source has a range if its 95% radius is under this share of its distance to the nearest sensor.
# A source seen along one ray fails that: its region reaches back past the sensor.
_MAX_RADIUS_SHARE = 0.5
# To pair the tracks of two solutions, their standard deviations are widened by this factor.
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

    A source is `on_ground` if no elevation was measured. Its height is then assumed, and its
    region and its error are in east and north alone.
    """

    position: Mixture
    error_m: float | None = None
    covered: bool | None = None
    on_ground: bool = False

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
    def region_95_m2(self) -> Floats:
        """The matrix R for which the 95% region holds the offsets x with x' R⁻¹ x ≤ 1."""
        count = _coordinates(self.on_ground)
        return _REGION_95[count] * self.covariance_m2[:count, :count]

    @property
    def radius_95_m(self) -> float:
        """The longest half-axis of the 95% region."""
        count = _coordinates(self.on_ground)
        widest_m2 = np.linalg.eigvalsh(self.covariance_m2[:count, :count])[-1]
        return float(np.sqrt(_REGION_95[count] * widest_m2))

    def has_range(self, places_m: Floats) -> bool:
        """Whether the region stays well clear of the places (rows) that observations came from."""
        nearest_m = np.linalg.norm(places_m - self.position_m, axis=1).min()
        return bool(self.radius_95_m < _MAX_RADIUS_SHARE * nearest_m)


def _coordinates(on_ground: bool) -> int:
    return HORIZONTAL if on_ground else POSITION


def against_truth(
    positions: Sequence[Mixture], truth_m: Floats | None, on_ground: bool = False
) -> tuple[Source, ...]:
    """Pair tracks with true sources, one to one, at the least total distance."""
    sources = [Source(position, on_ground=on_ground) for position in positions]
    if truth_m is None or not sources:
        return tuple(sources)
    means_m = np.array([source.position_m for source in sources])
    gaps_m = (means_m[:, None] - truth_m)[:, :, : _coordinates(on_ground)]
    distances_m = np.linalg.norm(gaps_m, axis=2)
    scored = [replace(source, covered=False) for source in sources]
    for row, column in zip(*linear_sum_assignment(distances_m), strict=True):
        source, gap_m = sources[row], gaps_m[row, column]
        covered = bool(gap_m @ np.linalg.solve(source.region_95_m2, gap_m) <= 1)
        scored[row] = replace(source, error_m=float(distances_m[row, column]), covered=covered)
    return tuple(scored)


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
