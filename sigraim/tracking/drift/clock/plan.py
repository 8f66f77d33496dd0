"""The fitted clock, its filter, and where the thresholds of each period come from.

No threshold depends on a later epoch than its own. So a pipe gives the same alarms as a file.
"""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from sigraim.errors import InputError
from sigraim.tracking.drift.clock import bound
from sigraim.tracking.drift.clock.detector import SpanDesign
from sigraim.tracking.drift.clock.epochs import Epochs, EpochSpan, are_alike, forecasts, to_ticks
from sigraim.tracking.drift.clock.fit import Grid, NoisePosterior, fit_noise
from sigraim.tracking.drift.clock.jumps import refuse_steps_in_fit, refuse_steps_in_gaps
from sigraim.tracking.drift.clock.result import NoiseLimits
from sigraim.tracking.drift.clock.settings import ClockSettings
from sigraim.tracking.drift.clock.simulated import (
    MAX_SIMULATED_EPOCHS,
    ClockSimulation,
    simulated_epochs,
)
from sigraim.tracking.drift.work import Work
from sigraim.types import Floats

# The bound filters each span with no pull, and with each of the two trial pulls.
_BOUND_PASSES = 3
# A log without gaps needs a simulation for its first period, and one for all the others.
_USUAL_SIMULATIONS = 2
_KEPT_SIMULATIONS = 32


class BoundPlan:
    """Thresholds and pulls from the bound."""

    def __init__(
        self, posterior: NoisePosterior, epochs: Epochs, settings: ClockSettings, work: Work
    ):
        self.posterior = posterior
        self.detector = bound.limiting_detector(posterior, settings)
        phase_ns, white_ns, walk_ns_per_s = np.sqrt(self.detector.noises).tolist()
        self.noise_limits = NoiseLimits(phase_ns, white_ns, walk_ns_per_s, bound.fit_risk(settings))
        self._step, self._settings, self._work = epochs.step, settings, work

    def levels(self, span: EpochSpan) -> Floats:
        """The thresholds of ELL and OL, (2, the period's epochs)."""
        return bound.bounded_levels(span, self._step, self._settings)

    def designs(self, spans: Sequence[EpochSpan]) -> Iterator[SpanDesign]:
        """Those of periods that are over."""
        return bound.bounded_designs(self.detector, self._step, spans, self._settings, self._work)


class SimulatedPlan:
    """Thresholds and pulls from simulations, which periods share where their epochs are alike."""

    noise_limits = None

    def __init__(self, simulation: ClockSimulation, epochs: Epochs, seed: int):
        self.posterior, self.detector = simulation.posterior, simulation.detector
        self._simulation, self._seed = simulation, seed
        self._step, self._tta = epochs.step, to_ticks(simulation.settings.tta_s)
        self._kept: deque[tuple[EpochSpan, SpanDesign]] = deque(maxlen=_KEPT_SIMULATIONS)
        # For each period that is not over, the simulation that holds from each of its epochs on.
        self._in_force: dict[int, dict[int, tuple[EpochSpan, SpanDesign]]] = {}

    def levels(self, span: EpochSpan) -> Floats:
        """The thresholds of ELL and OL, (2, the period's epochs). They never fall within it."""
        in_force = self._in_force.setdefault(span.number, {})
        levels = np.full((2, len(span.watched_ticks)), -np.inf)
        for epoch, expected in forecasts(span, self._step, self._tta):
            if epoch not in in_force:
                in_force[epoch] = self._simulated(expected)
            _, design = in_force[epoch]
            levels[:, epoch:] = np.maximum(levels[:, epoch], design[:2])[:, None]
        return levels

    def designs(self, spans: Sequence[EpochSpan]) -> Iterator[SpanDesign]:
        """Those of periods that are over: the last thresholds, and the pulls on the real epochs."""
        for span in spans:
            ell_level, ol_level = self.levels(span)[:, -1].tolist()
            *_, (simulated, design) = self._in_force.pop(span.number).values()
            pulls = list(design[2:])
            if ell_level > design.ell_threshold or not self._alike(simulated, span):
                rng = np.random.default_rng(self._seed)
                pulls = self._simulation.smallest_pulls(span, ell_level, rng)
            yield SpanDesign(ell_level, ol_level, *pulls)

    def _simulated(self, span: EpochSpan) -> tuple[EpochSpan, SpanDesign]:
        for each in self._kept:
            if self._alike(each[0], span):
                return each
        self._kept.append((span, self._simulation.design(span, self._seed)))
        return self._kept[-1]

    def _alike(self, one: EpochSpan, other: EpochSpan) -> bool:
        return are_alike(one, other, self._step, self._tta)


def fit_plan(
    epochs: Epochs,
    smooth_ns: Floats,
    spans: Sequence[EpochSpan],
    settings: ClockSettings,
    seed: int,
    work: Work,
) -> BoundPlan | SimulatedPlan:
    """Fit the start of the log. The `spans` so far set the total of the work."""

    def fit(grid: Grid) -> NoisePosterior:
        start = slice(epochs.fitted)
        posterior = fit_noise(epochs.time_s[start], smooth_ns[start], grid, work)
        refuse_steps_in_gaps(epochs, smooth_ns, posterior.mean(), settings.noise_floor_ns)
        return posterior

    refuse_steps_in_fit(epochs, smooth_ns, settings.noise_floor_ns)
    _, expected = next(forecasts(spans[0], epochs.step, to_ticks(settings.tta_s)))
    one_simulation = simulated_epochs([expected], settings)
    one_pass = sum(len(span.ticks) for span in spans)
    if _uses_bound(settings, _USUAL_SIMULATIONS * one_simulation):
        grid = Grid.for_tail(bound.fit_risk(settings))
        work.total = grid.work(epochs.fitted) + (_BOUND_PASSES + 1) * one_pass
        return BoundPlan(fit(grid), epochs, settings, work)
    simulations = simulated_epochs(spans[:_USUAL_SIMULATIONS], settings)
    work.total = Grid().work(epochs.fitted) + simulations + one_pass
    return SimulatedPlan(ClockSimulation(fit(Grid()), settings, work), epochs, seed)


def _uses_bound(settings: ClockSettings, simulation_work: int) -> bool:
    if settings.rule == "bound":
        return True
    if simulation_work <= MAX_SIMULATED_EPOCHS:
        return False
    if settings.rule == "simulation" or settings.calibration_runs is not None:
        raise InputError(
            f"these budgets need {simulation_work:.1e} simulated epochs on this log, and the limit "
            f'is {MAX_SIMULATED_EPOCHS:.0e}. Set rule = "bound" under [detector], with no '
            "calibration_runs, or use a larger alpha or beta."
        )
    return True
