"""Observed error rates of the detectors, beside the computed ones."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from typing import NamedTuple

import numpy as np

from sigraim.detection.detectors import DETECTORS
from sigraim.detection.exact.figures import exact_figures
from sigraim.detection.task import Batch, Figures, OutOfReach, Task
from sigraim.errors import InputError
from sigraim.sampling import clopper_pearson
from sigraim.signal.requirement import Metric, Requirement
from sigraim.signal.trials import Chunk, Experiment, Watch, run_chunk
from sigraim.types import Counts, Floats, Progress

CONFIDENCE = 0.95
DEFAULT_RUNS = 200_000
EVENTS_NEEDED = 10
MAX_SIMULATED_WINDOW = 100_000
MAX_SIMULATED_SAMPLES = 10**12
METHODS = ("bound", "exact")
_DEFAULT_SAMPLES = 10**8
_CHUNK_SAMPLES = 2**21
_CHUNK_RUNS = 2**16
_IN_FLIGHT = 256
_ROC_POINTS = 30


class Rate(NamedTuple):
    """How often something happened."""

    events: int
    runs: int

    @property
    def value(self) -> float | None:
        return self.events / self.runs if self.runs else None

    def interval(self, confidence: float = CONFIDENCE) -> tuple[float, float]:
        """The Clopper-Pearson interval."""
        return clopper_pearson(self.events, self.runs, (1 - confidence) / 2)


class Observed(NamedTuple):
    """The rates at one threshold."""

    threshold: float
    pfa: Rate
    pmd: Rate
    pmd_running: Rate


class Comparison(NamedTuple):
    """A method's figures, and what was observed at its threshold."""

    computed: Figures
    observed: Observed


class Simulation(NamedTuple):
    """For one metric. `detectors` is by detector and then method; `roc` is by detector."""

    metric: Metric
    task: Task
    beta: float
    detectors: Mapping[str, Mapping[str, Comparison]]
    roc: Mapping[str, Sequence[Observed]]

    @property
    def warnings(self) -> list[str]:
        """One for each budget that the runs are too few to test."""
        observed = next(iter(self.detectors.values()))["bound"].observed
        budgets = (("alpha", self.task.alpha, observed.pfa), ("beta", self.beta, observed.pmd))
        return [
            f"{rate.runs:,} runs are too few to test {name} = {budget:.3g}: "
            f"that takes {EVENTS_NEEDED / budget:.3g} or more."
            for name, budget, rate in budgets
            if rate.runs * budget < EVENTS_NEEDED
        ]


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
    plans = [
        _Plan(requirement.task(metric), detectors, runs, seed, number)
        for number, metric in enumerate(requirement.metrics)
    ]
    total, done = sum(plan.samples for plan in plans), 0
    if total > MAX_SIMULATED_SAMPLES:
        raise InputError(f"this takes {total:.2g} samples, over the limit of 1e12. Use fewer runs.")
    simulations = []
    with ExitStack() as stack:
        executor = executor or stack.enter_context(ThreadPoolExecutor(os.cpu_count()))
        for metric, plan in zip(requirement.metrics, plans, strict=True):
            for experiment, counts in plan.counts.items():
                for chunk, result in _in_order(executor, plan.chunks(experiment)):
                    for name in counts:
                        counts[name] += result[name]
                    done += chunk.runs * plan.length(experiment)
                    if progress:
                        progress(done, total)
            simulations.append(plan.result(metric, requirement.beta))
    return simulations


def _in_order(
    executor: Executor, chunks: Iterable[Chunk]
) -> Iterator[tuple[Chunk, dict[str, Counts]]]:
    """Unlike `Executor.map`, this holds only a bounded number of chunks at a time."""
    waiting: deque[tuple[Chunk, Future[dict[str, Counts]]]] = deque()
    try:
        for chunk in chunks:
            waiting.append((chunk, executor.submit(run_chunk, chunk)))
            if len(waiting) >= _IN_FLIGHT:
                yield waiting[0][0], waiting.popleft()[1].result()
        while waiting:
            yield waiting[0][0], waiting.popleft()[1].result()
    finally:
        for _, future in waiting:
            future.cancel()


