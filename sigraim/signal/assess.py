"""From requirements to thresholds, risks and verdicts."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from sigraim.detection.detectors import DETECTORS
from sigraim.detection.exact.figures import exact_figures
from sigraim.detection.floor import log_floor
from sigraim.detection.task import Batch, Figures, Task
from sigraim.signal.calibrated.design import Design, SignalResult, worst_signal
from sigraim.signal.requirement import Method, Metric, Requirement
from sigraim.types import Progress


class MetricResult(NamedTuple):
    """Every detector's figures for one metric. That of `detector` decides the verdict."""

    metric: Metric
    task: Task
    beta: float
    detector: str
    detectors: Mapping[str, Figures]
    log_pmd_floor: float
    signals: tuple[SignalResult, ...] = ()
    """Of a calibrated metric. Its one detector is the FMA, with the worst signal's figures."""

    @property
    def design(self) -> Design | None:
        calibration = self.metric.calibration
        return Design(calibration, self.task, self.beta) if calibration else None

    @property
    def figures(self) -> Figures:
        return self.detectors[self.detector]

    @property
    def available(self) -> bool:
        return self.figures.meets(self.beta)

    @property
    def pmd_floor(self) -> float:
        return math.exp(self.log_pmd_floor)

    @property
    def impossible(self) -> bool:
        """Whether it is proven that no detector of any kind can meet the budgets."""
        return self.log_pmd_floor > math.log(self.beta)


class Assessment(NamedTuple):
    """The result for one requirement."""

    requirement: Requirement
    metrics: tuple[MetricResult, ...]

    @property
    def available(self) -> bool:
        return all(metric.available for metric in self.metrics)


def assess(requirement: Requirement, seed: int = 0) -> Assessment:
    """Thresholds, risks and the verdict. Only the exact method uses the seed."""
    return assess_all([requirement], seed)[0]


def assess_all(
    requirements: Sequence[Requirement], seed: int = 0, progress: Progress | None = None
) -> list[Assessment]:
    """As `assess` for each requirement, and much quicker than a loop."""
    by_method: dict[Method, list[tuple[Requirement, Metric]]] = defaultdict(list)
    for requirement in requirements:
        modelled = (metric for metric in requirement.metrics if not metric.calibration)
        by_method[requirement.method] += ((requirement, metric) for metric in modelled)
    results = {
        method: _metric_results(pairs, method, seed, progress)
        for method, pairs in by_method.items()
    }

    def result(requirement: Requirement, metric: Metric) -> MetricResult:
        if not metric.calibration:
            return next(results[requirement.method])
        task, beta = requirement.task(metric), requirement.beta
        signals = Design(metric.calibration, task, beta).signal_results()
        figures = {requirement.detector: worst_signal(signals).figures}
        return MetricResult(metric, task, beta, requirement.detector, figures, -math.inf, signals)

    return [Assessment(r, tuple([result(r, metric) for metric in r.metrics])) for r in requirements]


def figures_of(
    detector: str, batch: Batch, method: Method, seed: int, running: bool = True
) -> list[Figures]:
    """One detector's figures for each task. Without `running`, the exact method is quicker."""
    if method == "exact":
        return [exact_figures(DETECTORS[detector], task, seed, running) for task in batch.tasks]
    return batch.solved(getattr(DETECTORS[detector], method))


def _metric_results(
    pairs: list[tuple[Requirement, Metric]], method: Method, seed: int, progress: Progress | None
) -> Iterator[MetricResult]:
    size = 1 if method == "exact" else len(pairs)
    for start in range(0, len(pairs), size):
        part = pairs[start : start + size]
        batch = Batch([requirement.task(metric) for requirement, metric in part])
        columns: list[list[Figures]] = []
        for detector in DETECTORS:
            if progress and method == "exact":
                progress(start + len(columns) / len(DETECTORS), len(pairs))
            columns.append(figures_of(detector, batch, method, seed))
        rows = zip(part, batch.tasks, log_floor(batch).tolist(), *columns, strict=True)
        for (requirement, metric), task, floor, *figures in rows:
            by_name = dict(zip(DETECTORS, figures, strict=True))
            yield MetricResult(metric, task, requirement.beta, requirement.detector, by_name, floor)
