"""From requirements to thresholds, miss probabilities and verdicts."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from sigraim.detection.detectors import DETECTORS
from sigraim.detection.exact.figures import exact_figures
from sigraim.detection.floor import log_floor
from sigraim.detection.task import Batch, Figures, Kind
from sigraim.signal.calibrated.design import Design, worst_signal
from sigraim.signal.larger_faults import Judged, larger_faults
from sigraim.signal.requirement import MAX_CORRELATED_WINDOW, Method, Metric, Requirement
from sigraim.signal.results import Assessment as Assessment
from sigraim.signal.results import CorrelationCost
from sigraim.signal.results import MetricResult as MetricResult
from sigraim.types import Progress
lazy from sigraim.signal.metres.undetected import assess_threats

# Metrics solved at once. A correlated metric or a range costs some ten times a simple one.
_BATCH = 2000
_COSTLY_BATCH = 200

_Pair = tuple[Requirement, Metric]


def assess(requirement: Requirement, seed: int = 0) -> Assessment:
    """Thresholds, miss probabilities and the verdict. Only the exact method uses the seed."""
    return assess_all([requirement], seed)[0]


def assess_all(
    requirements: Sequence[Requirement],
    seed: int = 0,
    progress: Progress | None = None,
    explain: bool = True,
) -> list[Assessment]:
    """As `assess` for each requirement, and much quicker than a loop.

    Without `explain`, results leave out the larger faults and the cost of correlation.
    """
    in_metres = [each for each in requirements if each.multipath]
    stated = [each for each in requirements if not each.multipath]
    of_states = iter(_assess_states(stated, seed, progress, explain))
    if not in_metres:
        return list(of_states)
    of_threats = iter(assess_threats(in_metres, _assess_states, progress))
    return [next(of_threats if each.multipath else of_states) for each in requirements]


def _assess_states(
    requirements: Sequence[Requirement],
    seed: int = 0,
    progress: Progress | None = None,
    explain: bool = False,
) -> list[Assessment]:
    groups: dict[tuple[str, Method], list[_Pair]] = defaultdict(list)
    for requirement in requirements:
        modelled = [(requirement, each) for each in requirement.metrics if not each.calibration]
        groups[requirement.detector, requirement.method] += modelled
    solved = {key: _metric_results(pairs, seed, progress, explain) for key, pairs in groups.items()}

    def result(requirement: Requirement, metric: Metric) -> MetricResult:
        if metric.calibration:
            return _calibrated_result(requirement, metric)
        return next(solved[requirement.detector, requirement.method])

    return [Assessment(r, tuple([result(r, metric) for metric in r.metrics])) for r in requirements]


def figures_of(
    detector: str, batch: Batch, method: Method, seed: int, running: bool = True
) -> list[Figures]:
    """One detector's figures for each task. Without `running`, the exact method is quicker."""
    if method == "exact":
        return [exact_figures(DETECTORS[detector], task, seed, running) for task in batch.tasks]
    return batch.solved(getattr(DETECTORS[detector], method))


def in_metric_terms(figures: Figures, metric: Metric) -> Figures:
    """The figures of all the metric's tests, with their worst fault as a state of the metric."""
    if metric.tests > 1:
        figures = of_both_tests(figures)
    if not (figures.worst_actual and (metric.whiten or metric.tests > 1)):
        return figures
    change, fault = metric.change, metric.unfiltered(figures.worst_actual)
    images = [fault, change.mirrored(fault)][: metric.tests]
    fault = min(images, key=lambda image: abs(change.fault_nearest(image).mean - image.mean))
    return figures._replace(worst_actual=change.fault_nearest(fault))


def of_both_tests(figures: Figures) -> Figures:
    """From one test's figures. Both may alarm at once, and either may catch a fault."""

    def loosened(kind: Kind) -> Kind:
        return "bound" if kind == "exact" else kind

    figures = figures._replace(
        pfa=min(1.0, 2 * figures.pfa),
        pfa_stderr=figures.pfa_stderr and 2 * figures.pfa_stderr,
        pfa_kind=loosened(figures.pfa_kind),
        pmd_kind=loosened(figures.pmd_kind),
    )
    if figures.log_pmd_running is None:
        return figures
    return figures._replace(
        log_pmd_running=figures.log_pmd, pmd_running_stderr=None, pmd_running_kind="bound"
    )


def _calibrated_result(requirement: Requirement, metric: Metric) -> MetricResult:
    assert metric.calibration
    task, detector = requirement.task(metric), requirement.detector
    signals = Design(metric.calibration, task, requirement.max_pmd).signal_results()
    return MetricResult(
        metric,
        task,
        requirement.allocation.risk_budget,
        detector,
        detectors={detector: worst_signal(signals).figures},
        log_pmd_floor=-math.inf,
        signals=signals,
        fault_probability=requirement.allocation.receiver_faults,
    )


def _metric_results(
    pairs: list[_Pair], seed: int, progress: Progress | None, explain: bool
) -> Iterator[MetricResult]:
    """For metrics that share a deciding detector and a method."""
    method = pairs[0][0].method
    costly = any(metric.rho or metric.change.actual_to for _, metric in pairs)
    size = _COSTLY_BATCH if costly else _BATCH
    if method == "exact":
        size = 1
    for start in range(0, len(pairs), size):
        part = pairs[start : start + size]
        batch = Batch([requirement.task(metric) for requirement, metric in part])
        columns: dict[str, list[Figures]] = {}
        for name in DETECTORS:
            if progress and (method == "exact" or len(pairs) > size):
                progress(start + len(part) * len(columns) / len(DETECTORS), len(pairs))
            columns[name] = figures_of(name, batch, method, seed)
        floors = log_floor(batch).tolist()
        results = [
            MetricResult(
                metric,
                batch.tasks[row],
                requirement.allocation.risk_budget,
                requirement.detector,
                {name: in_metric_terms(column[row], metric) for name, column in columns.items()},
                floors[row],
                fault_probability=requirement.allocation.receiver_faults,
            )
            for row, (requirement, metric) in enumerate(part)
        ]
        if explain:
            _add_larger_faults(results, columns[results[0].detector], method)
            _add_correlation_costs(results)
        yield from results


def _add_larger_faults(results: list[MetricResult], figures: list[Figures], method: Method) -> None:
    passing = {
        row: Judged(result.metric, result.task, figures[row], result.max_pmd)
        for row, result in enumerate(results)
        if result.available
    }
    found = larger_faults(list(passing.values()), results[0].detector, method)
    for row, faults in zip(passing, found, strict=True):
        results[row] = results[row]._replace(larger_faults=faults)


def _add_correlation_costs(results: list[MetricResult]) -> None:
    rows = [
        row
        for row, result in enumerate(results)
        if result.metric.rho and result.task.m <= MAX_CORRELATED_WINDOW
    ]
    if not rows:
        return
    tasks = []
    for row in rows:
        metric, task = results[row].metric, results[row].task
        plain = metric.sampled_change
        independent = replace(plain, rho=0.0, added=None)
        tasks += [task._replace(change=each) for each in (independent, plain, plain.whitened())]
    figures = iter(DETECTORS[results[0].detector].bound(Batch(tasks)))
    for row in rows:
        cost = CorrelationCost(next(figures), next(figures), next(figures))
        results[row] = results[row]._replace(correlation_cost=cost)
