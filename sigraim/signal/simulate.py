"""A simulation: the detectors' own running statistics on drawn samples, a chunk at a time."""

import os
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from itertools import product
from typing import NamedTuple

import numpy as np
lazy from scipy.signal import lfilter

from sigraim.detection.change import AddedSpread, Gaussian, fresh_std
from sigraim.detection.detectors import DETECTORS
from sigraim.detection.exact.figures import exact_figures
from sigraim.detection.task import Batch, OutOfReach, Task
from sigraim.errors import InputError
from sigraim.parallel import in_order
from sigraim.signal.assess import in_metric_terms
from sigraim.signal.loop.experiments import simulate_loop
from sigraim.signal.observed import QUANTITIES, Crosscheck, Observed, Quantity, Rate
from sigraim.signal.observed import Simulation as Simulation
from sigraim.signal.requirement import Metric, Requirement
from sigraim.types import Counts, Floats, Progress

_BLOCK_SAMPLES = 2**15  # Small enough to stay in the processor's cache.
_BLOCK_WINDOWS = 8  # Each block repeats the work of one window, so it should hold several.
_MIN_BLOCK_STEPS, _MIN_BLOCK_RUNS = 128, 8  # Less would be mostly the overhead of numpy's calls.

DEFAULT_RUNS = 200_000
MAX_SIMULATED_WINDOW = 100_000
MAX_SIMULATED_SAMPLES = 10**12
METHODS = ("bound", "exact")
_DEFAULT_SAMPLES = 10**8
_CHUNK_SAMPLES = 2**21
_CHUNK_RUNS = 2**16
_ROC_POINTS = 30


class Watch(NamedTuple):
    """What to count for one detector: alarms at each threshold, from sample `start` to `stop`."""

    thresholds: Floats
    start: int
    stop: int
    fault: Gaussian


class TrialChunk(NamedTuple):
    """`runs` series, nominal up to sample `fault_start` and faulty from there on."""

    metric: Metric
    m: int
    fault_start: int
    watches: Mapping[str, Watch]
    runs: int
    seed: tuple[int, ...]


def run_chunk(chunk: TrialChunk) -> dict[str, Counts]:
    """For each detector and threshold, the runs with no alarm up to `start`, and up to `stop`."""
    counts = {}
    for fault in {watch.fault for watch in chunk.watches.values()}:
        watches = {name: watch for name, watch in chunk.watches.items() if watch.fault == fault}
        counts.update(_run_fault(chunk._replace(watches=watches), fault))
    return counts


