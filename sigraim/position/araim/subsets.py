"""Step 3: the position without each mode's satellites, and its errors."""

from dataclasses import dataclass

import numpy as np

from sigraim.position.araim.ranges import Ranges
from sigraim.position.fit import factorise
from sigraim.types import Flags, Floats

# A separation can be nil, as for a satellite alone on its clock. Rounding must not alarm there.
MIN_SEPARATION_SIGMA_M = 1e-6


@dataclass(frozen=True)
class Subsets:
    """Arrays are indexed by axis (east, north, up), subset and geometry.

    Subset 0 gives the position in use. Figures mean nothing where `solvable` is false.

    Attributes:
        solvable: Indexed by subset and geometry alone.
        sigma_m, bias_m: The error of each position: its sigma, and its largest nominal bias.
        separation_sigma_m: The sigma of its distance from the position in use, with no fault.
        sigma_acc_m: The vertical accuracy of the position in use, per geometry.
        separation_m: That distance as measured, or None without residuals.
    """

    solvable: Flags
    sigma_m: Floats
    bias_m: Floats
    separation_sigma_m: Floats
    sigma_acc_m: Floats
    separation_m: Floats | None


def solve_subsets(ranges: Ranges, removed: Flags, residuals_m: Floats | None = None) -> Subsets:
    """`removed` has a row for each subset, which marks the satellites that it lacks."""
    # Indices below: i satellite, k subset, g geometry.
    inverse_sigma = 1 / np.sqrt(ranges.integrity_variance_m2)
    subset_inverse_sigma = np.repeat(inverse_sigma[:, None], len(removed), axis=1)
    subset_inverse_sigma[removed.T] = 0
    factors = factorise(ranges.sight[:, :, None], subset_inverse_sigma, ranges.groups)

    def weighted_sum(terms: Floats, weights: Floats) -> Floats:
        total: Floats = np.einsum("ikg,ig->kg", terms, weights)
        return total

    sigma_m, bias_m, separation_sigma_m, separation_m = np.empty((4, 3, *factors.spare.shape))
    for axis, gain_m in enumerate(factors.gains_m):
        # This axis's row of S_k = (G' W_k G)^-1 G' W_k.
        solution = gain_m * subset_inverse_sigma
        difference = solution - solution[:, :1]
        sigma_m[axis] = np.sqrt(weighted_sum(solution**2, ranges.integrity_variance_m2))
        bias_m[axis] = weighted_sum(np.abs(solution), ranges.bias_m)
        separation_sigma_m[axis] = np.sqrt(weighted_sum(difference**2, ranges.accuracy_variance_m2))
        if residuals_m is not None:
            separation_m[axis] = weighted_sum(difference, residuals_m)
    vertical = factors.gains_m[2][:, :1] * subset_inverse_sigma[:, :1]
    return Subsets(
        solvable=~factors.singular,
        sigma_m=sigma_m,
        bias_m=bias_m,
        separation_sigma_m=np.maximum(separation_sigma_m, MIN_SEPARATION_SIGMA_M),
        sigma_acc_m=np.sqrt(weighted_sum(vertical**2, ranges.accuracy_variance_m2))[0],
        separation_m=None if residuals_m is None else separation_m,
    )
