"""The CUSUM (3): alarm when the LLRs since any earlier sample sum to the threshold.

See Egea-Roca et al., Performance Bounds for Finite Moving Average Change Detection Applied to GNSS.
"""

import math

import numpy as np

from sigraim.detection import shewhart
from sigraim.detection.correlated.thresholds import of_segments
from sigraim.detection.edgeworth import approximate_risk
from sigraim.detection.exact import barrier, run_length
from sigraim.detection.solver import Solver, log_window_miss
from sigraim.detection.task import Batch, Detector, FalseAlarm, Figures, Task
from sigraim.detection.warnings import ONLY_BOUNDS
from sigraim.types import Floats

_ROUND_UP = 1 + 1e-15  # By more than the rounding of two logarithms.


def _lai_threshold(batch: Batch) -> Floats:
    """(5): the false-alarm probability is at most m_alpha exp(-h)."""
    threshold: Floats = (np.log(batch.m_alpha) - np.log(batch.alpha)) * _ROUND_UP
    return threshold


def bound(batch: Batch) -> list[Figures]:
    """h = ln(m_alpha / alpha), and the risk (16)."""
    threshold = _lai_threshold(batch)
    return batch.figures(threshold, log_window_miss(batch, threshold), "bound")


def edgeworth(batch: Batch) -> list[Figures]:
    """The same threshold, and the risk (44)."""
    approximations = approximate_risk(batch, _lai_threshold(batch))
    return [figures._replace(pfa_kind="bound") for figures in approximations]


def run(llr: Floats, m: int, state: Floats | None) -> tuple[Floats, Floats]:
    """The state is the last statistic, held at zero or above."""
    carried = np.zeros((1, *llr.shape[1:])) if state is None else state
    if llr[:1].size >= len(llr):  # Many short series: step through time.
        statistic = np.empty_like(llr)
        for n in range(len(llr)):
            np.add(carried, llr[n], out=statistic[n : n + 1])
            carried = np.maximum(statistic[n : n + 1], 0)
        return statistic, carried
    # The best sum that ends now is the running total less its lowest earlier value.
    totals = np.cumsum(llr, axis=0)
    statistic = totals - np.minimum.accumulate(np.concatenate([-carried, totals[:-1]]), axis=0)
    return statistic, np.maximum(statistic[-1:], 0)


def run_capped(llr: Floats, state: Floats | None, ceiling: float) -> tuple[Floats, Floats]:
    """`run` on one series, carrying over at most `ceiling`, so an alarm ends with its fault."""
    statistic, after = run(llr, 1, state)
    if statistic.max() <= ceiling:
        return statistic, after
    carried = 0.0 if state is None else float(state[0])
    for n, step in enumerate(llr.tolist()):
        statistic[n] = total = carried + step
        carried = min(max(total, 0.0), ceiling)
    return statistic, np.array([carried])


class _CusumTruth:
    """At a threshold of zero or less the CUSUM carries nothing over, and is the Shewhart test."""

    def lowest_threshold(
        self, task: Task, enough: float, rng: np.random.Generator
    ) -> tuple[float, FalseAlarm]:
        too_low = shewhart.closed_form(Batch([task]))[0].threshold
        if too_low <= 0:
            return too_low, FalseAlarm(task.alpha, "exact")
        threshold, pfa = run_length.lowest_threshold(task, too_low, enough)
        return threshold, FalseAlarm(pfa, "exact")

    def false_alarm(self, task: Task, threshold: float, rng: np.random.Generator) -> FalseAlarm:
        if threshold <= 0:
            return FalseAlarm(shewhart.false_alarm(task, threshold), "exact")
        return FalseAlarm(math.exp(run_length.log_false_alarm(task, threshold)), "exact")

    def worst_start(self, task: Task, threshold: float) -> int:
        return run_length.worst_start(task, threshold) if threshold > 0 else 0

    def log_miss(self, task: Task, threshold: float, warm_up: int = 0) -> float:
        if threshold <= 0:
            return shewhart.log_miss(task, threshold)
        return barrier.log_miss(task, threshold, held_at_zero=True, warm_up=warm_up)

    def log_running_miss(
        self, task: Task, threshold: float, log_miss: float, rng: np.random.Generator
    ) -> tuple[float, None]:
        return self.log_miss(task, threshold, warm_up=task.m), None


DETECTOR = Detector(
    name="cusum",
    label="CUSUM",
    bound=Solver(bound, of_segments, log_window_miss),
    edgeworth=Solver(edgeworth, of_segments, log_window_miss, ONLY_BOUNDS),
    run=run,
    truth=_CusumTruth(),
    log_miss_bound=log_window_miss,
    run_capped=run_capped,
)
