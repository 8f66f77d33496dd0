"""The experiments on a requirement in metres: false alarms with no ray, and misses under each."""

import math
import operator
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from functools import reduce

from sigraim.errors import InputError
from sigraim.parallel import in_order
from sigraim.signal.assess import assess
from sigraim.signal.loop.channels import NO_RAY
from sigraim.signal.loop.results import LoopSimulation, RayRun, Tracking
from sigraim.signal.loop.trials import Probe, Tally, Trial, run_trial
from sigraim.signal.metres.design import sensors_of, under_ray
from sigraim.signal.metres.results import ThreatAssessment, ThreatResult
from sigraim.signal.multipath.model import Peaks
from sigraim.signal.multipath.search import search
from sigraim.signal.multipath.threat import Ray
from sigraim.signal.observed import Crosscheck, Observed, Rate, Simulation
from sigraim.signal.requirement import Requirement
from sigraim.signal.results import MetricResult
from sigraim.types import Progress

MAX_INTEGRATIONS = 10**10
MAX_RUN_INTEGRATIONS = 10**7
MAX_WINDOW = 20_000
# By default, the integrations of the search for false alarms, and of the runs under one ray.
_QUIET_BUDGET, _RAY_BUDGET = 15 * 10**6, 4 * 10**6
_MIN_DEFAULT_RUNS, _MAX_DEFAULT_RUNS = 200, 20_000
_MIN_CHUNK_RUNS, _MAX_CHUNK_RUNS, _CHUNK_INTEGRATIONS = 64, 512, 2**23
_NOT_RUN = Rate(0, 0)


