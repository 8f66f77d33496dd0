"""Measured range residuals, checked and sorted by epoch."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sigraim.errors import InputError, require_within
from sigraim.gnss.names import require_distinct, satellite_id
from sigraim.notices import Notice
from sigraim.types import Counts, Flags, Floats, finite_array

MAX_RESIDUAL_M = 1e10
MAX_TIME_S = 1e12

# Each column's name, the limit of its size, and its unit.
_COLUMN_LIMITS = (
    ("time", MAX_TIME_S, "s"),
    ("azimuth", 360, "degrees"),
    ("elevation", 90, "degrees"),
    ("residual", MAX_RESIDUAL_M, "m"),
)


class RowError(InputError):
    """Bad residuals; `row` lets a reader name the line."""

    def __init__(self, message: str, row: int) -> None:
        super().__init__(message)
        self.row = row


@dataclass(frozen=True)
class Engine:
    """What is known of the positioning engine that fitted a position to the residuals.

    Attributes:
        shared_clocks: The groups of constellations that it keeps on one clock, such as "GJS".
        warnings: Sentences on what it may have kept from the test.
    """

    shared_clocks: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()


class Residuals:
    """Range residuals: the arguments have one value per satellite and epoch, in any order.

    Rows with equal times form an epoch. Any position and clock offsets may be left in them.
    `epochs_s` adds the times of epochs that may have no row, and are then unavailable.

    Attributes:
        times_s: Each epoch's seconds from the first.
        ids: The satellites, sorted.
        engine: The engine that wrote the residuals, if it is known.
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
        engine: Engine | None = None,
    ) -> None:
        row_times_s, *values = _checked_columns(
            satellites, (times_s, azimuth_deg, elevation_deg, residual_m)
        )
        names = {text: satellite_id(text) for text in set(satellites)}
        self.ids = sorted(set(names.values()))
        require_distinct(self.ids)
        index = {text: self.ids.index(name) for text, name in names.items()}
        satellite = np.array([index[text] for text in satellites])
        epoch_times_s = np.union1d(row_times_s, finite_array("epochs_s", epochs_s))
        epoch = np.searchsorted(epoch_times_s, row_times_s)
        order = np.lexsort((satellite, epoch))
        self._epoch, self._satellite = epoch[order], satellite[order]
        self._values = np.stack(values)[:, order]
        repeated = (np.diff(self._epoch) == 0) & (np.diff(self._satellite) == 0)
        if repeated.any():
            row = int(order[1:][repeated].min())
            raise RowError(f"satellite {names[satellites[row]]} is listed twice in one epoch.", row)
        self.times_s = np.round(epoch_times_s - epoch_times_s[0], 6)
        self.engine = engine

    def block(self, first: int, stop: int) -> tuple[Counts, Flags, Floats]:
        """The epochs `first` to `stop` - 1, with a row per satellite and a column per epoch.

        Returns:
            The satellites as indices into `ids`; where each is present; and along a new first
            axis its azimuth and elevation in degrees and its residual in metres.
        """
        rows = slice(*np.searchsorted(self._epoch, [first, stop]))
        satellites, satellite = np.unique(self._satellite[rows], return_inverse=True)
        present = np.zeros((len(satellites), stop - first), dtype=bool)
        values = np.zeros((3, *present.shape))
        present[satellite, self._epoch[rows] - first] = True
        values[:, satellite, self._epoch[rows] - first] = self._values[:, rows]
        return satellites, present, values

    def tracks(self) -> Iterator[tuple[str, Counts, Floats]]:
        """Each satellite, the epochs that have it, and its elevations then in degrees."""
        _, elevation_deg, _ = self._values
        for index, name in enumerate(self.ids):
            rows = self._satellite == index
            yield name, self._epoch[rows], elevation_deg[rows]


def _checked_columns(satellites: Sequence[str], given: Sequence[ArrayLike]) -> list[Floats]:
    columns = [np.asarray(column, dtype=float) for column in given]
    if any(column.shape != (len(satellites),) for column in columns):
        raise InputError("times, satellites, angles and residuals must be of one length.")
    if not len(satellites):
        raise InputError("there are no residuals.")
    for column, (name, limit, unit) in zip(columns, _COLUMN_LIMITS, strict=True):
        # The first row that is too large or no number, or else row 0, which then passes.
        row = int(np.argmin(np.abs(column) <= limit))
        try:
            require_within(f"the {name} of {satellites[row]}", column[row], -limit, limit, unit)
        except InputError as error:
            raise RowError(str(error), row) from None
    return columns
