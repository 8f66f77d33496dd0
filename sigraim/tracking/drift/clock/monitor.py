"""The clock monitor, from a log to its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sigraim.errors import InputError
from sigraim.tracking.drift.clock import bound
from sigraim.tracking.drift.clock.detector import ClockDetector, SpanDesign
from sigraim.tracking.drift.clock.epochs import Epochs, checked_epochs, to_ticks
from sigraim.tracking.drift.clock.fit import Grid, NoisePosterior, fit_noise
from sigraim.tracking.drift.clock.jumps import find_jumps, refuse_steps_in_fit, refuse_steps_in_gaps
from sigraim.tracking.drift.clock.outages import find_gaps, find_outages, monitored_s
from sigraim.tracking.drift.clock.periods import EpochSpan, group_alike, split
from sigraim.tracking.drift.clock.result import (
    ClockAlarm,
    ClockFit,
    ClockPeriod,
    ClockResult,
    NoiseLimits,
)
from sigraim.tracking.drift.clock.settings import ClockSettings
from sigraim.tracking.drift.clock.simulated import (
    MAX_SIMULATED_EPOCHS,
    ClockSimulation,
    simulated_epochs,
)
from sigraim.tracking.drift.statistics import PARTS, change_index, highest
from sigraim.tracking.drift.work import Work
from sigraim.tracking.particle_filter import Indices
from sigraim.types import Flags, Floats, Progress

# What can raise an alarm. Of several at one epoch, the first is named.
_CAUSES = ("jump", *PARTS)
# The bound filters each span with no pull, and with each of the two trial pulls.
_BOUND_PASSES = 3


@dataclass(frozen=True)
class _ClockPlan:
    """The fitted clock, the filter for it, and a design for each span."""

    posterior: NoisePosterior
    detector: ClockDetector
    designs: list[SpanDesign]
    noise_limits: NoiseLimits | None = None


@dataclass(frozen=True)
class _Scores:
    """One statistic at every epoch: its CUSUM, its threshold, and where its largest sum starts."""

    score: Floats
    threshold: Floats
    change: Indices


def monitor_clock(
    time_s: ArrayLike,
    bias_ns: ArrayLike,
    settings: ClockSettings,
    *,
    seed: int = 0,
    progress: Progress | None = None,
) -> ClockResult:
    """Fit the start of a log, and run the ELL-or-OL monitor over the rest.

    Args:
        time_s: The epochs. They must rise, and may have gaps.
        bias_ns: The clock's bias at each. A NaN is a missing epoch.
        settings: The budgets, and how the log is used.
        seed: Seeds the simulation of the thresholds.
        progress: Called with the work done so far and its total.
    """
    epochs = checked_epochs(time_s, bias_ns, settings)
    times_s, last_fitted = epochs.time_s, epochs.fitted - 1
    jumps = find_jumps(times_s, epochs.bias_ns, epochs.fitted)
    smooth_ns = jumps.smooth_ns
    refuse_steps_in_fit(epochs, smooth_ns, settings.noise_floor_ns)
    spans = split(epochs, settings)
    work = Work(progress)
    plan = _plan(epochs, smooth_ns, spans, settings, seed, work)
    ell, ol = _scores(plan, spans, smooth_ns, work)
    raised = np.array([jumps.faulty, ell.score > ell.threshold, ol.score > ol.threshold])
    changes = np.array([np.arange(len(times_s)), ell.change, ol.change])
    outages = find_outages(epochs, to_ticks(settings.fit_s))
    drift = (smooth_ns[last_fitted] - smooth_ns[0]) / (times_s[last_fitted] - times_s[0])
    return ClockResult(
        settings=settings,
        fit=ClockFit(epochs.fitted, float(drift), *np.sqrt(plan.posterior.mean()).tolist()),
        alarms=_alarms(times_s, raised, changes, settings.tta_s),
        periods=tuple(_period(times_s, *each) for each in zip(spans, plan.designs, strict=True)),
        jumps=tuple(
            (float(times_s[i]), int(jumps.size_ms[i])) for i in np.flatnonzero(jumps.size_ms)
        ),
        gaps=tuple(find_gaps(epochs)),
        time_s=times_s,
        bias_ns=smooth_ns,
        ell=ell.score,
        ol=ol.score,
        monitored_s=monitored_s(epochs, to_ticks(settings.fit_s), outages),
        outages=tuple(outages),
        outward_jumps_s=tuple(times_s[jumps.outward].tolist()),
        noise_limits=plan.noise_limits,
    )


def _plan(
    epochs: Epochs,
    smooth_ns: Floats,
    spans: Sequence[EpochSpan],
    settings: ClockSettings,
    seed: int,
    work: Work,
) -> _ClockPlan:
    def fit(grid: Grid) -> NoisePosterior:
        start = slice(epochs.fitted)
        posterior = fit_noise(epochs.time_s[start], smooth_ns[start], grid, work)
        refuse_steps_in_gaps(epochs, smooth_ns, posterior.mean(), settings.noise_floor_ns)
        return posterior

    groups = group_alike(spans, epochs.step, to_ticks(settings.tta_s))
    simulation_work = simulated_epochs([group[0] for group in groups], settings)
    one_pass = sum(len(span.ticks) for span in spans)
    if _uses_bound(settings, simulation_work):
        grid = Grid.for_tail(bound.fit_risk(settings))
        work.total = grid.work(epochs.fitted) + (_BOUND_PASSES + 1) * one_pass
        posterior = fit(grid)
        detector = bound.limiting_detector(posterior, settings)
        designs = list(bound.bounded_designs(detector, epochs, spans, settings, work))
        phase_ns, white_ns, walk_ns_per_s = np.sqrt(detector.noises).tolist()
        limits = NoiseLimits(phase_ns, white_ns, walk_ns_per_s, bound.fit_risk(settings))
        return _ClockPlan(posterior, detector, designs, limits)
    work.total = Grid().work(epochs.fitted) + simulation_work + one_pass
    simulation = ClockSimulation(fit(Grid()), settings, work)
    by_first_epoch: dict[int, SpanDesign] = {}
    for group in groups:
        design = simulation.design(group[0], seed)
        by_first_epoch |= {span.first: design for span in group}
    designs = [by_first_epoch[span.first] for span in spans]
    return _ClockPlan(simulation.posterior, simulation.detector, designs)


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


def _scores(
    plan: _ClockPlan, spans: Sequence[EpochSpan], bias_ns: Floats, work: Work
) -> list[_Scores]:
    """ELL and OL over the whole log. In the fit they are NaN."""
    count = len(bias_ns)
    both_scores = [
        _Scores(np.full(count, np.nan), np.full(count, np.nan), np.zeros(count, np.intp))
        for _ in PARTS
    ]
    # Counted from the anchor, so that a large bias costs no digits.
    biases_ns = [bias_ns[span.lead : span.stop] - bias_ns[span.anchor] for span in spans]
    excesses = plan.detector.excess_of_each(spans, biases_ns, work)
    for span, design, both in zip(spans, plan.designs, excesses, strict=True):
        watched = slice(span.first, span.stop)
        levels = (design.ell_threshold, design.ol_threshold)
        for scores, excess, level in zip(both_scores, both, levels, strict=True):
            sums = plan.detector.sums(span, excess)[:, : span.stop - span.first]
            scores.score[watched] = highest(sums)
            scores.threshold[watched] = level
            scores.change[watched] = span.first + change_index(sums)
    return both_scores


def _period(time_s: Floats, span: EpochSpan, design: SpanDesign) -> ClockPeriod:
    anchor_s, start_s, end_s = time_s[[span.anchor, span.first, span.stop - 1]].tolist()
    return ClockPeriod(anchor_s, start_s, end_s, *design)


def _alarms(
    time_s: Floats, raised: Flags, changes: Indices, tta_s: float
) -> tuple[ClockAlarm, ...]:
    """Epochs in alarm, joined while they are at most tta apart. The arrays have a row per cause."""
    epochs = np.flatnonzero(raised.any(axis=0))
    alarms = []
    for stretch in np.split(epochs, np.flatnonzero(np.diff(time_s[epochs]) > tta_s) + 1):
        if stretch.size:
            first, last = stretch[0], stretch[-1]
            cause = int(raised[:, first].argmax())
            start_s, end_s, change_s = time_s[[first, last, changes[cause, first]]].tolist()
            alarms.append(ClockAlarm(start_s, end_s, _CAUSES[cause], change_s))
    return tuple(alarms)