class _Plan:
    """One metric's three experiments, cut into chunks that do not depend on the workers."""

    def __init__(
        self, task: Task, detectors: Sequence[str], runs: int | None, seed: int, number: int
    ) -> None:
        if task.m > MAX_SIMULATED_WINDOW:
            raise InputError(
                f"m is {task.m:,}; a simulation takes at most {MAX_SIMULATED_WINDOW:,}."
            )
        if runs is not None and runs < 1:
            raise InputError("a simulation needs at least one run.")
        self.task, self.asked_runs, self.seed = task, runs and int(runs), (seed, number)
        self.figures = {
            name: (
                DETECTORS[name].bound(Batch([task]))[0],
                exact_figures(DETECTORS[name], task, seed),
            )
            for name in detectors
        }
        self.thresholds = {name: self._thresholds(name) for name in detectors}
        self.worst_starts = {name: self._worst_start(name) for name in detectors}
        experiments: tuple[Experiment, ...] = ("pfa", "pmd", "pmd_running")
        self.counts = {
            experiment: {
                name: np.zeros((2, len(h)), np.int64) for name, h in self.thresholds.items()
            }
            for experiment in experiments
        }
        self.samples = sum(self.runs(each) * self.length(each) for each in experiments)

    def _thresholds(self, name: str) -> Floats:
        """The two methods' thresholds, and then a range of them for the ROC."""
        bound, exact = (figures.threshold for figures in self.figures[name])
        alphas = np.geomspace(0.5, 1e-6, _ROC_POINTS).tolist()
        curve = DETECTORS[name].bound(Batch([self.task._replace(alpha=alpha) for alpha in alphas]))
        return np.array([bound, exact, *(figures.threshold + exact - bound for figures in curve)])

    def _worst_start(self, name: str) -> int:
        if truth := DETECTORS[name].truth:
            with suppress(OutOfReach):
                return truth.worst_start(self.task, self.figures[name][1].threshold)
        return 0

    def _watches(self, experiment: Experiment) -> dict[str, Watch]:
        m, m_alpha = self.task.m, self.task.m_alpha
        watches = {}
        for name, worst in self.worst_starts.items():
            spans = {"pfa": (worst, worst + m_alpha), "pmd": (0, m), "pmd_running": (m, 2 * m)}
            watches[name] = Watch(self.thresholds[name], *spans[experiment])
        return watches

    def length(self, experiment: Experiment) -> int:
        return max(watch.stop for watch in self._watches(experiment).values())

    def runs(self, experiment: Experiment) -> int:
        return self.asked_runs or min(DEFAULT_RUNS, _DEFAULT_SAMPLES // self.length(experiment))

    def chunks(self, experiment: Experiment) -> Iterator[Chunk]:
        watches, length, runs = (
            self._watches(experiment),
            self.length(experiment),
            self.runs(experiment),
        )
        fault_start = length if experiment == "pfa" else length - self.task.m
        size = min(_CHUNK_RUNS, max(1, _CHUNK_SAMPLES // length))
        stream = (*self.seed, list(self.counts).index(experiment))
        for number, first in enumerate(range(0, runs, size), start=1):
            count = min(size, runs - first)
            yield Chunk(
                self.task.change, self.task.m, fault_start, watches, count, (*stream, number)
            )

    def result(self, metric: Metric, beta: float) -> Simulation:
        detectors, roc = {}, {}
        for name, thresholds in self.thresholds.items():
            false, first, running = (counts[name].T.tolist() for counts in self.counts.values())
            observed = [
                # Each pair is the runs quiet up to the start of the watch, and up to its end.
                Observed(h, Rate(a[0] - a[1], self.runs("pfa")), Rate(b[1], b[0]), Rate(c[1], c[0]))
                for h, a, b, c in zip(thresholds.tolist(), false, first, running, strict=True)
            ]
            pairs = map(Comparison, self.figures[name], observed)
            detectors[name], roc[name] = dict(zip(METHODS, pairs, strict=True)), observed[2:]
        return Simulation(metric, self.task, beta, detectors, roc)