def simulate_loop(
    requirement: Requirement,
    runs: int | None,
    seed: int,
    executor: Executor,
    detectors: Sequence[str],
    progress: Progress | None,
) -> LoopSimulation:
    """The rays are the worst for the deciding detector, or if that is not run, for the first."""
    if requirement.detector not in detectors:
        requirement = requirement.using(detectors[0])
    assessment = assess(requirement)
    assert isinstance(assessment, ThreatAssessment)
    multipath = assessment.multipath
    rays = [_ray_to_run(assessment, result) for result in assessment.threats]

    def trial(ray: Ray, fading_hz: float, probes: list[Probe], budget: int, stream: int) -> Trial:
        one = Trial(multipath.receiver, ray, fading_hz, tuple(probes), 1, (seed, stream))
        default = min(max(budget // one.steps, _MIN_DEFAULT_RUNS), _MAX_DEFAULT_RUNS)
        return one._replace(runs=runs or default)

    in_time = [_probe(each, detectors, 0, each.task.m) for each in assessment.metrics]
    # False alarms count from the first full window on.
    in_period = [_probe(e, detectors, e.task.m - 1, e.task.m_alpha) for e in assessment.metrics]
    pilot = trial(NO_RAY, 0, [each._replace(thresholds={}) for each in in_time], _RAY_BUDGET, 0)
    quiet = trial(NO_RAY, 0, in_period, _QUIET_BUDGET, 1)
    # So few runs as a long t_alpha would leave could test nothing.
    counts_false_alarms = bool(runs) or quiet.runs * quiet.steps <= _QUIET_BUDGET
    if not counts_false_alarms:
        quiet = trial(NO_RAY, 0, in_time, _RAY_BUDGET // 4, 1)
    under_rays = [
        trial(ray, threat.fading_hz, in_time, _RAY_BUDGET, stream)
        for stream, (ray, threat) in enumerate(zip(rays, multipath.threats, strict=True), start=2)
    ]

    needs_pilot = any(multipath.stated_stds)
    runner = _Runner([pilot] * needs_pilot + [quiet, *under_rays], executor, progress)
    if needs_pilot:
        runner.add_noise(multipath.stated_stds, runner.run(pilot))
    no_ray = runner.run(quiet)
    false_runs = quiet.runs * counts_false_alarms
    false_alarms = [
        {
            name: Rate(count * counts_false_alarms, false_runs)
            for name, count in zip(detectors, row, strict=True)
        }
        for row in no_ray.alarms.tolist()
    ]
    results = [
        _ray_run(assessment, result, each, runner.run(each), false_alarms)
        for result, each in zip(assessment.threats, under_rays, strict=True)
    ]
    worst = assessment.threats.index(assessment.worst_threat)
    return LoopSimulation(multipath, _tracking(quiet, no_ray), results, worst)


def _ray_to_run(assessment: ThreatAssessment, result: ThreatResult) -> Ray:
    if result.worst_ray:
        return result.worst_ray
    sensors, limits = sensors_of(assessment.requirement), assessment.limits.and_no_monitor()
    unmonitored = search(sensors.receiver, result.threat, sensors.observe, limits)[-1]
    assert unmonitored.ray
    return unmonitored.ray


def _probe(result: MetricResult, detectors: Sequence[str], start: int, counted: int) -> Probe:
    if result.task.m > MAX_WINDOW:
        raise InputError(f"m is {result.task.m:,}; a simulated loop takes at most {MAX_WINDOW:,}.")
    thresholds = {name: result.detectors[name].threshold for name in detectors}
    return Probe(result.metric, result.task.m, thresholds, start, start + counted)


class _Runner:
    """Runs trials in chunks that do not depend on the workers."""

    def __init__(self, trials: list[Trial], executor: Executor, progress: Progress | None) -> None:
        self._executor, self._progress = executor, progress
        self._other_stds = [0.0] * len(trials[0].probes)
        self._done, self._total = 0, sum(each.runs * each.steps for each in trials)
        longest = max(each.steps for each in trials)
        if self._total > MAX_INTEGRATIONS or longest > MAX_RUN_INTEGRATIONS:
            raise InputError(
                f"this takes {self._total:.2g} integrations, and {longest:.2g} in one run. The "
                "limits are 1e10 and 1e7. Use fewer runs, a shorter t_alpha or a faster loop."
            )

    def add_noise(self, stated_stds: Sequence[float | None], clean: Tally) -> None:
        """From now on, add to each metric what the loop's own noise leaves of its stated std."""
        self._other_stds = [
            math.sqrt(max(0, (stated or 0) ** 2 - own.std**2))
            for stated, own in zip(stated_stds, clean.samples, strict=True)
        ]

    def run(self, trial: Trial) -> Tally:
        return reduce(operator.add, self._tallies(trial))

    def _tallies(self, trial: Trial) -> Iterator[Tally]:
        pairs = zip(trial.probes, self._other_stds, strict=True)
        trial = trial._replace(probes=tuple(probe._replace(other_std=std) for probe, std in pairs))
        size = min(max(_CHUNK_INTEGRATIONS // trial.steps, _MIN_CHUNK_RUNS), _MAX_CHUNK_RUNS)
        chunks = (
            trial._replace(runs=min(size, trial.runs - first), seed=(*trial.seed, first + 1))
            for first in range(0, trial.runs, size)
        )
        for chunk, tally in in_order(self._executor, run_trial, chunks):
            self._done += chunk.runs * chunk.steps
            if self._progress:
                self._progress(self._done, self._total)
            yield tally


def _tracking(trial: Trial, tally: Tally) -> Tracking:
    power_db = 20 * math.log10(max(tally.magnitude.mean, 1e-3))
    error_m, samples = tally.error_m, tuple(tally.samples)
    return Tracking(trial.runs, error_m.mean, error_m.std, power_db, tally.dll.std, samples)


def _ray_run(
    assessment: ThreatAssessment,
    result: ThreatResult,
    trial: Trial,
    tally: Tally,
    false_alarms: list[dict[str, Rate]],
) -> RayRun:
    """The model's figures for the trial's ray, beside what was observed."""
    modelled = assess(under_ray(assessment.requirement, trial.ray)).metrics
    metrics = []
    for each, pfas, alarms in zip(modelled, false_alarms, tally.alarms.tolist(), strict=True):
        checks = {}
        for (name, pfa), caught in zip(pfas.items(), alarms, strict=True):
            figures, pmd = each.detectors[name], Rate(trial.runs - caught, trial.runs)
            if trial.fading_hz:
                figures = figures._replace(log_pmd=0.0, pmd_kind="bound")
            observed = Observed(figures.threshold, pfa, pmd, _NOT_RUN)
            checks[name] = {"bound": Crosscheck(figures, observed)}
        metrics.append(
            Simulation(each.metric, each.task, each.beta, checks, {}, each.fault_probability)
        )
    error_m = None if trial.fading_hz else float(Peaks(trial.receiver, trial.ray).error_m[0])
    silent = zip(false_alarms[0], tally.silent.tolist(), strict=True)
    missed = {name: Rate(count, trial.runs) for name, count in silent}
    return RayRun(
        result.threat, trial.ray, error_m, _tracking(trial, tally), tuple(metrics), missed
    )
