"""What a plot needs of every row. Unlike all else here, it grows with the log."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sigraim.monitoring.checks.evidence import Evidence, Sign, View, furthest
from sigraim.monitoring.decide.tally import Verdicts
from sigraim.monitoring.groups import SKY, Groups
from sigraim.monitoring.records import State, Stretch, Trace
from sigraim.types import Flags, Floats


@dataclass
class Timelines:
    """For each series, the stretches of one state; and for each block, the arrays of a `Trace`.

    `scores` has each sign's times and scores, block by block.
    """

    period_s: float
    stretches: list[list[Stretch]] = field(default_factory=list)
    blocks: list[tuple[np.ndarray, ...]] = field(default_factory=list)
    scores: dict[str, list[tuple[Floats, Floats]]] = field(default_factory=dict)

    def add(self, view: View, evidence: Sequence[Evidence], series: Verdicts, bands: Flags) -> None:
        """`bands` says where each group was available."""
        block, (timing, limits, *_) = view.block, view.setup
        scores = {each.name: each.score for each in evidence if isinstance(each, Sign)}
        for name, score in scores.items():
            self.scores.setdefault(name, []).append((block.time_s, furthest(score.astype(float))))
        if timing.in_dbhz:
            drawn = limits.groups.is_whole | limits.calibrated
            level = limits.groups.stronger_half(view.levels.window, drawn)
            arrays = level, view.found.present, scores["step"], scores["fade"], bands
            self.blocks.append((block.time_s, *arrays))
        states = np.select(
            [series.alarm, series.available, series.ran],
            [State.ALARM, State.AVAILABLE, State.UNAVAILABLE],
            State.NOT_MONITORED,
        )
        self.stretches += [[] for _ in block.names[len(self.stretches) :]]
        for stretches, column in zip(self.stretches, states.T, strict=True):
            starts = np.flatnonzero(np.diff(column, prepend=-1)).tolist()
            for start, stop in zip(starts, [*starts[1:], len(column)], strict=True):
                begin_s, state = float(block.time_s[start]), State(column[start])
                if stretches and stretches[-1][2] == state:
                    begin_s = stretches.pop()[0]
                stretches.append((begin_s, float(block.time_s[stop - 1]) + self.period_s, state))

    def since(self, column: int, first_s: float) -> list[Stretch]:
        """From the series' first sample on."""
        return [
            (max(begin_s, first_s), end_s, state)
            for begin_s, end_s, state in self.stretches[column]
            if end_s > first_s + self.period_s / 2
        ]

    def traces(self, groups: Groups) -> list[Trace]:
        if not self.blocks:
            return []
        time_s, *columns = map(np.concatenate, zip(*self.blocks, strict=True))
        return [
            Trace(name, time_s, *(column[:, index] for column in columns))
            for index, name in enumerate(groups.names)
            if name != SKY and groups.members[:, index].any()
        ]
