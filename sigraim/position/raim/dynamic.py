"""Tests over several epochs of a deterministic state model.

Section 5 of Fouladirad and Nikiforov, "Détection statistique optimale dans un système linéaire en
présence de paramètres de nuisance".
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sigraim.errors import InputError
from sigraim.position.raim.linear import LinearTest, as_matrix, column_norms, split_space, whitener
from sigraim.types import Floats, finite_array

MAX_STACKED_VALUES = 3000
# Directions of the stacked states that are this much weaker than the strongest are rounding.
_RANK_TOLERANCE = 1e-12


@dataclass(frozen=True)
class DynamicTests:
    """The tests that ignore and that use the state equation.

    Both take the measurements of all epochs as one vector, first epoch first.
    """

    ignoring: LinearTest
    using: LinearTest

    @property
    def ordered(self) -> bool:
        """Whether Theorem 3 applies, so that `using` is at least as powerful at every fault.

        Its non-centrality is never the smaller one, but more degrees of freedom raise its
        threshold, which can cost more than the state equation brings.
        """
        return self.ignoring.dof in (0, self.using.dof)

    def power_gain(self, theta: ArrayLike) -> Floats:
        """The power of `using` less that of `ignoring`."""
        return self.using.power(theta) - self.ignoring.power(theta)


def dynamic_tests(
    nuisance: ArrayLike,
    fault: ArrayLike | None = None,
    *,
    transition: ArrayLike,
    inputs: ArrayLike | None = None,
    epochs: int,
    profile: ArrayLike | None = None,
    covariance: ArrayLike = 1.0,
    alpha: float,
) -> DynamicTests:
    """Both tests for X[k] = F X[k-1] + B U[k] and Y[k] = H X[k] + M theta[k] + noise.

    `nuisance` is H, `fault` M, `transition` F and `inputs` B. X[0] and every U[k] are unknown.
    The noise has `covariance` at each epoch, and is independent between epochs. The tests' theta
    holds every theta[k] in turn; with `profile`, theta[k] = profile[k] * theta.
    """
    design = as_matrix("nuisance", nuisance)
    size, states = design.shape
    signature = np.eye(size) if fault is None else as_matrix("fault", fault, size)
    step = as_matrix("transition", transition, states)
    if step.shape != (states, states):
        raise InputError(f"transition must be {states} by {states}, not {step.shape}.")
    drive = np.zeros((states, 0)) if inputs is None else as_matrix("inputs", inputs, states)
    max_epochs = MAX_STACKED_VALUES // max(size, states, signature.shape[1])
    if not 1 <= epochs <= max_epochs:
        raise InputError(
            f"epochs must be from 1 to {max_epochs} for a model of this size, not {epochs}."
        )
    each_epoch = np.eye(epochs)
    shape = each_epoch if profile is None else as_matrix("profile", profile, epochs)
    white_design = whitener(covariance, size) @ design
    given = finite_array("covariance", covariance)
    noise = np.kron(each_epoch, given if given.ndim == 2 else np.eye(size) * given)

    # Put the states in units of their effect, or a clock in seconds would swamp the rest.
    scale = column_norms(np.vstack([white_design, white_design @ step]))
    paths = _state_paths(step * scale[:, None] / scale, drive * scale[:, None], epochs)
    reachable = split_space(np.kron(each_epoch, design / scale) @ paths, _RANK_TOLERANCE)[0]
    faults = np.kron(shape, signature)
    return DynamicTests(
        ignoring=LinearTest(np.kron(each_epoch, design), faults, covariance=noise, alpha=alpha),
        using=LinearTest(reachable, faults, covariance=noise, alpha=alpha),
    )


def _state_paths(step: Floats, drive: Floats, epochs: int) -> Floats:
    """An orthonormal basis of the stacked states X[1..N] that the state equation allows.

    It comes from the constraints between neighbouring epochs: in powers of F, a growing mode
    would drown a decaying one.
    """
    states = len(step)
    # Rows that no input moves: along them, X[k] - F X[k-1] must be zero.
    undriven = split_space(drive / column_norms(drive))[1].T
    # Rows that neither X[0] nor an input reaches: along them, X[1] must be zero.
    first = np.hstack([step, drive])
    unreachable = split_space(first / column_norms(first))[1].T
    constraints = np.vstack(
        [
            np.kron(np.eye(1, epochs), unreachable),
            np.kron(np.eye(epochs - 1, epochs, 1), undriven)
            - np.kron(np.eye(epochs - 1, epochs), undriven @ step),
        ]
    ).reshape(-1, epochs * states)
    return split_space(constraints.T / column_norms(constraints.T))[1]
