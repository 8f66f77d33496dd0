"""Whether the quiet samples of a log are those that a hand-written requirement assumes."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from statistics import median

import numpy as np

from sigraim.monitoring.history import Recent, widened
from sigraim.monitoring.rows import Block
from sigraim.readers.correlation import Neighbours
from sigraim.signal.requirement import Metric
from sigraim.types import Flags, Floats

_STANDARD_ERRORS = 3
# Less than this raises the std of a window's mean by under a quarter.
_HARMLESS_CORRELATION = 0.2
# A receiver's loops are alike, so its first few series tell their correlation.
MAX_SERIES_CORRELATED = 8


class ModelCheck:
    """Looks at samples `m` rows late, to leave out those that led to an alarm as well."""

    def __init__(self, metric: Metric, m: int) -> None:
        self._metric, self._earlier = metric, Recent(m, math.nan)
        self._count = self._offset = np.empty(0)
        self._neighbours: dict[int, Neighbours] = defaultdict(Neighbours)

    def add(self, block: Block, values: Floats, faulty: Flags) -> None:
        """`values` are on the metric's own scale. `faulty` marks alarms and events."""
        earlier = self._earlier.delayed(np.where(faulty, np.nan, values))
        quiet = ~faulty & ~np.isnan(earlier)
        offsets = np.where(quiet, earlier - self._metric.change.nominal.mean, 0.0)
        self._count = widened(self._count, len(block.names), 0) + quiet.sum(axis=0)
        self._offset = widened(self._offset, len(block.names), 0) + offsets.sum(axis=0)
        time_s = block.number / float(self._metric.rate_hz)
        for column, rows in enumerate(quiet.T[:MAX_SERIES_CORRELATED]):
            self._neighbours[column].add(time_s[rows], earlier[rows, column])

    def off_nominal(self) -> Flags:
        """By series: whether its mean is surely over one std from the nominal one."""
        allowed = self._count + _STANDARD_ERRORS * np.sqrt(self._count)
        off: Flags = np.abs(self._offset) > self._metric.change.nominal.std * allowed
        return off

    def correlation_warnings(self) -> Iterator[str]:
        """One, if the samples are surely more correlated than the file says."""
        figures = [neighbours.figures() for neighbours in self._neighbours.values()]
        known = [
            (f.lag_1, f.correlation_time_s) for f in figures if f.lag_1 and f.correlation_time_s
        ]
        if 2 * len(known) <= sum(f.correlation_time_s is not None for f in figures):
            return
        lag_1, time_s = (median(column) for column in zip(*known, strict=True))
        chance = _STANDARD_ERRORS / math.sqrt(self._count[:MAX_SERIES_CORRELATED].sum())
        if lag_1 - self._metric.rho <= max(_HARMLESS_CORRELATION, chance):
            return
        assumed = f"{self._metric.rho:.2f}" if self._metric.rho else "independent samples"
        yield (
            f"Neighbouring samples of this log have a correlation of {lag_1:.2f}, but the "
            f"requirement assumes {assumed}, so its figures do not hold. "
            f'Set correlation_time = "{time_s:.2g} s", or run sigraim calibrate.'
        )
