"""The code on L1 shifts against that on another band, alike for the satellites of one system.

The difference is the ionosphere's and the hardware's, and changes slowly. A spoofer has delays of
its own, or leaves one band genuine.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sigraim.gnss.bands import OTHER_BAND
from sigraim.gnss.observables import PSEUDORANGE
from sigraim.monitoring import policy
from sigraim.monitoring.checks.consensus import Consensus, open_l1_columns
from sigraim.monitoring.checks.evidence import Sign, View, further
from sigraim.monitoring.checks.level import far_from_calibrated
from sigraim.monitoring.groups import constellation_of
from sigraim.monitoring.history import Since, no_columns, widened
from sigraim.monitoring.levels import MovingLevel
from sigraim.monitoring.rows import any_in_row
from sigraim.signal.calibrated.noise import MIN_BAND_SATELLITES
from sigraim.types import Floats


@dataclass
class CodeBandsCheck:
    """By series: `normal_m` is its satellite's code on L1 less its own, last known at `seen_s`."""

    needs = (PSEUDORANGE,)
    has_code: bool = False
    mean: MovingLevel = field(default_factory=MovingLevel)
    normal_m: Floats = field(default_factory=no_columns)
    seen_s: Floats = field(default_factory=no_columns)
    since_far: Since = field(default_factory=Since)
    consensus: Consensus = field(default_factory=Consensus)

    def examine(self, view: View) -> Iterator[Sign]:
        code_m = view.block.observables[PSEUDORANGE.name]
        self.has_code = self.has_code or not np.isnan(code_m).all()
        score = view.on_bands(view.unknown)
        far = any_in_row(np.abs(far_from_calibrated(view)) >= 1)
        since_far = self.since_far.of(far[:, None], view.block.number[:, None])[:, 0]
        if self.has_code:
            for band, own in self._scores(view, code_m, since_far):
                score = further(score, view.on_bands(own, "L1", band))
        yield Sign(
            "code-bands",
            "inconsistency",
            score,
            of_spoofing=True,
            wants="code of 4 satellites of a system, on L1 and another band",
        )

    def _scores(self, view: View, code_m: Floats, since_far: Floats) -> list[tuple[str, Floats]]:
        names, lengths = view.block.names, view.setup.timing.lengths
        on_l1, partner = open_l1_columns(names), np.full(len(names), -1)
        sets: dict[tuple[str, str], list[int]] = defaultdict(list)
        bands = {}
        for column, name in enumerate(names):
            band, system = constellation_of(name)
            if band not in ("L1", OTHER_BAND):
                partner[column] = on_l1.get(name.satellite, -1)
                sets[system, name.signal].append(column)
                bands[system, name.signal] = band
        if not sets:
            return []
        code_m = np.where(view.block.values >= policy.MIN_RANGING_DBHZ, code_m, np.nan)
        apart_m = np.where(partner >= 0, code_m[:, partner] - code_m, np.nan)
        mean_m, fill = self.mean.of(apart_m, lengths.baseline, "mean")
        mean_m[fill < policy.MIN_FILL] = np.nan
        shift_m = mean_m - self._normal_m(view, mean_m, since_far)
        median_m, noise_m = self.consensus.of(
            shift_m, list(sets.values()), MIN_BAND_SATELLITES, lengths.span
        )
        scores = median_m / np.maximum(noise_m, policy.MIN_CODE_BANDS_M)
        return list(zip(bands.values(), scores.T, strict=True))

    def _normal_m(self, view: View, mean_m: Floats, since_far: Floats) -> Floats:
        """Rows by series. Now and then it follows the mean, as fast as the ionosphere could."""
        timing, block = view.setup.timing, view.block
        every = max(round(policy.IONOSPHERE_UPDATE_S / timing.period_s), 1)
        most_m = policy.IONOSPHERE_M_PER_S * every * timing.period_s
        normal_m = widened(self.normal_m, mean_m.shape[1], np.nan)
        seen_s = widened(self.seen_s, mean_m.shape[1], -np.inf)
        is_update, history = block.number % every == 0, [normal_m]
        for row in np.flatnonzero(is_update).tolist():
            time_s = block.number[row] * timing.period_s
            normal_m = np.where(time_s - seen_s > policy.IONOSPHERE_MEMORY_S, np.nan, normal_m)
            shift_m = mean_m[row] - normal_m
            seen_s = np.where(np.isnan(mean_m[row]), seen_s, time_s)
            if since_far[row] > timing.lengths.span:  # Nothing is learned from a disturbed sky.
                follows = np.abs(shift_m) < policy.MIN_CODE_BANDS_M
                normal_m = normal_m + np.where(follows, shift_m.clip(-most_m, most_m), 0.0)
                normal_m = np.where(np.isnan(normal_m), mean_m[row], normal_m)
            history.append(normal_m)
        self.normal_m, self.seen_s = normal_m, seen_s
        return np.array(history).take(np.cumsum(is_update), axis=0)


CHECK = CodeBandsCheck