def _run_fault(chunk: TrialChunk, fault: Gaussian) -> dict[str, Counts]:
    rng = np.random.Generator(np.random.SFC64(chunk.seed))
    length = max(watch.stop for watch in chunk.watches.values())
    steps = max(_BLOCK_WINDOWS * chunk.m, _BLOCK_SAMPLES // chunk.runs, _MIN_BLOCK_STEPS)
    steps = min(length, steps)
    width = max(_MIN_BLOCK_RUNS, _BLOCK_SAMPLES // steps)
    peaks = {name: np.full((2, chunk.runs), -np.inf) for name in chunk.watches}
    for first in range(0, chunk.runs, width):
        runs = slice(first, min(first + width, chunk.runs))
        signals = _Signals(chunk.metric, fault, runs.stop - first, rng)
        states: dict[tuple[str, int], Floats] = {}
        for time in range(0, length, steps):
            llrs = signals.next_llrs(min(steps, length - time), max(0, chunk.fault_start - time))
            for (name, watch), (test, llr) in product(chunk.watches.items(), enumerate(llrs)):
                state = states.get((name, test))
                statistic, states[name, test] = DETECTORS[name].run(llr, chunk.m, state)
                start, stop = max(0, watch.start - time), max(0, watch.stop - time)
                parts = statistic[:start], statistic[start:stop]
                for peak, part in zip(peaks[name][:, runs], parts, strict=True):
                    np.maximum(peak, part.max(axis=0, initial=-np.inf), out=peak)
    return {name: _quiet_counts(peaks[name], watch) for name, watch in chunk.watches.items()}


class _Signals:
    """Series of the metric, drawn a block at a time. Correlated ones follow a nominal sample."""

    def __init__(self, metric: Metric, fault: Gaussian, count: int, rng: np.random.Generator):
        self.metric, self.fault, self.count, self.rng = metric, fault, count, rng
        self.last_added = np.zeros((1, count))
        if metric.rho:
            nominal = metric.change.nominal
            self.last = rng.normal(nominal.mean, nominal.std, (1, count))

    def next_llrs(self, steps: int, nominal_steps: int) -> list[Floats]:
        """Each test's LLRs of the next samples, which are faulty after `nominal_steps`."""
        metric, rho, nominal = self.metric, self.metric.rho, self.metric.change.nominal
        faulty = Gaussian(self.fault.mean, nominal.std) if metric.added_spread else self.fault
        samples = self.rng.standard_normal((steps, self.count))
        parts = samples[:nominal_steps], samples[nominal_steps:]
        for part, state in zip(parts, (nominal, faulty), strict=True):
            part *= fresh_std(rho) * state.std
            part += (1 - rho) * state.mean
        if rho:
            samples = _remembering(samples, rho, self.last)
            before, self.last = np.concatenate([self.last, samples[:-1]]), samples[-1:]
            samples = metric.detector_input(samples, before)
        if metric.added_spread and nominal_steps < steps:
            samples[nominal_steps:] += self._next_added(steps - nominal_steps, metric.added_spread)
        return metric.detected_change.llrs(samples)

    def _next_added(self, steps: int, spread: AddedSpread) -> Floats:
        """What the fault's own process, which starts from zero, adds to the detectors' input."""
        std = np.sqrt(self.fault.std**2 - self.metric.change.nominal.std**2)
        fresh = self.rng.normal(0, fresh_std(spread.rho) * std, (steps, self.count))
        added = _remembering(fresh, spread.rho, self.last_added)
        before, self.last_added = np.concatenate([self.last_added, added[:-1]]), added[-1:]
        return self.metric.detector_input(added, before)


def _remembering(fresh: Floats, rho: float, last: Floats) -> Floats:
    """x(k) = rho x(k-1) + fresh(k), on from the `last` sample."""
    samples: Floats = lfilter([1], [1, -rho], fresh, axis=0, zi=rho * last)[0]
    return samples


def _quiet_counts(peaks: Floats, watch: Watch) -> Counts:
    ordered = np.sort(np.maximum.accumulate(peaks, axis=0), axis=1)
    return np.array([np.searchsorted(row, watch.thresholds) for row in ordered], dtype=np.int64)


def simulate_requirement(
    requirement: Requirement,
    runs: int | None,
    seed: int,
    executor: Executor | None,
    detectors: Sequence[str],
    progress: Progress | None,
) -> list[Simulation]:
    """Without `runs`, as many as take a few seconds. Without `executor`, a thread on each core."""
    requirement.require_uncalibrated("simulate")
    if not detectors or not set(detectors) <= set(DETECTORS):
        raise InputError(f"the detectors must be some of {', '.join(DETECTORS)}.")
    if runs is not None and runs < 1:
        raise InputError("a simulation needs at least one run.")
    simulate = simulate_loop if requirement.multipath else _simulate_states
    with ExitStack() as stack:
        executor = executor or stack.enter_context(ThreadPoolExecutor(os.cpu_count()))
        return simulate(requirement, runs and int(runs), seed, executor, detectors, progress)


def _simulate_states(
    requirement: Requirement,
    runs: int | None,
    seed: int,
    executor: Executor,
    detectors: Sequence[str],
    progress: Progress | None,
) -> list[Simulation]:
    plans = [
        _Experiments(metric, requirement.task(metric), detectors, runs, seed, number)
        for number, metric in enumerate(requirement.metrics)
    ]
    total, done = sum(plan.samples for plan in plans), 0
    if total > MAX_SIMULATED_SAMPLES:
        raise InputError(f"this takes {total:.2g} samples, over the limit of 1e12. Use fewer runs.")
    simulations = []
    for plan in plans:
        for experiment, counts in plan.counts.items():
            for chunk, result in in_order(executor, run_chunk, plan.chunks(experiment)):
                for name in counts:
                    counts[name] += result[name]
                done += chunk.runs * plan.length(experiment)
                if progress:
                    progress(done, total)
        simulations.append(plan.result(requirement))
    return simulations


class _Experiments:
    """One metric's three experiments, cut into chunks that do not depend on the workers."""

    def __init__(
        self,
        metric: Metric,
        task: Task,
        detectors: Sequence[str],
        runs: int | None,
        seed: int,
        number: int,
    ) -> None:
        if task.m > MAX_SIMULATED_WINDOW:
            raise InputError(
                f"m is {task.m:,}; a simulation takes at most {MAX_SIMULATED_WINDOW:,}."
            )
        self.metric, self.task = metric, task
        self.asked_runs, self.seed = runs, (seed, number)
        self.figures = {
            name: (
                in_metric_terms(DETECTORS[name].bound(Batch([task]))[0], metric),
                in_metric_terms(exact_figures(DETECTORS[name], task, seed), metric),
            )
            for name in detectors
        }
        self.thresholds = {name: self._thresholds(name) for name in detectors}
        self.worst_starts = {name: self._worst_start(name) for name in detectors}
        self.counts = {
            experiment: {
                name: np.zeros((2, len(h)), np.int64) for name, h in self.thresholds.items()
            }
            for experiment in QUANTITIES
        }
        self.samples = sum(self.runs(each) * self.length(each) for each in QUANTITIES)

    def _thresholds(self, name: str) -> Floats:
        """The two methods' thresholds, and then a range of them for the ROC."""
        bound, exact = (figures.threshold for figures in self.figures[name])
        alphas = np.geomspace(0.5, 1e-6, _ROC_POINTS).tolist()
        curve = DETECTORS[name].bound(Batch([self.task._replace(alpha=alpha) for alpha in alphas]))
        return np.array([bound, exact, *(figures.threshold + exact - bound for figures in curve)])

    def _worst_start(self, name: str) -> int:
        """The samples before the stretch in which false alarms are likeliest."""
        truth = DETECTORS[name].truth
        if truth and self.task.change.rho:
            return self.task.m - 1  # The bounds hold for any stretch; this is the first full one.
        if truth:
            with suppress(OutOfReach):
                return truth.worst_start(self.task, self.figures[name][1].threshold)
        return 0

    def _watches(self, experiment: Quantity) -> dict[str, Watch]:
        m, m_alpha = self.task.m, self.task.m_alpha
        watches = {}
        for name, worst in self.worst_starts.items():
            spans = {"pfa": (worst, worst + m_alpha), "pmd": (0, m), "pmd_running": (m, 2 * m)}
            fault = self.figures[name][1].worst_actual or self.metric.change.actual
            if experiment == "pfa":
                fault = self.metric.change.nominal
            watches[name] = Watch(self.thresholds[name], *spans[experiment], fault)
        return watches

    def length(self, experiment: Quantity) -> int:
        return max(watch.stop for watch in self._watches(experiment).values())

    def runs(self, experiment: Quantity) -> int:
        return self.asked_runs or min(DEFAULT_RUNS, _DEFAULT_SAMPLES // self.length(experiment))

    def chunks(self, experiment: Quantity) -> Iterator[TrialChunk]:
        watches = self._watches(experiment)
        length, runs = self.length(experiment), self.runs(experiment)
        fault_start = length if experiment == "pfa" else length - self.task.m
        size = min(_CHUNK_RUNS, max(1, _CHUNK_SAMPLES // length))
        stream = (*self.seed, list(self.counts).index(experiment))
        for number, first in enumerate(range(0, runs, size), start=1):
            count = min(size, runs - first)
            yield TrialChunk(
                self.metric, self.task.m, fault_start, watches, count, (*stream, number)
            )

    def result(self, requirement: Requirement) -> Simulation:
        detectors, roc = {}, {}
        for name, thresholds in self.thresholds.items():
            false, first, running = (counts[name].T.tolist() for counts in self.counts.values())
            observed = [
                # Each pair is the runs quiet up to the start of the watch, and up to its end.
                Observed(h, Rate(a[0] - a[1], self.runs("pfa")), Rate(b[1], b[0]), Rate(c[1], c[0]))
                for h, a, b, c in zip(thresholds.tolist(), false, first, running, strict=True)
            ]
            pairs = map(Crosscheck, self.figures[name], observed[:2], strict=True)
            detectors[name], roc[name] = dict(zip(METHODS, pairs, strict=True)), observed[2:]
        budget, faults = requirement.allocation.risk_budget, requirement.allocation.receiver_faults
        return Simulation(self.metric, self.task, budget, detectors, roc, faults)
