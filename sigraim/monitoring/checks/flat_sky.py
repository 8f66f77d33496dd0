"""The GPS satellites are all strong, and all alike.

Genuine signals come from many elevations, which an antenna weighs differently by 10 dB or so.
Those of one transmitter come from one direction.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sigraim.gnss.bands import system_of
from sigraim.monitoring import policy
from sigraim.monitoring.checks.consensus import open_l1_columns
from sigraim.monitoring.checks.evidence import Sign, View
from sigraim.monitoring.groups import row_medians
from sigraim.monitoring.history import Since
from sigraim.types import Floats


def gps_sky(view: View) -> tuple[Floats, Floats]:
    """By row: the median and the std of C/N0 across GPS on L1, or NaN with too few satellites."""
    satellites = open_l1_columns(view.block.names)
    columns = [column for name, column in satellites.items() if system_of(name) == "G"]
    if len(columns) < policy.MIN_FLAT_SATELLITES or not view.setup.timing.in_dbhz:
        return view.unknown, view.unknown
    levels = view.levels.window[:, columns]
    count = (~np.isnan(levels)).sum(axis=1)
    enough = np.where(count >= policy.MIN_FLAT_SATELLITES, count, np.nan)
    mean = np.nansum(levels, axis=1) / enough
    variance = np.nansum((levels - mean[:, None]) ** 2, axis=1) / (enough - 1)
    return row_medians(levels, count), np.sqrt(variance)


@dataclass
class FlatSkyCheck:
    needs = ()
    since_uneven: Since = field(default_factory=Since)

    def examine(self, view: View) -> Iterator[Sign]:
        median_dbhz, std_db = gps_sky(view)
        strong_dbhz = policy.STRONG_SKY_DBHZ
        if (own_dbhz := view.setup.usual.flat_sky_dbhz) is not None:
            strong_dbhz = max(strong_dbhz, own_dbhz + policy.ANOTHER_DAY_DB)
        is_flat = (std_db <= policy.FLAT_SKY_DB) & (median_dbhz >= strong_dbhz)
        # Multipath may level a few satellites for a moment. The first row counts as uneven.
        number = view.block.number[:, None]
        uneven = ~is_flat[:, None]
        uneven[0] |= not self.since_uneven.reading.size
        lasts = self.since_uneven.of(uneven, number)[:, 0] >= view.setup.timing.lengths.window
        flatness = policy.FLAT_SKY_DB / np.maximum(std_db, policy.FLAT_SKY_DB / 10)
        score = np.where(lasts | ~(flatness >= 1), flatness, 0.0)
        yield Sign(
            "flat-sky",
            "inconsistency",
            view.on_bands(score, "L1"),
            of_spoofing=True,
            wants="C/N0 of 6 GPS satellites on L1",
        )


CHECK = FlatSkyCheck
