"""Measured range residuals, checked and sorted by epoch."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from sigraim.errors import InputError, require_within
from sigraim.gnss.names import require_distinct, satellite_id
from sigraim.types import Counts, Flags, Floats, finite_array

MAX_RESIDUAL_M = 1e10


class RowError(InputError):
    """Bad residuals; `row` lets a reader name the line."""

    def __init__(self, message: str, row: int) -> None:
        super().__init__(message)
        self.row = row


class Residuals:
    """Range residuals: the arguments have one value per satellite and epoch, in any order.

    Rows with equal times form an epoch. Any position and clock offsets may be left in them.
    `epochs_s` adds the times of epochs that may have no row, and are then unavailable.
    """

    def __init__(
        self,
        times_s: ArrayLike,
        satellites: Sequence[str],
        azimuth_deg: ArrayLike,
        elevation_deg: ArrayLike,
        residual_m: ArrayLike,
        *,
        epochs_s: ArrayLike = (),
    ) -> None:
        columns = [
            np.asarray(c, dtype=float) for c in (times_s, azimuth_deg, elevation_deg, residual_m)
        ]
        if any(column.shape != (len(satellites),) for column in columns):
            raise InputError("times, satellites, angles and residuals must be of one length.")
        if not len(satellites):
            raise InputError("there are no residuals.")
        for column, (name, limit, unit) in zip(columns, _COLUMN_LIMITS, strict=True):
            for row in np.flatnonzero(~(np.abs(column) <= limit))[:1].tolist():
                try:
                    require_within(
                        f"the {name} of {satellites[row]}", column[row], -limit, limit, unit
                    )
                except InputError as error:
                    raise RowError(str(error), row) from None
        names = {text: satellite_id(text) for text in set(satellites)}
        self.ids = sorted(set(names.values()))
        require_distinct(self.ids)
        index = {text: self.ids.index(name) for text, name in names.items()}
        satellite = np.array([index[text] for text in satellites])
        epoch_times_s = np.union1d(columns[0], finite_array("epochs_s", epochs_s))
        epoch = np.searchsorted(epoch_times_s, columns[0])
        order = np.lexsort((satellite, epoch))
        self._epoch, self._satellite = epoch[order], satellite[order]
        repeated = (np.diff(self._epoch) == 0) & (np.diff(self._satellite) == 0)
        if repeated.any():
            row = int(order[1:][repeated].min())
            raise RowError(f"satellite {names[satellites[row]]} is listed twice in one epoch.", row)
        self.times_s = np.round(epoch_times_s - epoch_times_s[0], 6)
        self._values = np.stack(columns[1:])[:, order]
        self.all_zero = not columns[3].any()

    def block(self, first: int, stop: int) -> tuple[Counts, Flags, Floats]:
        """The satellites of some epochs, where each is present, and its angles and residual."""
        rows = slice(*np.searchsorted(self._epoch, [first, stop]))
        satellites, satellite = np.unique(self._satellite[rows], return_inverse=True)
        present = np.zeros((len(satellites), stop - first), dtype=bool)
        values = np.zeros((3, *present.shape))
        present[satellite, self._epoch[rows] - first] = True
        values[:, satellite, self._epoch[rows] - first] = self._values[:, rows]
        return satellites, present, values


_COLUMN_LIMITS = (
    ("time", 1e12, "s"),
    ("azimuth", 360, "degrees"),
    ("elevation", 90, "degrees"),
    ("residual", MAX_RESIDUAL_M, "m"),
)
