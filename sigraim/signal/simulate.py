"""Observed error rates of the detectors, beside the computed ones."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, suppress

import numpy as np

from sigraim.detection.detectors import DETECTORS
from sigraim.detection.exact.figures import exact_figures
from sigraim.detection.task import Batch, OutOfReach, Task
from sigraim.errors import InputError
from sigraim.parallel import in_order
from sigraim.signal.assess import in_metric_terms
from sigraim.signal.observed import QUANTITIES, Crosscheck, Observed, Quantity, Rate
from sigraim.signal.observed import Simulation as Simulation
from sigraim.signal.requirement import Metric, Requirement
from sigraim.signal.trials import TrialChunk, Watch, run_chunk
from sigraim.types import Floats, Progress

DEFAULT_RUNS = 200_000
MAX_SIMULATED_WINDOW = 100_000
MAX_SIMULATED_SAMPLES = 10**12
METHODS = ("bound", "exact")
_DEFAULT_SAMPLES = 10**8
_CHUNK_SAMPLES = 2**21
_CHUNK_RUNS = 2**16
_ROC_POINTS = 30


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
        _Experiments(metric, requirement.task(metric), detectors, runs, seed, number)
        for number, metric in enumerate(requirement.metrics)
    ]
    total, done = sum(plan.samples for plan in plans), 0
    if total > MAX_SIMULATED_SAMPLES:
        raise InputError(f"this takes {total:.2g} samples, over the limit of 1e12. Use fewer runs.")
    simulations = []
    with ExitStack() as stack:
        executor = executor or stack.enter_context(ThreadPoolExecutor(os.cpu_count()))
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
        if runs is not None and runs < 1:
            raise InputError("a simulation needs at least one run.")
        self.metric, self.task = metric, task
        self.asked_runs, self.seed = runs and int(runs), (seed, number)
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
            pairs = map(Crosscheck, self.figures[name], observed)
            detectors[name], roc[name] = dict(zip(METHODS, pairs, strict=True)), observed[2:]
        return Simulation(
            self.metric, self.task, requirement.beta, detectors, roc, requirement.fault_probability
        )
