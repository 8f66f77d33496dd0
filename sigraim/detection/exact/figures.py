"""Method "exact": a detector's true figures, or its bounds wherever those cannot be had."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from sigraim.detection import shewhart
from sigraim.detection.task import Batch, Detector, FalseAlarm, Figures, Kind, OutOfReach, Task
from sigraim.detection.window_sum import WindowSum, rounded

MAX_EXACT_WINDOW = 1000
TOO_LONG = f"m is over {MAX_EXACT_WINDOW:,}, the limit of the exact method"


@lru_cache(maxsize=4096)
def exact_figures(detector: Detector, task: Task, seed: int, running: bool = True) -> Figures:
    """The figures at the lowest threshold that meets alpha."""
    bound = detector.bound(Batch([task]))[0]
    if detector.truth is None:
        return _running_as_worst(bound, bound.pmd_kind)
    try:
        if task.m > MAX_EXACT_WINDOW:
            raise OutOfReach(TOO_LONG)
        threshold, pfa = detector.truth.lowest_threshold(task, bound.threshold, _rng(seed, 0))
    except OutOfReach as reason:
        return _running_as_worst(bound._replace(note=f"These are the bounds, since {reason}."))
    return _with_risks(detector, task, threshold, pfa, seed, running)


def figures_at(detector: Detector, task: Task, threshold: float, seed: int) -> Figures:
    """The true figures at a given threshold. The task's alpha is not used."""
    if detector.truth is None:
        pfa, log_pmd = shewhart.false_alarm(task, threshold), shewhart.log_miss(task, threshold)
        return _running_as_worst(Figures(threshold, pfa, log_pmd, "exact", "exact"), "exact")
    if task.m > MAX_EXACT_WINDOW:
        raise OutOfReach(TOO_LONG)
    false_alarm = detector.truth.false_alarm(task, threshold, _rng(seed, 0))
    return _with_risks(detector, task, threshold, false_alarm, seed, running=True)


def _running_as_worst(figures: Figures, kind: Kind = "bound") -> Figures:
    """The worst-case risk bounds the running one."""
    return figures._replace(log_pmd_running=figures.log_pmd, pmd_running_kind=kind)


def _rng(seed: int, stream: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64([seed, stream]))


def _with_risks(
    detector: Detector, task: Task, threshold: float, pfa: FalseAlarm, seed: int, running: bool
) -> Figures:
    assert detector.truth
    log_bound = float(rounded(WindowSum(task.change.under_fault, task.m).logcdf(threshold))[0])
    figures = Figures(threshold, pfa.value, log_bound, pfa.kind, "bound", pfa_stderr=pfa.stderr)
    try:
        log_pmd = min(log_bound, detector.truth.log_miss(task, threshold))
    except OutOfReach as reason:
        return _running_as_worst(figures._replace(note=f"The risk is a bound, since {reason}."))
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
