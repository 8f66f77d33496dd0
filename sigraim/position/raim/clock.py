"""What a model of the receiver clock adds to the detection of a bias on one satellite.

After Fouladirad and Nikiforov, "Détection statistique optimale dans un système linéaire".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sigraim.errors import InputError, require_within
from sigraim.gnss.names import require_distinct
from sigraim.position.model import Satellite
from sigraim.position.raim.chi_square import detectable_noncentrality
from sigraim.position.raim.geometry import sky_arrays
from sigraim.position.raim.linear import LinearTest
from sigraim.position.raim.model import PositionSpec
from sigraim.types import Floats

MAX_CLOCK_EPOCHS = 1_000_000


@dataclass(frozen=True)
class ClockModel:
    """Over `epochs`, each clock is constant or drifts at a constant rate, both unknown.

    The bias to detect is present in the last `fault_epochs` of them.
    """

    epochs: int
    model: Literal["constant", "drift"] = "drift"
    fault_epochs: int = 1

    def __post_init__(self) -> None:
        if self.model not in ("constant", "drift"):
            raise InputError(f"the clock model must be constant or drift, not {self.model!r}.")
        require_within("epochs", self.epochs, 2, MAX_CLOCK_EPOCHS, "epochs")
        require_within("fault_epochs", self.fault_epochs, 1, self.epochs, "epochs")


@dataclass(frozen=True)
class ClockGain:
    """A satellite's detectable bias without the clock model (`ignoring_m`) and with it (`using_m`).

    Both are of a test of one degree of freedom, aimed at that satellite.
    """

    id: str
    ignoring_m: float
    using_m: float

    @property
    def gain(self) -> float:
        """How many times smaller the detectable bias becomes."""
        return 1.0 if self.using_m == np.inf else self.ignoring_m / self.using_m


def clock_gains(
    spec: PositionSpec, satellites: Sequence[Satellite], clock: ClockModel
) -> tuple[ClockGain, ...]:
    """What the clock model adds for each satellite, in the order given.

    This is Theorem 3 of Fouladirad and Nikiforov on a geometry that stays the same, with the
    position free at every epoch.

    The bias's course in time splits into a part that the clock model can follow and a rest. The
    first is seen as with an unknown clock and the second as with a known one, which gives the
    result of `dynamic_tests` without stacking the epochs.
    """
    ids = [each.id for each in satellites]
    require_distinct(ids)
    if not ids:
        return ()
    sight, sigma_m = sky_arrays(spec, satellites)
    position = np.empty((len(ids), 0)) if spec.receiver == "station" else sight.T
    # Rounding leaves 6e-17 of a right angle's cosine, which scaling would make a direction.
    position = np.where(np.abs(position) < 1e-15, 0, position)
    letters = np.array([name[0] for name in ids])
    clocks = letters[:, None] == np.unique(letters)

    def seen_per_m2(nuisance: Floats) -> Floats:
        """Per satellite, the non-centrality of a bias of 1 m; 0 where it is hidden."""
        test = LinearTest(nuisance, covariance=sigma_m**2, alpha=spec.alpha)
        each = np.eye(len(ids))
        return np.where(test.detectable_size(each, spec.beta) < np.inf, test.noncentrality(each), 0)

    unknown_clock, known_clock = seen_per_m2(np.hstack([position, clocks])), seen_per_m2(position)
    total, faulty = clock.epochs, clock.fault_epochs
    # The squared length of the bias's course, projected on a constant and then on a centred ramp.
    followed = faulty**2 / total
    if clock.model == "drift":
        followed += 3 * (faulty * (total - faulty)) ** 2 / (total * (total**2 - 1))
    rest = max(faulty - followed, 0)
    needed = detectable_noncentrality(1, spec.alpha, spec.beta)
    with np.errstate(divide="ignore"):
        ignoring_m = np.sqrt(needed / (faulty * unknown_clock))
        using_m = np.sqrt(needed / (followed * unknown_clock + rest * known_clock))
    return tuple(map(ClockGain, ids, ignoring_m.tolist(), using_m.tolist(), strict=True))
