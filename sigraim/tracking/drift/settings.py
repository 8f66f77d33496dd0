"""How the detectors of a model are calibrated, and the limits on that work."""

from dataclasses import dataclass
from typing import Literal

from sigraim.errors import InputError
from sigraim.tracking.drift import thresholds
from sigraim.tracking.drift.model import DriftModel
from sigraim.tracking.drift.particle import DEFAULT_PARTICLES
from sigraim.tracking.drift.statistics import DEFAULT_WINDOW, MAX_CUSUM_WINDOW, PARTS

# Separate runs give the nominal expectations, so that those for the thresholds stay independent.
PILOT_RUNS = 500
MIN_CHEBYSHEV_RUNS = 100
MAX_SIMULATED_SAMPLES = 10_000_000
MAX_PARTICLE_STEPS = 10**10
MAX_WINDOW_STATES = 200
MAX_PARTICLES = 1_000_000


@dataclass(frozen=True)
class MonitorSettings:
    """The false-alarm budget, and how thresholds are found for it.

    Attributes:
        steps: The samples in a run.
        alpha: The chance of a false alarm in any `m_alpha` samples of a run.
        m_alpha: See `alpha`.
        calibration_runs: The nominal runs behind the thresholds.
        particles: By default none for a linear Gaussian model, which gets a Kalman filter, and
            500 for any other.
        window: The most samples that a CUSUM sums.
        rule: "chebyshev" ignores the budget, and puts each sample's threshold `deviations`
            standard deviations above its nominal mean.
        deviations: See `rule`.
    """

    steps: int
    alpha: float
    m_alpha: int
    calibration_runs: int = 2000
    particles: int | None = None
    window: int = DEFAULT_WINDOW
    rule: Literal["simulation", "chebyshev"] = "simulation"
    deviations: float = 3.0

    def __post_init__(self) -> None:
        if not 0 < self.alpha < 1:
            raise InputError("must be above 0 and below 1.", key="alpha")
        if not 1 <= self.m_alpha <= self.steps:
            raise InputError(f"must be from 1 to the {self.steps} steps of a run.", key="m_alpha")
        if not 1 <= self.window <= MAX_CUSUM_WINDOW:
            raise InputError(f"must be from 1 to {MAX_CUSUM_WINDOW}.", key="window")
        if self.particles is not None and not 1 <= self.particles <= MAX_PARTICLES:
            raise InputError(f"must be from 1 to {MAX_PARTICLES:,}.", key="particles")
        if self.rule == "simulation":
            thresholds.require_runs(self.calibration_runs, self.alpha, self.alpha / len(PARTS))
        elif self.rule != "chebyshev":
            raise InputError('must be "simulation" or "chebyshev" for a scenario.', key="rule")
        elif self.calibration_runs < MIN_CHEBYSHEV_RUNS:
            message = f"a standard deviation needs at least {MIN_CHEBYSHEV_RUNS} runs."
            raise InputError(message, key="calibration_runs")


def particles_for(model: DriftModel, settings: MonitorSettings) -> int | None:
    """The number of particles, or None for a Kalman filter."""
    if settings.particles is None and not model.is_linear:
        return DEFAULT_PARTICLES
    return settings.particles


def runs_to_calibrate(model: DriftModel, settings: MonitorSettings) -> int:
    """All the nominal runs that a calibration simulates."""
    pilot_runs = PILOT_RUNS if particles_for(model, settings) else 0
    return pilot_runs + settings.calibration_runs


def require_affordable(model: DriftModel, settings: MonitorSettings, runs: int, key: str) -> None:
    """Refuse so many runs if they would not fit in memory or end in reasonable time.

    The error points at `key`.
    """
    if model.state_size * settings.window > MAX_WINDOW_STATES:
        message = f"times the number of states passes the limit of {MAX_WINDOW_STATES}."
        raise InputError(message, key="window")
    samples = runs * settings.steps
    if samples > MAX_SIMULATED_SAMPLES:
        raise InputError(
            f"{runs:,} runs of {settings.steps:,} samples pass the limit of "
            f"{MAX_SIMULATED_SAMPLES:,} samples in all. Use fewer or shorter runs.",
            key=key,
        )
    if samples * (particles_for(model, settings) or 1) > MAX_PARTICLE_STEPS:
        raise InputError(
            f"runs times samples times particles pass the limit of {MAX_PARTICLE_STEPS:.0e}. "
            "Use fewer of one of them.",
            key=key,
        )
