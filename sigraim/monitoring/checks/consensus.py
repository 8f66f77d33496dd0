"""What satellites agree on. One transmitter moves all its signals alike; multipath does not."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sigraim.gnss.bands import band_of
from sigraim.monitoring import policy
from sigraim.monitoring.checks.flex_power import is_encrypted
from sigraim.monitoring.groups import row_medians
from sigraim.monitoring.levels import MovingLevel
from sigraim.readers import Series
from sigraim.types import Floats

# The median of n Gaussian values has a std of this many median absolute deviations over root n.
_STD_OF_MEDIAN = 1.2533 * 1.4826


def open_l1_columns(names: Sequence[Series]) -> dict[str, int]:
    """For each satellite, the column of its first open signal on L1."""
    columns: dict[str, int] = {}
    for column, name in enumerate(names):
        if band_of(*name) == "L1" and not is_encrypted(name):
            columns.setdefault(name.satellite, column)
    return columns


@dataclass
class Consensus:
    recent_noise: MovingLevel = field(default_factory=MovingLevel)

    def of(
        self, values: Floats, sets: Sequence[Sequence[int]], fewest: int, span: int
    ) -> tuple[Floats, Floats]:
        """Rows by sets of columns: their median, and how large their scatter alone could make it.

        Both are NaN with under `fewest` values. Later blocks may add sets at the end.
        """
        median, std = np.full((2, len(values), len(sets)), np.nan)
        for index, columns in enumerate(sets):
            if len(columns) < fewest:
                continue
            own = values[:, columns]
            count = (~np.isnan(own)).sum(axis=1)
            median[:, index] = np.where(count >= fewest, row_medians(own, count), np.nan)
            deviation = row_medians(np.abs(own - median[:, index, None]), count)
            std[:, index] = _STD_OF_MEDIAN * deviation / np.sqrt(np.maximum(count, 1))
        # A few values may agree by chance, so the scatter of the last span counts too.
        recent_std, _ = self.recent_noise.of(std, span, "mean")
        return median, policy.CONSENSUS_IN_STD * np.maximum(std, recent_std)
