"""What the clock monitor found. Times count from the log's first epoch."""

from dataclasses import dataclass

from sigraim.tracking.drift.clock.settings import ClockSettings
from sigraim.types import Floats

USUAL_JUMP_MS = 2


@dataclass(frozen=True)
class ClockFit:
    """The mean drift, and estimates of how far each noise moves the clock in one second."""

    epochs: int
    drift_ns_per_s: float
    phase_noise_ns: float
    white_frequency_ns: float
    random_walk_ns_per_s: float


@dataclass(frozen=True)
class ClockAlarm:
    """`statistic` crossed first, and its largest sum then started at `change_s`."""

    start_s: float
    end_s: float
    statistic: str
    change_s: float


@dataclass(frozen=True)
class ClockPeriod:
    """A stretch with one prior. The pulls are the smallest seen in time, early and late in it."""

    anchor_s: float
    start_s: float
    end_s: float
    ell_threshold: float
    ol_threshold: float
    early_pull_ns_per_s2: float
    late_pull_ns_per_s2: float


@dataclass(frozen=True)
class ClockResult:
    """`jumps` are (time, milliseconds), and `gaps` the times of the epochs around each gap.

    The arrays have an entry per epoch: the bias without its jumps, and the modified CUSUMs of
    ELL and OL, which are NaN during the fit.
    """

    settings: ClockSettings
    fit: ClockFit
    alarms: tuple[ClockAlarm, ...]
    periods: tuple[ClockPeriod, ...]
    jumps: tuple[tuple[float, int], ...]
    gaps: tuple[tuple[float, float], ...]
    time_s: Floats
    bias_ns: Floats
    ell: Floats
    ol: Floats

    @property
    def warnings(self) -> list[str]:
        """Reasons why "no alarm" may say less than it seems to."""
        warnings, last_s = [], float(self.time_s[-1])
        if self.gaps and self.gaps[-1][1] > last_s:
            end_s = self.gaps[-1][1]
            warnings.append(f"No clock from {last_s:.10g} s to the end at {end_s:.10g} s.")
        if (watched_s := last_s - self.time_s[self.fit.epochs - 1]) < self.settings.tta_s:
            warnings.append(f"Only {watched_s:.10g} s were monitored, which is less than tta.")
        if (
            self.jumps
            and abs((jump := max(self.jumps, key=lambda j: abs(j[1])))[1]) > USUAL_JUMP_MS
        ):
            warnings.append(
                f"A jump of {jump[1]:,} ms at {jump[0]:.10g} s was removed as the receiver's own. "
                "That is a large one: check that it was."
            )
        return warnings

    @property
    def smallest_pull_ns_per_s2(self) -> float:
        """The smallest pull that every period sees within tta, with a risk of at most beta."""
        return max(max(p.early_pull_ns_per_s2, p.late_pull_ns_per_s2) for p in self.periods)
