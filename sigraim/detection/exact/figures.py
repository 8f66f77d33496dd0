"""Method "exact": a detector's true figures, or its bounds wherever those cannot be had."""

import math
from contextlib import suppress
from functools import lru_cache, partial

import numpy as np

from sigraim.detection.task import Batch, Detector, FalseAlarm, Figures, Kind, OutOfReach, Task
from sigraim.detection.warnings import ONLY_BOUNDS, no_exact_figures, no_exact_miss
from sigraim.detection.worst_fault import worst_faults
from sigraim.types import Floats

MAX_EXACT_WINDOW = 1000
TOO_LONG = f"m is over {MAX_EXACT_WINDOW:,}, the limit of the exact method"


@lru_cache(maxsize=4096)
def exact_figures(detector: Detector, task: Task, seed: int, running: bool = True) -> Figures:
    """The figures at the lowest threshold that meets alpha."""
    bound = detector.bound(Batch([task]))[0]
    if task.change.is_correlated:
        return _running_as_worst(bound._replace(note=bound.note or ONLY_BOUNDS))
    if detector.truth is None:
        return _running_as_worst(bound, bound.pmd_kind)
    try:
        if task.m > MAX_EXACT_WINDOW:
            raise OutOfReach(TOO_LONG)
        threshold, pfa = detector.truth.lowest_threshold(task, bound.threshold, _rng(seed, 0))
    except OutOfReach as reason:
        return _running_as_worst(bound._replace(note=no_exact_figures(reason)))
    return _with_risks(detector, task, threshold, pfa, seed, running)


def figures_at(detector: Detector, task: Task, threshold: float, seed: int) -> Figures:
    """The true figures at a given threshold. The task's alpha is not used."""
    if task.change.is_correlated:
        raise OutOfReach("they need independent or whitened samples")
    if detector.truth is None:
        assert detector.exact_false_alarm
        pfa = FalseAlarm(detector.exact_false_alarm(task, threshold), "exact")
    elif task.m > MAX_EXACT_WINDOW:
        raise OutOfReach(TOO_LONG)
    else:
        pfa = detector.truth.false_alarm(task, threshold, _rng(seed, 0))
    return _with_risks(detector, task, threshold, pfa, seed, running=True)


def true_log_miss(detector: Detector, batch: Batch, thresholds: Floats) -> Floats:
    """ln of the true miss probability of each task's one fault, or else of its bound."""
    log_miss = detector.log_miss_bound(batch, thresholds)
    for row, task in enumerate(batch.tasks):
        if detector.truth and task.m <= MAX_EXACT_WINDOW and not task.change.is_correlated:
            with suppress(OutOfReach):
                true = detector.truth.log_miss(task, float(thresholds[row]))
                log_miss[row] = min(log_miss[row], true)
    return log_miss


def _running_as_worst(figures: Figures, kind: Kind = "bound") -> Figures:
    """The worst-case risk bounds the running one."""
    return figures._replace(log_pmd_running=figures.log_pmd, pmd_running_kind=kind)


def _rng(seed: int, stream: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64([seed, stream]))


def _with_risks(
    detector: Detector, task: Task, threshold: float, pfa: FalseAlarm, seed: int, running: bool
) -> Figures:
    if task.change.actual_to:
        log_miss = partial(true_log_miss, detector)
        (worst,) = worst_faults(Batch([task]), np.array([threshold]), log_miss)
        task = task.with_fault(worst.fault)
        return worst.applied_to(_with_risks(detector, task, threshold, pfa, seed, running))
    log_bound = float(detector.log_miss_bound(Batch([task]), np.array([threshold]))[0])
    if detector.truth is None:
        return _running_as_worst(
            Figures(threshold, pfa.value, log_bound, "exact", "exact"), "exact"
        )
    figures = Figures(threshold, pfa.value, log_bound, pfa.kind, "bound", pfa_stderr=pfa.stderr)
    try:
        log_pmd = min(log_bound, detector.truth.log_miss(task, threshold))
    except OutOfReach as reason:
        return _running_as_worst(figures._replace(note=no_exact_miss(reason)))
    figures = _running_as_worst(figures._replace(log_pmd=log_pmd, pmd_kind="exact"))
    if not running:
        return figures
    try:
        log_running, error = detector.truth.log_running_miss(
            task, threshold, log_pmd, _rng(seed, 1)
        )
    except OutOfReach:
        return figures
    log_running = min(log_running, log_pmd)
    return figures._replace(
        log_pmd_running=log_running,
        pmd_running_stderr=None if error is None else error * math.exp(log_running),
        pmd_running_kind="exact" if error is None else "estimate",
    )
