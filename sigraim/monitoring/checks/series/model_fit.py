"""Whether the quiet samples of a log are those that a hand-written requirement assumes."""

import math
from dataclasses import dataclass, field
from statistics import median

import numpy as np

from sigraim.monitoring import policy
from sigraim.monitoring.history import Recent, added, no_columns
from sigraim.monitoring.rows import Block
from sigraim.readers.correlation import Neighbours
from sigraim.signal.requirement import Metric
from sigraim.types import Flags, Floats


@dataclass
class QuietSamples:
    """Looks at samples `m` rows late, to leave out those that led to an alarm as well."""

    earlier: Recent = field(default_factory=Recent)
    count: Floats = field(default_factory=no_columns)
    offset: Floats = field(default_factory=no_columns)
    neighbours: dict[int, Neighbours] = field(default_factory=dict)

    def add(self, metric: Metric, m: int, block: Block, values: Floats, faulty: Flags) -> None:
        """`values` are on the metric's own scale. `faulty` marks alarms and events."""
        earlier = self.earlier.delayed(np.where(faulty, np.nan, values), m)
        quiet = ~faulty & ~np.isnan(earlier)
        offsets = np.where(quiet, earlier - metric.change.nominal.mean, 0.0)
        self.count = added(self.count, quiet.sum(axis=0))
        self.offset = added(self.offset, offsets.sum(axis=0))
        time_s = block.number / float(metric.rate_hz)
        for column, rows in enumerate(quiet.T[: policy.MAX_SERIES_CORRELATED]):
            if column not in self.neighbours:
                self.neighbours[column] = Neighbours()
            self.neighbours[column].add(time_s[rows], earlier[rows, column])

    def off_nominal(self, metric: Metric) -> Flags:
        """By series: whether its mean is surely over one std from the nominal one."""
        allowed = self.count + policy.STANDARD_ERRORS * np.sqrt(self.count)
        off: Flags = np.abs(self.offset) > metric.change.nominal.std * allowed
        return off

    def excess_correlation(self, metric: Metric) -> tuple[float, float] | None:
        """The correlation at lag 1 and its time, if that is surely more than the file says."""
        figures = [neighbours.figures() for neighbours in self.neighbours.values()]
        known = [
            (f.lag_1, f.correlation_time_s) for f in figures if f.lag_1 and f.correlation_time_s
        ]
        if 2 * len(known) <= sum(f.correlation_time_s is not None for f in figures):
            return None
        lag_1, time_s = (median(column) for column in zip(*known, strict=True))
        count = self.count[: policy.MAX_SERIES_CORRELATED].sum()
        harmless = max(policy.HARMLESS_CORRELATION, policy.STANDARD_ERRORS / math.sqrt(count))
        return (lag_1, time_s) if lag_1 - metric.rho > harmless else None
