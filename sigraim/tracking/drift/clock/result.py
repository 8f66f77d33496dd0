"""What the clock monitor found. Times are seconds from the log's first epoch."""

import math
from dataclasses import dataclass, field

from sigraim.notices import Notice
from sigraim.tracking.drift import warnings
from sigraim.tracking.drift.clock.settings import ClockSettings, Rule
from sigraim.types import Floats

# Most receivers reset their clock by 1 ms at a time, and a few by 2 ms.
MAX_USUAL_JUMP_MS = 2


@dataclass(frozen=True)
class ClockFit:
    """The mean drift, and estimates of how far each noise moves the clock in one second."""

    epochs: int
    drift_ns_per_s: float
    phase_noise_ns: float
    white_frequency_ns: float
    random_walk_ns_per_s: float


@dataclass(frozen=True)
class NoiseLimits:
    """The noises up to which the bound is proven. By the fit, one is exceeded with `risk`."""

    phase_noise_ns: float
    white_frequency_ns: float
    random_walk_ns_per_s: float
    risk: float


@dataclass(frozen=True)
class ClockAlarm:
    """`statistic` crossed first, and its largest sum then started at `change_s`.

    It is "cusum-aell", "cusum-aol", or "jump" for a step that cannot be the receiver's own reset.
    `error_ns` is the bias at `start_s` less its prediction from the anchor: an estimate.
    """

    start_s: float
    end_s: float
    statistic: str
    change_s: float
    error_ns: float = field(default=math.nan, compare=False)


@dataclass(frozen=True)
class ClockOutage:
    """Epochs that were not tested, from the first to the last: "no clock" or "frozen clock"."""

    start_s: float
    end_s: float
    duration_s: float
    reason: str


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
    """The verdict on a clock log.

    Attributes:
        settings: As given.
        fit: The clock of the fault-free start.
        alarms: Epochs over a threshold, joined while they are at most tta apart.
        periods: The stretches with one prior each.
        jumps: The time and the milliseconds of each step of whole milliseconds.
        gaps: The times on either side of missing epochs, those in the fit too.
        time_s: The epochs that have a bias.
        bias_ns: Their bias without the jumps.
        ell: Their modified CUSUM of ELL, in nats; NaN during the fit.
        ol: The same of OL.
        monitored_s: The time after the fit in which the clock was tested.
        outages: The stretches after the fit that were not tested.
        outward_jumps_s: The times of the jumps that took the bias away from zero.
        noise_limits: Set if the thresholds come from the bound.
        dropped_epochs: How many of a stream's first epochs the four arrays no longer hold.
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
    monitored_s: float = math.inf
    outages: tuple[ClockOutage, ...] = ()
    outward_jumps_s: tuple[float, ...] = ()
    noise_limits: NoiseLimits | None = None
    dropped_epochs: int = 0

    @property
    def epochs(self) -> int:
        """How many had a bias."""
        return self.dropped_epochs + len(self.time_s)

    @property
    def rule(self) -> Rule:
        """Where the thresholds and the pulls come from."""
        return "bound" if self.noise_limits else "simulation"

    @property
    def smallest_pull_ns_per_s2(self) -> float:
        """The smallest pull that every period sees within tta, with a risk of at most beta."""
        return max(max(p.early_pull_ns_per_s2, p.late_pull_ns_per_s2) for p in self.periods)

    @property
    def wander_ns(self) -> Floats:
        """At each epoch, the bias less the straight line of the fit."""
        elapsed_s = self.time_s - self.time_s[0]
        wander_ns: Floats = self.bias_ns - self.bias_ns[0] - self.fit.drift_ns_per_s * elapsed_s
        return wander_ns

    @property
    def blind_s(self) -> float:
        """The time after the fit that lay in outages."""
        return float(sum(outage.duration_s for outage in self.outages))

    @property
    def after_fit_s(self) -> float:
        """The time after the fit, whether monitored or blind."""
        return self.monitored_s + self.blind_s

    @property
    def too_short(self) -> bool:
        """Whether less than tta was monitored, so that no pull had its time to show."""
        return self.monitored_s < self.settings.tta_s

    def passed(self, max_blind: float = 0.0) -> bool:
        """No alarm, at least tta monitored, and blind for at most this share of the time."""
        within_share = self.blind_s <= max_blind * self.after_fit_s
        return not self.alarms and not self.too_short and within_share

    @property
    def warnings(self) -> list[Notice]:
        """Reasons why "no alarm" may say less than it seems to."""
        found: list[Notice] = []
        if self.outages:
            found.append(warnings.blind(self.blind_s, self.outages[0].start_s))
        last_s = float(self.time_s[-1])
        if self.gaps and (end_s := self.gaps[-1][1]) > last_s:
            found.append(warnings.clock_ends_early(last_s, end_s))
        if self.too_short:
            found.append(warnings.too_short(self.monitored_s))
        outward_s = set(self.outward_jumps_s)
        doubtful = [
            (time_s, size_ms)
            for time_s, size_ms in self.jumps
            if abs(size_ms) > MAX_USUAL_JUMP_MS or time_s in outward_s
        ]
        if doubtful:
            time_s, size_ms = max(doubtful, key=lambda jump: abs(jump[1]))
            found.append(warnings.doubtful_jump(time_s, size_ms, outward=time_s in outward_s))
        return found
