"""Types that every part of sigraim shares."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sigraim.errors import InputError

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Counts = NDArray[np.int64]

# Called with the work done so far and the total, in any one unit.
Progress = Callable[[float, float], None]


def finite_array(name: str, values: ArrayLike) -> Floats:
    array = np.asarray(values, dtype=float)
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds a value that is not a finite number.")
    return array
