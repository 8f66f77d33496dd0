"""Signal metrics from the magnitudes of the correlators."""

import math
from collections.abc import Sequence


def dll_output_chips(early: float, late: float, spacing_chips: float) -> float:
    """The normalised early-minus-late envelope discriminator, (1 - d/2) (E - L) / (E + L).

    On the triangular peak of a BPSK code this is the code's lead over the replica, up to d/2.
    """
    return (1 - spacing_chips / 2) * (early - late) / (early + late) if early + late else math.nan


def slope_asymmetry(early: float, prompt: float, late: float, spacing_chips: float) -> float:
    """The sum of the peak's rising and falling slopes per chip, at unit height: (L - E) / (P d/2).

    A clean peak has slopes of +1 and -1. A delayed reflection in phase makes the sum positive.
    """
    return (late - early) / prompt / (spacing_chips / 2) if prompt else math.nan


def flank_asymmetry(magnitudes: Sequence[float], flank_chips: tuple[float, float]) -> float:
    """The same sum, with each slope taken between two correlators on its flank.

    The magnitudes run from very early to very late, and lie `flank_chips` to each side of prompt.
    """
    very_early, early, prompt, late, very_late = magnitudes
    near, far = flank_chips
    rise, fall = early - very_early, very_late - late
    return (rise + fall) / prompt / (far - near) if prompt else math.nan
